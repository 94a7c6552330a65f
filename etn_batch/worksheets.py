"""The look of every workbook that etn-batch writes, and cells that keep their meaning."""

import io
import math
import re
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from etn_batch.file_system_text import readable
from etn_batch.saving import replacing

BOLD = Font(name="Calibri", size=11, bold=True)
HEADER_FONT = Font(name="Calibri", size=11, bold=True, color="FFFFFF")
HEADER_FILL = PatternFill("solid", fgColor="1F3864")
OPTIONAL_FILL = PatternFill("solid", fgColor="5B7BB4")
CENTRED = Alignment(horizontal="center", vertical="center", wrap_text=True)
WRAPPED = Alignment(vertical="top", wrap_text=True)
LONGEST_TEXT = 32_000
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# A spreadsheet reads _x0041_ as A, unless its first underscore is itself escaped.
_ESCAPE_LIKE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")


def new_workbook() -> Workbook:
    workbook = Workbook()
    workbook.remove(workbook.active)
    workbook.properties.creator = "etn-batch"
    return workbook


def fill(cell: Any, value: Any) -> Any:
    """Text stays text even if it starts with =. A number that does not exist is blank."""
    if isinstance(value, float) and not math.isfinite(value):
        value = None if math.isnan(value) else "inf"
    if not isinstance(value, str):
        cell.value = value
    elif value:
        cell.value = _ESCAPE_LIKE.sub(
            "_x005F_", _NOT_XML.sub("\ufffd", readable(value[:LONGEST_TEXT]))
        )
        cell.data_type = "s"
        if value.startswith(("=", "+", "-", "@", "'")):
            cell.quotePrefix = True
    return cell


def put(sheet: Any, row: int, column: int, value: Any, number_format: str = "") -> Any:
    cell = fill(sheet.cell(row, column), value)
    if number_format:
        cell.number_format = number_format
    return cell


def put_header(sheet: Any, row: int, column: int, value: Any) -> Any:
    cell = put(sheet, row, column, value)
    cell.font, cell.fill, cell.alignment = HEADER_FONT, HEADER_FILL, CENTRED
    return cell


def set_width(sheet: Any, column: int, width: float) -> None:
    sheet.column_dimensions[get_column_letter(column)].width = width


def as_bytes(workbook: Workbook) -> bytes:
    """In memory first: a zip file that fails halfway complains again when it is collected."""
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def save(content: bytes, path: Path) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)
