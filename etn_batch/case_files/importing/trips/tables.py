"""Trips in a table: a row for each pair, or origins down and destinations across."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from itertools import compress
from pathlib import Path

from etn_batch.case_files.importing.assumptions import Assumptions
from etn_batch.case_files.importing.hourly import hourly, other_span
from etn_batch.case_files.importing.input_table import Field, InputTable, TableReader
from etn_batch.case_files.importing.notes import Notes
from etn_batch.case_files.importing.trips.selection import (
    patterns_of,
    select_rows,
    selection_fields,
)
from etn_batch.case_files.reading.cells import as_text, name_key, readings
from etn_batch.case_files.reading.findings import Findings
from etn_batch.case_files.reading.grid import Grid
from etn_batch.case_files.reading.ids import loosely
from etn_batch.case_files.reading.matrix import find_matrix
from etn_batch.errors import InputError, suggestion

Trips = dict[tuple[str, str], float]
ENDS = (
    Field(
        "origin",
        "o_node_id from_node_id o_zone_id origin orig_taz from_zone_id origin_zone origin_zone_id"
        " origin_taz from_zone o_zone origin_node origin_id o_id orig otaz from row o",
        "id",
        required=True,
    ),
    Field(
        "destination",
        "d_node_id to_node_id d_zone_id destination dest_taz to_zone_id destination_zone"
        " destination_zone_id destination_taz dest_zone to_zone d_zone destination_node"
        " destination_id d_id dest dtaz to column col d",
        "id",
        required=True,
    ),
)
AMOUNT = Field("trips", "trips volume total demand flow od_number", "number", "trips", True)
_NO_TRIPS = re.compile(r"(?i)time|dist|cost|length|skim|toll")


@dataclass(frozen=True)
class TripFile:
    """The trips of each pattern, or of "" alone. `ends` is zones or nodes, if the file says."""

    patterns: dict[str, Trips]
    ends: str = ""


def zone_key(cell: object) -> str:
    """The same for each way in which a zone gets written, such as 2, 02 and 2E+00."""
    name = as_text(cell)
    number = None if name.isascii() and "e" not in name.lower() else readings(name).get(".")
    # A spreadsheet rounds a longer id when it gives it an exponent.
    return f"{number:.0f}" if number and number < 1e6 and number.is_integer() else loosely(name)


def read_trip_table(
    path: Path, known: Collection[str], assume: Assumptions, reader: TableReader
) -> TripFile:
    """`known` are the ids of the roads' zones and nodes."""
    grid = reader.grid(path, (*ENDS, AMOUNT))
    header, found = reader.header(grid, ENDS)
    # "Origin" and "Destination" also head a matrix, over a row of zones with a blank corner.
    below = grid.rows[min((row for row in grid.rows if row > header), default=header)]
    findings, keys, labels = Findings(), set(map(zone_key, known)), grid.rows[header]
    over_zones = min(labels) not in below and not keys.isdisjoint(map(zone_key, below.values()))
    is_list = found == 2 and len(labels) > 2 and not over_zones
    if not is_list and (matrix := find_matrix(grid, lambda cell: zone_key(cell) in keys, findings)):
        if unused := ["--matrix"] * bool(assume.matrix) + ["--select"] * bool(assume.select):
            reader.notes.warn(f"{' and '.join(unused)}: not used, as {path.name} is one matrix.")
        return _from_matrix(InputTable(matrix, findings, reader), assume, reader.notes)
    if found < 2:
        raise InputError.at(
            path.name,
            "this is neither a list nor a matrix of trips. Head a list with origin, destination and"
            " trips. In a matrix, put the ids of the roads' zones along the first row and down the"
            " first column.",
        )
    fields = (*ENDS, *selection_fields(assume.select))
    amount = _amount(grid, fields, assume.matrix, reader)
    return _from_list(reader.table(grid, "demand", (*fields, amount), known), assume, reader.notes)


