"""Under curves, the traffic follows from the layout: the sites that are open, and the lanes.

Where those are few, each layout's equilibrium is found, and the model only chooses among them.
"""

from collections.abc import Callable, Iterator
from itertools import product
from math import prod

import numpy as np
import pyomo.environ as pyo

from etn_batch.assignment.drivers import unsettled_flow, unsettled_time
from etn_batch.assignment.equilibria import GAPS, Equilibria
from etn_batch.case.arrays import Flags, Floats
from etn_batch.case.graph import RoadGraph
from etn_batch.case.network import Network, Roads, Snapshot
from etn_batch.checks.linear.lp import Lp
from etn_batch.checks.traffic.routings import Equilibria as Checked
from etn_batch.planning.linear.programme import Programme
from etn_batch.planning.model.build import Model
from etn_batch.planning.model.counts import Choice
from etn_batch.planning.radial.limits import Cut
from etn_batch.planning.radial.station_sizes import StationSizes

# At most so many, and so many times pairs × arcs over all snapshots.
MOST_LAYOUTS, MOST_WORK = 1100, 4e9
# Wider than the share within which the check takes routes as equally good, or a limit as kept.
TIE, LEEWAY = 1e-5, 1e-9
# With more stations than this, only some of their subsets are tried.
FEW_STATIONS = 10
NOISE = 1e-6
# The check's own equilibria of a snapshot, at some capacities.
CheckedAt = Callable[[int, Floats], Checked | None]


def _levels(network: Network) -> dict[int, range]:
    """For each link that moves traffic. With no curve, 1 stands for any count above 0."""
    roads, most = network.roads, network.lanes.most
    in_reach = np.isin(np.arange(len(most)), roads.arcs.link) & (roads.lane_capacity * most > 0)
    counts = np.where(roads.is_curved, np.minimum(most, MOST_LAYOUTS), roads.capacity == 0)
    return {e: range(int(counts[e]) + 1) for e in np.flatnonzero(in_reach * counts).tolist()}


def has_few_layouts(network: Network) -> bool:
    roads, count = network.roads, prod(map(len, _levels(network).values()))
    work = sum(np.count_nonzero(each.trips) for each in network.snapshots) * len(roads.arcs.link)
    return roads.model.has_curves and count <= min(MOST_LAYOUTS, MOST_WORK / (1 + work))


class Layouts:
    """It adds its variables to the model, and must then be told its `programme`."""

    def __init__(self, model: Model, checked: CheckedAt) -> None:
        self._model, network, levels = model, model.network, _levels(model.network)
        counts = np.zeros((prod(map(len, levels.values())), len(network.roads.time)))
        counts[:, [*levels]] = [*product(*levels.values())]
        capacity = network.roads.capacity_with(counts)
        self._traffic = [
            _Traffic(model, index, capacity, checked) for index in range(len(network.snapshots))
        ]
        self._add_choice(counts, levels)

    def _add_choice(self, counts: Floats, levels: dict[int, range]) -> None:
        """Each link's level is whole, and so then is the layout."""
        pyomo, investment, network = self._model.pyomo, self._model.investment, self._model.network
        periods = range(len(network.periods))
        pyomo.layout = pyo.Var(periods, range(len(counts)), domain=pyo.UnitInterval)
        pyomo.level, pyomo.layout_is = pyo.Block(periods, [*levels]), pyo.ConstraintList()
        for period in periods:
            pyomo.layout_is.add(sum(pyomo.layout[period, :]) == 1)
        for key, block in pyomo.level.items():
            period, link = key
            chosen = [investment.opened.get(key, investment.lanes[key].value)]
            if len(levels[link]) > 2:
                investment.switchings.append(choice := Choice(block, levels[link]))
                pyomo.layout_is.add(choice.value == investment.lanes[key].value)
                chosen = choice.chosen[1:]
            for level, has_it in enumerate(chosen, 1):
                layouts = np.flatnonzero(counts[:, link] == level).tolist()
                pyomo.layout_is.add(sum(pyomo.layout[period, e] for e in layouts) == has_it)

    def attach(self, programme: Programme) -> None:
        for each in self._traffic:
            each.attach(programme)

    def assign(self, only_the_fullest: bool = False) -> list[Cut]:
        """Returns the cuts on travel time."""
        return [cut for each in self._traffic for cut in each.assign(only_the_fullest)]

    def cuts(self, values: Floats) -> Iterator[Cut]:
        for each in self._traffic:
            yield from each.cuts(values)


