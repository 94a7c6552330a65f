"""Beckmann's equilibrium, for comparison: no hard capacity, and times that rise with the flow."""

import time
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import brentq

from etn_batch.case.graph import RoadGraph
from etn_batch.case.network import Floats, Roads, Situation

MOST_ROUNDS = 5000


@dataclass(frozen=True)
class LinkTimes:
    """time = free + rise · (flow / capacity) ^ power."""

    free: Floats
    rise: Floats
    capacity: Floats
    power: float = 4

    @classmethod
    def standard(cls, free: Floats, capacity: Floats) -> "LinkTimes":
        """t (1 + 0.15 (x / c)⁴). A link of no capacity is closed."""
        closed = capacity <= 0
        return cls(
            np.where(closed, 1e9 * (1 + free.sum()), free),
            0.15 * free,
            np.where(closed, np.inf, capacity),
        )

    def at(self, flow: Floats) -> Floats:
        return self.free + self.rise * (np.maximum(flow, 0) / self.capacity) ** self.power

    def slope(self, flow: Floats) -> Floats:
        return (
            self.power
            * self.rise
            * (np.maximum(flow, 0) / self.capacity) ** (self.power - 1)
            / self.capacity
        )


@dataclass(frozen=True)
class Assignment:
    """`gap` is the share of travel time that drivers could still save by changing routes."""

    flow: Floats
    time: Floats
    gap: float


def beckmann_equilibrium(
    roads: Roads, situation: Situation, times: LinkTimes, gap: float = 1e-6, seconds: float = np.inf
) -> Assignment:
    """Gradient projection: each pair moves trips to its quickest route, all in one line search."""
    deadline, graph = time.monotonic() + seconds, RoadGraph(roads)
    pairs = np.nonzero(situation.trips)
    trips, links = situation.trips[pairs], len(roads.time)
    routes = sparse.csr_array((0, links))
    pair_of, on_route, flow = np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(links)
    reached = 0.0
    for rounds in range(MOST_ROUNDS if len(trips) else 0):
        link_time = times.at(flow)
        quickest, trees = graph.search(link_time, situation.origins)
        if rounds:
            total = float(link_time @ flow)
            reached = max(1 - float(trips @ quickest[pairs]) / total, 0) if total else 0.0
            if reached <= gap or time.monotonic() > deadline:
                break
        known = np.full(len(trips), np.inf)
        np.minimum.at(known, pair_of, routes @ link_time)
        new = np.flatnonzero(quickest[pairs] < known * (1 - 1e-12))
        if found := [graph.route(trees[pairs[0][pair]], pairs[1][pair]) for pair in new]:
            used, pointers = np.concatenate(found), np.cumsum([0, *map(len, found)])
            added = sparse.csr_array((np.ones(len(used)), used, pointers), shape=(len(new), links))
            routes = sparse.vstack([routes, added], format="csr")
            pair_of = np.append(pair_of, new)
            on_route = np.append(on_route, trips[new] * (rounds == 0))
        on_route = _shift(routes, pair_of, on_route, times)
        flow = on_route @ routes
    return Assignment(flow, times.at(flow), reached)


def _shift(
    routes: sparse.csr_array, pair_of: np.ndarray, on_route: Floats, times: LinkTimes
) -> Floats:
    flow = on_route @ routes
    route_time = routes @ times.at(flow)
    order = np.lexsort((route_time, pair_of))
    best = order[np.searchsorted(pair_of[order], pair_of)]
    excess = route_time - route_time[best]
    curvature = abs(routes - routes[best]) @ times.slope(flow)
    moved = np.minimum(on_route, excess / np.maximum(curvature, 1e-30))
    change = np.bincount(best, moved, len(moved)) - moved
    direction = change @ routes

    def derivative(step: float) -> float:
        return float(times.at(flow + step * direction) @ direction)

    if derivative(0) >= 0:
        return on_route
    return np.asarray(
        on_route + change * (1 if derivative(1) <= 0 else brentq(derivative, 0, 1, xtol=1e-6))
    )
