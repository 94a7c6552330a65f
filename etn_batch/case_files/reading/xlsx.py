"""Read the sheets of .xlsx and .xlsm workbooks, Strict Open XML included."""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import Any
from xml.etree import ElementTree

from openpyxl import load_workbook
from openpyxl.utils import range_boundaries
from openpyxl.utils.escape import unescape
from openpyxl.xml import constants as ooxml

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
_ROOT = re.compile(rb"<(\w+:|)worksheet\b[^>]*(?<!/)>")
_DEFINED_NAMES = re.compile(rb"<((?:\w+:)?definedNames)\b.*</\1>", re.S)
# openpyxl drops this escape from shared text, after which the others cannot be told from text.
# A noncharacter hides it until `_unescaped`.
_ESCAPE, _HIDDEN_ESCAPE = "x005F_", "x005F\ufdd0_"


def xlsx_sheets(name: str, content: bytes, wanted: Callable[[str], object]) -> Sheets:
    """Only those `wanted` can be filled."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    # An only sheet is refused unopened. Among several, a long one may be one that is not used.
    if len(parts := [part for part in archive.namelist() if "worksheets/" in part]) == 1:
        refuse_many_rows(name, min(_rows_and_cells(archive.read(parts[0]))) - 1)
    if any(_STRICT.search(archive.read(p)) for p in archive.namelist() if p.endswith(".rels")):
        archive = _as_transitional(archive)
    package = _Package(archive)

    @cache
    def trimmed() -> bytes:
        return package.trimmed(title for title in package.sheets if wanted(_unescaped(title)))

    @cache
    def load(values: bool) -> Any:
        source = io.BytesIO(trimmed())
        return load_workbook(source, read_only=True, data_only=values, keep_links=False)

    def fill(title: str, grid: Grid) -> None:
        source = archive.read(package.sheets[title])
        rows, cells = _rows_and_cells(source)
        refuse_many_rows(grid.place, min(rows, cells) - 1)
        refuse_many_cells(grid.place, cells)
        formulas = {}
        if re.search(rb"<(\w+:)?f[ >/]", source):
            written = _cells(load(values=False)[title])
            formulas = {(c.row - 1, c.column - 1): None for c in written if c.data_type == "f"}
        for cell in _cells(load(values=True)[title]):
            position, value = (cell.row - 1, cell.column - 1), _value(cell)
            if position in formulas:
                formulas[position] = cell.value
                if value is None and cell.data_type == "n":
                    value = NOT_CALCULATED
            grid.put(*position, value)
        # Some programs save 0 for every formula, and ask Excel to calculate on opening.
        if set(formulas.values()) == {0} and b'fullCalcOnLoad="1"' in archive.read(package.book):
            for position in formulas:
                grid.put(*position, NOT_CALCULATED)
        # Read-only sheets, which keep memory small, do not list their merged cells.
        for merged in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', source):
            left, top, right, bottom = range_boundaries(merged.decode())
            grid.merge(top - 1, left - 1, bottom - top + 1, right - left + 1)

    for title in package.sheets:
        yield _unescaped(title), partial(fill, title)


class _Package:
    """Where a workbook keeps its parts, which openpyxl does not tell. `sheets` is by title."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive, self._parts = archive, set(archive.namelist())
        types = self._tags(ooxml.ARC_CONTENT_TYPES, "Override")
        named = {each.get("ContentType"): each["PartName"][1:] for each in reversed(types)}
        books = (ooxml.XLTM, ooxml.XLTX, ooxml.XLSM, ooxml.XLSX)
        self.book = next((named[kind] for kind in books if kind in named), ooxml.ARC_WORKBOOK)
        self._strings = named.get(ooxml.SHARED_STRINGS)
        folder, name = posixpath.split(self.book)
        self._links = posixpath.join(folder, "_rels", f"{name}.rels")
        targets = {
            link["Id"]: posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/")
            for link in self._tags(self._links, "Relationship")
            if "chartsheet" not in link["Type"]
        }
        self.sheets: dict[str, str] = {}
        for sheet in self._tags(self.book, "sheet"):
            if (part := targets.get(sheet.get(f"{{{ooxml.REL_NS}}}id", ""), "")) in self._parts:
                self.sheets.setdefault(sheet["name"], part)

    def _tags(self, part: str, tag: str) -> list[dict[str, str]]:
        root = ElementTree.fromstring(self._archive.read(part))
        return [each.attrib for each in root.iterfind(f".//{{*}}{tag}")]

    def trimmed(self, titles: Iterable[str]) -> bytes:
        """With only what these sheets' cells need: openpyxl is slow on the rest, or refuses it."""
        read, content = self._archive.read, io.BytesIO()
        with zipfile.ZipFile(content, "w") as copy:
            for part in {ooxml.ARC_CONTENT_TYPES, ooxml.ARC_STYLE, self._links} & self._parts:
                copy.writestr(part, read(part))
            copy.writestr(self.book, _DEFINED_NAMES.sub(b"", read(self.book)))
            if self._strings:
                hidden = read(self._strings).replace(_ESCAPE.encode(), _HIDDEN_ESCAPE.encode())
                copy.writestr(self._strings, hidden)
            for part in {self.sheets[title] for title in titles}:
                # Looking for a size that is missing would parse the whole sheet.
                copy.writestr(part, _ROOT.sub(rb'\g<0><\1dimension ref="A1"/>', read(part), 1))
        return content.getvalue()


def _rows_and_cells(source: bytes) -> tuple[int, int]:
    """A sheet's rows and filled cells, counted without parsing it."""
    root = re.search(rb"<(\w+:|)worksheet\b", source[:10_000])
    rows, values, texts, formulas = (
        source.count(b"</%s%s>" % (root[1] if root else b"", tag))
        for tag in (b"row", b"v", b"is", b"f")
    )
    return rows, max(values + texts, formulas)


def _as_transitional(archive: zipfile.ZipFile) -> zipfile.ZipFile:
    """Strict workbooks hold the same cells under other namespaces, which openpyxl does not know."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as copy:
        for part in archive.namelist():
            usual = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(part))
            copy.writestr(part, usual)
    return zipfile.ZipFile(content)


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs save a wrong size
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
    text = text.replace(_HIDDEN_ESCAPE, _ESCAPE)
    if "_x" not in text:
        return text
    return str(unescape(text)).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
