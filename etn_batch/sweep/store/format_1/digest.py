"""Format 1's key: a digest of a case's arrays, in the order of its rows.

Folders on users' disks fix every step here, so it shares no code with today's `Network`.
"""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from math import inf, isfinite, nan
from typing import Any

import networkx as nx
import numpy as np

from etn_batch.case.canonical import canonical_form
from etn_batch.case.schema import Case

KEY_DIGITS = 32
OPTIONS = {
    "solver.name": "highs",
    "solver.formulation": "tuned",
    "solver.delay_bound": None,
    "solver.seed": 0,
    "analysis.enforce_ac": False,
    "analysis.sequential": False,
}
COLUMNS = {
    "links": "link from to capacity free_flow_time lane_cost lane_capacity max_new_lanes bus"
    " chargers charger_capacity charger_cost max_new_chargers",
    "demand": "origin destination trips pattern",
    "buses": "bus p_demand q_demand v_min v_max slack_voltage",
    "lines": "line from to r x p_max s_max line_cost max_new_lines",
    "generators": "generator bus p_max q_max cost_quadratic cost_linear unit_p unit_q unit_cost"
    " max_new_units",
    "nodes": "node through",
    "patterns": "pattern weight load_factor price",
    "periods": "period weight investment_factor demand_increase load_increase",
    "parameters": "slack_bus slack_voltage price value_of_time charging_rate reverse_flow"
    " export_price feeder_model",
}


def format_1_could_hold(case: Case, options: dict[str, Any]) -> bool:
    """False if the scenario uses anything newer, to which the digest would be blind."""
    return (
        options.keys() <= {*OPTIONS, "plan"}
        and case.parameters.feeder_model in ("branch_flow", "dc")
        and all(
            set().union(*rows) <= set(COLUMNS.get(sheet, "").split())
            for sheet, rows in canonical_form(case).items()
        )
    )


def format_1_key(case: Case, options: dict[str, Any]) -> str:
    nodes = tuple(dict.fromkeys(node for e in case.links for node in (e.start, e.end)))
    parts = [*_roads(case, nodes), *_feeder(case), *_assets(case), *_situations(case, nodes)]
    parts += [case.parameters.value_of_time, case.parameters.export_price]
    shown = [
        part if isinstance(part, str | tuple) else [f"{n:.13g}" for n in np.ravel(part).tolist()]
        for part in parts
    ]
    method = [options["plan"]] if "plan" in options else (OPTIONS | options).values()
    return hashlib.sha256(repr([*shown, None, *method]).encode()).hexdigest()[:KEY_DIGITS]


def _cells(rows: Iterable[Any], name: str, blank: float = nan) -> list[float]:
    return [blank if (cell := getattr(row, name)) is None else float(cell) for row in rows]


def _places(rows: Iterable[Any], name: str, ids: Sequence[str]) -> list[int]:
    place = {each: index for index, each in enumerate(ids)}
    return [place.get(getattr(row, name), -1) for row in rows]


def _roads(case: Case, nodes: tuple[str, ...]) -> Iterator[Any]:
    links, given = case.links, case.parameters
    closed = {row.node for row in case.nodes if not row.through}
    yield from (nodes, [node not in closed for node in nodes])
    yield from (_places(links, end, nodes) for end in ("start", "end"))
    yield from (_cells(links, name) for name in ("free_flow_time", "capacity"))
    yield [
        given.lane_capacity_ratio * (e.capacity if isfinite(e.capacity) else 0.0)
        if e.lane_capacity is None
        else e.lane_capacity
        for e in links
    ]
    yield _places(links, "bus", [bus.bus for bus in case.buses])
    yield [0 if link.bus is None else given.charging_rate for link in links]
    yield _cells(links, "chargers")
    yield _cells(links, "charger_capacity", given.charger_capacity or 0)


def _feeder(case: Case) -> Iterator[Any]:
    lines, given, buses = case.lines, case.parameters, tuple(bus.bus for bus in case.buses)
    root, held = buses.index(given.slack_bus), _cells(case.buses, "slack_voltage")
    held[root] = given.slack_voltage
    ends = [_places(lines, end, buses) for end in ("start", "end")]
    pairs = [
        [root if isfinite(held[at]) else at for at in pair] for pair in zip(*ends, strict=True)
    ]
    graph = nx.MultiGraph([(a, b) for a, b in pairs if a != b])
    graph.add_node(root)
    bridges, depth = set(map(frozenset, nx.bridges(graph))), nx.shortest_path_length(graph, root)
    looped = [frozenset(pair) not in bridges for pair in pairs]
    turned = [frozenset((a, b)) in bridges and depth[a] > depth[b] for a, b in pairs]
    yield from (buses, held, given.slack_voltage)
    yield from (_cells(case.buses, name, getattr(given, name)) for name in ("v_min", "v_max"))
    yield from (np.where(turned, *ends[::-1]), np.where(turned, *ends))
    yield from (_cells(lines, name, inf) for name in ("r", "x", "p_max", "s_max"))
    yield from (looped, turned, given.reverse_flow, given.feeder_model == "dc")


def _assets(case: Case) -> Iterator[Any]:
    links, sites, given = case.links, case.generators, case.parameters
    yield _places(sites, "bus", [bus.bus for bus in case.buses])
    for name in ("p_max", "q_max", "unit_p", "unit_q", "cost_quadratic", "cost_linear"):
        yield _cells(sites, name)
    offers: list[tuple[Any, str, str, Any, float, Any]] = [
        (links, "link", "lane", None, given.max_new_lanes, True),
        (links, "link", "charger", given.charger_cost, inf, [e.bus is not None for e in links]),
        (sites, "generator", "unit", None, inf, [e.unit_p + e.unit_q > 0 for e in sites]),
        (case.lines, "line", "line", None, given.max_new_lines, True),
    ]
    for rows, key, thing, price, most, useful in offers:
        cost = _cells(rows, f"{thing}_cost", nan if price is None else price)
        on_sale = np.logical_and(np.isfinite(cost), useful)
        yield tuple(getattr(row, key) for row in rows)
        yield np.where(on_sale, cost, 0)
        yield np.where(on_sale, _cells(rows, f"max_new_{thing}s", most), 0)


def _situations(case: Case, nodes: tuple[str, ...]) -> Iterator[Any]:
    periods = [(e.weight, e.demand_increase, e.load_increase) for e in case.periods] or [(1, 0, 0)]
    patterns = [(e.pattern, e.weight, e.load_factor, e.price) for e in case.patterns]
    for index, (years, more_trips, more_load) in enumerate(periods):
        for name, weight, load_factor, price in patterns or [("", 1, 1, None)]:
            rows = [row for row in case.demand if row.pattern in (None, name)]
            amounts = np.array(_cells(rows, "trips")) * (1 + more_trips)
            ends = (_places(rows, end, nodes) for end in ("origin", "destination"))
            trips: dict[int, Any] = {}
            for amount, origin, destination in zip(amounts, *ends, strict=True):
                if amount > 0 and origin != destination:
                    if origin not in trips:
                        trips[origin] = np.zeros(len(nodes))
                    trips[origin][destination] += amount
            yield from (index, name, years * weight, sorted(trips))
            yield from ([trips[origin] for origin in sorted(trips)], amounts.sum())
            for load in ("p_demand", "q_demand"):
                yield load_factor * (1 + more_load) * np.array(_cells(case.buses, load))
            yield case.parameters.price if price is None else price
    yield tuple(row.period for row in case.periods) or ("",)
    yield _cells(case.periods, "investment_factor") or [1]