class _Traffic:
    """One snapshot under every layout. One that is not assigned yet may have any flows."""

    def __init__(self, model: Model, index: int, capacity: Floats, checked: CheckedAt) -> None:
        self._model, self._index, self._capacity, self._checked = model, index, capacity, checked
        self._roads, self._snapshot = model.network.roads, model.network.snapshots[index]
        self._block = model.pyomo.snapshot[index]
        self._links = np.array([*self._block.flow], dtype=np.int64)
        self._is_station = self._roads.is_station[self._links]
        self._subsets = _subsets(int(self._is_station.sum()))
        self._times = np.zeros(len(capacity))
        self._stops = np.zeros((len(capacity), len(self._subsets)))  # the least in each subset
        # By layout: the sets of stations that some trips are torn between, and those trips.
        self._torn: dict[int, tuple[Flags, Floats]] = {}
        self._known_real: tuple[int, Floats] | None = None  # a layout, and one of its equilibria

    def attach(self, programme: Programme) -> None:
        self._chosen = programme.columns(self._model.pyomo.layout[self._snapshot.period, :])
        self._time, *flow = programme.columns([self._block.time, *self._block.flow.values()])
        self._flow = np.array(flow, dtype=np.int64)
        self._high = np.tile(programme.upper[self._flow], (len(self._times), 1))
        self._low = 0 * self._high
        self._sizes: dict[int, StationSizes] = {}
        for at, link in enumerate(self._links.tolist()):
            _, size = self._model.investment.sizes.get((self._snapshot.period, link), (0, None))
            if size and len(size.chosen) > 1:
                capacities = np.array([self._roads.capacity_of(link, n) for n in size.levels])
                columns = programme.columns(size.chosen)
                self._sizes[at] = StationSizes(flow[at], columns, capacities, self._chosen)

    def assign(self, only_the_fullest: bool) -> Iterator[Cut]:
        equilibria, times = Equilibria(self._model.network, self._snapshot), self._times
        # Torn drivers change the time, but not the time with what they pay.
        graph, others, with_fees = (
            RoadGraph(self._roads),
            self._roads.toll.copy(),
            np.zeros(len(times)),
        )
        paid, others[self._links] = others[self._links], 0
        for layout in range(len(times))[:: -len(times) if only_the_fullest else -1]:
            if not (found := equilibria.at(self._capacity[layout], GAPS[-1])):
                times[layout] = np.inf
                continue
            times[layout] = with_fees[layout] = max(equilibria.least_time(found), 0)
            if paid.any() and not others[found.curves.rise == 0].any():
                total = found.assigned.least + found.assigned.excess - others @ found.assigned.flow
                with_fees[layout] = total - unsettled_time(*found, others)
            flow = found.assigned.flow[self._links]
            # The check's own flows may be as far from the exact ones again.
            away = 2 * unsettled_flow(found.curves, found.assigned)[self._links] + LEEWAY * flow
            self._low[layout] = np.maximum(flow - away, 0)
            self._high[layout] = np.minimum(flow + away, self._high[layout])
            tie = TIE + 10 * np.sqrt(found.assigned.gap)
            torn = _torn_between(graph, self._roads, self._snapshot, found.assigned.price, tie)
            self._torn[layout] = sets, trips = torn
            self._stops[layout] = trips @ (~self._subsets @ sets.T == 0).T * (1 - LEEWAY)
            at, alone = (layout, self._is_station), sets.sum(axis=1) == 1
            self._low[at] = np.maximum(self._low[at], trips[alone] @ sets[alone] * (1 - LEEWAY))
            self._high[at] = np.minimum(self._high[at], trips @ sets * (1 + LEEWAY))
        if not (runs := np.isfinite(times)).all():
            yield Cut(self._chosen[~runs], np.ones((~runs).sum()), 0)
        for least, toll in ((times, 0 * paid), (with_fees, paid))[: 1 + paid.any()]:
            base = least[runs].min(initial=least[runs].max(initial=0))
            columns = np.append(self._chosen[runs], self._flow)
            yield Cut(columns, np.append(least[runs] - base, -toll), -base).plus(self._time, -1)

    def cuts(self, values: Floats) -> Iterator[Cut]:
        shares, flow = values[self._chosen], values[self._flow]
        for sign, ends in ((-1, self._low), (1, self._high)):
            for at in np.flatnonzero(sign * (flow - shares @ ends) > NOISE).tolist():
                yield Cut(self._chosen, -sign * ends[:, at], 0).plus(self._flow[at], sign)
        short = shares @ self._stops - self._subsets @ flow[self._is_station]
        for at in np.argsort(-short)[: min((short > NOISE).sum(), 2 * len(flow))].tolist():
            inside = self._flow[self._is_station][self._subsets[at]]
            entries = np.append(self._stops[:, at], -np.ones(len(inside)))
            yield Cut(np.append(self._chosen, inside), entries, 0)
        for at, station in self._sizes.items():
            yield from station.cuts(values, self._low[:, at], self._high[:, at])
        if len(flow) and shares.max() > 1 - NOISE:
            yield from self._of_ties(int(shares.argmax()), flow)

    def _of_ties(self, layout: int, flow: Floats) -> Iterator[Cut]:
        """Torn drivers must also leave each road's flow as it is, which only a programme shows."""
        known = self._known_real
        if known and known[0] == layout and np.abs(flow - known[1]).sum() <= NOISE / 10:
            return
        if not (found := self._checked(self._index, self._capacity[layout])):
            return
        lp = Lp()
        real = found.flows.add_to(lp).flow[self._links]
        more, less = lp.columns(len(flow), cost=1), lp.columns(len(flow), cost=1)
        rows = lp.rows([(1, real), (1, more), (-1, less)], flow, flow)
        if not lp.sketch():
            return
        self._known_real = layout, lp.values[real]
        if lp.objective <= NOISE / 10 or not lp.solve():  # only a cut needs a verified answer
            return
        by = lp.duals[rows]
        most = np.maximum(by * self._low, by * self._high)
        for other, (sets, trips) in self._torn.items():
            stopping = trips @ np.where(sets, by[self._is_station], -2).max(axis=1, initial=-2)
            own = most[other, self._is_station]
            own[:1] += min(stopping - own.sum(), 0)
            most[other, self._is_station] = own
        most = most.sum(axis=1)
        most[layout] = by @ flow - lp.objective
        yield Cut(np.append(self._flow, self._chosen), np.append(by, -most), 0)


