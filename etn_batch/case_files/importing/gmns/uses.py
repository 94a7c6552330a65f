"""Which links cars may use: by allowed_uses, or else by their type."""

import re
from functools import cache
from pathlib import Path

from etn_batch.case_files.importing.input_table import Field, TableReader
from etn_batch.case_files.importing.modes import is_car, is_no_road, is_other_mode

# AequilibraE writes a letter for each mode, as in "ctw". Path4GMNS and DTALite write a or p.
MODE_LETTERS = {"c": "car", "a": "auto", "p": "auto", "t": "transit", "w": "walk", "b": "bicycle"}
DEFINITIONS = Field("use", "use mode_name"), Field("letter", "mode_id")
GROUPS = Field("group", "use_group", "id", required=True), Field("uses", "uses", required=True)


def _listed(text: str) -> list[str]:
    return re.findall(r"[\w+-]+", text)


class Uses:
    """A group of use_group.csv lets cars in if one of its members does. So do the `asked` words."""

    def __init__(
        self, groups: Path | None, definitions: Path | None, asked: str, reader: TableReader
    ) -> None:
        self._asked = {word.strip().casefold() for word in asked.split(",")} - {""}
        self._cars, self._letters = {"passenger", *self._asked}, dict(MODE_LETTERS)
        self.why_closed = cache(self._why_closed)
        self.are_letters, self.are_settled = False, bool(asked)
        reader.notes.name("By --car-uses, these are open to cars too", sorted(self._asked))
        if table := reader.side_table(definitions, "uses", DEFINITIONS):
            self._letters |= dict(zip(table.texts("letter"), table.texts("use"), strict=True))
            self.are_letters = "letter" in table
            table.finish()
        if table := reader.side_table(groups, "uses", GROUPS):
            members = dict(
                zip(map(str.casefold, table.ids("group")), table.texts("uses"), strict=True)
            )
            while more := {e for e in members.keys() - self._cars if self._has_cars(members[e])}:
                self._cars |= more
            table.finish()

    def _modes(self, text: str) -> list[str]:
        modes = _listed(text)
        spelt = [word for word in modes if set(word) <= self._letters.keys()]
        self.are_letters |= any("c" in word for word in spelt)
        letters = [self._letters[letter] for word in spelt for letter in word]
        return [
            word for word in modes if word not in spelt or word.casefold() in self._cars
        ] + letters

    def _has_cars(self, text: str) -> bool:
        return any(mode.casefold() in self._cars or is_car(mode) for mode in self._modes(text))

    def _why_closed(self, allowed: str, types: tuple[str, ...]) -> tuple[str, bool] | None:
        """The reason, and whether it is a guess. None if cars may use the link."""
        if self._has_cars(allowed) or self._asked & set(map(str.casefold, types)):
            return None
        if (modes := self._modes(allowed)) and "all" not in map(str.casefold, modes):
            return f'allowed_uses "{allowed[:60]}"', not all(map(is_other_mode, modes))
        return next(((f'type "{kind[:60]}"', True) for kind in types if is_no_road(kind)), None)
