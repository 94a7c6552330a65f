"""Read the grids of .xlsx, .xlsm, .xls and .ods workbooks."""

import html
import io
import re
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from etn_batch.case_files.reading.grid import (
    MOST_UNPACKED_BYTES,
    NOT_CALCULATED,
    Grid,
    Sheets,
    formula_error,
    read_bytes,
    refuse_many_cells,
    refuse_many_rows,
)
from etn_batch.case_files.reading.number_formats import format_behind, with_format
from etn_batch.case_files.reading.xlsx import xlsx_sheets
from etn_batch.errors import InputError

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_REPEATED_CELL = re.compile(
    rb'<table:table-cell(?=[^>]*office:value-type=)[^>]*number-columns-repeated="(\d+)"'
)


def read_workbook(path: Path, wanted: Callable[[str], object]) -> dict[str, Grid]:
    """Every sheet by name. Those not `wanted` are left empty."""
    content = read_bytes(path)
    if not content:
        raise InputError.at(path, "the file is empty. Save or copy the workbook again.")
    grids = {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            for name, fill in _sheets(path, content, wanted):
                grids[name] = Grid(f"{path.name}, sheet {name}")
                if wanted(name):
                    fill(grids[name])
    except InputError:
        raise
    except Exception as error:  # the libraries raise all kinds on a damaged file
        raise InputError.at(
            path,
            f"this is not a workbook that can be read ({error}). If it is damaged or has a "
            "password, open it and save a plain copy as .xlsx.",
        ) from error
    return grids


def _sheets(path: Path, content: bytes, wanted: Callable[[str], object]) -> Sheets:
    """Go by the content: a file's ending is often wrong."""
    if not content.startswith(b"PK"):
        return _xls(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    if (size := sum(entry.file_size for entry in archive.infolist())) > MOST_UNPACKED_BYTES:
        raise InputError.at(
            path,
            f"it unpacks to {size / 1e6:,.0f} MB, and the limit is {MOST_UNPACKED_BYTES / 1e6:.0f}"
            " MB. Remove the sheets that the case does not need.",
        )
    if "content.xml" in archive.namelist():
        _refuse_large_ods(path, archive.read("content.xml"), wanted)
        return _ods(content)
    return xlsx_sheets(path.name, content, wanted)


def _refuse_large_ods(path: Path, source: bytes, wanted: Callable[[str], object]) -> None:
    """Count in the text, since parsing millions of cells takes minutes."""
    refuse_many_rows(str(path), source.count(b"</table:table-row>"))
    for table in source.split(b"<table:table ")[1:]:
        named = re.match(rb'[^>]*table:name="([^"]*)"', table)
        if not named or not wanted(name := html.unescape(named[1].decode(errors="replace"))):
            continue
        place, rows, cells = f"{path.name}, sheet {name}", 0, 0
        for row in re.split(rb"<table:table-row(?=[ >])", table)[1:]:
            if filled := row.count(b"office:value-type="):
                if b"columns-repeated" in row:
                    filled += sum(int(times) - 1 for times in _REPEATED_CELL.findall(row))
                repeated = re.match(rb'[^>]*number-rows-repeated="(\d+)"', row)
                height = int(repeated[1]) if repeated else 1
                rows, cells = rows + height, cells + height * filled
                refuse_many_cells(place, cells)
                refuse_many_rows(place, rows - 1)


def _xls(content: bytes) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def value_of(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return formula_error(xlrd.error_text_from_code.get(cell.value))
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            style = book.format_map[book.xf_list[cell.xf_index].format_key]
            return with_format(cell.value, style.format_str or "")
        return cell.value

    def fill(grid: Grid, sheet: Any) -> None:
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                grid.put(row, column, value_of(cell))
        for top, below, left, beyond in sheet.merged_cells:
            grid.merge(top, left, below - top, beyond - left)

    for sheet in book.sheets():
        yield sheet.name, lambda grid, sheet=sheet: fill(grid, sheet)  # type: ignore[misc]


def _ods(content: bytes) -> Sheets:
    import odfdo

    def times(element: Any, attribute: str) -> int:
        return int(element.get_attribute(f"table:number-{attribute}") or 1)

    def value_of(cell: Any) -> Any:
        kind = cell.get_attribute("office:value-type")
        shown = " ".join(paragraph.inner_text for paragraph in cell.get_elements("text:p"))
        if cell.get_attribute("calcext:value-type") == "error":
            return formula_error(shown)
        if kind is None and not shown and cell.formula:
            return None if cell.get_elements("text:p") else NOT_CALCULATED
        if kind in ("float", "percentage", "currency"):
            number = float(cell.get_attribute("office:value"))
            return with_format(number, format_behind(number, shown, kind == "percentage"))
        return shown if kind in ("string", None) else cell.value

    def fill(grid: Grid, table: Any) -> None:
        row = 0
        for line in table.get_elements("descendant::table:table-row"):
            column, height = 0, times(line, "rows-repeated")
            for cell in line.get_elements("table:table-cell|table:covered-table-cell"):
                width = times(cell, "columns-repeated")
                if cell.tag == "table:table-cell":
                    tall, wide = times(cell, "rows-spanned"), times(cell, "columns-spanned")
                    grid.put(row, column, value_of(cell), max(height, tall), max(width, wide))
                column += width
            row += height

    for table in odfdo.Document(io.BytesIO(content)).body.tables:
        yield table.name or "", lambda grid, table=table: fill(grid, table)  # type: ignore[misc]