def _torn_between(
    graph: RoadGraph, roads: Roads, snapshot: Snapshot, price: Floats, tie: float
) -> tuple[Flags, Floats]:
    """The sets of stations that are on some trip's best routes, and the trips that have each."""
    arcs, first, stations = roads.arcs, len(roads.nodes), np.flatnonzero(roads.is_station)
    origin, vertex = np.nonzero(snapshot.trips[:, first:])
    if not len(origin):
        return np.zeros((0, len(stations)), dtype=bool), np.zeros(0)
    stops, vertex = np.flatnonzero(roads.is_station[arcs.link]), vertex + first
    before = graph.search(price, snapshot.origins)[0]
    after = graph.search_at_any_reach(price, arcs.end[stops])[0]
    by_way = before[origin][:, arcs.start[stops]] + price[arcs.link[stops]] + after[:, vertex].T
    is_best = by_way <= before[origin, vertex, None] * (1 + tie)
    is_best &= arcs.may_leave(snapshot.origins)[origin][:, stops]
    usable = is_best @ (arcs.link[stops, None] == stations)
    sets, which = np.unique(usable, axis=0, return_inverse=True)
    return sets, np.bincount(which.ravel(), snapshot.trips[origin, vertex]).astype(float)


def _subsets(count: int) -> Flags:
    """Subsets × stations."""
    if count > FEW_STATIONS:
        one = np.eye(count, dtype=bool)
        return np.vstack([one, ~one, (one | one[:, None])[np.triu_indices(count, 1)]])
    return np.asarray((np.arange(1, 2**count - 1)[:, None] >> np.arange(count)) % 2 > 0)
