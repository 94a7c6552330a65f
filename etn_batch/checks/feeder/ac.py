"""The check of the exact AC flow: a dispatch counts only once a power flow keeps every limit."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from etn_batch.case.arrays import Flags, Floats
from etn_batch.case.corridors import as_corridors, tap_leaders
from etn_batch.case.feeder import Feeder
from etn_batch.case.loops import find_loops
from etn_batch.checks.arithmetic import TOLERANCE
from etn_batch.checks.feeder.ac_branching import Branching, suits_branching
from etn_batch.checks.feeder.ac_cuts import OnControls
from etn_batch.checks.feeder.ac_programmes import Linearised, Relaxed
from etn_batch.checks.feeder.dispatch import Sensitivities, Undecided
from etn_batch.checks.feeder.parallel import on_each_line, radial_equivalent
from etn_batch.checks.feeder.power_flow import power_flow
from etn_batch.checks.linear.lp import CheckError, gather
from etn_batch.checks.operation import Operation
from etn_batch.checks.span import Span
from etn_batch.checks.traffic.routings import Routings

# A flow under this share of the feeder's largest is the power flow's rounding.
NOISE = 1e-8
# From so many lines in all hours, cuts are quicker than the full programmes. Those are tried too if
# the cuts' dispatch is not `CLOSE` to its floor, unless there are more than `MOST_LINES`.
MANY_LINES, MOST_LINES, CLOSE = 100, 1000, 1e-5


def is_large(feeder: Feeder, hours: int = 1) -> bool:
    """Whether a dispatch of so many hours takes about a second or more."""
    return feeder.model.is_exact and len(feeder.r) * hours > MOST_LINES


class Dispatch:
    """The relaxation's answer is usually real. Otherwise a local search looks for one."""

    def __init__(self, span: Span, routings: Sequence[Routings], elastic: bool = False) -> None:
        self._span, self._given, self.cost = span, (span, routings), np.inf
        # Set if it suits the cuts.
        self._corridors = as_corridors(span.feeder) if len(span.feeder.r) >= MANY_LINES else None

    def cheapest(self) -> Operation | None:
        """None if it is proven that no operation keeps every limit. Raises Undecided."""
        if known := self._span.known:
            return self._after_branching(known, self._cost(known) - known.dispatch_gap)
        floor, found = -np.inf, None
        with suppress(CheckError):
            if corridors := self._corridors:
                radial = radial_equivalent(self._span, corridors)
                planned, floor = OnControls(radial, self._given[1]).cheapest_and_floor()
                planned = planned and on_each_line(planned, self._span, corridors)
                found = planned and self._if_it_runs(planned, floor)
        if floor == np.inf:
            return None
        if found and (is_large(self._span.feeder) or self._is_close(found)):
            return self._after_branching(found, floor)
        if self._span.is_only_compared and self._corridors:  # the full programmes take minutes
            return self._after_branching(found, floor)
        return self._cheapest_in_full(found)

    def _is_close(self, found: Operation) -> bool:
        allowed = CLOSE * np.abs(self._span.cost_parts(found)).sum()
        return self._span.is_only_tested or bool(found.dispatch_gap <= allowed)

    def _cheapest_in_full(self, known: Operation | None) -> Operation | None:
        relaxed, floor, found = Relaxed(*self._given), -np.inf, None
        with suppress(CheckError):
            if (floor := relaxed.least_cost()) == np.inf:
                return None
            found = self._if_it_runs(relaxed.planned(), floor)
        found = found or (known and self._if_it_runs(known, floor))
        if not found or (found.dispatch_gap and not self._span.is_only_tested):
            with suppress(CheckError):
                if (local := Linearised(*self._given, elastic=True)).descend(with_costs=True):
                    tried = filter(None, (found, self._if_it_runs(local.planned(), floor)))
                    found = min(tried, key=self._cost, default=None)
        return self._after_branching(found, floor)

    def _after_branching(self, found: Operation | None, floor: float) -> Operation | None:
        if self._needs_branching(found):
            with suppress(CheckError):
                tree = Branching(*self._given, found, lambda e: self._if_it_runs(e, floor))
                if (floor := tree.raised(floor)) == np.inf:
                    return None
                found = tree.best and self._with_gap(tree.best, floor)
        if not found:
            raise Undecided("no dispatch was found whose AC power flow keeps every limit")
        self.cost = self._cost(found)
        return found

    def _needs_branching(self, found: Operation | None) -> bool:
        if (allowed := self._span.allowed_gap) is None or not suits_branching(self._span):
            return False
        return not found or found.dispatch_gap > allowed

    def is_ruled_out(self) -> bool:
        return Relaxed(*self._given).is_ruled_out()

    def sensitivities(self) -> Sensitivities | None:
        """From the relaxation where it is the real flow, and else from the local search."""
        if not self._span.feeder.in_loop.any():
            relaxed = Relaxed(*self._given, elastic=True)
            found = relaxed.sensitivities()
            real = self._if_it_runs(relaxed.planned(), relaxed.lp.objective) if found else None
            if real and not real.dispatch_gap:
                return found
        return Linearised(*self._given, elastic=True).sensitivities()

    def nearest(self) -> Operation | None:
        """The real flow that passes its limits least, as far as a local search can tell."""
        if found := self._nearest_by_cuts():
            return found
        local = self._least_excess()
        return self._real(local.planned()) if local else None

    def _nearest_by_cuts(self) -> Operation | None:
        with suppress(CheckError):
            if corridors := self._corridors:
                radial = radial_equivalent(self._span, corridors)
                planned = OnControls(radial, self._given[1], elastic=True).least_excess()
                return planned and self._real(on_each_line(planned, self._span, corridors))
        return None

    def shortfalls(self) -> dict[str, Floats] | None:
        if found := self._nearest_by_cuts():
            return excess(self._span, found) | {"chargers": self._trips_over(found)}
        if self._corridors and self._span.is_only_tested:  # there may be hundreds
            raise Undecided("no flow was found")
        if local := self._least_excess():
            return local.excess_now()
        relaxed = Relaxed(*self._given, elastic=True)
        return relaxed.excess_now() if relaxed.settle() else None

    def _trips_over(self, run: Operation) -> Floats:
        rate = self._span.charging_rate
        return excess(self._span, run)["chargers"] / np.where(rate > 0, rate, 1)

    def _least_excess(self) -> Linearised | None:
        with suppress(CheckError):
            if (local := Linearised(*self._given, elastic=True)).descend(with_costs=False):
                return local
        return None

    def _cost(self, operation: Operation) -> float:
        return float(self._span.cost_parts(operation).sum())

    def _real(self, planned: Operation) -> Operation | None:
        real = power_flow(self._span, planned)
        if real is None:
            return None
        noise = np.abs(real.bought) < NOISE * _largest_power(self._span, real)
        return replace(real, bought=np.where(noise, 0, real.bought))

    def _if_it_runs(self, planned: Operation, floor: float) -> Operation | None:
        if not (real := self._real(planned)):
            return None
        if any(by.any() for by in excess(self._span, real).values()):
            return None
        return self._with_gap(real, floor)

    def _with_gap(self, real: Operation, floor: float) -> Operation:
        costs = self._span.cost_parts(real)
        dispatch_gap = costs.sum() - floor
        return replace(
            real, dispatch_gap=dispatch_gap if dispatch_gap > TOLERANCE * np.abs(costs).sum() else 0
        )


