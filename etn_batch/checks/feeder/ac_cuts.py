"""The exact flow of a large radial feeder, as cuts on what can be controlled. See docs/method.md.

The programme has no column for any line or bus. Each limit that its answer breaks becomes a row.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from etn_batch.case.arrays import Flags, Floats, Ints
from etn_batch.checks.feeder.branch_flow import taps_for
from etn_batch.checks.feeder.dispatch import PRECISION, FeederDispatch
from etn_batch.checks.feeder.distflow import DistFlow
from etn_batch.checks.linear.lp import CheckError, gather
from etn_batch.checks.operation import Operation

# Cuts may miss what is bought, or an excess, by this share. After `PATIENCE` rounds it doubles in
# each, and local rows stay, so that the rounds end.
COST_PRECISION, PATIENCE = 1e-7, 25
CUTS_AN_HOUR, ROUGH, FRESH_STARTS = 12, 0.1, 3
# Newton's method gets this many steps at each answer, and ends once a step is under this share.
MOST_STEPS, SETTLED, NEAR = 4, 1e-5, 3e-3
# It stops under this squared voltage, and gives up after so many such answers.
COLLAPSED, MOST_COLLAPSES = 0.3, 5
# What a voltage's excess costs beside a power's, as in the full programme.
VOLTAGE_PRICE = 5


class OnControls(FeederDispatch):
    """A cut holds for every real flow if more loss on any line only works against its limit.

    Any other row is local: it holds near the flow at which it was made, and proves nothing.
    """

    def _add_lines(self) -> None:
        self._line_p = self.lp.columns(0)

    def _limit_active_flow(self, columns: Ints) -> None:
        """Those limits become cuts."""

    def _add_physics(self) -> None:
        span, lp, feeder = self._span, self.lp, self._feeder
        lp.verifies_optimum = False
        self._q = lp.columns(len(self._p), *span.output_range[2:])
        self._controls = np.concatenate([self._p, self._q, self._flow])
        self._physics = physics = DistFlow(span)
        taps, at_tap = physics.moving, feeder.tap_bus[physics.moving]
        self._gains = feeder.tap_range[:, taps] ** 2 - 1
        ends = np.where(feeder.slack, feeder.held_voltage, [feeder.v_min, feeder.v_max])[:, at_tap]
        reach = self._gains[:, None] * (ends / feeder.base_voltage) ** 2
        self._boost = lp.columns(len(taps), reach[0].min(axis=0), reach[1].max(axis=0))
        # What each control adds to each bus's active, and to its reactive load.
        none = 0 * span.at_device
        self._to_p = sparse.hstack([-span.at_device, none, span.charging], format="csr")
        self._to_q = sparse.hstack([none, -span.at_device, 0 * span.charging], format="csr")
        self._to_lines = sparse.vstack([physics.at_end @ self._to_p, physics.at_end @ self._to_q])
        self._from_slack = span.at_slack.T @ gather(feeder.start, len(feeder.buses))
        self._point, self._rounds = np.zeros((4, len(feeder.r))), 0
        self._collapses = 0
        self._local: dict[int, int] = {}  # the latest row of each such limit
        self._local_rows: list[int] = []
        self._made = np.zeros((2, 0), dtype=np.int64)  # each row's limit, and its number
        # Once only a floor is wanted: how much of each limit joins each slack bus's cuts.
        self._priced_in: sparse.csr_array | None = None
        self._unpriced = figures, most = self._all_limits()
        hours, slack = len(span.hours), len(self._bought)
        self._trades = trades = np.arange(2 * slack)
        on_lines = np.tile(np.repeat(np.arange(hours), len(feeder.r) // hours), 8)
        of_trades = np.tile(np.repeat(np.arange(hours), slack // hours), 2)
        self._hour = np.concatenate([of_trades, on_lines, np.tile(on_lines[taps], 2)])
        # A boost is in the rows that hold it to its tap's range.
        own = np.append(np.full(len(most) - 2 * len(taps), -1), np.tile(np.arange(len(taps)), 2))
        self._in_tap_rows = gather(
            own, len(taps), np.where(np.arange(len(most)) < len(most) - len(taps), -1, 1)
        ).T.tocsr()
        self._gives_way = np.full(len(most), -1)
        pays = np.array([hour.price < 0 for hour in span.hours])[self._hour[trades]]
        self._add_cuts(trades[(trades < slack) | pays], figures, most)

    def _all_limits(self) -> tuple[sparse.csr_array, Floats]:
        """figures · unknowns ≤ most. What leaves the slack buses comes first, and taps last."""
        feeder, (active, reactive) = self._feeder, self._physics.shares
        p_max, s_max = (each * self._span.circuits for each in (feeder.p_max, feeder.s_max))
        low, high = (
            (e[feeder.end] / feeder.base_voltage) ** 2 for e in (feeder.v_min, feeder.v_max)
        )
        back, zero, one = np.where(feeder.one_way, 0, np.inf), 0 * active, 1 + 0 * active
        limits = [
            ((zero, zero, zero, -one), -low),
            ((zero, zero, zero, one), high),
            ((one, zero, zero, zero), s_max),  # `_limits` turns these two
            ((one, zero, -active, zero), s_max),
            ((one, zero, zero, zero), p_max),
            ((-one, zero, active, zero), p_max),
            ((-one, zero, active, zero), back),
            ((zero, -one, reactive, zero), back),
        ]
        entries, lines = np.vstack([np.transpose(factors) for factors, _ in limits]), len(one)
        columns = np.tile(np.arange(4 * lines).reshape(4, -1).T, (len(limits), 1))
        parts = entries.ravel(), columns.ravel(), 4 * np.arange(len(entries) + 1)
        leaving = self._from_slack @ sparse.eye_array(lines, 4 * lines)
        on_lines = sparse.csr_array(parts, shape=(len(entries), 4 * lines))
        most = np.concatenate([np.zeros(2 * len(self._bought)), *(each for _, each in limits)])
        physics, at_tap = self._physics, feeder.tap_bus[self._physics.moving]
        voltage = physics.at_end.T.tocsr()[at_tap] @ sparse.eye_array(lines, 4 * lines, k=3 * lines)
        factors = self._gains * [[1], [-1]]
        of_taps = [sparse.diags_array(each) @ voltage for each in factors]
        most = np.append(most, -factors * physics.held[at_tap])
        blocks = [each.tocsr() for each in (leaving, -leaving, on_lines, *of_taps)]
        return sparse.vstack(blocks, format="csr"), most

    def _limits(self) -> tuple[sparse.csr_array, Floats]:
        """With each circle of `s_max` as its tangent in the direction of the present flow."""
        (figures, most), (p, q, loss, _), shares = self._unpriced, self._point, self._physics.shares
        first = figures.indptr[len(self._trades) + 2 * len(p)]
        sent, arriving = figures.data[first : first + 8 * len(p)].reshape(2, -1, 4)
        for row, flow in ((sent, np.array([p, q])), (arriving, np.array([p, q]) - shares * loss)):
            np.divide(flow, size := np.hypot(*flow), row.T[:2], where=size > 0)
        arriving[:, 2] = -(arriving.T[:2] * shares).sum(axis=0)
        if self._priced_in is None:
            return figures, most
        return figures + self._priced_in @ figures, most + self._priced_in @ most

    def _cut_off(self) -> bool:
        cut, values, span = super()._cut_off(), self.lp.values, self._span
        p = span.p_demand + self._to_p @ values[self._controls]
        q = span.q_demand + self._to_q @ values[self._controls]
        scale, is_there = self._follow(p, q, boost := values[self._boost])
        figures, most = self._limits()
        given_way = np.append(values, 0)[self._gives_way]
        over = figures @ self._point.ravel() + self._in_tap_rows @ boost - most - given_way
        own = span.at_slack.T @ p - values[self._bought] + values[self._sold]
        over[self._trades] += np.append(own, -own)
        self._rounds += 1
        loose = ROUGH if span.is_only_tested else COST_PRECISION
        loose *= 2.0 ** max(self._rounds - PATIENCE, 0)
        size = np.where(np.isfinite(most), np.abs(most), 0) + scale / 20
        allowed = np.where(given_way > 0, loose, 2 * PRECISION) * size
        allowed[self._trades] = loose * scale
        allowed[len(allowed) - 2 * len(boost) :] = PRECISION
        if not self._feeder.reverse_flow:  # a real export must not hide in what is allowed
            is_idle = values[self._bought] < loose * scale
            allowed[self._trades[len(own) :][is_idle]] = PRECISION / 10 * scale
        elif self._elastic:
            allowed[self._trades] = np.inf
        if self._priced_in is not None:  # only a slack bus's cuts can still raise the floor
            allowed[len(own) :], allowed[: len(own)] = np.inf, loose * scale
        broken = np.flatnonzero(over > allowed)
        broken = broken[np.argsort(-over[broken] / allowed[broken], kind="stable")]
        stale = self._stale(over, allowed) if self._rounds < PATIENCE else []
        if len(wanted := np.union1d(broken[self._ranks(broken) < CUTS_AN_HOUR], stale).astype(int)):
            self._add_cuts(wanted, figures, most)
        return cut or bool(len(wanted)) or not is_there

    def _follow(self, p: Floats, q: Floats, boost: Floats) -> tuple[float, bool]:
        """Move toward the flow at these loads. Returns its largest power, and if it is there."""
        for step in range(MOST_STEPS):
            before, self._point = self._point, self._physics.solve(p, q, boost)
            scale = float(np.abs(np.concatenate([p, q, *self._point[:2]])).max()) or 1.0
            moved = np.abs(self._point - before)[:2].max() / scale
            if moved < (NEAR if step else SETTLED):
                return scale, bool(moved < SETTLED)
            if self._point[3].min() < COLLAPSED:
                self._collapses += 1
                if self._collapses > MOST_COLLAPSES:
                    raise CheckError("the voltage collapses")
                break
            self._physics.touch_at(self._point, boost)
        return scale, False

    def _stale(self, over: Floats, allowed: Floats) -> list[int]:
        """The limits whose local row holds the answer back, although the real flow has room."""
        limits, rows = np.array([*self._local.items()], dtype=np.int64).reshape(-1, 2).T
        return limits[self.lp.is_at_upper(rows) & (over < -allowed)[limits]].tolist()

    def _ranks(self, limits: Ints) -> Ints:
        """How many before each are of the same hour."""
        order = np.argsort(hours := self._hour[limits], kind="stable")
        ranks = np.empty(len(limits), dtype=np.int64)
        ranks[order] = np.arange(len(limits)) - np.searchsorted(hours[order], hours[order])
        return ranks

    def _add_cuts(self, limits: Ints, figures: sparse.csr_array, most: Floats) -> None:
        span, lp, slack = self._span, self.lp, len(self._bought)
        slopes, is_valid = self._slopes(limits, figures)
        trade = gather(
            np.where(limits < 2 * slack, limits % slack, -1), slack, np.where(limits < slack, 1, -1)
        ).T
        at_slack = trade @ span.at_slack.T
        terms = [
            (
                slopes[:, : self._to_lines.shape[0]] @ self._to_lines + at_slack @ self._to_p,
                self._controls,
            ),
            (
                slopes[:, 2 * len(self._feeder.r) :] @ self._physics.per_boost
                + self._in_tap_rows[limits],
                self._boost,
            ),
            (-trade, self._bought),
            (trade, self._sold),
        ]
        if self._elastic:
            soft = (limits >= 2 * slack) & (limits < len(most) - 2 * len(self._boost))
            new = limits[(self._gives_way[limits] < 0) & soft]
            is_voltage = new < 2 * slack + 2 * len(self._feeder.r)
            self._gives_way[new] = lp.columns(len(new), cost=np.where(is_voltage, VOLTAGE_PRICE, 1))
            terms.append((-1.0 * soft, np.maximum(self._gives_way[limits], 0)))
        fixed = slopes @ self._physics.right_side(span.p_demand, span.q_demand)
        rows = lp.rows(terms, upper=most[limits] - fixed - at_slack @ span.p_demand)
        if self._rounds < PATIENCE:
            replaced = [self._local.pop(each) for each in limits.tolist() if each in self._local]
            lp.set_row_limits(np.array(replaced, dtype=np.int64))
        self._local |= zip(limits[~is_valid].tolist(), rows[~is_valid].tolist(), strict=True)
        self._local_rows += rows[~is_valid].tolist()
        self._made = np.hstack([self._made, [limits, rows]])

    def _slopes(self, limits: Ints, figures: sparse.csr_array) -> tuple[sparse.csr_array, Flags]:
        """Limits × right sides. Hours share no line, so one solve serves a limit of each."""
        hours, lines = len(self._span.hours), len(self._feeder.r)
        ranks, own = self._ranks(limits), self._hour[limits]
        together = (gather(ranks, ranks.max() + 1) @ figures[limits]).toarray().T
        found = self._physics.slopes(together).reshape(4, hours, lines // hours, -1)[
            :, own, :, ranks
        ]
        columns = np.arange(4 * lines).reshape(4, hours, -1).transpose(1, 0, 2)[own]
        parts = found.ravel(), columns.ravel(), found[0].size * np.arange(len(limits) + 1)
        slopes = sparse.csr_array(parts, shape=(len(limits), 4 * lines))
        noise = 1e-13 * np.abs(found).max(axis=(1, 2))
        return slopes, found[:, 2].min(axis=1) >= -noise

    def least_excess(self) -> Operation | None:
        """If elastic: the traffic and the outputs that pass the limits least, for a power flow."""
        return self._planned() if self.settle() else None

    def cheapest_and_floor(self) -> tuple[Operation | None, float]:
        """The same for the least cost; and a floor under any real cost, inf if nothing can run."""
        self._charge_for_energy()
        planned = self._planned() if self._settle_afresh() else None
        if planned and self._span.is_only_compared:
            return planned, -np.inf
        if planned and self._local_rows and not self._span.is_only_tested:
            self._price_local_limits()
        self.lp.set_row_limits(np.array(self._local_rows, dtype=np.int64))
        return planned, self.lp.floor()

    def _settle_afresh(self) -> bool:
        """Local rows from a far point can shut out a narrow range, as between two regulators."""
        for _ in range(FRESH_STARTS):
            if self.settle():
                return True
            if not self._local:
                break
            self.lp.set_row_limits(np.array(self._local_rows, dtype=np.int64))
            self._local = {}
        return False

    def _price_local_limits(self) -> None:
        """Add each to what its slack bus buys, at its dual. Such a sum may hold for every flow.

        More loss helps against `v_max`, for example, but seldom by as much as it costs.
        """
        lp, feeder, slack, buses = self.lp, self._feeder, len(self._bought), len(self._feeder.buses)
        worth = np.bincount(self._made[0], -lp.duals[self._made[1]], len(self._hour))
        joins = sparse.csr_array(
            (np.ones(len(feeder.r)), (feeder.start, feeder.end)), (buses, buses)
        )
        island = connected_components(joins, directed=False)[1]
        fed_by = np.argsort(island[feeder.slack])[island[feeder.end]]
        limits = np.array([e for e in self._local if 2 * slack <= e], dtype=np.int64)
        lines = np.concatenate(
            [np.tile(np.arange(len(feeder.r)), 8), np.tile(self._physics.moving, 2)]
        )
        own = fed_by[lines[limits - 2 * slack]]
        limits, own = (each[(worth[limits] > 0) & (worth[own] > 0)] for each in (limits, own))
        parts = worth[limits] / worth[own], (own, limits)
        self._priced_in = sparse.csr_array(parts, shape=(len(worth), len(worth)))
        self._in_tap_rows += self._priced_in @ self._in_tap_rows
        self._rounds, self._local = PATIENCE // 2, {}
        if len(limits):
            self._add_cuts(np.unique(own), *self._limits())
        while len(limits) and self._rounds < PATIENCE:
            lp.set_row_limits(np.array(self._local_rows, dtype=np.int64))
            if not (lp.sketch() and self._cut_off()):
                break

    def _planned(self) -> Operation:
        (p, q, _, at_ends), values, physics = self._point, self.lp.values, self._physics
        boost = gather(physics.moving, len(p)) @ values[self._boost]
        tap = taps_for(self._feeder, boost, physics.held + physics.at_end.T @ at_ends, 2)
        return replace(self._operation(), output_q=values[self._q], line_p=p, line_q=q, tap=tap)
