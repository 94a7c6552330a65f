"""From a folder of GMNS tables to roads, in minutes and kilometres."""

from pathlib import Path

import numpy as np

from etn_batch.case.capacities import MOST_PER_LANE
from etn_batch.case.geography import LONGITUDE_LATITUDE, could_be_degrees, crs_fault, in_metres
from etn_batch.case.importing.assumptions import Assumptions
from etn_batch.case.importing.csv_table import CsvTable
from etn_batch.case.importing.gmns import units
from etn_batch.case.importing.gmns.links import FileLink, fill_blanks, read_links
from etn_batch.case.importing.gmns.nodes import FileNode, read_nodes, zone_nodes
from etn_batch.case.importing.gmns.uses import Uses
from etn_batch.case.importing.notes import Notes
from etn_batch.case.importing.road_source import Point, RoadSource
from etn_batch.case.network import Floats
from etn_batch.case.schema import Link, Node
from etn_batch.errors import InputError

# For a file that gives none at all: trips an hour in one lane, and metres a minute.
USUAL_CAPACITY, USUAL_SPEED = 1000, 50_000 / 60
READ = ("node.csv", "link.csv", "config.csv", "use_group.csv", "use_definition.csv")


def is_gmns(path: Path) -> bool:
    return path.is_dir() or path.name.lower() in READ


def read_gmns(path: Path, also_read: list[Path], assume: Assumptions, notes: Notes) -> RoadSource:
    """`path` is the folder, or one of its tables."""
    files = _tables(path if path.is_dir() else path.parent, also_read, notes)
    stated = _config(files.get("config.csv"), notes)
    nodes = read_nodes(files["node.csv"], notes)
    uses = Uses(files.get("use_group.csv"), files.get("use_definition.csv"), notes)
    links = read_links(files["link.csv"], nodes, uses, notes)
    used = {end for link in links for end in (link.start, link.end)}
    notes.name(
        "Nodes on no link for cars are left out", (name for name in nodes if name not in used)
    )
    nodes = {name: node for name, node in nodes.items() if name in used}
    notes.name(
        "Nodes with no position", (name for name, node in nodes.items() if not node.position)
    )
    crs = _crs(assume.crs, stated.get("crs"), nodes, notes)
    measured, middles = _shapes(links, nodes, crs, notes)
    metres, per_minute = _lengths(links, measured, stated, assume, notes)
    fill_blanks(links, "speed", "free_speed", USUAL_SPEED / per_minute, notes)
    _per_lane(links, assume.capacity_per_link, notes)
    fill_blanks(links, "capacity", "capacity", USUAL_CAPACITY, notes)
    notes.name("Links with no lanes given get one", (e.name for e in links if e.lanes is None))
    centroids = {name for name, node in nodes.items() if node.is_centroid}
    notes.append(
        f"{len(centroids)} centroids are closed to through traffic."
        if centroids
        else "No node is marked as a centroid, so traffic may pass through every one."
    )
    zones, marked = zone_nodes(nodes)
    return RoadSource(
        links=tuple(
            _link(link, m / per_minute) for link, m in zip(links, metres.tolist(), strict=True)
        ),
        nodes=tuple(
            Node(node=name, x=x, y=y, through=not node.is_centroid)
            for name, node in nodes.items()
            for x, y in [node.position or (None, None)]
        ),
        crs=crs,
        zones=zones,
        zones_are_marked=marked,
        kilometres={link.name: m / 1000 for link, m in zip(links, metres.tolist(), strict=True)},
        middles=middles,
        connectors=frozenset(
            e.name for e in links if {e.start, e.end} & centroids or "connector" in e.kind.lower()
        ),
    )


def _per_lane(links: list[FileLink], is_per_link: bool, notes: Notes) -> None:
    wide = [link for link in links if link.capacity and link.lanes and link.lanes > 1]
    if is_per_link:
        notes.append("capacity is that of the whole link, by --capacity-per-link.")
        for link in wide:
            link.capacity = (link.capacity or 0) / (link.lanes or 1)
        return
    notes.append("capacity is that of one lane, so it is multiplied by lanes.")
    if 2 * sum((link.capacity or 0) > MOST_PER_LANE for link in wide) > len(wide):
        notes.warn(
            "On most links of several lanes, capacity is more than one lane carries in an hour. If"
            " it is the whole link's, as AequilibraE exports it, give --capacity-per-link."
        )


def _link(link: FileLink, minutes_at_unit_speed: float) -> Link:
    assert link.capacity and link.speed, "blanks have been filled"
    return Link(
        link=link.name,
        start=link.start,
        end=link.end,
        capacity=link.capacity * (link.lanes or 1),
        free_flow_time=float(f"{minutes_at_unit_speed / link.speed:.7g}"),
        lane_capacity=link.capacity,
        bpr_b=link.b,
        bpr_power=link.power,
    )


