"""A CSV file that a program wrote. It remembers what was read, so that the rest can be named."""

from collections.abc import Collection
from math import isfinite
from pathlib import Path

from etn_batch.case.importing.notes import Notes, read_text
from etn_batch.case.reading.cells import (
    LARGEST_NUMBER,
    BadCell,
    decimal_mark_shown,
    name_key,
    read_cell,
    read_id,
)
from etn_batch.case.reading.text_files import csv_grid
from etn_batch.case.schema import Column
from etn_batch.errors import InputError, Problem, suggestion

# What databases and data frames write in an empty cell.
NOTHING = {"nan", "none", "null", "na", "<na>", "n/a"}


class CsvTable:
    """Faults are gathered, and `finish` raises them all."""

    def __init__(self, path: Path, expected: Collection[str], notes: Notes) -> None:
        self.name, self._notes = path.name, notes
        self.grid = csv_grid(path.name, read_text(path, notes), expected)
        if not self.grid.rows:
            raise InputError.at(path.name, "the file is empty. Export it again.")
        header, *self.rows = sorted(self.grid.rows)
        self.labels: dict[int, str] = self.grid.rows[header]
        self._columns = {name_key(label): at for at, label in reversed(self.labels.items())}
        self._read: set[int] = set()
        self._problems: list[Problem] = []
        cells = (cell for row in self.rows[:200] for cell in self.grid.rows[row].values())
        has_commas = self.grid.delimiter != "," and "," in map(decimal_mark_shown, cells)
        self._mark = "," if has_commas else "."

    def column(self, *names: str) -> int | None:
        """Where the first of these names stands."""
        found = next(
            (self._columns[key] for key in map(name_key, names) if key in self._columns), None
        )
        self._read |= {found} if found is not None else set()
        return found

    def required(self, *names: str) -> int:
        if (found := self.column(*names)) is None:
            advice = suggestion(names[0], self.labels.values(), "Add it, or export the file again.")
            raise InputError.at(self.name, f"the column {names[0]} is missing. {advice}")
        return found

    def text(self, row: int, at: int | None) -> str:
        cell = self.grid.rows[row].get(-1 if at is None else at, "").strip()
        return "" if cell.lower() in NOTHING else cell

    def id(self, row: int, at: int) -> str:
        """Empty after a fault."""
        cell = self.grid.rows[row].get(at, "")
        try:
            return cell if cell.isascii() and cell.isdigit() and len(cell) < 20 else read_id(cell)
        except BadCell as error:
            self.fault(row, at, str(error) if cell else f"{self.labels[at]} is blank. Fill it in.")
            return ""

    def number(self, row: int, at: int | None, minimum: float | None = 0) -> float | None:
        """None if it is blank, or after a fault."""
        if at is None or not (text := self.text(row, at)):
            return None
        try:
            value = float(text) if self._mark == "." else float("nan")
        except ValueError:
            value = float("nan")
        if (
            isfinite(value)
            and (-LARGEST_NUMBER if minimum is None else minimum) <= value < LARGEST_NUMBER
        ):
            return value
        try:
            return float(
                read_cell(
                    text, Column("", name=self.labels.get(at, "it"), minimum=minimum), self._mark
                )
            )
        except BadCell as error:
            self.fault(row, at, str(error))
            return None

    def take_as_read(self, columns: Collection[int]) -> None:
        self._read.update(columns)

    def fault(self, row: int, at: int | None, message: str) -> None:
        self._problems.append(Problem(self.grid.cell(row, at), message))

    def finish(self) -> None:
        if self._problems:
            raise InputError(self._problems)
        filled = {at for row in self.rows for at in self.grid.rows[row]}
        self._notes.name(
            f"Columns of {self.name} that are not used",
            (self.labels.get(at, f"column {at + 1}") for at in sorted(filled - self._read)),
        )