def _largest_power(span: Span, run: Operation) -> float:
    parts = run.load, span.q_demand, run.output_p, run.output_q, run.line_p, run.line_q
    return float(np.abs(np.concatenate(parts)).max())


def excess(span: Span, run: Operation) -> dict[str, Floats]:
    """How far each limit is passed, in voltage or power; 0 where it holds."""
    feeder, (p, q) = span.feeder, run.at_line_ends
    noise = NOISE * _largest_power(span, run)

    def over(value: Floats, limit: Floats | float, noise: float = noise) -> Floats:
        return np.where(value - limit > TOLERANCE * np.abs(limit) + noise, value - limit, 0)

    return {
        "v_min": over(-run.voltage, -feeder.v_min, 0) * ~feeder.slack,
        "v_max": over(run.voltage, feeder.v_max, 0) * ~feeder.slack,
        "p_max": over(np.abs(p).max(axis=0), feeder.p_max * span.circuits),
        "s_max": over(np.hypot(p, q).max(axis=0), feeder.s_max * span.circuits),
        "p_back": over(-p.min(axis=0), 0) * feeder.one_way,
        "q_back": over(-q.min(axis=0), 0) * feeder.one_way,
        "chargers": over(span.charging_rate * run.flow, span.charger_power, 0),
        "export": over(-run.bought, 0) * (not feeder.reverse_flow),
    }


def rules(span: Span, run: Operation) -> dict[str, Flags]:
    """The limits, and the equations of the exact flow themselves."""
    feeder, buses = span.feeder, len(span.feeder.buses)
    z = (feeder.r + 1j * feeder.x) / span.circuits
    sent, lost = run.line_p + 1j * run.line_q, run.lost_p + 1j * run.lost_q
    start, end = run.voltage[[feeder.start, feeder.end]] * feeder.at_ends(run.tap)
    arrived = start - z * sent.conj() / start  # the far voltage, with the near one's angle as 0
    surplus = (
        gather(feeder.end, buses) @ (sent - lost)
        - gather(feeder.start, buses) @ sent
        + span.at_device @ (run.output_p + 1j * run.output_q)
        + span.at_slack @ run.bought
        - span.charging @ run.flow
        - (span.p_demand + 1j * span.q_demand)
    )
    signs, power = find_loops(feeder).signs, _largest_power(span, run)
    turn = abs(signs) @ (np.abs(z) * power / start**2)
    return {name: by == 0 for name, by in excess(span, run).items()} | {
        "power balance": np.abs(np.where(feeder.slack, surplus.real, surplus)) <= 2 * NOISE * power,
        "tap limits": run.tap == np.clip(run.tap[tap_leaders(feeder)], *feeder.tap_range),
        "losses": np.abs(lost - z * np.abs(sent / start) ** 2) <= TOLERANCE * np.abs(lost),
        "voltage drop": np.abs(np.abs(arrived) - end) <= TOLERANCE * end,
        "angles round loops": np.abs(signs @ np.angle(arrived)) <= TOLERANCE * turn,
        "slack voltage": (np.abs(run.voltage / feeder.held_voltage - 1) <= TOLERANCE)[feeder.slack],
    }
