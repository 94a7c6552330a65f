"""A case as arrays, with every blank filled in: what the optimiser and the check both read."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from math import inf, nan
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from etn_batch.case.models import FEEDER_MODELS, TRAFFIC_MODELS, FeederModel, TrafficModel
from etn_batch.case.schema import KINDS, Case, Pattern, Period

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Offer:
    """What can be bought of one kind: each asset's price, and the most and least to add in all."""

    assets: tuple[str, ...]
    cost: Floats
    most: Floats
    least: Floats


@dataclass(frozen=True)
class Allowance:
    """A budget. `prices` has each kind that it covers, and like `limit` is in the user's money."""

    name: str
    limit: float
    prices: dict[str, Floats]
    period: int | None


@dataclass(frozen=True)
class Roads:
    nodes: tuple[str, ...]
    through: Flags
    start: Ints
    end: Ints
    time: Floats
    capacity: Floats
    lane_capacity: Floats
    bus: Ints  # -1 where the link draws no power
    charging_rate: Floats  # 0 where it draws none
    chargers: Floats
    charger_capacity: Floats
    model: TrafficModel = TRAFFIC_MODELS["nesterov"]


@dataclass(frozen=True)
class Feeder:
    """Lines outside loops run from the end nearer the slack bus."""

    buses: tuple[str, ...]
    held_voltage: Floats  # nan except at slack buses
    base_voltage: float
    v_min: Floats
    v_max: Floats
    start: Ints
    end: Ints
    r: Floats
    x: Floats
    p_max: Floats
    s_max: Floats
    in_loop: Flags
    turned: Flags  # the case writes the other end first
    reverse_flow: bool
    model: FeederModel

    @property
    def slack(self) -> Flags:
        return ~np.isnan(self.held_voltage)

    @property
    def one_way(self) -> Flags:
        return ~self.in_loop & (not self.reverse_flow)


@dataclass(frozen=True)
class Sites:
    bus: Ints
    p_max: Floats
    q_max: Floats
    unit_p: Floats
    unit_q: Floats
    cost_quadratic: Floats
    cost_linear: Floats


@dataclass(frozen=True)
class Situation:
    """One traffic pattern in one period: it has its own equilibrium and dispatch."""

    period: int
    pattern: str
    weight: float
    origins: Ints
    trips: Floats  # origins × nodes
    total_trips: float  # with those that start where they end
    p_demand: Floats
    q_demand: Floats
    price: float


@dataclass(frozen=True)
class Network:
    roads: Roads
    feeder: Feeder
    sites: Sites
    offers: dict[str, Offer]
    situations: tuple[Situation, ...]
    periods: tuple[str, ...]
    investment_factors: Floats
    value_of_time: float
    export_price: float
    budgets: tuple[Allowance, ...] = ()
    projects: dict[str, list[int]] = field(default_factory=dict)  # of two links or more
    decided_lanes: Ints | None = None  # periods × links, if another agency has settled them

    @property
    def never_earns(self) -> bool:
        """Whether every term of every plan's cost is at least 0."""
        prices = [*(situation.price for situation in self.situations), *self.sites.cost_linear]
        return min(prices) >= 0 and not (self.feeder.reverse_flow and self.export_price > 0)

    @property
    def has_rules(self) -> bool:
        decided = any(offer.least.any() for offer in self.offers.values())
        return decided or bool(self.budgets or self.projects)

    def with_offer(self, kind: str, **changes: Any) -> "Network":
        return replace(self, offers=self.offers | {kind: replace(self.offers[kind], **changes)})

    def with_feeder_model(self, name: str) -> "Network":
        return replace(self, feeder=replace(self.feeder, model=FEEDER_MODELS[name]))

    def label(self, situation: Situation) -> str:
        """The period and pattern in words; empty for a case that has neither."""
        parts = (("period", self.periods[situation.period]), ("pattern", situation.pattern))
        return ", ".join(f"{word} {name}" for word, name in parts if name)


def build_network(case: Case) -> Network:
    roads, feeder = _roads(case), _feeder(case)
    periods = case.periods or (Period(period="", weight=1),)
    patterns = case.patterns or (Pattern(pattern="", weight=1),)
    site_columns = ("p_max", "q_max", "unit_p", "unit_q", "cost_quadratic", "cost_linear")
    offers, period_names = _offers(case, roads), tuple(period.period for period in periods)
    return Network(
        roads=roads,
        feeder=feeder,
        sites=Sites(
            _positions(feeder.buses, (site.bus for site in case.generators)),
            *(_values(case.generators, name) for name in site_columns),
        ),
        offers=offers,
        situations=tuple(
            _situation(case, roads, index, period, pattern)
            for index, period in enumerate(periods)
            for pattern in patterns
        ),
        periods=period_names,
        investment_factors=_values(periods, "investment_factor"),
        value_of_time=case.parameters.value_of_time,
        export_price=case.parameters.export_price,
        budgets=tuple(
            Allowance(
                each.budget,
                each.limit,
                {kind: offers[kind].cost for kind in KINDS if each.kind in (None, kind)},
                period_names.index(each.period) if each.period and len(periods) > 1 else None,
            )
            for each in case.budgets
            if each.limit < inf
        ),
        projects=projects_of(case),
    )


def projects_of(case: Case) -> dict[str, list[int]]:
    """The rows of the links of each project that ties any together."""
    rows: dict[str, list[int]] = {}
    for row, link in enumerate(case.links):
        if link.project:
            rows.setdefault(link.project, []).append(row)
    return {name: links for name, links in rows.items() if len(links) > 1}


def _values(rows: Iterable[Any], name: str, blank: float | None = None) -> Floats:
    cells = (getattr(row, name) for row in rows)
    fill = nan if blank is None else blank
    return np.array([fill if cell is None else cell for cell in cells], dtype=float)


