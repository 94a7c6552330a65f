"""Read node.csv: positions, zones and their centroids."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from etn_batch.case.importing.csv_table import CsvTable
from etn_batch.case.importing.notes import Notes
from etn_batch.case.importing.road_source import Point
from etn_batch.case.reading.cells import TRUE, as_text


@dataclass(frozen=True)
class FileNode:
    position: Point | None
    zone: str
    is_centroid: bool


def read_nodes(path: Path, notes: Notes) -> dict[str, FileNode]:
    table = CsvTable(path, ("node_id", "x_coord", "y_coord", "zone_id"), notes)
    key, across, up = table.required("node_id"), table.column("x_coord"), table.column("y_coord")
    zone, kind, flag = (table.column(name) for name in ("zone_id", "node_type", "is_centroid"))
    nodes: dict[str, FileNode] = {}
    for row in table.rows:
        name, x, y = (
            table.id(row, key),
            table.number(row, across, None),
            table.number(row, up, None),
        )
        if name and name in nodes:
            table.fault(row, key, f'node_id "{name}" is used twice. Give each node its own.')
        centroid = (
            table.text(row, kind).lower() == "centroid"
            or as_text(table.text(row, flag)).lower() in TRUE
        )
        position = None if x is None or y is None else (x, y)
        nodes[name] = FileNode(position, as_text(table.text(row, zone)), centroid)
    table.finish()
    return nodes


def zone_nodes(nodes: dict[str, FileNode]) -> tuple[dict[str, str], bool]:
    """Each zone's node, and whether the file leaves no doubt about any of them.

    That is its centroid; or else the node of the zone's own id, or the one nearest its middle.
    """
    if centroids := {node.zone or name: name for name, node in nodes.items() if node.is_centroid}:
        return centroids, True
    members = defaultdict(list)
    for name, node in nodes.items():
        members[node.zone].append(name)
    members.pop("", None)

    def chosen(zone: str, names: list[str]) -> str:
        if zone in names or len(names) == 1:
            return zone if zone in names else names[0]
        points = np.array([nodes[name].position or (0, 0) for name in names])
        return names[((points - points.mean(axis=0)) ** 2).sum(axis=1).argmin()]

    # osm2gmns and others write 0 for a node that is in no zone.
    single = all(len(names) == 1 for zone, names in members.items() if zone not in ("0", "-1"))
    return {zone: chosen(zone, names) for zone, names in members.items()}, single
