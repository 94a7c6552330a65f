"""Say in the planner's words what cannot be met, and by how much."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from etn_batch.amounts import amount
from etn_batch.case.capacities import capacity_doubts
from etn_batch.case.network import Flags, Floats, Network
from etn_batch.case.plan import Plan
from etn_batch.checks.evaluate import Checker
from etn_batch.checks.feeder.dispatch import dispatch_for
from etn_batch.checks.linear.lp import Lp
from etn_batch.checks.operation import Equipment
from etn_batch.checks.plan_rules import beyond_offers, broken_plan_rules, cap_on
from etn_batch.checks.traffic.known_routes import KnownRoutes, is_large
from etn_batch.checks.traffic.routings import Routings, TooManyPassages

# Stands in for "no limit" when everything on offer is built.
PLENTY = 100_000


def everything(network: Network) -> Plan:
    periods = len(network.periods)
    most = {kind: np.minimum(offer.most, PLENTY) for kind, offer in network.offers.items()}
    return Plan(
        {kind: np.tile(count.astype(np.int64), (periods, 1)) for kind, count in most.items()}
    )


def roads_can_carry(checker: Checker) -> bool:
    """With every lane built."""
    network = checker.scaled
    capacity = Equipment.of(network, everything(network), -1).capacity
    return all(checker.equilibria(index, capacity) for index in range(len(network.snapshots)))


def explain_plan(checker: Checker, plan: Plan) -> list[str]:
    """Why a given plan fails the check."""
    network = checker.network
    physical = list(beyond_offers(network, plan))
    physical = physical or _Shortfalls(checker, plan, at_caps=False).all(by_choice=True)
    return [*broken_plan_rules(network, plan), *physical]


def beyond_any_plan(checker: Checker) -> list[str]:
    """What fails with everything built, however the traffic is routed."""
    return _Shortfalls(checker, everything(checker.network), at_caps=True).all(by_choice=False)


def explain_infeasible(checker: Checker) -> list[str]:
    """Why no plan exists: what still fails with everything built."""
    if found := beyond_any_plan(checker):
        return found
    shortfalls = _Shortfalls(checker, everything(checker.network), at_caps=True)
    if found := shortfalls.all(by_choice=True):
        cause = "The traffic could be carried, but under no plan do drivers choose such routes."
        return [f"{cause} With everything built:", *found]
    return ["No choice of purchases keeps every limit in every pattern and period at once."]


def explain_undecided(checker: Checker) -> list[str]:
    """What the best dispatch found still breaks with everything built."""
    found = _Shortfalls(checker, everything(checker.network), at_caps=True).all(by_choice=True)
    return ["With everything built, in the best dispatch found:", *found] if found else []


class _Shortfalls:
    """Lets every limit give way at a price, and reports those that had to."""

    def __init__(self, checker: Checker, plan: Plan, at_caps: bool) -> None:
        self._checker, self._plan, self._at_caps = checker, plan, at_caps
        self._network, self._units = checker.scaled, checker.units

    def all(self, by_choice: bool) -> list[str]:
        """`by_choice` keeps to the drivers' own routes; otherwise any routing will do."""
        found = []
        for index, snapshot in enumerate(self._network.snapshots):
            equipment = Equipment.of(self._network, self._plan, snapshot.period)
            routings = Routings.any(self._network.roads, snapshot, equipment.capacity)
            if equilibria := self._checker.equilibria(index, equipment.capacity):
                if by_choice:
                    routings = equilibria.flows
                    with suppress(TooManyPassages):
                        routings = routings.with_passages()
                elif is_large(self._network.roads, snapshot):
                    continue  # no programme could hold every routing
                reasons = self._power(routings, equipment)
            else:
                reasons = self._roads(routings, equipment.capacity)
            label = self._network.label(snapshot)
            found += [f"In {label}: {reason}" if label else reason for reason in reasons]
        return found

    def _cap(self, kind: str, asset: int) -> str:
        return cap_on(self._network, kind, asset) if self._at_caps else ""

    def _roads(self, routings: Routings, capacity: Floats) -> Iterator[str]:
        roads, names = routings.roads, self._network.offers["road"].assets
        needed, excess, binds = _overflowing(routings)
        if self._at_caps and not roads.model.has_curves:
            stated, links = self._checker.network.roads.capacity, ~roads.is_station
            yield from capacity_doubts(stated[links], needed[links] * self._units.trips)
        widened = " even when fully widened" if self._at_caps else ""
        for link in _largest(excess):
            has, short = capacity[link] * self._units.trips, excess[link] * self._units.trips
            cap = self._cap("road", link)
            if roads.is_station[link]:
                yield (
                    f"Station {names[link]} cannot serve the trips that must charge: it needs room"
                    f" for {amount(has + short, 6)} and has it for {amount(has, 6)}{cap}."
                )
            elif roads.model.has_curves:
                trips = amount(short, 6)
                yield f"Road {names[link]} is closed, and {trips} trips have no other way{cap}."
            else:
                yield (
                    f"Road {names[link]} cannot carry the demand{widened}: it needs"
                    f" {amount(has + short, 6)} and holds {amount(has, 6)},"
                    f" {amount(short, 6)} short{cap}."
                )
        if len(also := np.flatnonzero(binds & (excess <= 0))):
            listed = ", ".join("station " * bool(roads.is_station[e]) + names[e] for e in also[:12])
            state = "closed" if roads.model.has_curves else "full"
            yield f"The ways round are {state} too: {listed}."

    def _power(self, routings: Routings, equipment: Equipment) -> Iterator[str]:
        network, power = self._network, self._units.power
        feeder, offers = network.feeder, network.offers
        excess = dispatch_for(network, routings, equipment, elastic=True).shortfalls()
        if excess is None:
            yield "The slack buses' voltages contradict each other across lines of no impedance."
            return
        if (shed := excess.get("collapse", np.zeros(0))).any():
            yield (
                "The voltage collapses: the lines cannot carry the load at any voltage. It is at"
                f" least {amount(shed.sum() * power, 6)} too large, most of all at bus"
                f" {feeder.buses[shed.argmax()]}."
            )
            return
        for link in _largest(excess["chargers"] * network.roads.charging_rate):
            has = equipment.charger_power[link] * power
            short = excess["chargers"][link] * network.roads.charging_rate[link] * power
            kind, where = (
                ("road", "at station") if network.roads.is_station[link] else ("charger", "on")
            )
            yield (
                f"The chargers {where} {offers[kind].assets[link]} give {amount(has, 6)} and its"
                f" traffic draws {amount(has + short, 6)}, {amount(short, 6)} more"
                f"{self._cap(kind, link)}."
            )
        for limit, rating in (("p_max", feeder.p_max), ("s_max", feeder.s_max)):
            for line in _largest(excess[limit]):
                over = amount(excess[limit][line] * power, 6)
                yield (
                    f"Line {offers['line'].assets[line]} is {over} over its {limit} of"
                    f" {amount(rating[line] * equipment.circuits[line] * power, 6)}"
                    f"{self._cap('line', line)}."
                )
        for limit, bound, sign, side in (
            ("v_min", feeder.v_min, -1, "under"),
            ("v_max", feeder.v_max, 1, "over"),
        ):
            for bus in _largest(excess.get(limit, np.zeros(0))):
                by = excess[limit][bus]
                capped = "; every line to it is at max_new_lines or has no line_cost" * (
                    self._at_caps and sign < 0
                )
                yield (
                    f"Bus {feeder.buses[bus]} stays {by:.4g} {side} its voltage limit: "
                    f"{bound[bus] + sign * by:.4f} against {limit} {bound[bus]:g}{capped}."
                )
        remedy = "Set reverse_flow to true to allow it."
        for name, kind in (("p_back", "active"), ("q_back", "reactive")):
            for line in _largest(excess.get(name, np.zeros(0))):
                carried = f"{amount(excess[name][line] * power, 6)} of {kind} power"
                yield (
                    f"Line {offers['line'].assets[line]} must carry {carried} toward the slack bus."
                    f" {remedy}"
                )
        if (exported := excess["export"].sum()) > 0:
            yield f"The feeder must export {amount(exported * power, 6)}. {remedy}"


def _overflowing(routings: Routings) -> tuple[Floats, Floats, Flags]:
    """With the least overflow: each link's flow, its overflow, and whether its capacity binds."""
    roads, most = routings.roads, routings.most
    if is_large(roads, routings.snapshot):
        (routes := KnownRoutes(roads, routings.snapshot, most)).route()
        return routes.flow, routes.overflow, routes.price > routes.price.max() / 10
    lp = Lp()
    flow = replace(routings, most=np.full(len(most), np.inf)).add_to(lp).flow
    over = lp.columns(len(most), cost=1)
    lp.set_cost(flow, 1e-5 * np.minimum(roads.time, 100))
    rows = lp.rows([(1, flow), (-1, over)], upper=most)
    lp.solve()
    return lp.values[flow], lp.values[over], lp.duals[rows] < -0.1


def _largest(excess: Floats) -> list[int]:
    return [int(index) for index in np.argsort(-excess, kind="stable") if excess[index] > 0]
