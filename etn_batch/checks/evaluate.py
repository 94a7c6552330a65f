"""The check that every reported plan has passed, and the plan's true cost."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from etn_batch import clock
from etn_batch.case.models import module_for
from etn_batch.case.network import Floats, Network, Snapshot
from etn_batch.case.plan import Plan
from etn_batch.case.units import in_units, natural_units
from etn_batch.checks.audit import broken_rules
from etn_batch.checks.feeder.dispatch import Undecided, cheapest_operation
from etn_batch.checks.linear.lp import FarApart
from etn_batch.checks.operation import Equipment, Operation, Traffic
from etn_batch.checks.plan_rules import beyond_offers, broken_plan_rules
from etn_batch.checks.traffic.routings import Equilibria


@dataclass(frozen=True)
class Evaluation:
    """A plan that passed, with how each snapshot runs, all in the user's units.

    Dispatched in another way, the plan might cost up to `dispatch_gap` less. At the exact
    equilibrium, its travel might cost up to `residual` less.
    """

    plan: Plan
    operations: tuple[Operation, ...]
    costs: dict[str, float]
    average_travel_time: float | None
    dispatch_gap: float
    residual: float = 0

    @property
    def total_cost(self) -> float:
        return sum(self.costs.values())

    @property
    def turnover(self) -> float:
        """The cost with earnings counted as costs: the size of the sums behind it."""
        return sum(map(abs, self.costs.values()))


class Checker:
    """Evaluates plans for one network. `scaled` is that network in natural units."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.units = natural_units(network)
        self.scaled = in_units(network, self.units)
        self._latest: dict[int, tuple[Floats, Equilibria | None]] = {}

    def with_feeder_model(self, name: str) -> "Checker":
        other = Checker(self.network.with_feeder_model(name))
        other._take_equilibria(self)
        return other

    def count_money_in(self, money: float) -> None:
        self.units = replace(self.units, money=money)
        self.scaled = in_units(self.network, self.units)
        self._take_equilibria(self)

    def _take_equilibria(self, source: "Checker") -> None:
        """Flows carry their snapshot, whose loads and price must be in this checker's units."""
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
    def evaluate(self, plan: Plan) -> Evaluation | None:
        """None if the plan is not on offer, breaks a rule, or cannot serve some snapshot."""
        network = self.network
        if any((plan.added(kind) < 0).any() for kind in network.offers):
            return None
        if any(beyond_offers(network, plan)) or any(broken_plan_rules(network, plan)):
            return None
        if (
            network.decided_lanes is not None
            and (plan.built["road"] != network.decided_lanes).any()
        ):
            return None
        operations, undecided = [], None
        for index in range(len(network.snapshots)):
            try:
                if not (operation := self.operate(plan, index)):
                    return None
                operations.append(operation)
            except Undecided as error:  # another snapshot may still rule the plan out
                undecided = error
        if undecided:
            raise undecided
        return self.priced(plan, operations)

    def operate(self, plan: Plan, index: int) -> Operation | None:
        """The cheapest way to run one snapshot. None if it is proven that there is none."""
        snapshot = self.scaled.snapshots[index]
        equipment = Equipment.of(self.scaled, plan, snapshot.period)
        if not (equilibria := self.equilibria(index, equipment.capacity)):
            return None
        operation = cheapest_operation(self.scaled, equilibria.flows, equipment, equilibria.delay)
        if operation and (broken := broken_rules(self.scaled, snapshot, equipment, operation)):
            raise FarApart(f"verify these rules: {', '.join(broken)}")
        return operation and self.in_user_units(
            replace(operation, unsettled_time=equilibria.unsettled_time)
        )

    def priced(self, plan: Plan, operations: Sequence[Operation]) -> Evaluation:
        network = self.network
        costs = dict.fromkeys(("travel_cost", "delay_cost", "fuel_cost", "purchase_cost"), 0.0)
        for snapshot, operation in zip(network.snapshots, operations, strict=True):
            for part, cost in _operating_costs(network, snapshot, operation).items():
                costs[part] += snapshot.weight * float(cost)
        stations = network.roads.is_station
        for kind, offer in network.offers.items():
            spent = np.diff(offer.price(plan.built[kind]), axis=0, prepend=0)
            by_asset = network.investment_factors @ spent
            if kind == "road" and stations.any():
                costs["station_investment"] = float(by_asset[stations].sum())
                by_asset = by_asset[~stations]
            costs[f"{kind}_investment"] = float(by_asset.sum())
        times = [(network.roads.time + each.delay) @ each.flow for each in operations]
        pairs = list(zip(network.snapshots, operations, strict=True))
        dispatch_gap = sum(
            each.weight * operation.dispatch_gap for each, operation in pairs if each.weight
        )
        unsettled = sum(each.weight * operation.unsettled_time for each, operation in pairs)
        residual = network.value_of_time * unsettled
        return Evaluation(
            plan, tuple(operations), costs, per_trip(network, times), dispatch_gap, residual
        )

    def in_user_units(self, operation: Operation) -> Operation:
        powers = ("output_p", "output_q", "line_p", "line_q", "lost_p", "lost_q", "load", "bought")
        return replace(
            operation,
            flow=operation.flow * self.units.trips,
            traffic=Traffic(
                *(each * self.units.trips for each in vars(operation.traffic).values())
            ),
            delay=operation.delay * self.units.time,
            dispatch_gap=operation.dispatch_gap * self.units.money,
            unsettled_time=operation.unsettled_time * self.units.trips * self.units.time,
            **{name: getattr(operation, name) * self.units.power for name in powers},
        )


def per_trip(network: Network, totals: Sequence[Any]) -> float | None:
    """The weighted average per trip of a total for each snapshot. None if nobody travels."""
    pairs = [(s, total) for s, total in zip(network.snapshots, totals, strict=True) if s.weight]
    trips = sum(snapshot.weight * snapshot.total_trips for snapshot, _ in pairs)
    return float(sum(s.weight * total for s, total in pairs) / trips) if trips else None


def _operating_costs(network: Network, snapshot: Snapshot, run: Operation) -> dict[str, float]:
    fuel, purchase = run.energy_costs(network, snapshot)
    return {
        "travel_cost": network.value_of_time * float(network.roads.time @ run.flow),
        "delay_cost": network.value_of_time * float(run.delay @ run.flow),
        "fuel_cost": fuel,
        "purchase_cost": purchase,
    }
