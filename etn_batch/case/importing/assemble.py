"""Join imported roads and any imported feeder into one case."""

from dataclasses import replace
from pathlib import Path

from etn_batch.case.geography import crs_fault
from etn_batch.case.importing.assumed import what_was_assumed
from etn_batch.case.importing.assumptions import VALUE_OF_A_MINUTE, VALUE_OF_TIME, Assumptions
from etn_batch.case.importing.bus_positions import with_bus_positions
from etn_batch.case.importing.charging import with_charging
from etn_batch.case.importing.feeder.conversion import ImportedFeeder, convert_feeder
from etn_batch.case.importing.free_flow import FreeFlow
from etn_batch.case.importing.generator_sites import new_sites
from etn_batch.case.importing.gmns.roads import is_gmns, read_gmns
from etn_batch.case.importing.links import LANE_SHARE, with_lanes_on_offer
from etn_batch.case.importing.matpower.reader import read_matpower
from etn_batch.case.importing.notes import Notes
from etn_batch.case.importing.pairing import Pairing
from etn_batch.case.importing.pandapower.reader import read_pandapower
from etn_batch.case.importing.road_source import RoadSource
from etn_batch.case.importing.tntp.capacities import note_capacities
from etn_batch.case.importing.tntp.roads import read_roads
from etn_batch.case.importing.tntp.source import road_source
from etn_batch.case.importing.trips.tables import Trips
from etn_batch.case.importing.trips.zones import trips_between_nodes
from etn_batch.case.models import TRAFFIC_MODELS
from etn_batch.case.rules import broken_rules, trips_without_a_route
from etn_batch.case.schema import Budget, Case, Demand, Parameters, Period
from etn_batch.errors import InputError, Problem, suggestion


def import_case(
    roads: Path,
    trips: Path,
    feeder: Path | None,
    nodes: Path | None,
    assume: Assumptions,
    bus_positions: Path | None = None,
) -> tuple[Case, list[tuple[str, str]]]:
    """The case, and (topic, note) for each assumption and each change to the files' data."""
    _check_options(assume, feeder, bus_positions)
    road_notes, given = (
        Notes(),
        [path for path in (roads, trips, nodes, feeder, bus_positions) if path],
    )
    if is_gmns(roads):
        source = read_gmns(roads, given, assume, road_notes)
        road_notes.name(
            "node.csv has the positions, so this is not used", ["--nodes"] * bool(nodes)
        )
        demand = trips_between_nodes(trips, roads, source, assume, road_notes)
        case = _routable(_roads_alone(source, demand, bool(feeder), assume), trips, road_notes)
    else:
        source = road_source(
            road_file := read_roads(roads, road_notes), nodes, assume.crs, road_notes
        )
        demand = trips_between_nodes(trips, roads, source, assume, road_notes)
        if not TRAFFIC_MODELS[assume.traffic_model].has_curves:
            note_capacities(road_file, sum(demand.values()), road_notes)
        case = _roads_alone(source, demand, bool(feeder), assume)
    _refuse_faults(case, {"demand": trips, "links": roads}, roads)
    free_flow, worth = FreeFlow(case), case.parameters.value_of_time
    case = replace(case, links=with_lanes_on_offer(source, free_flow.flow, worth, assume))
    files = ", ".join(path.resolve().name if path.is_dir() else path.name for path in given)
    notes = [("source", f"Imported from {files}. Their terms of use apply to this case too.")]
    notes += [("roads", note) for note in road_notes]
    if feeder:
        is_json, paired = feeder.suffix.lower() == ".json", Notes()
        tables = read_pandapower(feeder, assume.close_ties) if is_json else read_matpower(feeder)
        grid = convert_feeder(feeder, tables, assume)
        case = _with_feeder(case, grid, assume)
        case = with_bus_positions(case, grid.positions, bus_positions, assume, paired)
        case = with_charging(
            case, source, free_flow, Pairing(case, grid.without_load, paired), assume
        )
        _refuse_faults(case, {"demand": trips}, feeder)
        notes += [("feeder", note) for note in grid.notes] + [("bus", note) for note in paired]
    return case, notes + what_was_assumed(case, source, assume)


