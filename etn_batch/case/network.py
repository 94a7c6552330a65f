"""A case as arrays, with every blank filled in: what the optimiser and the check both read."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from math import inf, nan
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from etn_batch.case.arcs import Arcs, arcs_with_stops, plain_arcs
from etn_batch.case.models import FEEDER_MODELS, TRAFFIC_MODELS, FeederModel, TrafficModel
from etn_batch.case.schema import Bus, Case, Pattern, Period

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Offer:
    """What can be bought of one kind: each asset's price, and the most and least to add in all.

    The first one that an asset gets costs `site_cost` more.
    """

    assets: tuple[str, ...]
    cost: Floats
    most: Floats
    least: Floats
    site_cost: Floats

    def price(self, counts: Ints) -> Floats:
        """Of each asset's count."""
        return self.cost * counts + self.site_cost * (counts > 0)


@dataclass(frozen=True)
class Allowance:
    """A budget. `prices` and `site_prices` have each kind that it covers, in the user's money."""

    name: str
    limit: float
    prices: dict[str, Floats]
    site_prices: dict[str, Floats]
    period: int | None


@dataclass(frozen=True)
class Roads:
    """The links, and then each station as a link from its node to itself.

    A station's chargers are its lanes, so they are among the purchases of the kind "road".
    """

    nodes: tuple[str, ...]
    arcs: Arcs
    is_station: Flags
    start: Ints
    end: Ints
    time: Floats
    capacity: Floats
    lane_capacity: Floats
    bus: Ints  # -1 where the link draws no power
    charging_rate: Floats  # 0 where it draws none
    chargers: Floats
    charger_capacity: Floats
    bpr_b: Floats
    bpr_power: Floats
    model: TrafficModel

    @property
    def is_curved(self) -> Flags:
        """The links whose time would rise with the flow, under a model with curves."""
        return (self.time * self.bpr_b > 0) & np.isfinite(self.capacity + self.lane_capacity)

    @property
    def needs_chargers(self) -> Flags:
        """The links that charge their traffic on the way."""
        return (self.charging_rate > 0) & ~self.is_station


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
class Snapshot:
    """One traffic pattern in one period: it has its own equilibrium and dispatch."""

    period: int
    pattern: str
    weight: float
    origins: Ints
    trips: Floats  # origins × vertices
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
    snapshots: tuple[Snapshot, ...]
    periods: tuple[str, ...]
    investment_factors: Floats
    value_of_time: float
    export_price: float
    budgets: tuple[Allowance, ...] = ()
    projects: dict[str, list[int]] = field(default_factory=dict)  # of two links or more
    has_feeder: bool = True  # if not, `feeder` is one bus with no load
    decided_lanes: Ints | None = None  # periods × links, if another agency has settled them
    switched_off: tuple[tuple[str, str], ...] = ()  # the sheet and id of rows that it lacks

    @property
    def never_earns(self) -> bool:
        """Whether every term of every plan's cost is at least 0."""
        prices = [*(snapshot.price for snapshot in self.snapshots), *self.sites.cost_linear]
        return min(prices) >= 0 and not (self.feeder.reverse_flow and self.export_price > 0)

    @property
    def has_rules(self) -> bool:
        decided = any(offer.least.any() for offer in self.offers.values())
        return decided or bool(self.budgets or self.projects)

    @property
    def assets_on_offer(self) -> Counter[str]:
        """How many of each kind that the user knows can get more."""
        return Counter(
            self.named(kind, asset)[0]
            for kind, offer in self.offers.items()
            for asset in np.flatnonzero(offer.most).tolist()
        )

    def with_offer(self, kind: str, **changes: Any) -> "Network":
        return replace(self, offers=self.offers | {kind: replace(self.offers[kind], **changes)})

    def with_feeder_model(self, name: str) -> "Network":
        return replace(self, feeder=replace(self.feeder, model=FEEDER_MODELS[name]))

    def named(self, kind: str, asset: int) -> tuple[str, str]:
        """The kind and the id by which the user knows an asset of an offer."""
        at_station = kind in ("road", "charger") and self.roads.is_station[asset]
        return "station" if at_station else kind, self.offers[kind].assets[asset]

    def position(self, kind: str, name: str) -> tuple[str, int]:
        """The reverse of `named`."""
        if kind == "station":
            return "road", self.offers["road"].assets.index(name, (~self.roads.is_station).sum())
        return kind, self.offers[kind].assets.index(name)

    def label(self, snapshot: Snapshot) -> str:
        """The period and pattern in words; empty for a case that has neither."""
        parts = (("period", self.periods[snapshot.period]), ("pattern", snapshot.pattern))
        return ", ".join(f"{word} {name}" for word, name in parts if name)


