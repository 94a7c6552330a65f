"""Which of a link's allowed_uses let cars in."""

import re
from functools import cache
from pathlib import Path

from etn_batch.case.importing.csv_table import CsvTable
from etn_batch.case.importing.notes import Notes

CARS = {
    "all",
    "auto",
    "autos",
    "automobile",
    "car",
    "cars",
    "c",
    "sov",
    "drive",
    "motorcar",
    "vehicle",
    "vehicles",
}


def _words(text: str) -> set[str]:
    return set(re.findall(r"[\w+]+", text.casefold()))


class Uses:
    """A group of use_group.csv lets cars in if one of its members does."""

    def __init__(self, groups: Path | None, notes: Notes) -> None:
        self._cars = set(CARS)
        self.allow_cars = cache(lambda text: not text or bool(_words(text) & self._cars))
        if not groups:
            return
        table = CsvTable(groups, ("use_group", "uses"), notes)
        name, uses = table.required("use_group"), table.required("uses")
        members = {table.text(r, name).casefold(): _words(table.text(r, uses)) for r in table.rows}
        while more := {
            group for group in members.keys() - self._cars if members[group] & self._cars
        }:
            self._cars |= more
        table.finish()
