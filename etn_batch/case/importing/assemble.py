"""Join imported roads and any imported feeder into one case."""

from dataclasses import replace
from itertools import cycle
from pathlib import Path

from etn_batch.case.importing.assumed import what_was_assumed
from etn_batch.case.importing.assumptions import VALUE_OF_TIME, Assumptions
from etn_batch.case.importing.feeder.conversion import ImportedFeeder, convert_feeder
from etn_batch.case.importing.free_flow import FreeFlow
from etn_batch.case.importing.generator_sites import new_sites
from etn_batch.case.importing.links import LANE_SHARE, plain_links, with_lanes_on_offer
from etn_batch.case.importing.matpower.reader import read_matpower
from etn_batch.case.importing.notes import Notes
from etn_batch.case.importing.pandapower.reader import read_pandapower
from etn_batch.case.importing.tntp.capacities import note_capacities
from etn_batch.case.importing.tntp.nodes import read_positions
from etn_batch.case.importing.tntp.roads import read_roads
from etn_batch.case.importing.tntp.trips import read_trips
from etn_batch.case.models import TRAFFIC_MODELS
from etn_batch.case.rules import broken_rules
from etn_batch.case.schema import Budget, Case, Demand, Node, Parameters, Period, Station
from etn_batch.errors import InputError, Problem, suggestion


def import_case(
    roads: Path, trips: Path, feeder: Path | None, nodes: Path | None, assume: Assumptions
) -> tuple[Case, list[tuple[str, str]]]:
    """The case, and (topic, note) for each assumption and each change to the files' data."""
    _check_options(assume, feeder)
    road_notes = Notes()
    case = _roads_alone(roads, trips, nodes, bool(feeder), assume, road_notes)
    sources = {"demand": trips, "links": roads}
    _refuse_faults(case, sources, roads)
    free_flow, worth = FreeFlow(case), case.parameters.value_of_time
    case = replace(case, links=with_lanes_on_offer(case.links, free_flow.flow, worth, assume))
    files = ", ".join(path.name for path in (roads, trips, nodes, feeder) if path)
    notes = [("source", f"Imported from {files}. Their terms of use apply to this case too.")]
    notes += [("roads", note) for note in road_notes]
    if feeder:
        is_json = feeder.suffix.lower() == ".json"
        tables = read_pandapower(feeder, assume.close_ties) if is_json else read_matpower(feeder)
        grid = convert_feeder(feeder, tables, assume)
        case = _with_charging(_with_feeder(case, grid, assume), free_flow, assume)
        _refuse_faults(case, sources, feeder)
        notes += [("feeder", note) for note in grid.notes]
    return case, notes + what_was_assumed(case, assume)


def _check_options(assume: Assumptions, feeder: Path | None) -> None:
    if (model := assume.traffic_model) not in TRAFFIC_MODELS:
        advice = suggestion(model, TRAFFIC_MODELS, f"Write {' or '.join(TRAFFIC_MODELS)}.")
        raise InputError.at(f"--traffic-model {model}", f"there is no such model. {advice}")
    if assume.station_sites and not feeder:
        raise InputError.at("--station-sites", "a station draws from a bus. Give --feeder too.")


def _refuse_faults(case: Case, sources: dict[str, Path], otherwise: Path) -> None:
    if faults := [
        Problem(sources.get(r.sheet, otherwise).name, r.message) for r in broken_rules(case)
    ]:
        raise InputError(faults)


def _roads_alone(
    roads: Path,
    trips: Path,
    nodes: Path | None,
    has_feeder: bool,
    assume: Assumptions,
    notes: Notes,
) -> Case:
    road_file, demand = read_roads(roads, notes), read_trips(trips, notes)
    if not TRAFFIC_MODELS[assume.traffic_model].has_curves:
        note_capacities(road_file, sum(demand.values()), notes)
    names = sorted({node for link in road_file.links for node in (link.start, link.end)}, key=int)
    positions = read_positions(nodes, names, notes) if nodes else {}
    if unknown := sorted({node for pair in demand for node in pair} - set(names), key=int):
        raise InputError.at(
            trips.name,
            f"node {unknown[0]} has trips, but is on no link of {roads.name}. Do the files belong"
            " together?",
        )
    # A file's costs have no unit, so without a value of time only a budget can give them meaning.
    least_time = (
        any(link.is_proposed for link in road_file.links)
        and assume.budget is not None
        and assume.value_of_time is None
        and not has_feeder
    )
    usual = 1.0 if least_time else VALUE_OF_TIME
    return Case(
        links=plain_links(road_file),
        demand=tuple(
            Demand(origin=a, destination=b, trips=count) for (a, b), count in demand.items()
        ),
        nodes=tuple(
            Node(node=name, x=x, y=y, through=int(name) >= road_file.first_through_node)
            for name in names
            for x, y in [positions.get(name, (None, None))]
        ),
        periods=(Period(period="plan", weight=1, investment_factor=0),) * least_time,
        budgets=() if assume.budget is None else (Budget(budget="all", limit=assume.budget),),
        parameters=Parameters(
            value_of_time=usual if assume.value_of_time is None else assume.value_of_time,
            lane_capacity_ratio=LANE_SHARE,
            traffic_model=assume.traffic_model,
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


def _with_charging(case: Case, free_flow: FreeFlow, assume: Assumptions) -> Case:
    """At stations if any are asked for, and else along the links; with a rate for links, both."""
    inner = [e for e in case.buses if e.bus != case.parameters.slack_bus and not e.slack_voltage]
    buses = [bus.bus for bus in inner if bus.p_demand > 0] or [bus.bus for bus in case.buses]
    load = assume.charging_share * max(sum(bus.p_demand for bus in case.buses), 0)
    if assume.charging_rate is not None or not assume.station_sites:
        rate = assume.charging_rate
        rate = _rounded(load / free_flow.flow.sum()) if rate is None else rate
        dealt = zip(case.links, cycle(buses))
        links = tuple(replace(link, bus=bus, chargers=1) for link, bus in dealt)
        case = replace(case, links=links, parameters=replace(case.parameters, charging_rate=rate))
    if not assume.station_sites:
        return case
    stopping = assume.ev_share * sum(row.trips for row in case.demand)
    if not (rate := assume.station_rate or (stopping and _rounded(load / stopping))):
        raise InputError.at("--station-rate", "it cannot be worked out from a share of 0. Give it.")
    nodes, stop = free_flow.busiest_nodes(assume.station_sites), assume.charging_time
    stations = tuple(
        Station(
            station=node,
            node=node,
            bus=buses[(2 * index + 1) * len(buses) // (2 * len(nodes))],
            charging_time=_rounded(free_flow.average_time) if stop is None else stop,
            site_cost=assume.site_cost,
        )
        for index, node in enumerate(nodes)
    )
    parameters = replace(case.parameters, ev_share=assume.ev_share, station_rate=rate)
    return replace(case, stations=stations, parameters=parameters)


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
