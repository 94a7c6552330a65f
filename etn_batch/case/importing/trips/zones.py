"""Put a file's trips on the roads' nodes, and name all that cannot be."""

import re
from collections import Counter
from pathlib import Path

from etn_batch.case.importing.assumptions import Assumptions
from etn_batch.case.importing.notes import Notes
from etn_batch.case.importing.road_source import RoadSource
from etn_batch.case.importing.tntp.trips import read_trips
from etn_batch.case.importing.trips.omx import SIGNATURE, read_omx
from etn_batch.case.importing.trips.tables import Trips, read_trip_table
from etn_batch.case.reading.grid import MOST_ROWS, read_bytes
from etn_batch.case.reading.ids import loosely
from etn_batch.errors import InputError

TNTP = re.compile(rb"(?im)^\W*<[A-Z ]+>|^\W*origin\s*\d+\s+\d+\s*:")
# The trips are held as origins × nodes.
MOST_CELLS = 50_000_000


def trips_between_nodes(
    path: Path, roads: Path, source: RoadSource, assume: Assumptions, notes: Notes
) -> Trips:
    start, says_nodes = read_bytes(path)[:20_000].replace(b"\0", b""), False
    if path.suffix.lower() == ".omx" or start.startswith(SIGNATURE):
        trips = read_omx(path, assume.matrix, assume.mapping, notes)
    elif path.suffix.lower() == ".tntp" or TNTP.search(start):
        trips = read_trips(path, notes)
        notes.name("A TNTP file has no use for", ["--matrix"] * bool(assume.matrix))
        if not source.kilometres:
            _refuse_strangers(path, roads, trips, source)
    else:
        trips, says_nodes = read_trip_table(path, assume.matrix, notes)
    if assume.mapping and not start.startswith(SIGNATURE):
        notes.warn("--mapping is not used: it is for OMX files.")
    if not trips:
        raise InputError.at(path.name, "the file holds no trips. Check that it is the right one.")
    placed = _placed(path, roads, trips, _node_of(path, trips, source, says_nodes, notes), notes)
    if len(placed) > MOST_ROWS or len({a for a, _ in placed}) * len(source.nodes) > MOST_CELLS:
        limits = f"{MOST_ROWS:,} pairs, and {MOST_CELLS:,} origins × nodes"
        raise InputError.at(
            path.name, f"a case holds at most {limits}. Merge zones, or cut out an area."
        )
    return placed


def _refuse_strangers(path: Path, roads: Path, trips: Trips, source: RoadSource) -> None:
    """Two TNTP files are made for each other."""
    if unknown := {end for pair in trips for end in pair} - {node.node for node in source.nodes}:
        raise InputError.at(
            path.name,
            f"node {min(unknown, key=int)} has trips, but is on no link of {roads.name}. Do the"
            " files belong together?",
        )


def _node_of(
    path: Path, trips: Trips, source: RoadSource, says_nodes: bool, notes: Notes
) -> dict[str, str]:
    """A table's "zones" may be the roads' zones or their nodes. Whichever fits more of them."""
    named = {end for pair in trips for end in pair}

    def matched(known: dict[str, str]) -> dict[str, str]:
        alike = {loosely(name): node for name, node in known.items()}
        return {
            name: node for name in named if (node := known.get(name) or alike.get(loosely(name)))
        }

    as_zones, as_nodes = matched(source.zones), matched({e.node: e.node for e in source.nodes})
    marked = source.zones_are_marked
    fit_better = len(as_zones) > len(as_nodes) or (marked and 2 * len(as_zones) > len(named))
    if fit_better and not says_nodes:
        how = (
            "its centroid or only node"
            if marked
            else "its node of the same id, or else the one nearest its middle"
        )
        notes.append(f"{path.name} names zones, by zone_id. Each one's trips use {how}.")
        return as_zones
    if source.zones:
        notes.append(
            f"{path.name} is taken to name nodes: {len(as_nodes)} of its {len(named)} zones are a"
            f" node_id, and {len(as_zones)} a zone_id."
        )
    return as_nodes


def _placed(path: Path, roads: Path, trips: Trips, node_of: dict[str, str], notes: Notes) -> Trips:
    placed: Counter[tuple[str, str]] = Counter()
    strangers, lost, local = Counter[str](), 0.0, 0.0
    for (origin, destination), count in trips.items():
        if missing := {origin, destination} - node_of.keys():
            strangers.update(dict.fromkeys(missing, count))
            lost += count
        elif node_of[origin] == node_of[destination]:
            local += count
        else:
            placed[node_of[origin], node_of[destination]] += count  # type: ignore[assignment]
    listed = [f"{zone} ({count:g} trips)" for zone, count in strangers.most_common()]
    if lost > placed.total():
        raise InputError.at(
            path.name,
            f"most trips are between zones that match no node of {roads.resolve().name}, such as"
            f" {', '.join(listed[:5])}. Give the nodes those zone_ids, or check --mapping.",
        )
    if not placed:
        raise InputError.at(path.name, "no trip leaves its zone. Check that it is the right file.")
    notes.name(
        f"{lost:g} trips are left out, since {len(listed)} of their zones match no node",
        listed,
        warn=True,
    )
    if local:
        notes.append(
            f"{local:g} trips that start and end in one zone use no road, and are left out."
        )
    return dict(placed)
