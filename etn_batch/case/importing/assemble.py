"""Join imported roads and an imported feeder into one case, and list what had to be assumed."""

from collections import defaultdict
from dataclasses import replace
from itertools import cycle
from math import isfinite
from pathlib import Path

import networkx as nx

from etn_batch.case.graph import RoadGraph
from etn_batch.case.importing.assumptions import Assumptions
from etn_batch.case.importing.feeder.conversion import ImportedFeeder, convert_feeder
from etn_batch.case.importing.feeder.generators import COST_LINEAR, COST_QUADRATIC
from etn_batch.case.importing.matpower.reader import read_matpower
from etn_batch.case.importing.notes import Notes
from etn_batch.case.importing.numbering import numbered
from etn_batch.case.importing.pandapower.reader import read_pandapower
from etn_batch.case.importing.tntp.capacities import note_capacities
from etn_batch.case.importing.tntp.nodes import read_positions
from etn_batch.case.importing.tntp.roads import RoadFile, read_roads
from etn_batch.case.importing.tntp.trips import read_trips
from etn_batch.case.network import build_network
from etn_batch.case.rules import broken_rules
from etn_batch.case.schema import Budget, Case, Demand, Generator, Link, Node, Parameters
from etn_batch.errors import InputError, Problem

LANE_SHARE = 0.5


def import_case(
    roads: Path, trips: Path, feeder: Path, nodes: Path | None, assume: Assumptions
) -> tuple[Case, list[tuple[str, str]]]:
    """The case, and (topic, note) for each assumption and each change to the files' data."""
    road_notes = Notes()
    road_file = read_roads(roads, road_notes)
    demand = read_trips(trips, road_notes)
    note_capacities(road_file, sum(demand.values()), road_notes)
    is_json = feeder.suffix.lower() == ".json"
    tables = read_pandapower(feeder, assume.close_ties) if is_json else read_matpower(feeder)
    grid = convert_feeder(feeder, tables, assume)
    names = sorted({node for link in road_file.links for node in (link.start, link.end)}, key=int)
    positions = read_positions(nodes, names, road_notes) if nodes else {}
    if unknown := sorted({node for pair in demand for node in pair} - set(names), key=int):
        raise InputError.at(
            trips.name,
            f"node {unknown[0]} has trips, but is on no link of {roads.name}. Do the files belong"
            " together?",
        )
    sends_back = bool(grid.generators) or any(
        min(bus.p_demand, bus.q_demand) < 0 for bus in grid.buses
    )
    case = Case(
        links=_links(road_file, grid, assume),
        demand=tuple(
            Demand(origin=a, destination=b, trips=count) for (a, b), count in demand.items()
        ),
        buses=grid.buses,
        lines=grid.lines,
        generators=grid.generators + _new_sites(grid, assume.generator_sites),
        nodes=tuple(
            Node(node=name, x=x, y=y, through=int(name) >= road_file.first_through_node)
            for name in names
            for x, y in [positions.get(name, (None, None))]
        ),
        budgets=() if assume.budget is None else (Budget(budget="all", limit=assume.budget),),
        parameters=Parameters(
            slack_bus=grid.slack_bus,
            slack_voltage=grid.slack_voltage,
            price=assume.price,
            value_of_time=assume.value_of_time,
            charging_rate=assume.charging_rate or 0.0,
            v_min=assume.v_min or 0.9,
            v_max=assume.v_max or 1.1,
            lane_capacity_ratio=LANE_SHARE,
            charger_capacity=assume.charger_capacity,
            charger_cost=assume.charger_cost,
            reverse_flow=sends_back,
        ),
    )
    source = {"demand": trips, "links": roads}
    if faults := [Problem(source.get(r.sheet, feeder).name, r.message) for r in broken_rules(case)]:
        raise InputError(faults)
    if assume.charging_rate is None:
        rate = _rate_for_share(case, assume.charging_share)
        case = replace(case, parameters=replace(case.parameters, charging_rate=rate))
    files = ", ".join(path.name for path in (roads, trips, nodes, feeder) if path)
    notes = [("source", f"Imported from {files}. Their terms of use apply to this case too.")]
    notes += [("roads", note) for note in road_notes]
    notes += [("feeder", note) for note in grid.notes]
    return case, notes + _assumptions(case, assume)


def _links(roads: RoadFile, grid: ImportedFeeder, assume: Assumptions) -> tuple[Link, ...]:
    inner = [bus for bus in grid.buses if bus.bus != grid.slack_bus and not bus.slack_voltage]
    buses = cycle([bus.bus for bus in inner if bus.p_demand > 0] or [bus.bus for bus in grid.buses])
    shortest = min((link.time for link in roads.links if link.time > 0), default=1.0)
    ids = numbered([link.ends for link in roads.links])
    links = []
    for name, link in zip(ids, roads.links, strict=True):
        driving_cost = assume.value_of_time * max(link.time, shortest) * LANE_SHARE * link.capacity
        widens = link.capacity > 0 and isfinite(link.capacity)
        links.append(
            Link(
                link=name,
                start=link.start,
                end=link.end,
                capacity=link.capacity,
                free_flow_time=link.time,
                lane_cost=float(f"{assume.lane_cost_ratio * driving_cost:.6g}") if widens else None,
                bus=next(buses),
                chargers=1,
            )
        )
    return _with_street_projects(links) if assume.two_way_projects else tuple(links)