def _check_options(assume: Assumptions, feeder: Path | None, bus_positions: Path | None) -> None:
    if (model := assume.traffic_model) not in TRAFFIC_MODELS:
        advice = suggestion(model, TRAFFIC_MODELS, f"Write {' or '.join(TRAFFIC_MODELS)}.")
        raise InputError.at(f"--traffic-model {model}", f"there is no such model. {advice}")
    if assume.station_sites and not feeder:
        raise InputError.at("--station-sites", "a station draws from a bus. Give --feeder too.")
    if bus_positions and not feeder:
        raise InputError.at("--bus-positions", "there are no buses to place. Give --feeder too.")
    if assume.crs and (fault := crs_fault(assume.crs)):
        raise InputError.at("--crs", fault)


def _refuse_faults(case: Case, sources: dict[str, Path], otherwise: Path) -> None:
    if faults := [
        Problem(sources.get(r.sheet, otherwise).name, r.message) for r in broken_rules(case)
    ]:
        raise InputError(faults)


def _routable(case: Case, trips: Path, notes: Notes) -> Case:
    """A network that was cut out of a larger one leaves some pairs with no route."""
    rows = {remark.row for remark in trips_without_a_route(case)}
    lost = [row for at, row in enumerate(case.demand) if at in rows]
    total, listed = sum(row.trips for row in lost), [f"{e.origin} to {e.destination}" for e in lost]
    if 2 * total > sum(row.trips for row in case.demand):
        advice = "Check the columns directed and allowed_uses, and the centroids' links."
        raise InputError.at(trips.name, f"most trips have no route, such as {listed[0]}. {advice}")
    notes.name(f"{total:g} trips are left out, since no route for cars leads", listed, warn=True)
    return replace(case, demand=tuple(row for at, row in enumerate(case.demand) if at not in rows))


def _roads_alone(source: RoadSource, demand: Trips, has_feeder: bool, assume: Assumptions) -> Case:
    # A file's costs have no unit, so without a value of time only a budget can give them meaning.
    least_time = (
        any(link.lane_cost for link in source.links)
        and assume.budget is not None
        and assume.value_of_time is None
        and not has_feeder
    )
    usual = 1.0 if least_time else VALUE_OF_A_MINUTE if source.kilometres else VALUE_OF_TIME
    return Case(
        links=source.links,
        demand=tuple(
            Demand(origin=a, destination=b, trips=count) for (a, b), count in demand.items()
        ),
        nodes=source.nodes,
        periods=(Period(period="plan", weight=1, investment_factor=0),) * least_time,
        budgets=() if assume.budget is None else (Budget(budget="all", limit=assume.budget),),
        parameters=Parameters(
            value_of_time=usual if assume.value_of_time is None else assume.value_of_time,
            lane_capacity_ratio=LANE_SHARE,
            traffic_model=assume.traffic_model,
            crs=source.crs,
        ),
    )


def _with_feeder(case: Case, grid: ImportedFeeder, assume: Assumptions) -> Case:
    sends_back = bool(grid.generators) or any(
        min(bus.p_demand, bus.q_demand) < 0 for bus in grid.buses
    )
    return replace(
        case,
        buses=grid.buses,
        lines=grid.lines,
        generators=grid.generators + new_sites(grid, assume.generator_sites),
        parameters=replace(
            case.parameters,
            slack_bus=grid.slack_bus,
            slack_voltage=grid.slack_voltage,
            price=assume.price,
            v_min=assume.v_min or 0.9,
            v_max=assume.v_max or 1.1,
            charger_capacity=assume.charger_capacity,
            charger_cost=assume.charger_cost,
            reverse_flow=sends_back,
        ),
    )