def _positions(ids: Iterable[str], wanted: Iterable[str | None]) -> Ints:
    position: dict[str | None, int] = {name: index for index, name in enumerate(ids)}
    return np.array([position.get(name, -1) for name in wanted], dtype=np.int64)


def _roads(case: Case) -> Roads:
    links, parameters = case.links, case.parameters
    nodes = tuple(dict.fromkeys(node for link in links for node in (link.start, link.end)))
    closed = {node.node for node in case.nodes if not node.through}
    capacity, lane = _values(links, "capacity"), _values(links, "lane_capacity")
    limited = np.where(np.isfinite(capacity), capacity, 0)
    bus = _positions((bus.bus for bus in case.buses), (link.bus for link in links))
    return Roads(
        nodes=nodes,
        through=np.array([node not in closed for node in nodes]),
        start=_positions(nodes, (link.start for link in links)),
        end=_positions(nodes, (link.end for link in links)),
        time=_values(links, "free_flow_time"),
        capacity=capacity,
        lane_capacity=np.where(np.isnan(lane), parameters.lane_capacity_ratio * limited, lane),
        bus=bus,
        charging_rate=(bus >= 0) * parameters.charging_rate * _values(links, "charging_factor"),
        chargers=_values(links, "chargers"),
        charger_capacity=_values(links, "charger_capacity", parameters.charger_capacity or 0),
    )


def _feeder(case: Case) -> Feeder:
    parameters = case.parameters
    buses = tuple(bus.bus for bus in case.buses)
    held = _values(case.buses, "slack_voltage")
    root = buses.index(parameters.slack_bus)
    held[root] = parameters.slack_voltage
    start = _positions(buses, (line.start for line in case.lines))
    end = _positions(buses, (line.end for line in case.lines))

    # The slack buses meet in the grid above them, so a path between two of them is a loop.
    merged = np.where(np.isnan(held), np.arange(len(buses)), root)
    ends = list(zip(merged[start].tolist(), merged[end].tolist(), strict=True))
    graph = nx.MultiGraph()
    graph.add_node(root)
    graph.add_edges_from(pair for pair in ends if pair[0] != pair[1])
    bridges = {frozenset(pair) for pair in nx.bridges(graph)}
    depth = nx.single_source_shortest_path_length(graph, root)
    in_loop = np.array([frozenset(pair) not in bridges for pair in ends], dtype=bool)
    backward = np.array([depth[a] > depth[b] for a, b in ends], dtype=bool) & ~in_loop
    return Feeder(
        buses=buses,
        held_voltage=held,
        base_voltage=parameters.slack_voltage,
        v_min=_values(case.buses, "v_min", parameters.v_min),
        v_max=_values(case.buses, "v_max", parameters.v_max),
        start=np.where(backward, end, start),
        end=np.where(backward, start, end),
        r=_values(case.lines, "r"),
        x=_values(case.lines, "x"),
        p_max=_values(case.lines, "p_max", inf),
        s_max=_values(case.lines, "s_max", inf),
        in_loop=in_loop,
        turned=backward,
        reverse_flow=parameters.reverse_flow,
        model=FEEDER_MODELS[parameters.feeder_model],
    )


def _offers(case: Case, roads: Roads) -> dict[str, Offer]:
    def offer(
        ids: Iterable[str], cost: Floats, most: Floats, least: Floats, useful: Any = True
    ) -> Offer:
        on_sale = ~np.isnan(cost) & useful
        return Offer(tuple(ids), np.where(on_sale, cost, 0.0), np.where(on_sale, most, 0.0), least)

    links, sites, lines, parameters = case.links, case.generators, case.lines, case.parameters
    return {
        "road": offer(
            (link.link for link in links),
            _values(links, "lane_cost"),
            _values(links, "max_new_lanes", parameters.max_new_lanes),
            _values(links, "min_new_lanes"),
        ),
        "charger": offer(
            (link.link for link in links),
            _values(links, "charger_cost", parameters.charger_cost),
            _values(links, "max_new_chargers", inf),
            _values(links, "min_new_chargers"),
            roads.bus >= 0,
        ),
        "generator": offer(
            (site.generator for site in sites),
            _values(sites, "unit_cost"),
            _values(sites, "max_new_units", inf),
            _values(sites, "min_new_units"),
            _values(sites, "unit_p") + _values(sites, "unit_q") > 0,
        ),
        "line": offer(
            (line.line for line in lines),
            _values(lines, "line_cost"),
            _values(lines, "max_new_lines", parameters.max_new_lines),
            _values(lines, "min_new_lines"),
        ),
    }


def _situation(case: Case, roads: Roads, index: int, period: Period, pattern: Pattern) -> Situation:
    rows = [row for row in case.demand if row.pattern in (None, pattern.pattern)]
    origin = _positions(roads.nodes, (row.origin for row in rows))
    destination = _positions(roads.nodes, (row.destination for row in rows))
    amount = _values(rows, "trips") * (1 + period.demand_increase)
    travels = (amount > 0) & (origin != destination)
    origins, row_of = np.unique(origin[travels], return_inverse=True)
    trips = np.zeros((len(origins), len(roads.nodes)))
    np.add.at(trips, (row_of, destination[travels]), amount[travels])
    load = pattern.load_factor * (1 + period.load_increase)
    return Situation(
        period=index,
        pattern=pattern.pattern,
        weight=period.weight * pattern.weight,
        origins=origins,
        trips=trips,
        total_trips=float(amount.sum()),
        p_demand=load * _values(case.buses, "p_demand"),
        q_demand=load * _values(case.buses, "q_demand"),
        price=case.parameters.price if pattern.price is None else pattern.price,
    )
