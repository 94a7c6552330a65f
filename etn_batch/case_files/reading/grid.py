"""A sheet as it was saved, whatever the file format, and the limits on its size."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from openpyxl.utils import get_column_letter

from etn_batch.errors import InputError

MOST_FILE_BYTES = 50_000_000
MOST_UNPACKED_BYTES = 250_000_000
MOST_ROWS = 500_000
MOST_CELLS = 10_000_000


@dataclass(frozen=True)
class Unreadable:
    """A cell whose value the file does not hold."""

    reason: str


NOT_CALCULATED = Unreadable(
    "the formula has no saved value. Open the file in Excel or LibreOffice, recalculate and"
    " save it."
)


def formula_error(shown: object) -> Unreadable:
    return Unreadable(f"the cell shows the error {shown}. Mend the formula, or type the value.")


@dataclass(frozen=True)
class Styled:
    """A number whose format matters: shown as a percentage, or padded to so many digits."""

    number: float
    percent: bool = False
    digits: int = 0


@dataclass
class Grid:
    """`rows[row][column]` holds the cells that are not blank. Both count from 0.

    An `exact` grid holds the rows of a `Case`: none is a note or a total, and no node is misspelt.
    """

    place: str
    delimiter: str = ""
    rows: dict[int, dict[int, Any]] = field(default_factory=dict)
    exact: bool = False
    _cells: int = 0

    def put(self, row: int, column: int, value: Any, height: int = 1, width: int = 1) -> None:
        """Set one cell, or a merged or repeated block."""
        if value is None or (isinstance(value, str) and not value.strip()):
            return
        self._cells += height * width
        refuse_many_cells(self.place, self._cells)
        refuse_many_rows(self.place, max(len(self.rows), height))
        for each in range(row, row + height):
            cells = self.rows.setdefault(each, {})
            for across in range(column, column + width):
                cells[across] = value

    def put_row(self, row: int, cells: dict[int, Any]) -> None:
        """Cells that are not blank, in a row that is still empty."""
        if cells:
            self._cells += len(cells)
            self.rows[row] = cells
            refuse_many_cells(self.place, self._cells)
            refuse_many_rows(self.place, len(self.rows) - 1)

    def merge(self, row: int, column: int, height: int, width: int) -> None:
        self.put(row, column, self.rows.get(row, {}).get(column), height, width)

    def row_name(self, row: int) -> str:
        return str(row + 1)

    def cell(self, row: int, column: int | None) -> str:
        if column is None or column >= 18_278:
            return f"{self.place}, row {row + 1}"
        return f"{self.place}, cell {get_column_letter(column + 1)}{row + 1}"


# Each sheet's name, and a function that fills a grid from it.
Sheets = Iterator[tuple[str, Callable[[Grid], None]]]


def refuse_many_cells(place: str, cells: int) -> None:
    if cells > MOST_CELLS:
        raise InputError.at(
            place, f"more than {MOST_CELLS:,} cells. Remove what the case does not need."
        )


def refuse_many_rows(place: str, rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError.at(
            place,
            f"more than {MOST_ROWS:,} rows. Remove rows of zero trips, or write demand as a"
            " matrix.",
        )


def read_bytes(path: Path) -> bytes:
    """The content of an input file of acceptable size."""
    try:
        if not path.is_file():
            what = "this is not a file" if path.exists() else "there is no such file"
            raise InputError.at(path, f"{what}. Check the path.")
        if (size := path.stat().st_size) > MOST_FILE_BYTES:
            raise InputError.at(
                path,
                f"the file has {size / 1e6:,.0f} MB, and the limit is {MOST_FILE_BYTES / 1e6:.0f}"
                " MB. Remove what the case does not need.",
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError.at(
            path, f"cannot be read: {error.strerror}. Check its permissions."
        ) from error
