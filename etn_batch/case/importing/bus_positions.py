"""Where the feeder's buses are, in the roads' own coordinates."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from etn_batch.case import geography
from etn_batch.case.importing.assumptions import Assumptions
from etn_batch.case.importing.csv_table import CsvTable
from etn_batch.case.importing.notes import Notes
from etn_batch.case.importing.road_source import Point
from etn_batch.case.network import Floats
from etn_batch.case.schema import Case
from etn_batch.errors import InputError

NAMES = (
    ("bus", "bus_id", "id", "name"),
    ("x", "x_coord", "lon", "longitude", "lng"),
    ("y", "y_coord", "lat", "latitude"),
)
# A feeder further from the roads than so many times their extent is drawn in other coordinates.
APART = 3


def with_bus_positions(
    case: Case, own: dict[str, Point], file: Path | None, assume: Assumptions, notes: Notes
) -> Case:
    """From the file of positions, or else those of the feeder's `own` file."""
    positions = _read(file, {bus.bus for bus in case.buses}, notes) if file else own
    positions = {bus.bus: positions[bus.bus] for bus in case.buses if bus.bus in positions}
    roads = np.array([(e.x, e.y) for e in case.nodes if e.x is not None and e.y is not None])
    if not positions or not len(roads):
        why = "the roads have none" if positions else "there are no positions of buses"
        notes.name(
            f"Since {why}, these are not used",
            ["the buses' positions"] * bool(positions) + ["--bus-crs"] * bool(assume.bus_crs),
        )
        return case
    points = _beside(
        roads, case.parameters.crs, np.array(list(positions.values())), assume.bus_crs, notes
    )
    if points is None:
        problem = (
            "the buses' positions lie far from every road, so they are in other coordinates."
            " Give --bus-crs"
        )
        if file:
            raise InputError.at(file.name, f"{problem}, or check that x and y are not swapped.")
        notes.warn(f"In the feeder's file, {problem}. They are not used.")
        return case
    found = dict(zip(positions, points.tolist(), strict=True))
    notes.name(
        "Buses with no position feed no chargers", (e.bus for e in case.buses if e.bus not in found)
    )
    buses = (
        replace(e, x=found[e.bus][0], y=found[e.bus][1]) if e.bus in found else e
        for e in case.buses
    )
    return replace(case, buses=tuple(buses))


def _read(path: Path, buses: set[str], notes: Notes) -> dict[str, Point]:
    table = CsvTable(path, [name for names in NAMES for name in names], notes)
    key, across, up = (table.required(*names) for names in NAMES)
    found: dict[str, Point] = {}
    for row in table.rows:
        name, x, y = (
            table.id(row, key),
            table.number(row, across, None),
            table.number(row, up, None),
        )
        if name in found:
            table.fault(row, key, f'bus "{name}" is listed twice. Keep one row.')
        if x is not None and y is not None:
            found[name] = x, y
    table.finish()
    if buses.isdisjoint(found):
        raise InputError.at(
            path.name, f'it places no bus of the feeder. Use their ids, such as "{min(buses)}".'
        )
    notes.name(
        f"Buses of {path.name} that the feeder lacks are left out",
        (e for e in found if e not in buses),
    )
    return found


def _beside(
    roads: Floats, crs: str | None, points: Floats, own_crs: str | None, notes: Notes
) -> Floats | None:
    """None if they are near the roads neither as they are, nor as longitude and latitude."""

    def are_near(moved: Floats) -> bool:
        low, high = roads.min(axis=0), roads.max(axis=0)
        outside = np.maximum(np.maximum(low - moved, moved - high), 0).max(axis=1)
        return bool(np.isfinite(moved).all() and outside.min() <= APART * (high - low).max())

    if own_crs:
        if (
            fault := geography.crs_fault(own_crs)
            if crs
            else "the roads have no crs. Give --crs too."
        ):
            raise InputError.at("--bus-crs", fault)
        points = geography.from_degrees(crs or "", geography.to_degrees(own_crs, points))
    elif crs and not are_near(points) and geography.could_be_degrees(points):
        points = geography.from_degrees(crs, points)
        notes += ["The buses' positions are taken as longitude and latitude."] * are_near(points)
    return points if are_near(points) else None
