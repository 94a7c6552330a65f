"""Which of a link's allowed_uses let cars in."""

import re
from functools import cache
from pathlib import Path

from etn_batch.case.importing.csv_table import CsvTable
from etn_batch.case.importing.notes import Notes

CARS = {"all", "auto", "autos", "automobile", "car", "cars", "sov", "drive", "motorcar", "vehicle"}
# AequilibraE writes a letter for each mode, as in "ctw". These are its own four.
MODE_LETTERS = {"c": "car", "t": "transit", "w": "walk", "b": "bicycle"}


def _words(text: str) -> set[str]:
    return set(re.findall(r"[\w+]+", text.casefold()))


class Uses:
    """A group of use_group.csv lets cars in if one of its members does."""

    def __init__(self, groups: Path | None, definitions: Path | None, notes: Notes) -> None:
        self._cars, self._letters = set(CARS), dict(MODE_LETTERS)
        self.allow_cars = cache(self._allow_cars)
        if definitions:
            table = CsvTable(definitions, ("use", "mode_id"), notes)
            letter, name = table.column("mode_id"), table.column("use", "mode_name")
            self._letters |= {table.text(row, letter): table.text(row, name) for row in table.rows}
            table.finish()
        if groups:
            table = CsvTable(groups, ("use_group", "uses"), notes)
            name, uses = table.required("use_group"), table.required("uses")
            members = {
                table.text(r, name).casefold(): _words(table.text(r, uses)) for r in table.rows
            }
            while more := {e for e in members.keys() - self._cars if members[e] & self._cars}:
                self._cars |= more
            table.finish()

    def _allow_cars(self, text: str) -> bool:
        spelt_out = (
            " ".join(map(self._letters.__getitem__, text))
            if set(text) <= self._letters.keys()
            else ""
        )
        return not text or bool(_words(f"{text} {spelt_out}") & self._cars)
