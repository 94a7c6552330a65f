"""Trips in a CSV file: a row for each pair, or origins down and destinations across."""

from collections import defaultdict
from pathlib import Path

from etn_batch.case.importing.csv_table import CsvTable
from etn_batch.case.importing.notes import Notes
from etn_batch.case.reading.cells import as_text, is_number, name_key
from etn_batch.case.reading.margins import says_total
from etn_batch.errors import InputError, suggestion

Trips = dict[tuple[str, str], float]
BY_NODE = ("o_node_id", "from_node_id"), ("d_node_id", "to_node_id")
ORIGINS = (
    *BY_NODE[0],
    "o_zone_id",
    "origin",
    "orig_taz",
    "from_zone_id",
    "origin_zone",
    "origin_id",
    "orig",
    "otaz",
    "from",
    "o",
)
DESTINATIONS = (
    *BY_NODE[1],
    "d_zone_id",
    "destination",
    "dest_taz",
    "to_zone_id",
    "destination_zone",
    "destination_id",
    "dest",
    "dtaz",
    "to",
    "d",
)
AMOUNTS = ("trips", "volume", "total", "demand", "flow")


def read_trip_table(path: Path, matrix: str | None, notes: Notes) -> tuple[Trips, bool]:
    """The trips, and whether the file says that it names nodes."""
    table = CsvTable(path, (*ORIGINS, *DESTINATIONS, *AMOUNTS), notes)
    origin, destination = table.column(*ORIGINS), table.column(*DESTINATIONS)
    if origin is None or destination is None:
        if matrix:
            notes.warn(f"--matrix is not used: {path.name} holds one matrix.")
        return _from_matrix(table, notes), False
    amount, repeated = _amounts(table, {origin, destination}, matrix), []
    trips: Trips = defaultdict(float)
    for row in table.rows:
        if says_total(table.text(row, origin)) and not table.text(row, destination):
            notes.append(f"Row {row + 1} of {path.name} holds totals, and is left out.")
        elif count := table.number(row, amount):
            pair = table.id(row, origin), table.id(row, destination)
            repeated += [" to ".join(pair)] * (pair in trips)
            trips[pair] += count
    table.finish()
    notes.name("Pairs that are listed more than once get the sum of their trips", repeated)
    return dict(trips), name_key(table.labels[origin]) in map(name_key, BY_NODE[0])


def _amounts(table: CsvTable, ends: set[int], matrix: str | None) -> int:
    others = [label for at, label in table.labels.items() if at not in ends]
    found = table.column(matrix) if matrix else table.column(*AMOUNTS, *others * (len(others) == 1))
    if found is None:
        advice = (
            f"Pick one of {', '.join(others)} with --matrix." if others else "Add the column trips."
        )
        if matrix:
            raise InputError.at(
                table.name, f'there is no column "{matrix}". {suggestion(matrix, others, advice)}'
            )
        raise InputError.at(table.name, f"it is not clear which column holds the trips. {advice}")
    return found


def _from_matrix(table: CsvTable, notes: Notes) -> Trips:
    across = {
        at: as_text(label) for at, label in table.labels.items() if at and not says_total(label)
    }
    down = {
        row: as_text(table.text(row, 0)) for row in table.rows if not says_total(table.text(row, 0))
    }
    # A list with no header would pass for a matrix of two destinations.
    if is_number(table.labels.get(0)) or not set(across.values()) & set(down.values()):
        raise InputError.at(
            table.name,
            "this is neither a list nor a matrix of trips. Head a list with origin, destination and"
            " trips. In a matrix, name the zones along the first row and down the first column.",
        )
    trips: Trips = {}
    for row, origin in down.items():
        for at in table.grid.rows[row].keys() - {0} - (table.labels.keys() - across.keys()):
            if table.text(row, at) not in "-–—" and (count := table.number(row, at)):
                pair = origin, across.get(at, "")
                if not all(pair) or pair in trips:
                    table.fault(
                        row,
                        at,
                        "these trips' zone has no name, or is listed twice. Name each once.",
                    )
                trips[pair] = count
    table.take_as_read(table.labels.keys() | {0})
    table.finish()
    if len(down) < len(table.rows) or len(across) < len(table.labels.keys() - {0}):
        notes.append(f"The totals of {table.name} are left out.")
    notes.append(f"{table.name} is read with origins down and destinations across.")
    return trips