def _amount(grid: Grid, fields: tuple[Field, ...], asked: str | None, reader: TableReader) -> Field:
    """The column that is asked for; else one with a usual name; else the only other one."""
    taken = {name_key(label) for field in fields for label in field.labels.split()}
    header = grid.rows[reader.header(grid, ENDS)[0]]
    others = [str(label).strip() for label in header.values() if name_key(label) not in taken]
    advice = (
        f"Pick one of {', '.join(others)} with --matrix." if others else "Add the column trips."
    )
    if asked:
        if name_key(asked) not in map(name_key, others):
            raise InputError.at(
                grid.place, f'there is no column "{asked}". {suggestion(asked, others, advice)}'
            )
        # Brackets are no part of a name, yet they alone tell "trips (AM)" from "trips (PM)".
        for at, label in header.items():
            if asked in others and name_key(label) == name_key(asked):
                text = str(label).strip()
                header[at] = text if text == asked else re.sub(r"[()\[\]]", "", text)
        # Of several matrices side by side, each is blank where only another has trips.
        return AMOUNT._replace(labels=name_key(asked), required=len(others) == 1)
    if reader.header(grid, (*ENDS, AMOUNT))[1] == 3:
        return AMOUNT
    if len(others) != 1 or not name_key(others[0]) or _NO_TRIPS.search(others[0]):
        raise InputError.at(grid.place, f"it is not clear which column holds the trips. {advice}")
    return AMOUNT._replace(labels=name_key(others[0]))


def _counts(table: InputTable, assume: Assumptions, notes: Notes) -> list[float]:
    counts, units = hourly(table, "trips")
    if span := other_span({*units, table.label("trips")}):
        notes.warn(
            f'{table.name} gives its trips as "{span}", but capacities are usually for an hour.'
            " --trip-factor multiplies the trips: give the busiest hour's share, or 1.",
            assume.trip_factor is None,
        )
    notes.name(f"The trips of {table.name} are read in the unit", sorted(units))
    return [count or 0 for count in counts]


def _from_list(table: InputTable, assume: Assumptions, notes: Notes) -> TripFile:
    counts = select_rows(table, _counts(table, assume, notes), assume.select, notes)
    pairs = list(zip(table.ids("origin"), table.ids("destination"), strict=True))
    patterns = defaultdict[str, Trips](dict)
    periods = patterns_of(table, assume.select, notes)
    for pair, pattern, count in zip(pairs, periods, counts, strict=True):
        if count:
            patterns[pattern][pair] = patterns[pattern].get(pair, 0) + count
    groups = (table.ids(field.name) for field in selection_fields(assume.select))
    rows = Counter(compress(zip(pairs, *groups, strict=True), counts))
    repeated = (row[0] for row, times in rows.items() if times > 1)
    spare, label = table.spare_columns(), table.label("trips")
    table.finish()
    notes.name(
        "Pairs that are listed more than once get the sum of their trips."
        + " If some rows do not belong, pick the others with --select COLUMN=VALUE." * bool(spare)
        + " They are",
        map(" to ".join, repeated),
        warn=bool(spare),
    )
    rivals = [
        e for e in spare if name_key(label) == "total" or name_key(e) in AMOUNT.labels.split()
    ]
    notes.name(
        f'The trips are those of the column "{label}". --matrix picks the column, among it and',
        rivals,
        warn=not assume.matrix,
    )
    said = name_key(table.label("origin"))
    ends = "nodes" if "node" in said else "zones" if "zone" in said or "taz" in said else ""
    return TripFile(dict(patterns), ends)


def _from_matrix(table: InputTable, assume: Assumptions, notes: Notes) -> TripFile:
    trips: Trips = {}
    pairs = zip(table.ids("origin"), table.ids("destination"), strict=True)
    for row, (pair, count) in enumerate(zip(pairs, _counts(table, assume, notes), strict=True)):
        if count and all(pair):
            if pair in trips:
                table.fault(row, "trips", "these trips' zone is listed twice. Name each once.")
            trips[pair] = count
    table.finish()
    notes.append(f"{table.name} is read with origins down and destinations across.")
    return TripFile({"": trips})