def _tables(folder: Path, also_read: list[Path], notes: Notes) -> dict[str, Path]:
    try:
        files = {each.name.lower(): each for each in sorted(folder.iterdir()) if each.is_file()}
    except OSError as error:
        raise InputError.at(folder, f"cannot be read: {error.strerror}. Check the path.") from error
    for name in ("node.csv", "link.csv"):
        if name not in files:
            raise InputError.at(
                folder, f"it has no {name}. A GMNS folder holds node.csv and link.csv."
            )
    others = {each.resolve() for each in also_read}
    notes.name(
        f"Files of {folder.resolve().name} that are not used",
        (
            each.name
            for name, each in files.items()
            if name not in READ and each.resolve() not in others
        ),
    )
    return files


def _config(path: Path | None, notes: Notes) -> dict[str, str]:
    if not path:
        return {}
    table = CsvTable(path, names := ("long_length", "speed", "crs"), notes)
    if len(table.rows) > 1:
        table.fault(
            table.rows[1], None, "there must be one row under the header. Remove the others."
        )
    stated = {name: table.text(row, table.column(name)) for name in names for row in table.rows[:1]}
    table.finish()
    return {name: text for name, text in stated.items() if text}


def _crs(
    asked: str | None, stated: str | None, nodes: dict[str, FileNode], notes: Notes
) -> str | None:
    points = np.array([node.position for node in nodes.values() if node.position])
    if not (crs := asked or stated):
        if could_be_degrees(points):
            notes.append("No crs is given. The positions are taken as longitude and latitude.")
            return LONGITUDE_LATITUDE
        notes.warn("No crs is given, so the plans cannot be placed on the earth. Give --crs.")
        return None
    place, crs = "--crs" if asked else "config.csv", crs.removesuffix(".0")
    if fault := crs_fault(crs):
        raise InputError.at(place, fault + " --crs overrides the file." * (not asked))
    if np.isnan(in_metres(crs, points)).any():
        raise InputError.at(
            place, f"some nodes lie nowhere on earth in {crs[:60]}. Give the right --crs."
        )
    return f"EPSG:{crs}" if crs.isdigit() else crs


def _shapes(
    links: list[FileLink], nodes: dict[str, FileNode], crs: str | None, notes: Notes
) -> tuple[Floats, dict[str, Point]]:
    """Each link's metres along its shape or between its nodes; and the middle of each shape."""
    ends = [nodes[end].position or (np.nan, np.nan) for e in links for end in (e.start, e.end)]
    points, owner = np.array(ends), np.arange(len(links)).repeat(2)
    middles = {}
    if any(link.shape for link in links):
        import shapely

        shapes = shapely.line_merge(
            shapely.from_wkt([e.shape or None for e in links], on_invalid="ignore")
        )
        usable = (
            shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING
        ) & ~shapely.is_empty(shapes)
        names = [link.name for link, good in zip(links, usable, strict=True) if good]
        notes.name(
            "Shapes that are no WKT lines are not used, on",
            (e.name for e, good in zip(links, usable, strict=True) if e.shape and not good),
        )
        halfway = shapely.line_interpolate_point(shapes[usable], 0.5, normalized=True)
        middles = {
            n: (x, y)
            for n, (x, y) in zip(names, shapely.get_coordinates(halfway).tolist(), strict=True)
        }
        along, index = shapely.get_coordinates(np.where(usable, shapes, None), return_index=True)
        points, owner = (
            np.vstack([points[~usable[owner]], along]),
            np.append(owner[~usable[owner]], index),
        )
        notes.append("Shapes serve to check lengths and to find buses. Maps draw links straight.")
    if not crs:
        return np.full(len(links), np.nan), middles
    steps = np.linalg.norm(np.diff(in_metres(crs, points), axis=0), axis=1)
    within = owner[1:] == owner[:-1]
    return np.bincount(owner[1:][within], steps[within], len(links)).astype(float), middles


def _lengths(
    links: list[FileLink],
    measured: Floats,
    stated: dict[str, str],
    assume: Assumptions,
    notes: Notes,
) -> tuple[Floats, float]:
    """Each link's metres, and the metres that a speed of 1 covers in a minute."""

    def named(
        option: str | None, flag: str, key: str, known: dict[str, float]
    ) -> tuple[str | None, str | None]:
        if option:
            return units.unit_named(option, known, flag), None
        return None, units.unit_named(
            stated[key], known, f"config.csv, {key}"
        ) if key in stated else None

    given = np.array([np.nan if link.length is None else link.length for link in links])
    choice = named(assume.length_unit, "--length-unit", "long_length", units.METRES)
    unit = units.length_unit(*choice, given, measured, notes) if (given >= 0).any() else "meter"
    metres = np.where(np.isnan(given), measured, given * units.METRES[unit])
    if np.isnan(metres).any():
        row = links[np.isnan(metres).argmax()].row
        raise InputError.at(
            f"link.csv, row {row + 1}",
            "length is blank, and no coordinates with a crs give it. Fill it in.",
        )
    notes.name(
        "Links with no length get that of their coordinates",
        (e.name for e in links if e.length is None),
    )
    choice = named(assume.speed_unit, "--speed-unit", "speed", units.METRES_A_MINUTE)
    return metres, units.METRES_A_MINUTE[units.speed_unit(*choice, unit, notes)]
