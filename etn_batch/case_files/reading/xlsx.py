"""Read the sheets of .xlsx and .xlsm workbooks, Strict Open XML included."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils import range_boundaries
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._read_only import ReadOnlyWorksheet
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse

from etn_batch.case_files.reading.grid import (
    NOT_CALCULATED,
    Grid,
    Sheets,
    formula_error,
    refuse_many_cells,
    refuse_many_rows,
)
from etn_batch.case_files.reading.number_formats import with_format

_STRICT = re.compile(rb"""http://purl\.oclc\.org/ooxml/(\w+)/(?=[\w/]+["'])""")


def xlsx_sheets(name: str, content: bytes) -> Sheets:
    archive = zipfile.ZipFile(io.BytesIO(content))
    # An only sheet is refused unopened. Among several, a long one may be one that is not used.
    if len(parts := [part for part in archive.namelist() if "worksheets/" in part]) == 1:
        refuse_many_rows(name, min(_rows_and_cells(archive.read(parts[0]))) - 1)
    if any(_STRICT.search(archive.read(p)) for p in archive.namelist() if p.endswith(".rels")):
        content = _as_transitional(archive)

    @cache
    def load(values: bool) -> _Reader:
        reader = _Reader(io.BytesIO(content), read_only=True, data_only=values, keep_links=False)
        reader.read()
        return reader

    def fill(title: str, grid: Grid) -> None:
        reader = load(values=True)
        source = reader.archive.read(reader.wb[title]._worksheet_path)
        rows, cells = _rows_and_cells(source)
        refuse_many_rows(grid.place, min(rows, cells) - 1)
        refuse_many_cells(grid.place, cells)
        formulas = {}
        if re.search(rb"<(\w+:)?f[ >/]", source):
            written = _cells(load(values=False).wb[title])
            formulas = {(c.row - 1, c.column - 1): None for c in written if c.data_type == "f"}
        for cell in _cells(reader.wb[title]):
            position, value = (cell.row - 1, cell.column - 1), _value(cell)
            if position in formulas:
                formulas[position] = cell.value
                if value is None and cell.data_type == "n":
                    value = NOT_CALCULATED
            grid.put(*position, value)
        # Some programs save 0 for every formula, and ask Excel to calculate on opening.
        if set(formulas.values()) == {0} and b'fullCalcOnLoad="1"' in archive.read(
            reader.parser.workbook_part_name
        ):
            for position in formulas:
                grid.put(*position, NOT_CALCULATED)
        # Read-only sheets, which keep memory small, do not list their merged cells.
        for merged in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', source):
            left, top, right, bottom = range_boundaries(merged.decode())
            grid.merge(top - 1, left - 1, bottom - top + 1, right - left + 1)

    for title in load(values=True).wb.sheetnames:
        yield _unescaped(title), partial(fill, title)


def _rows_and_cells(source: bytes) -> tuple[int, int]:
    """A sheet's rows and filled cells, counted without parsing it."""
    root = re.search(rb"<(\w+:|)worksheet\b", source[:10_000])
    rows, values, texts, formulas = (
        source.count(b"</%s%s>" % (root[1] if root else b"", tag))
        for tag in (b"row", b"v", b"is", b"f")
    )
    return rows, max(values + texts, formulas)


def _as_transitional(archive: zipfile.ZipFile) -> bytes:
    """Strict workbooks hold the same cells under other namespaces, which openpyxl does not know."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as copy:
        for part in archive.namelist():
            usual = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(part))
            copy.writestr(part, usual)
    return content.getvalue()


def _cells(sheet: Any) -> Iterator[Any]:
    return (cell for row in sheet.iter_rows() for cell in row if hasattr(cell, "row"))


def _value(cell: Any) -> Any:
    if cell.data_type == "e":
        return formula_error(cell.value)
    if isinstance(cell.value, str):
        return _unescaped(cell.value)
    if cell.data_type == "n" and isinstance(cell.value, int | float):
        return with_format(cell.value, cell.number_format)
    return cell.value


def _unescaped(text: str) -> str:
    """_x000D_ is a carriage return. The codes are UTF-16, so an emoji takes two."""
    if "_x" not in text:
        return text
    return str(unescape(text)).encode("utf-16", "surrogatepass").decode("utf-16", "replace")


class _Sheet(ReadOnlyWorksheet):
    def _get_size(self) -> None:
        """Some programs save a wrong size, and looking for a missing one parses the whole sheet."""


class _Reader(ExcelReader):
    """Opens only what cells need."""

    def read_strings(self) -> None:
        """openpyxl undoes one escape here, after which the others cannot be told from text."""
        if (part := self.package.find(SHARED_STRINGS)) is None:
            return
        with self.archive.open(part.PartName[1:]) as source:
            for _, node in iterparse(source):
                if node.tag == f"{{{SHEET_MAIN_NS}}}si":
                    self.shared_strings.append(Text.from_tree(node).content)
                    node.clear()

    def read_worksheets(self) -> None:
        for sheet, link in self.parser.find_sheets():
            if link.target in self.valid_files and "chartsheet" not in link.Type:
                self.wb._sheets.append(
                    _Sheet(self.wb, sheet.name, link.target, self.shared_strings)
                )

    def read(self) -> None:
        self.read_manifest()
        self.read_strings()
        self.read_workbook()
        apply_stylesheet(self.archive, self.wb)
        self.read_worksheets()
