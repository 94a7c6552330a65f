"""Read node.csv: positions, zones and their centroids."""

from collections import defaultdict
from dataclasses import dataclass

from etn_batch.case_files.importing.gmns.links import FileLink
from etn_batch.case_files.importing.input_table import Field, InputTable, X, Y
from etn_batch.case_files.importing.road_source import Point
from etn_batch.case_files.reading.cells import TRUE

FIELDS = (
    Field("node", "node_id node", "id", required=True),
    X,
    Y,
    Field("zone", "zone_id activity_zone_id taz_id taz", "id"),
    Field("kind", "node_type"),
    Field("centroid", "is_centroid centroid tract_node", "id"),
)
# Some tools write these for a node that is in no zone, while others count zones from 0.
NO_ZONE = ("", "0", "-1")


@dataclass(frozen=True)
class FileNode:
    position: Point | None
    zone: str
    is_centroid: bool


def read_nodes(table: InputTable) -> dict[str, FileNode]:
    nodes: dict[str, FileNode] = {}
    ids = zip(*map(table.ids, ("node", "zone", "centroid")), table.texts("kind"), strict=True)
    places = zip(table.numbers("x"), table.numbers("y"), strict=True)
    for row, ((name, zone, flag, kind), (x, y)) in enumerate(zip(ids, places, strict=True)):
        if name and name in nodes:
            table.fault(row, "node", f'node_id "{name}" is used twice. Give each node its own.')
        centroid = (
            flag.lower() in TRUE or kind.lower().removeprefix("zone").strip("_ ") == "centroid"
        )
        nodes[name] = FileNode(None if x is None or y is None else (x, y), zone, centroid)
    table.finish()
    return nodes


def likely_centroids(nodes: dict[str, FileNode], links: list[FileLink], asked: bool) -> set[str]:
    """Where none is marked: the zones' nodes that hang on the roads by connectors alone.

    GMNS Plus gives a centroid its zone's id, and other nodes no zone. If centroids are `asked` for,
    the id alone will do.
    """
    zoned = {name for name, node in nodes.items() if node.zone not in NO_ZONE}
    named = {name for name in zoned if nodes[name].zone == name}
    ends_in_zones = {len({link.start, link.end} & zoned) for link in links}
    if named and (asked or (named == zoned and ends_in_zones == {0, 1})):
        return named
    touching = defaultdict(list)
    for link in links:
        for end in {link.start, link.end} & zoned:
            touching[end].append(link.is_connector)
    return {name for name, are_connectors in touching.items() if all(are_connectors)}
