"""A set of ways to route the demand, as flows from each origin."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from etn_batch.case.network import Flags, Floats, Ints, Roads, Situation
from etn_batch.checks.linear.lp import CheckError, Lp, gather
from etn_batch.checks.operation import Traffic

MOST_PASSAGES = 20_000


class TooManyPassages(CheckError):
    def __init__(self) -> None:
        super().__init__(
            "links that take no time form too many cycles to tell which traffic is real."
            " Give them a small free_flow_time"
        )


@dataclass(frozen=True)
class Columns:
    """`arcs` has a column for each arc that is `free`. The others carry what is `forced`."""

    free: Flags
    forced: Floats
    arcs: Ints
    flow: Ints
    passages: Ints

    def on_arcs(self, lp: Lp) -> Floats:
        flow = self.forced.copy()
        flow[self.free] = lp.values[self.arcs]
        return flow


@dataclass(frozen=True)
class Routings:
    """The arcs (an origin and a link) that may be used, and the links that must be full.

    A knot is a largest set of nodes that an origin's arcs join in cycles. Flow could circle there
    with no trip to drive it. `passages` rules that out: it lists, as arcs, every way through a knot
    that visits no node twice.
    """

    roads: Roads
    situation: Situation
    capacity: Floats
    origin: Ints
    link: Ints
    full: Flags
    passages: tuple[list[int], ...] = ()

    @classmethod
    def any(cls, roads: Roads, situation: Situation, capacity: Floats) -> "Routings":
        """Every way to route the demand, whether or not drivers would choose it."""
        origins = situation.origins[:, None]
        may_leave = roads.through[roads.start] | (roads.start == origins)
        origin, link = np.nonzero(may_leave & (roads.end != origins))
        return cls(roads, situation, capacity, origin, link, np.zeros(len(capacity), dtype=bool))

    def only(self, arcs: Flags) -> "Routings":
        return replace(self, origin=self.origin[arcs], link=self.link[arcs])

    @cached_property
    def _ends(self) -> tuple[Ints, Ints]:
        """Each origin has its own copy of the nodes."""
        first = self.origin * len(self.roads.nodes)
        return first + self.roads.start[self.link], first + self.roads.end[self.link]

    def incidence(self) -> sparse.csr_array:
        """Arrivals less departures, for each origin and each node but itself."""
        size, (tail, head) = self.situation.trips.size, self._ends
        at_origin = self.roads.start[self.link] == self.situation.origins[self.origin]
        return gather(head, size) - gather(np.where(at_origin, -1, tail), size)

    def in_knots(self) -> Flags:
        size, (tail, head) = self.situation.trips.size, self._ends
        if not len(tail):
            return np.zeros(0, dtype=bool)
        graph = sparse.csr_array((np.ones(len(tail)), (tail, head)), shape=(size, size))
        knot = connected_components(graph, connection="strong")[1]
        return np.asarray(knot[tail] == knot[head])

    def _graph(self, arcs: Flags) -> nx.MultiDiGraph:
        tail, head = self._ends
        return nx.MultiDiGraph((tail[arc], head[arc], arc, {}) for arc in np.flatnonzero(arcs))

    def with_passages(self) -> "Routings":
        inner, passages = self.in_knots(), []
        graph = self._graph(inner)
        for entry in set(self._ends[1][~inner]) & set(graph):
            for path in nx.all_simple_edge_paths(graph, entry, nx.descendants(graph, entry)):
                passages.append([arc for *_, arc in path])
                if len(passages) > MOST_PASSAGES:
                    raise TooManyPassages
        entered = np.zeros(len(inner), dtype=bool)
        entered[[arc for passage in passages for arc in passage]] = True
        kept = ~inner | entered
        number = np.cumsum(kept) - 1
        return replace(self.only(kept), passages=tuple(number[p].tolist() for p in passages))

    def used_by(self, traffic: Traffic) -> "Routings":
        return self.only(traffic.by_origin[self.origin, self.link] > 0)

    def uncircled(self, traffic: Traffic) -> "Routings":
        """The arcs still in use once the flow round each cycle has been taken away."""
        used = self.used_by(traffic)
        flow, knots = traffic.by_origin[used.origin, used.link], used._graph(used.in_knots())
        for nodes in list(nx.weakly_connected_components(knots)):
            graph = knots.subgraph(nodes).copy()
            while not nx.is_directed_acyclic_graph(graph):
                cycle = nx.find_cycle(graph)
                arcs = [arc for *_, arc in cycle]
                flow[arcs] -= flow[arcs].min()
                graph.remove_edges_from(edge for edge in cycle if not flow[edge[2]])
        return used.only(flow > 0)

    def add_to(self, lp: Lp, capped: bool = True) -> Columns:
        """`capped` keeps flows finite round a cycle."""
        trips, links = self.situation.trips, len(self.capacity)
        free, forced, wanted = self._without_dead_ends()
        arcs = lp.columns(free.sum(), upper=2 * trips.sum() if capped else np.inf)
        flow = lp.columns(links, np.where(self.full, self.capacity, -np.inf), self.capacity)
        incidence = self.only(free).incidence()
        nodes = (np.diff(incidence.indptr) > 0) | (wanted > 0)
        lp.rows([(incidence[nodes], arcs)], wanted[nodes], wanted[nodes])
        known = np.bincount(self.link, forced, links)
        lp.rows([(gather(self.link[free], links), arcs), (-1, flow)], -known, -known)
        passages = lp.columns(len(self.passages))
        if self.passages:
            (tail, head), crossed = self._ends, self._crossed
            inner = crossed.sum(axis=1) > 0
            lp.rows([(crossed[inner], passages), (-1, arcs[inner])], 0, 0)
            starting = gather(tail[[passage[0] for passage in self.passages]], trips.size)
            entering = gather(np.where(inner, -1, head), trips.size)
            lp.rows([(starting, passages), (-entering, arcs)], upper=0)
        return Columns(free, forced, arcs, flow, passages)

    def _without_dead_ends(self) -> tuple[Flags, Floats, Floats]:
        """The last arc to a node carries just what is wanted there. In a city most arcs are such.

        Returns the arcs that are left, the flow on the others, and what each node then wants.
        """
        (tail, head), wanted = self._ends, self.situation.trips.ravel().copy()
        free, forced = np.ones(len(tail), dtype=bool), np.zeros(len(tail))
        from_origin = self.roads.start[self.link] == self.situation.origins[self.origin]
        while not self.passages:
            leaving, entering = (np.bincount(end[free], None, len(wanted)) for end in (tail, head))
            last = free & ((leaving == 0) & ((entering == 1) | (wanted == 0)))[head]
            if not last.any():
                break
            forced[last], free[last] = wanted[head[last]], False
            wanted[head[last]] = 0
            np.add.at(wanted, tail[last & ~from_origin], forced[last & ~from_origin])
        return free, forced, wanted

    @cached_property
    def _crossed(self) -> sparse.csr_array:
        """Arcs × passages."""
        arcs, pointers = np.concatenate(self.passages), np.cumsum([0, *map(len, self.passages)])
        shape = len(self.link), len(self.passages)
        return sparse.csc_array((np.ones(len(arcs)), arcs, pointers), shape=shape).tocsr()

    def traffic(self, lp: Lp, columns: Columns) -> Traffic:
        by_origin, on_passages = np.zeros((2, len(self.situation.origins), len(self.capacity)))
        by_origin[self.origin, self.link] = columns.on_arcs(lp)
        if self.passages:
            on_passages[self.origin, self.link] = self._crossed @ lp.values[columns.passages]
        return Traffic(by_origin, on_passages)


class Equilibria(Protocol):
    """What a traffic model's `find_equilibria` returns."""

    @property
    def flows(self) -> Routings:
        """Every routing that is an equilibrium."""

    @property
    def delay(self) -> Floats:
        """The cheapest delays that go with them."""

    def longest_delay(self) -> float:
        """The most total delay of any equilibrium; inf if it has no limit."""
