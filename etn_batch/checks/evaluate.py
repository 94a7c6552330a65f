"""The check that every reported plan has passed, and the plan's true cost."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from etn_batch import clock
from etn_batch.case.arrays import Floats
from etn_batch.case.kinds import ASSETS
from etn_batch.case.models import module_for
from etn_batch.case.network import Network
from etn_batch.case.plan import Plan
from etn_batch.case.units import in_units, natural_units
from etn_batch.checks.audit import broken_rules
from etn_batch.checks.errands import Errands
from etn_batch.checks.feeder.ac import is_large
from etn_batch.checks.feeder.ac_branching import suits_branching
from etn_batch.checks.feeder.dispatch import Undecided, cheapest_operation
from etn_batch.checks.linear.lp import CheckError, FarApart
from etn_batch.checks.operation import POWERS, Driving, Equipment, Operation, Traffic
from etn_batch.checks.outages import OutageTest, Outcome, Verdict
from etn_batch.checks.plan_rules import beyond_offers, broken_plan_rules
from etn_batch.checks.span import Span, linked_days
from etn_batch.checks.traffic.routings import Equilibria, Routings

# A plan's test ends after so many failed outages, so many others survived since the first of them,
# and so many tries with other flows.
MOST_FAILURES, MOST_PASSED, MOST_REROUTINGS = 6, 20, 4


@dataclass(frozen=True)
class Evaluation:
    """A plan that passed, with each snapshot's driving and each hour's operation.

    All is in the user's units. Dispatched in another way, the plan might cost up to `dispatch_gap`
    less. At the exact equilibrium, its travel might cost up to `residual` less. Sales and
    purchases of power cancel in `costs`, by the amount `netted` each.
    """

    plan: Plan
    driving: tuple[Driving, ...]
    operations: tuple[Operation, ...]
    costs: dict[str, float]
    average_travel_time: float | None
    dispatch_gap: float
    residual: float = 0
    netted: float = 0

    @property
    def total_cost(self) -> float:
        return sum(self.costs.values())

    @property
    def investment(self) -> float:
        return sum(cost for part, cost in self.costs.items() if part.endswith("_investment"))

    @property
    def turnover(self) -> float:
        """The cost with earnings counted as costs: the size of the sums behind it."""
        return sum(map(abs, self.costs.values())) + 2 * self.netted

    @property
    def sums(self) -> tuple[float, float, float]:
        """All that a gap can be a share of."""
        return self.total_cost, self.turnover, self.investment


class Checker:
    """Evaluates plans for one network. `scaled` is that network in natural units."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.units = natural_units(network)
        self.scaled = in_units(network, self.units)
        # By plan, some of the lines' rows and hours in which it has not survived.
        self.failed_outages: dict[bytes, list[tuple[int, int]]] = {}
        self._linked = linked_days(network)
        self.errands = Errands()
        self._operated: dict[object, Operation | Undecided | None] = {}  # the latest used is last
        self._latest: dict[int, tuple[Floats, Equilibria | None]] = {}
        # By plan and first hour: each dispatch that branching may go on from, in natural units.
        self._loose: dict[tuple[bytes, int], Operation] = {}

    def with_feeder_model(self, name: str) -> "Checker":
        return self.on_the_same_roads(self.network.with_feeder_model(name))

    def on_the_same_roads(self, network: Network) -> "Checker":
        """For a network with another feeder. It keeps the equilibria that are known."""
        other = Checker(network)
        other._take_equilibria(self)
        return other

    def count_money_in(self, money: float) -> None:
        self.units = replace(self.units, money=money)
        self.scaled, self._operated = in_units(self.network, self.units), {}
        self._take_equilibria(self)
        self._loose.clear()

    def _take_equilibria(self, source: "Checker") -> None:
        """Flows carry their snapshot, whose trips must be in this checker's units."""
        known: dict[int, tuple[Floats, Any]] = source._latest
        for index, (capacity, found) in known.items():
            here = {"roads": self.scaled.roads, "snapshot": self.scaled.snapshots[index]}
            moved = found and replace(found, flows=replace(found.flows, **here))
            self._latest[index] = capacity, moved

    def equilibria(self, index: int, capacity: Floats) -> Equilibria | None:
        """Plans that differ only in chargers or the feeder share their equilibria."""
        if index not in self._latest or not np.array_equal(self._latest[index][0], capacity):
            clock.check()
            roads, snapshot = self.scaled.roads, self.scaled.snapshots[index]
            drivers = module_for(roads.model, "etn_batch.checks.traffic")
            found = drivers.find_equilibria(roads, snapshot, capacity)
            self._latest[index] = capacity, found
        return self._latest[index][1]

    @clock.doing("checking a plan")
    def evaluate(self, plan: Plan, allowed_gap: float | None = None) -> Evaluation | None:
        """None if the plan is not on offer, breaks a rule, or cannot serve some hour.

        With `allowed_gap`, it branches where it can, until `dispatch_gap` is no more than that.
        """
        network = self.network
        if any((plan.added(kind) < 0).any() for kind in network.offers):
            return None
        if any(beyond_offers(network, plan)) or any(broken_plan_rules(network, plan)):
            return None
        if network.decided_lanes is not None and (plan.lanes != network.decided_lanes).any():
            return None
        found = self._cheapest(plan, {}, allowed_gap)
        return self._secure(found) if found and network.n_minus_1 else found

    def evaluate_within(self, plan: Plan, gap: float) -> Evaluation | None:
        """With a `dispatch_gap` of at most this share of its cost, as far as branching gets."""
        try:
            found = self.evaluate(plan)
        except Undecided:
            if not self.can_branch(plan):
                raise
            found = self.evaluate(plan, np.inf)
        with suppress(clock.OutOfTime, CheckError):
            while found and found.dispatch_gap > (allowed := gap * abs(found.total_cost)):
                closer = self.can_branch(plan) and self.evaluate(plan, 0.99 * allowed)
                if not closer or closer.dispatch_gap >= found.dispatch_gap:
                    break
                found = closer
        return found

    def can_branch(self, plan: Plan) -> bool:
        """Whether an `allowed_gap` can make any difference."""
        return self.network.feeder.model.is_exact and any(map(suits_branching, self.spans(plan)))

    def outage_test(self, evaluation: Evaluation) -> OutageTest:
        return OutageTest(self.scaled, evaluation.plan, evaluation.operations, self.units.power)

    def in_normal_times(self, plan: Plan) -> Evaluation | None:
        """Whatever the rules and the outages."""
        return self._cheapest(plan, {})

    def _secure(self, cheapest: Evaluation) -> Evaluation | None:
        """Where drivers are torn between routes, other flows than the cheapest may survive."""
        found, pinned = cheapest, dict[int, Routings]()
        for _ in range(MOST_REROUTINGS):
            if not (failures := self._first_failures(test := self.outage_test(found))):
                least = cheapest.total_cost - cheapest.dispatch_gap
                return (
                    found
                    if found is cheapest
                    else replace(found, dispatch_gap=found.total_cost - least)
                )
            failed = self.failed_outages.setdefault(found.plan.key, [])
            failed += [(e.outage.row, e.hour or 0) for e in failures]
            for failure in (each for each in failures if each.verdict is Verdict.FAILS):
                if not (other := next(test.other_routes(failure, self.flows_in), None)):
                    return None
                pinned[self.network.hours[failure.hour or 0].snapshot] = other
            if not (pinned and (again := self._cheapest(found.plan, pinned))):
                break
            found = again
        raise Undecided("no way was found to run that survives every outage")

    def _first_failures(self, test: OutageTest) -> list[Outcome]:
        """What other plans failed in comes first. Neighbours fail alike, so one stands for them."""
        known = {row for each in self.failed_outages.values() for row, _ in each}
        failures, passed = dict[object, Outcome](), 0
        for outage in sorted(test.outages(), key=lambda each: each.row not in known):
            if (ties := outage.ties or outage.row) in failures:
                continue
            if (outcome := test.outcome(outage)).hour is not None:
                failures[ties] = outcome
            elif failures:
                passed += 1
            if len(failures) == MOST_FAILURES or passed == MOST_PASSED:
                break
        return list(failures.values())

    def _cheapest(
        self, plan: Plan, pinned: Mapping[int, Routings], allowed_gap: float | None = None
    ) -> Evaluation | None:
        """With these flows in the snapshots that have any."""
        operated, undecided, is_plain = [], None, not pinned and allowed_gap is None
        if is_plain and self.errands.has_runners and self._has_large_spans:
            self._operate_together(plan)
        for span in self.spans(plan):
            key = plan.key, span.places[0]
            if allowed_gap is not None:
                share = allowed_gap * len(span.hours) / len(self.network.hours) / self.units.money
                span.allowed_gap = share / span.worth if span.worth else np.inf
                span.known = self._loose.get(key)
            try:
                operation = self.operation(span) if is_plain else self._operate(span, pinned)
                if not operation:
                    return None
                if not pinned and (operation.dispatch_gap or span.known) and suits_branching(span):
                    self._loose[key] = operation
                operated.append((span, self.in_user_units(operation)))
            except Undecided as error:  # another span may still rule the plan out
                undecided = error
        if undecided:
            raise undecided
        return self.priced(plan, operated)

    def operation(self, span: Span) -> Operation | None:
        """In natural units. Plans that differ only in later periods run alike in the earlier."""
        if span.is_only_compared:
            return self._operate(span, {})
        key = span.key
        self._operated[key] = found = (
            self._operated.pop(key) if key in self._operated else self._attempt(span)
        )
        while len(self._operated) > 2 * len(self.network.days):
            del self._operated[next(iter(self._operated))]
        if isinstance(found, Undecided):
            raise Undecided(*found.args)
        return found

    def _attempt(self, span: Span) -> Operation | Undecided | None:
        try:
            return self._operate(span, {})
        except Undecided as error:
            return Undecided(*error.args)  # without its traceback, which holds the programmes

    @property
    def _has_large_spans(self) -> bool:
        return is_large(self.network.feeder, len(self.network.days[0]) * len(self._linked[0]))

    def _operate_together(self, plan: Plan) -> None:
        """With any idle workers. The answers wait for `operation`."""
        spans = list(self.spans(plan))
        new = [at for at, span in enumerate(spans) if span.key not in self._operated]
        there = partial(Checker._attempt_span, plan=plan)
        for at, found in self.errands.each(new, lambda at: self._attempt(spans[at]), there):
            self._operated[spans[at].key] = found
            if found is None:
                return

    def _attempt_span(self, at: int, plan: Plan) -> Operation | Undecided | None:
        span = list(self.spans(plan))[at]
        try:
            return self.operation(span)
        except Undecided as error:
            return error

    def spans(self, plan: Plan, any_routing: bool = False) -> Iterator[Span]:
        """In natural units. Traffic links no days where drivers leave the planner no choice."""
        network = self.scaled
        for days in self._linked:
            equipment = Equipment.of(network, plan, network.hours[days[0].start].period)
            whole = Span(network, equipment, days)
            may_part = len(days) > 1 and not (network.demand_charge or any_routing)
            if may_part and all(e and e.flows.given is not None for e in self.equilibria_in(whole)):
                yield from (Span(network, equipment, [day]) for day in days)
            else:
                yield whole

    def equilibria_in(self, span: Span) -> list[Equilibria | None]:
        return [self.equilibria(index, span.equipment.capacity) for index in span.snapshots]

    def flows_in(self, span: Span) -> list[Routings]:
        """Of a plan that has passed the check."""
        return [each.flows for each in self.equilibria_in(span) if each]

    def operate(self, span: Span) -> Operation | None:
        """The cheapest way, in the user's units. None if it is proven that there is none."""
        operation = self._operate(span, {})
        return operation and self.in_user_units(operation)

    def _operate(self, span: Span, pinned: Mapping[int, Routings]) -> Operation | None:
        clock.check()
        equilibria = [each for each in self.equilibria_in(span) if each]
        if len(equilibria) < len(span.snapshots):
            return None
        flows = [pinned.get(at, e.flows) for at, e in zip(span.snapshots, equilibria, strict=True)]
        if not (operation := cheapest_operation(span, flows)):
            return None
        driving = (
            replace(driven, delay=known.delay, unsettled_time=known.unsettled_time)
            for driven, known in zip(operation.driving, equilibria, strict=True)
        )
        if broken := broken_rules(span, operation := replace(operation, driving=tuple(driving))):
            raise FarApart(f"verify these rules: {', '.join(broken)}")
        return operation

    def priced(self, plan: Plan, operated: Sequence[tuple[Span, Operation]]) -> Evaluation:
        network, roads = self.network, self.network.roads
        costs = dict.fromkeys(("travel_cost", "delay_cost", "fuel_cost", "purchase_cost"), 0.0)
        driven: dict[int, Driving] = {}
        operations: dict[int, Operation] = {}
        peaks, earned = np.zeros(len(network.periods)), 0.0
        for span, operation in operated:
            hours = [network.hours[at] for at in span.places]
            driven |= zip(span.snapshots, operation.driving, strict=True)
            operations |= zip(span.places, operation.by_hour(len(hours)), strict=True)
            fuel, purchase, peak = operation.energy_costs(network, hours)
            weights = np.array([hour.weight for hour in hours])
            costs["fuel_cost"] += float(weights @ fuel)
            costs["purchase_cost"] += float(weights @ purchase)
            earned -= float(weights @ np.minimum(operation.bills(hours), 0).sum(axis=1))
            peaks[hours[0].period] = max(peaks[hours[0].period], peak)
        if network.demand_charge:
            costs["demand_charge_cost"] = network.demand_charge * float(
                network.period_weights @ peaks
            )
        driving, residual = tuple(driven[at] for at in sorted(driven)), 0.0
        for snapshot, each in zip(network.snapshots, driving, strict=True):
            worth = snapshot.weight * network.value_of_time
            costs["travel_cost"] += worth * float(roads.time @ each.flow)
            costs["delay_cost"] += worth * float(each.delay @ each.flow)
            residual += worth * each.unsettled_time
        if (roads.is_station & (roads.bus < 0)).any():
            flows = [each.flow for each in driving]
            costs["outside_power_cost"] = float((network.outside_costs * flows).sum())
        return Evaluation(
            plan=plan,
            driving=driving,
            operations=tuple(operations[at] for at in sorted(operations)),
            costs=costs | self.investments(plan),
            average_travel_time=per_trip(
                network, [(roads.time + e.delay) @ e.flow for e in driving]
            ),
            dispatch_gap=sum(span.worth * e.dispatch_gap for span, e in operated if span.worth),
            residual=residual,
            netted=earned + min(costs["purchase_cost"], 0),
        )

    def investments(self, plan: Plan) -> dict[str, float]:
        """The parts of its cost that need no dispatch."""
        network, costs = self.network, {}
        for kind, offer in network.offers.items():
            if offer.assets or ASSETS[kind].always_reported:
                spent = np.diff(offer.price(plan.built[kind]), axis=0, prepend=0)
                costs[f"{kind}_investment"] = float((network.investment_factors @ spent).sum())
        return costs

    def in_user_units(self, operation: Operation) -> Operation:
        units = self.units
        driving = (
            Driving(
                flow=each.flow * units.trips,
                traffic=Traffic(*(part * units.trips for part in vars(each.traffic).values())),
                delay=each.delay * units.time,
                unsettled_time=each.unsettled_time * units.trips * units.time,
            )
            for each in operation.driving
        )
        return replace(
            operation,
            driving=tuple(driving),
            states={
                kind: {name: values * units.power for name, values in own.items()}
                for kind, own in operation.states.items()
            },
            dispatch_gap=operation.dispatch_gap * units.money,
            **{name: getattr(operation, name) * units.power for name in POWERS},
        )


def per_trip(network: Network, totals: Sequence[Any]) -> float | None:
    """The weighted average per trip of a total for each snapshot. None if nobody travels."""
    pairs = [(s, total) for s, total in zip(network.snapshots, totals, strict=True) if s.weight]
    trips = sum(snapshot.weight * snapshot.total_trips for snapshot, _ in pairs)
    return float(sum(s.weight * total for s, total in pairs) / trips) if trips else None
