"""Demand written as a matrix: origins down, destinations across."""

import re
from collections.abc import Callable
from typing import Any

from openpyxl.utils import get_column_letter

from etn_batch.case.schema import SHEETS, SWITCHES
from etn_batch.case_files.reading.cells import as_text, is_number, name_key
from etn_batch.case_files.reading.comments import is_marked
from etn_batch.case_files.reading.findings import Findings
from etn_batch.case_files.reading.grid import Grid
from etn_batch.case_files.reading.switches import drop_switched_off
from etn_batch.case_files.reading.tables import Table, find_header, row_of, skip_row, top_rows
from etn_batch.case_files.reading.totals import says_total
from etn_batch.case_files.reading.unit_labels import is_unit, unit_beside

NOTES = {"notes", "note", "comment", "comments"}
_SWITCH_NAMES = {name_key(switch.name): switch.name for switch in SWITCHES}
_COLUMNS = SHEETS["demand"].columns
IsNode = Callable[[Any], bool]


def find_matrix(grid: Grid, is_node: IsNode, findings: Findings) -> Table | None:
    """The matrix as a table of one record per cell. None if the sheet is not a matrix."""
    names = find_header(grid, "demand", [column for column in _COLUMNS if column.required])[1]
    header = next((row for row in top_rows(grid) if _names_nodes(grid, row, is_node)), None)
    if names > 2 or header is None:
        return None
    labels, body = grid.rows[header], sorted(row for row in grid.rows if row > header)
    first_node = min(at for at, label in labels.items() if is_node(label))
    left = [
        at
        for row in body
        for at, label in grid.rows[row].items()
        if at < first_node and is_node(label)
    ]
    # "Origin" beside "Destination" heads a list too, whose first row is no row of nodes alone.
    strangers = (e for at, e in labels.items() if at > first_node and not is_node(e))
    if not left or (names == 2 and any(map(is_number, strangers))):
        return None
    side = min(left)
    _refuse_transposed(grid, header, side, is_node, findings)
    table = Table("demand", grid, _COLUMNS, units={"trips": [unit_beside(labels.get(side, ""))]})
    for row in (row for row in sorted(grid.rows) if row < header):
        table.units["trips"] += map(unit_beside, grid.rows[row].values())
        if not all(_names_a_side(e) or says_total(e) for e in grid.rows[row].values()):
            skip_row(grid, row, "above the header", findings)

    rows = _origin_rows(table, header, side, is_node, findings)
    # A header of two rows may head its totals in the upper one.
    upper, totals = grid.rows.get(header - 1, {}), {}
    for row in rows:
        for at, value in sorted(grid.rows[row].items()):
            label = labels.get(at, upper.get(at) if _is_margin(upper.get(at)) else None)
            if at < side and _names_a_side(value):
                continue
            if at < side or (at > side and not is_node(label) and _is_margin(label)):
                totals[at] = label
            elif at > side and str(value).strip() not in "-–—":
                table.records.append(
                    {"trips": (row, at), "origin": (row, side), "destination": (header, at)}
                )
    for at, label in totals.items():
        if name_key(label) not in _SWITCH_NAMES:
            letter = get_column_letter(at + 1)
            findings.skip(grid.place, "column", as_text(label), "beside the matrix", letter)
    return table


def _origin_rows(
    table: Table, header: int, side: int, is_node: IsNode, findings: Findings
) -> list[int]:
    grid = table.grid
    origins = Table("demand", grid, _COLUMNS)
    for at, label in grid.rows[header].items():
        if name_key(label) in _SWITCH_NAMES and not is_node(label):
            origins.named[_SWITCH_NAMES[name_key(label)]] = (header, at)
    for row in sorted(row for row in grid.rows if row > header):
        cells = grid.rows[row]
        label, values = cells.get(side), [value for at, value in cells.items() if at > side]
        record = {"origin": (row, side)} | {
            name: (row, at) for name, (_, at) in origins.named.items()
        }
        if is_node(label):
            origins.records.append(record)
        elif is_marked(cells[min(cells)]) or is_marked(label):
            skip_row(grid, row, "commented out", findings)
        elif says_total(label) or name_key(label) in NOTES:
            skip_row(grid, row, "totals or notes", findings)
        elif any(map(is_number, values)):
            origins.records.append(record)
        elif units := [text for text in values if isinstance(text, str) and is_unit(text)]:
            table.units["trips"] += dict.fromkeys(units)
        elif values or not _names_a_side(label):
            skip_row(grid, row, "outside the table", findings)
    drop_switched_off(origins, findings)
    return [row_of(record) for record in origins.records]


def _refuse_transposed(
    grid: Grid, header: int, side: int, is_node: IsNode, findings: Findings
) -> None:
    """The word nearest above the first column says what runs down it."""

    def says(row: int, at: int, words: str) -> bool:
        label = grid.rows.get(row, {}).get(at, "")
        return not is_node(label) and bool(re.match(rf"\s*({words})\b", str(label), re.IGNORECASE))

    origin, destination = r"from|orig\w*", r"to|dest\w*"
    for row, at, right, wrong in (
        (header + 1, side, origin, destination),
        (header, side, origin, destination),
        (header + 1, side - 1, origin, destination),
        (header - 1, side + 1, destination, origin),
    ):
        if says(row, at, right):
            return
        label = grid.rows.get(row, {}).get(at)
        if says(row, at, wrong) and (row == header or _names_a_side(label)):
            findings.fault(
                grid.cell(row, at),
                f'"{label}" suggests that destinations run down. Put origins down and destinations '
                'across, and write "origin" above the first column.',
            )
            return


def _names_a_side(label: Any) -> bool:
    return bool(re.fullmatch(r"(from|to|origins?|destinations?)(node|zone)?", name_key(label)))


def _is_margin(label: Any) -> bool:
    return says_total(label) or is_marked(label) or name_key(label) in (*NOTES, *_SWITCH_NAMES)


def _names_nodes(grid: Grid, row: int, is_node: IsNode) -> bool:
    labels = [label for label in grid.rows[row].values() if is_node(label) or not _is_margin(label)]
    nodes = {label for label in labels if is_node(label)}
    return bool(nodes) and 2 * len(nodes) >= len(labels)
