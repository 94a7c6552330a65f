"""Whether traffic may pass through the centroids, and which trips then have a route."""

from dataclasses import replace
from pathlib import Path

from etn_batch.amounts import amount
from etn_batch.case.rules import trips_without_a_route
from etn_batch.case.schema import Case, Demand, Parameters
from etn_batch.case_files.importing.notes import Notes
from etn_batch.case_files.importing.road_source import RoadSource
from etn_batch.errors import InputError

Rows = tuple[Demand, ...]


def _stranded(source: RoadSource, demand: Rows) -> set[Demand]:
    blank = Parameters(value_of_time=0)
    case = Case(links=source.links, nodes=source.nodes, demand=demand, parameters=blank)
    return {demand[remark.row or 0] for remark in trips_without_a_route(case)}


def _total(rows: Rows | set[Demand]) -> float:
    return sum(row.trips for row in rows)


def settle_centroids(
    source: RoadSource, demand: Rows, asked: str | None, notes: Notes
) -> RoadSource:
    """They are closed, unless they prove to be the junctions themselves."""
    centroids = {node.node for node in source.nodes if not node.through}
    if not centroids:
        notes.append("No node is marked as a centroid, so traffic may pass through every one.")
        return source
    opened = replace(source, nodes=tuple(replace(node, through=True) for node in source.nodes))
    why = "by --centroids" * (asked == "open")
    if not asked and len(centroids) == len(source.nodes):
        why = "since every node is one"
    elif not asked and (lost := _stranded(source, demand)):
        lost -= _stranded(opened, demand)
        if 2 * _total(lost) > (0 if source.centroids_are_guessed else _total(demand)):
            why = f"since {amount(_total(lost))} trips would otherwise have no route"
    settle = " Settle it with --centroids open or --centroids closed." * (not asked)
    settle += " That is by --centroids." * (asked == "closed")
    if why:
        notes.warn(f"Traffic may pass through the centroids, {why}.{settle}", not asked)
        return opened
    if source.centroids_are_guessed:
        notes.name(
            f"{len(centroids)} nodes are taken as centroids, by their zone_id and their links. No"
            f" traffic passes through them, and their links get no lanes or chargers.{settle}"
            " They are",
            (node.node for node in source.nodes if not node.through),
            warn=not asked,
        )
    else:
        notes.append(f"{len(centroids)} centroids are closed to through traffic.{settle}")
    touching = {e.link for e in source.links if e.start in centroids or e.end in centroids}
    return replace(source, connectors=source.connectors | touching)


def routable(source: RoadSource, demand: Rows, trips: Path, notes: Notes) -> Rows:
    """A network that was cut out of a larger one leaves some pairs with no route."""
    lost = _stranded(source, demand)
    listed = [f"{row.origin} to {row.destination}" for row in demand if row in lost]
    if 2 * _total(lost) > _total(demand):
        advice = "Check directed and allowed_uses, or try --dir-flag, --car-uses or --centroids."
        raise InputError.at(trips.name, f"most trips have no route, such as {listed[0]}. {advice}")
    notes.name(
        f"{amount(_total(lost))} trips are left out, since no route for cars leads",
        listed,
        warn=True,
    )
    return tuple(row for row in demand if row not in lost) if lost else demand
