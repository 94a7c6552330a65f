"""The bound on a region: a linear programme, and the cuts and ceilings that it is given."""

import numpy as np

from etn_batch.assignment.curves import Curves
from etn_batch.case.network import Floats
from etn_batch.planning.branching.decisions import Decisions, Region
from etn_batch.planning.congestion.equilibria import Equilibria, integral
from etn_batch.planning.congestion.lanes import Lanes
from etn_batch.planning.congestion.route_cuts import Pull, RouteCuts
from etn_batch.planning.congestion.traffic_rows import TrafficRows
from etn_batch.planning.linear.programme import Programme, Rows
from etn_batch.planning.linear.relaxation import MOST_ROUNDS
from etn_batch.planning.linear.verified_bounds import relaxation_for_proof

import os
def K(name, default): return float(os.environ.get(name, default))
CEILING = -3
CUTS_AT_A_TIME = 4
# A smaller count leaves a link closed, and one just above it is assigned as if it were this large.
CLOSED, LEAST_COUNT = 1e-6, 0.02
# The most weight that a cut gives the integral, beside 1 for the time.
MOST_WEIGHT = 1e4
PURGE = K("PURGE", 40)
GAP = K("GAP", 1e-4)
USE = K("USE", 1)


class Bounds:
    def __init__(
        self, programme: Programme, equilibria: list[Equilibria], cuts: list[RouteCuts]
    ) -> None:
        self._network = network = programme.model.network
        self.relaxation, self.decisions = relaxation_for_proof(programme), Decisions(programme)
        self.lanes, self._equilibria = Lanes(programme, self.decisions), equilibria
        count = len(network.situations)
        self.rows = [TrafficRows(programme, self.decisions.integers, self.lanes, i) for i in range(count)]
        self.cuts = cuts
        self._periods = [situation.period for situation in network.situations]
        self.weight = network.value_of_time * np.array([s.weight for s in network.situations])
        self._rows_kept = 0
        # For each situation: the integral of the planner's routing, less the drivers' own.
        self._next_weight = np.zeros(count)
        self._spread = np.zeros(count)

    def enter(self, region: Region) -> None:
        relaxation = self.relaxation
        relaxation.lift(CEILING)
        if relaxation.added_rows > PURGE + 1.5 * self._rows_kept:
            relaxation.forget_slack_rows()
            self._rows_kept = relaxation.added_rows
        self.decisions.confine(relaxation, region)

    def solve(self, cutoff: float, error: float) -> float:
        """With every known cut and tangent, to within about `error`."""
        relaxation, errors = self.relaxation, error / max(self.weight.sum(), 1e-3)
        for _ in range(MOST_ROUNDS):
            if (bound := relaxation.solve(cutoff, error)) >= cutoff:
                break
            added = False
            for index, rows in enumerate(self.rows):
                if tangents := rows.tangents(relaxation.values, errors):
                    relaxation.add(tangents)
                if cuts := rows.broken_cuts(relaxation.values, errors, CUTS_AT_A_TIME):
                    relaxation.add(cuts[0], (cuts[1] * len(self.rows) + index).tolist())
                added |= bool(tangents or cuts)
            if not added:
                break
        return bound

    def raised(self, region: Region, cutoff: float, error: float, rounds: int) -> float:
        """Cuts are made for as long as they might bring the bound to the cutoff."""
        self.enter(region)
        if (bound := self.solve(cutoff, error)) >= cutoff:
            return bound
        if not self.cuts:
            self._add_ceilings(region)
            return self.solve(cutoff, error)
        ceilings = [None] * len(self.rows)
        if cutoff - bound < USE * 5 * self.weight @ self._spread:
            ceilings = self._add_ceilings(region)
        self._next_weight[:] = np.nan
        for _ in range(rounds):
            hope = bound + sum(self._cut(index, each) for index, each in enumerate(ceilings))
            bound = self.solve(cutoff, error)
            if bound >= cutoff or hope - bound < max(error, K("HOPE", 0.5) * (cutoff - bound)):
                break
        return bound

    def start(self, region: Region, counts: Floats, error: float, in_time) -> float:
        """Each cut is made between the answer and the mean of the earlier ones, which steadies it."""
        self.enter(region)
        bound, stalled = self.solve(np.inf, error), 0
        if not self.cuts or bound == np.inf:
            return bound
        centre = self.relaxation.values.copy()
        for position, count in zip(self.lanes.count.ravel(), counts.ravel(), strict=True):
            if position >= 0:
                centre[self.decisions.integers[position]] = count
        self._measure_spread(counts)
        for turn in range(2 * MOST_ROUNDS):
            reach = 0 if not turn else 0.3 if stalled < 4 else 1
            point = centre + reach * (self.relaxation.values - centre)
            hope = sum(self._cut(index, None, point) for index in range(len(self.rows)))
            centre = point
            self.enter(region)
            before, bound = bound, self.solve(np.inf, error)
            stalled = stalled + 1 if bound < before + error and (hope < 20 * error or stalled < 4) else stalled * (bound < before + error)
            if bound == np.inf or stalled > 6 or not in_time(bound):
                break
        return bound

    def _measure_spread(self, counts: Floats) -> None:
        for index, period in enumerate(self._periods):
            capacity = self.lanes.capacity(counts[period])
            if own := self._equilibria[index].at(capacity):
                curves = own.curves._replace(rise=own.curves.rise * (own.curves.power + 1))
                planned = self._equilibria[index].under(curves, 1e-5)
                assert planned
                flows = planned.assigned.flow, own.assigned.flow
                self._spread[index] = max(np.subtract(*(integral(own.curves, f) for f in flows)), 0)

    def _add_ceilings(self, region: Region) -> list:
        """From the equilibrium nearest the answer, of those whose routes every plan here has."""
        lanes, values = self.lanes, self.relaxation.values
        lower, upper = lanes.counts(region.lower), lanes.counts(region.upper)
        nearest = np.clip(np.rint(lanes.counts(values[self.decisions.integers])), lower, upper)
        capacity = np.where(lanes.capacity(lower) > 0, lanes.capacity(nearest), 0)
        found = []
        for rows, equilibria, period in zip(self.rows, self._equilibria, self._periods, strict=True):
            known = equilibria.at(capacity[period])
            row = known and rows.ceiling(known.assigned.flow, lower[period], upper[period])
            if row:
                self.relaxation.add(row, [CEILING])
            found.append(row)
        return found

    def _cut(self, index: int, ceiling: Rows | None, point: Floats | None = None) -> float:
        """Returns about how much more the situation costs at the answer."""
        rows, cuts, values = self.rows[index], self.cuts[index], self.relaxation.values
        point = values if point is None else point
        counts = self.lanes.counts(point[self.decisions.integers])[self._periods[index]]
        counts = np.maximum(counts, LEAST_COUNT) * (counts > CLOSED)
        capacity, aim = self.lanes.capacity(counts), np.zeros(len(counts))
        labels, duals = self.relaxation.labelled_duals()
        own = (labels >= 0) & (labels % len(self.rows) == index)
        weight, toll = rows.mixed(labels[own] // len(self.rows), duals[own])
        weight = np.nan_to_num(self._next_weight[index], nan=weight) if ceiling else 0
        aim[rows.tracked] = point[rows.flow]
        pull = Pull(toll, aim) if len(rows.tracked) else None
        if not (cut := cuts.cut(capacity, GAP / (1 + weight), 1 / (1 + weight), pull)):
            self.relaxation.add(rows.one_opens(cuts.ways_out(capacity)), [-2])
            return np.inf
        rows.keep(cut)
        if not ceiling:
            return self.weight[index] * rows.shortfall(values, values[rows.integral])
        most, spread = float((ceiling.matrix @ values - ceiling.lower)[0] + values[rows.integral]), self._spread[index]
        slack = max(most - rows.integrals(cut.flow, counts).sum() + spread * (5 / (5 + weight)) ** 2, 1e-9)
        better = self._next_weight[index] = np.clip(5 * (np.sqrt(spread / slack) - 1), 0, min(MOST_WEIGHT, 20 + 8 * weight))
        gain = [5 * spread * w / (5 + w) - w * slack for w in (weight, better)]
        return self.weight[index] * (rows.shortfall(values, most) + gain[1] - gain[0])