def _with_street_projects(links: list[Link]) -> tuple[Link, ...]:
    """Each link that can be widened is tied to one such link in the other direction."""
    waiting: dict[tuple[str, str], list[int]] = defaultdict(list)
    for row, link in enumerate(links):
        if link.lane_cost is None:
            continue
        if opposite := waiting[link.end, link.start]:
            first = opposite.pop(0)
            for each in (first, row):
                links[each] = replace(links[each], project=f"street {links[first].link}")
        else:
            waiting[link.start, link.end].append(row)
    return tuple(links)


def _new_sites(grid: ImportedFeeder, count: int) -> tuple[Generator, ...]:
    """Empty sites where they relieve most: far from the slack bus, with much load beyond."""
    graph = nx.Graph()
    graph.add_nodes_from(bus.bus for bus in grid.buses)
    graph.add_weighted_edges_from((line.start, line.end, line.r) for line in grid.lines)
    slack = {grid.slack_bus, *(bus.bus for bus in grid.buses if bus.slack_voltage)}
    distance, paths = nx.multi_source_dijkstra(graph, slack)
    load = {bus.bus: bus.p_demand for bus in grid.buses}
    free = [
        bus
        for bus in load
        if bus not in slack and bus not in {site.bus for site in grid.generators}
    ]
    sites = []
    for _ in range(min(count, len(free))):
        beyond = dict.fromkeys(load, 0.0)
        for bus, demand in load.items():
            for passed in paths[bus]:
                beyond[passed] += demand
        best = max(free, key=lambda bus: distance[bus] * beyond[bus])
        free.remove(best)
        load = {bus: 0.0 if best in paths[bus] else demand for bus, demand in load.items()}
        sites.append(
            Generator(
                generator=best,
                bus=best,
                p_max=0,
                q_max=0,
                cost_quadratic=COST_QUADRATIC,
                cost_linear=COST_LINEAR,
                unit_p=1.0,
                unit_q=0.2,
                unit_cost=100,
            )
        )
    return tuple(sites)


def _rate_for_share(case: Case, share: float) -> float:
    """The rate at which free-flowing traffic draws this share of the feeder's own load."""
    network = build_network(case)
    situation, graph = network.situations[0], RoadGraph(network.roads)
    trees = graph.search(network.roads.time, situation.origins)[1]
    pairs = zip(*situation.trips.nonzero(), strict=True)
    link_trips = sum(situation.trips[o, d] * len(graph.route(trees[o], d)) for o, d in pairs)
    return float(f"{share * max(situation.p_demand.sum(), 0) / link_trips:.3g}")


def _assumptions(case: Case, assume: Assumptions) -> list[tuple[str, str]]:
    parameters = case.parameters
    by_share = f", so that charging adds {assume.charging_share:.0%} to the feeder's load" * (
        assume.charging_rate is None
    )
    sites = ", ".join(site.bus for site in case.generators if site.unit_cost)
    unrated = (
        f"carry {assume.line_limit:g} MW, and 1.2 times that in MVA"
        if assume.line_limit
        else "have no limit"
    )
    notes = {
        "units": (
            "Trips and times are as in the files. Power is in MW, and r and x are per unit on a"
            " base of 1 MVA."
        ),
        "links: bus": (
            "Links are dealt in turn to the buses that have load. Give each its real bus."
        ),
        "links: lane_cost": (
            f"A lane adds {LANE_SHARE:.0%} of today's capacity, and costs"
            f" {assume.lane_cost_ratio:g} × value_of_time × free-flow time × the added capacity. At"
            f" most {parameters.max_new_lanes} a link."
        ),
        "links: project": assume.two_way_projects
        * (
            f"{sum(bool(link.project) for link in case.links) // 2} two-way streets are one project"
            " each: both directions get the same new lanes."
        ),
        "budgets": "".join(
            f'The budget "all" limits every purchase to {each.limit:g} in all.'
            for each in case.budgets
        ),
        "links: chargers": (
            f"Each link has one charger of {assume.charger_capacity:g} MW. Another costs"
            f" {assume.charger_cost:g}."
        ),
        "lines": (
            f"A parallel line costs {assume.line_cost:g}, at most {parameters.max_new_lines} each."
            f" Lines with no rating in the file {unrated}."
        ),
        "generators": (
            sites
            and f"Empty sites at buses {sites}, for units of 1 MW at 100 each, with a fuel cost "
            f"of {COST_QUADRATIC:g} p² + {COST_LINEAR:g} p."
        ),
        "voltages": (
            f"The slack bus is held at {parameters.slack_voltage:g}. Buses with blank limits stay"
            f" within {parameters.v_min:g} and {parameters.v_max:g}."
        ),
        "charging_rate": f"{parameters.charging_rate:g} MW per trip on a link{by_share}.",
        "value_of_time": (
            f"{assume.value_of_time:.6g} per trip and unit of time. The files do not name their"
            " unit of time: check it."
        ),
        "price": f"{assume.price:g} per MW.",
        "reverse_flow": (
            "True, since the feeder has generators or negative loads. Exports earn nothing."
            * parameters.reverse_flow
        ),
    }
    return [(topic, note) for topic, note in notes.items() if note]