def stopping_trips(roads: Roads, snapshot: Snapshot) -> float:
    return float(snapshot.trips[:, len(roads.nodes) :].sum())


def build_network(case: Case) -> Network:
    if not (has_feeder := bool(case.buses)):
        parameters = replace(case.parameters, slack_bus="", price=0, feeder_model="dc")
        lone_bus = Bus(bus="", p_demand=0, q_demand=0)
        case = replace(case, buses=(lone_bus,), parameters=parameters)
    roads, feeder = _roads(case), _feeder(case)
    periods = case.periods or (Period(period="", weight=1),)
    patterns = case.patterns or (Pattern(pattern="", weight=1),)
    site_columns = ("p_max", "q_max", "unit_p", "unit_q", "cost_quadratic", "cost_linear")
    offers, period_names = _offers(case, roads), tuple(period.period for period in periods)
    demand = _demand(case, roads)
    return Network(
        roads=roads,
        feeder=feeder,
        sites=Sites(
            _positions(feeder.buses, (site.bus for site in case.generators)),
            *(_values(case.generators, name) for name in site_columns),
        ),
        offers=offers,
        snapshots=tuple(
            _snapshot(case, roads, demand, index, period, pattern)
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
                *_covered(offers, roads, each.kind),
                period_names.index(each.period) if each.period and len(periods) > 1 else None,
            )
            for each in case.budgets
            if each.limit < inf
        ),
        projects=projects_of(case),
        has_feeder=has_feeder,
        switched_off=case.switched_off,
    )


