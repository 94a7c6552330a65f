"""Put a file's trips on the roads' nodes, and name all that cannot be."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from pathlib import Path

from etn_batch.amounts import amount
from etn_batch.case.schema import Demand
from etn_batch.case_files.importing.assumptions import Assumptions
from etn_batch.case_files.importing.input_table import TableReader
from etn_batch.case_files.importing.notes import Notes, counted
from etn_batch.case_files.importing.road_source import RoadSource
from etn_batch.case_files.importing.tntp.trips import read_trips
from etn_batch.case_files.importing.trips.omx import SIGNATURE, read_omx
from etn_batch.case_files.importing.trips.tables import TripFile, Trips, read_trip_table, zone_key
from etn_batch.case_files.reading.grid import MOST_ROWS, read_bytes
from etn_batch.errors import InputError

TNTP = re.compile(rb"(?im)^\W*<[A-Z]+ [A-Z ]+>|^\W*origin\s*\d+\s+\d+\s*:")
# The trips are held as origins × nodes.
MOST_CELLS = 50_000_000


def trips_between_nodes(
    path: Path, roads: Path, source: RoadSource, assume: Assumptions, reader: TableReader
) -> tuple[Demand, ...]:
    notes, file = reader.notes, _read(path, roads, source, assume, reader)
    if not any(file.patterns.values()):
        raise InputError.at(path.name, "the file holds no trips. Check that it is the right one.")
    placed = _placed(
        path, roads, file, _node_of(path, file, source, assume.trip_ends, notes), notes
    )
    if len(placed) > MOST_ROWS or len({key[0] for key in placed}) * len(source.nodes) > MOST_CELLS:
        limits = f"{MOST_ROWS:,} pairs, and {MOST_CELLS:,} origins × nodes"
        raise InputError.at(
            path.name, f"a case holds at most {limits}. Merge zones, or cut out an area."
        )
    if (factor := assume.trip_factor or 1) != 1:
        notes.append(f"All trips are multiplied by {amount(factor)}, from --trip-factor.")
    return tuple(
        Demand(
            origin=origin, destination=destination, trips=count * factor, pattern=pattern or None
        )
        for (origin, destination, pattern), count in placed.items()
    )


def _read(
    path: Path, roads: Path, source: RoadSource, assume: Assumptions, reader: TableReader
) -> TripFile:
    start, notes = read_bytes(path)[:20_000].replace(b"\0", b""), reader.notes
    if path.suffix.lower() == ".omx" or start.startswith(SIGNATURE):
        file, takes = (
            TripFile({"": read_omx(path, assume.matrix, assume.mapping, notes)}),
            "matrix mapping",
        )
    elif path.suffix.lower() == ".tntp" or TNTP.search(start):
        file, takes = TripFile({"": read_trips(path, notes)}), ""
        if not source.kilometres:
            _refuse_strangers(path, roads, file.patterns[""], source)
    else:
        known = {*source.zones.node, *(node.node for node in source.nodes)}
        file, takes = read_trip_table(path, known, assume, reader), "matrix select"
    idle = (e for e in ("matrix", "mapping", "select") if getattr(assume, e) and e not in takes)
    notes.name(f"A file such as {path.name} has no use for", (f"--{e}" for e in idle), warn=True)
    return file


def _refuse_strangers(path: Path, roads: Path, trips: Trips, source: RoadSource) -> None:
    """Two TNTP files are made for each other."""
    if unknown := {end for pair in trips for end in pair} - {node.node for node in source.nodes}:
        raise InputError.at(
            path.name,
            f"node {min(unknown, key=int)} has trips, but is on no link of {roads.name}. Do the"
            " files belong together?",
        )


def _node_of(
    path: Path, file: TripFile, source: RoadSource, asked: str | None, notes: Notes
) -> dict[str, str]:
    """A table's "zones" are the roads' zones, unless it says or shows that they are their nodes."""
    named = {end: None for trips in file.patterns.values() for pair in trips for end in pair}

    def matched(known: Collection[str]) -> dict[str, str]:
        alike = {zone_key(name): name for name in known}
        keys = {name: name if name in known else alike.get(zone_key(name)) for name in named}
        return {name: key for name, key in keys.items() if key}

    zones, as_nodes = matched(source.zones.node), matched({e.node: 0 for e in source.nodes})
    as_zones = {name: source.zones.node[zone] for name, zone in zones.items()}
    chosen = {name: why for name, zone in zones.items() if (why := source.zones.chosen.get(zone))}
    notes.name(f"By --trip-ends, {path.name} names", [asked] if asked and source.kilometres else [])
    if not source.kilometres or "nodes" in (asked or file.ends):
        return as_nodes
    # Where zone_id says only in which zone each node lies, the ids of nodes may fit a table better.
    agree = sum(as_nodes.get(name) == node for name, node in as_zones.items())
    loose = bool(chosen) and (not file.ends or 2 * agree > len(as_zones))
    fits = f"{len(as_nodes)} of its {len(named)} ids are nodes, and {len(as_zones)} are zones"
    settle = "Settle it with --trip-ends zones or --trip-ends nodes."
    if not asked and len(as_nodes) > len(as_zones) and (loose or 2 * len(as_zones) <= len(named)):
        in_doubt = bool(file.ends) or agree < len(as_zones)
        notes.warn(f"{path.name} is taken to name nodes: {fits}. {settle}", in_doubt)
        return as_nodes
    in_doubt = not (asked or file.ends) and len(as_nodes) >= len(as_zones) > agree
    notes.warn(f"{path.name} is taken to name zones: {fits}.{f' {settle}' * in_doubt}", in_doubt)
    notes.name(
        f"The files name no single node for {counted(len(chosen), 'zone')}, so the node of the same"
        " id is used, or else the nearest to its middle. Mark one centroid for each in node.csv, or"
        " accept these with --trip-ends zones",
        (f"zone {name} at node {as_zones[name]} ({why})" for name, why in chosen.items()),
        warn=not asked,
    )
    return as_zones


def _placed(
    path: Path, roads: Path, file: TripFile, node_of: dict[str, str], notes: Notes
) -> dict[tuple[str, str, str], float]:
    placed: dict[tuple[str, str, str], float] = defaultdict(float)
    strangers, lost, local, merged = Counter[str](), 0.0, 0.0, 0.0
    for pattern, trips in file.patterns.items():
        for (origin, destination), count in trips.items():
            if missing := [end for end in {origin: 0, destination: 0} if end not in node_of]:
                strangers.update(dict.fromkeys(missing, count))
                lost += count
            elif origin == destination:
                local += count
            elif node_of[origin] == node_of[destination]:
                merged += count
            else:
                placed[node_of[origin], node_of[destination], pattern] += count
    listed = [f"{zone} ({amount(count)} trips)" for zone, count in strangers.most_common()]
    advice = "Give the nodes those zone_ids, or check --trip-ends and --mapping"
    if lost > sum(placed.values()):
        raise InputError.at(
            path.name,
            f"most trips are between zones that match no node of {roads.resolve().name}, such as"
            f" {', '.join(listed[:5])}. {advice}.",
        )
    if not placed:
        raise InputError.at(path.name, "no trip leaves its zone. Check that it is the right file.")
    notes.name(
        f"{amount(lost)} trips are left out, since {len(listed)} of their zones match no node",
        listed,
        warn=True,
    )
    if merged:
        notes.warn(
            f"{amount(merged)} trips are left out, since their two zones use one node. {advice}."
        )
    if local:
        notes.append(
            f"{amount(local)} trips that start and end in one zone use no road, and are left out."
        )
    return placed