def _covered(
    offers: dict[str, Offer], roads: Roads, kind: str | None
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The prices and the site prices that a budget on this kind counts."""
    counts: dict[str, Any] = dict.fromkeys([kind] if kind else offers, True)
    if kind in ("road", "station"):
        counts = {"road": roads.is_station == (kind == "station")}
    return (
        {each: offers[each].cost * where for each, where in counts.items()},
        {each: offers[each].site_cost * where for each, where in counts.items()},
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


def _stopping_share(case: Case) -> float:
    return case.parameters.ev_share if case.stations else 0


def _roads(case: Case) -> Roads:
    links, stations, parameters = case.links, case.stations, case.parameters
    nodes = tuple(dict.fromkeys(node for link in links for node in (link.start, link.end)))
    closed = {node.node for node in case.nodes if not node.through}
    through = np.array([node not in closed for node in nodes])
    start = _positions(nodes, (link.start for link in links))
    end = _positions(nodes, (link.end for link in links))
    stops = _positions(nodes, (station.node for station in stations))
    capacity, lane = _values(links, "capacity"), _values(links, "lane_capacity")
    limited = np.where(np.isfinite(capacity), capacity, 0)
    lane = np.where(np.isnan(lane), parameters.lane_capacity_ratio * limited, lane)
    both: tuple[Any, ...] = (*links, *stations)
    none = np.zeros(len(stations))
    bus = _positions((bus.bus for bus in case.buses), (row.bus for row in both))
    rate = (parameters.charging_rate or 0) * _values(links, "charging_factor")
    station_rate = none + (parameters.station_rate or 0)
    size = parameters.charger_capacity or 0
    served = _values(stations, "charger_capacity", size) / station_rate
    return Roads(
        nodes=nodes,
        arcs=(
            arcs_with_stops(start, end, through, stops)
            if _stopping_share(case)
            else plain_arcs(start, end, through)
        ),
        is_station=np.arange(len(both)) >= len(links),
        start=np.append(start, stops),
        end=np.append(end, stops),
        time=np.append(_values(links, "free_flow_time"), _values(stations, "charging_time")),
        capacity=np.append(capacity, served * _values(stations, "chargers")),
        lane_capacity=np.append(lane, served),
        bus=bus,
        charging_rate=np.append(rate, station_rate) * (bus >= 0),
        chargers=np.append(_values(links, "chargers"), none),
        charger_capacity=np.append(_values(links, "charger_capacity", size), none),
        bpr_b=_values(both, "bpr_b", parameters.bpr_b),
        bpr_power=_values(both, "bpr_power", parameters.bpr_power),
        model=TRAFFIC_MODELS[parameters.traffic_model],
    )


def _feeder(case: Case) -> Feeder:
    parameters = case.parameters
    buses = tuple(bus.bus for bus in case.buses)
    held = _values(case.buses, "slack_voltage")
    root = buses.index(parameters.slack_bus or "")
    held[root] = parameters.slack_voltage
    start = _positions(buses, (line.start for line in case.lines))
    end = _positions(buses, (line.end for line in case.lines))

    # The slack buses meet in the grid above them, so a path between two of them is a loop.
    merged = np.where(np.isnan(held), np.arange(len(buses)), root)
    ends = list(zip(merged[start].tolist(), merged[end].tolist(), strict=True))
    graph = nx.MultiGraph()
    graph.add_node(root)
    graph.add_edges_from(pair for pair in ends if pair[0] != pair[1])
    is_radial = graph.number_of_edges() < len(graph)
    bridges = {frozenset(pair) for pair in (graph.edges() if is_radial else nx.bridges(graph))}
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
        cost, most = (np.where(on_sale, values, 0.0) for values in (cost, most))
        return Offer(tuple(ids), cost, most, least, np.zeros(len(cost)))

    def chargers(rows: tuple[Any, ...]) -> tuple[Floats, Floats, Floats]:
        cost = _values(rows, "charger_cost", parameters.charger_cost)
        return cost, _values(rows, "max_new_chargers", inf), _values(rows, "min_new_chargers")

    links, sites, lines, parameters = case.links, case.generators, case.lines, case.parameters
    ids = [link.link for link in links] + [station.station for station in case.stations]
    lanes = (
        _values(links, "lane_cost"),
        _values(links, "max_new_lanes", parameters.max_new_lanes),
        _values(links, "min_new_lanes"),
    )
    widening = offer(ids, *map(np.append, lanes, chargers(case.stations)))
    site_cost = np.append(np.zeros(len(links)), _values(case.stations, "site_cost"))
    cost, most, least = (np.pad(values, (0, len(case.stations))) for values in chargers(links))
    return {
        "road": replace(
            widening, site_cost=site_cost * (roads.capacity == 0) * (widening.most > 0)
        ),
        "charger": offer(ids, cost, most, least, (roads.bus >= 0) & ~roads.is_station),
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


class _Demand(NamedTuple):
    """The sheet as arrays. `pattern` is a place in `patterns`, where None stands for every one."""

    origin: Ints
    destination: Ints
    trips: Floats
    pattern: Ints
    patterns: dict[str | None, int]


def _demand(case: Case, roads: Roads) -> _Demand:
    rows, patterns = case.demand, dict[str | None, int]({None: 0})
    return _Demand(
        _positions(roads.nodes, (row.origin for row in rows)),
        _positions(roads.nodes, (row.destination for row in rows)),
        _values(rows, "trips"),
        np.array([patterns.setdefault(row.pattern, len(patterns)) for row in rows], dtype=np.int64),
        patterns,
    )


def _snapshot(
    case: Case, roads: Roads, demand: _Demand, index: int, period: Period, pattern: Pattern
) -> Snapshot:
    rows = (demand.pattern == 0) | (demand.pattern == demand.patterns.get(pattern.pattern, 0))
    origin, destination = demand.origin[rows], demand.destination[rows]
    amount = demand.trips[rows] * (1 + period.demand_increase)
    total_trips, share = float(amount.sum()), _stopping_share(case)
    origin = np.tile(origin, 2)
    destination = np.append(destination, destination + len(roads.nodes))
    amount = np.append(amount * (1 - share), amount * share)
    travels = (amount > 0) & (origin != destination)
    origins, row_of = np.unique(origin[travels], return_inverse=True)
    trips = np.zeros((len(origins), len(roads.arcs.node)))
    np.add.at(trips, (row_of, destination[travels]), amount[travels])
    load = pattern.load_factor * (1 + period.load_increase)
    return Snapshot(
        period=index,
        pattern=pattern.pattern,
        weight=period.weight * pattern.weight,
        origins=origins,
        trips=trips,
        total_trips=total_trips,
        p_demand=load * _values(case.buses, "p_demand"),
        q_demand=load * _values(case.buses, "q_demand"),
        price=(case.parameters.price or 0) if pattern.price is None else pattern.price,
    )
