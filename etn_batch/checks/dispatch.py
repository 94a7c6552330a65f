"""The cheapest way to run a planned feeder, over a set of traffic flows."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from etn_batch.case.loops import find_loops
from etn_batch.case.network import Floats, Ints, Network, Situation
from etn_batch.case.plan import Plan
from etn_batch.checks.lp import CheckError, Lp, gather
from etn_batch.checks.routings import Routings, Traffic

# Tangents may miss a cone or a fuel cost by this share of it.
PRECISION = 1e-8
MOST_ROUNDS = 200


@dataclass(frozen=True)
class Equipment:
    """What stands in one period under a plan."""

    capacity: Floats
    charger_power: Floats
    p_max: Floats
    q_max: Floats
    circuits: Floats

    @classmethod
    def of(cls, network: Network, plan: Plan, period: int) -> "Equipment":
        roads, sites = network.roads, network.sites
        built = {kind: counts[period] for kind, counts in plan.built.items()}
        return cls(
            capacity=roads.capacity + roads.lane_capacity * built["road"],
            charger_power=roads.charger_capacity * (roads.chargers + built["charger"]),
            p_max=sites.p_max + sites.unit_p * built["generator"],
            q_max=sites.q_max + sites.unit_q * built["generator"],
            circuits=1.0 + built["line"],
        )


@dataclass(frozen=True)
class Operation:
    """How one situation runs. Voltages are nan in the DC model."""

    flow: Floats
    traffic: Traffic
    delay: Floats
    output_p: Floats
    output_q: Floats
    line_p: Floats
    line_q: Floats
    voltage: Floats
    load: Floats
    bought: Floats  # at each slack bus; negative when sold


def cheapest_operation(
    network: Network, flows: Routings, equipment: Equipment, delay: Floats
) -> Operation | None:
    """None if no flow of the set keeps every limit. Only traffic that some trip drives counts."""
    dispatch = Dispatch(network, flows, equipment)
    found = dispatch.cheapest(delay)
    if found is None or not flows.used_by(found.traffic).in_knots().any():
        return found
    # Listing the passages can take long, and is needless if the circling gained nothing.
    plain = Dispatch(network, flows.uncircled(found.traffic), equipment)
    found = plain.cheapest(delay)
    if found and plain.cost <= dispatch.cost + PRECISION * abs(dispatch.cost):
        return found
    return Dispatch(network, flows.with_passages(), equipment).cheapest(delay)


class Dispatch:
    """The feeder's programme with the lines known, so that only fuel and cones are not linear.

    With `elastic`, every limit may be passed at a price, and `excess` holds the columns that
    measure by how much.
    """

    def __init__(
        self, network: Network, routings: Routings, equipment: Equipment, elastic: bool = False
    ) -> None:
        self._network, self._equipment, self._elastic = network, equipment, elastic
        self.lp = Lp()
        self.excess: dict[str, Ints] = {}
        self.cost = np.inf
        self._routings, self._traffic = routings, routings.add_to(self.lp)
        self._flow = self._traffic.flow
        self._add_balances(routings.situation)
        self._add_voltages()
        self._add_limits()
        self._squares = self.lp.columns(len(self._p))

    def _add_balances(self, situation: Situation) -> None:
        lp, equipment, network = self.lp, self._equipment, self._network
        roads, feeder, sites = network.roads, network.feeder, network.sites
        buses, lines, slack = len(feeder.buses), len(feeder.r), np.flatnonzero(feeder.slack)
        self._situation = situation
        self._p = lp.columns(len(sites.bus), 0, equipment.p_max)
        q_max, q_line = (0, 0) if feeder.dc else (equipment.q_max, np.inf)
        self._q = lp.columns(len(sites.bus), -q_max, q_max)
        self._line_p = lp.columns(lines, -np.inf)
        self._line_q = lp.columns(lines, -q_line, q_line)
        self._bought, self._sold = lp.columns(len(slack)), lp.columns(len(slack))
        self._inflow = gather(feeder.end, buses) - gather(feeder.start, buses)
        self._charging = gather(roads.bus, buses, roads.charging_rate)
        at_site, at_slack = gather(sites.bus, buses), gather(slack, buses)
        active = [(self._inflow, self._line_p), (at_site, self._p), (-self._charging, self._flow)]
        trade = [(at_slack, self._bought), (-at_slack, self._sold)]
        lp.rows(active + trade, situation.p_demand, situation.p_demand)
        if not feeder.dc:
            from_grid = (at_slack, lp.columns(len(slack), -np.inf))
            reactive = [(self._inflow, self._line_q), (at_site, self._q), from_grid]
            lp.rows(reactive, situation.q_demand, situation.q_demand)

    def _add_voltages(self) -> None:
        """Round a loop, the drops in voltage and in angle each add up to nothing."""
        lp, feeder = self.lp, self._network.feeder
        loops, slack = find_loops(feeder), feeder.slack
        self._voltage = lp.columns(len(slack), -np.inf)
        lp.limit(self._voltage[slack], feeder.held_voltage[slack], feeder.held_voltage[slack])
        r, x = (z / self._equipment.circuits / feeder.base_voltage for z in (feeder.r, feeder.x))
        p, q, tree = self._line_p, self._line_q, loops.in_tree
        if feeder.dc:
            lp.rows([(loops.signs * x, p)], 0, 0)
            return
        rise = self._inflow.T.tocsr()[tree]
        lp.rows([(rise, self._voltage), (r[tree], p[tree]), (x[tree], q[tree])], 0, 0)
        if len(loops.closing):
            lp.rows([(loops.signs * r, p), (loops.signs * x, q)], loops.drop, loops.drop)
            lp.rows([(loops.signs * x, p), (loops.signs * -r, q)], 0, 0)

    def _add_limits(self) -> None:
        roads, feeder, equipment = self._network.roads, self._network.feeder, self._equipment
        rate, unlimited = roads.charging_rate, np.full(len(roads.time), np.inf)
        served = np.divide(equipment.charger_power, rate, unlimited, where=rate > 0)
        self._limit("chargers", 1, self._flow, served, price=rate)
        self._limit("p_max", 1, self._line_p, feeder.p_max * equipment.circuits)
        self._limit("p_max_back", -1, self._line_p, feeder.p_max * equipment.circuits)
        self._limit("p_back", -1, self._line_p, np.where(feeder.one_way, 0, np.inf))
        self._limit("q_back", -1, self._line_q, np.where(feeder.one_way, 0, np.inf))
        self._limit("export", 1, self._sold, np.inf if feeder.reverse_flow else 0)
        if not feeder.dc:
            free = np.where(feeder.slack, np.inf, 0)
            self._limit("v_min", -1, self._voltage, free - feeder.v_min, price=10)
            self._limit("v_max", 1, self._voltage, free + feeder.v_max, price=10)
        self.excess["s_max"] = self.lp.columns(
            len(feeder.r), upper=np.inf if self._elastic else 0, cost=1
        )

    def _limit(
        self, name: str, sign: int, columns: Ints, most: Floats | float, price: Floats | float = 1
    ) -> None:
        """sign · value ≤ most."""
        if self._elastic:
            self.excess[name] = self.lp.columns(len(columns), cost=price)
            self.lp.rows([(sign, columns), (-1, self.excess[name])], upper=most)
        elif sign > 0:
            self.lp.limit(columns, upper=most)
        else:
            self.lp.limit(columns, lower=-most)

    def solve_within_cones(self) -> bool:
        """Solve, cutting off each answer that leaves a line's cone, until none does."""
        s_max = self._network.feeder.s_max * self._equipment.circuits
        for _ in range(MOST_ROUNDS):
            if not self.lp.solve():
                return False
            p, q, excess = self._line_p, self._line_q, self.excess["s_max"]
            values = self.lp.values
            apparent = np.hypot(values[p], values[q])
            over = np.flatnonzero(apparent > (s_max + values[excess]) * (1 + PRECISION))
            if not len(over):
                return True
            tangent = [(values[z[over]] / apparent[over], z[over]) for z in (p, q)]
            self.lp.rows([*tangent, (-1, excess[over])], upper=s_max[over])
        raise CheckError("the lines' apparent power did not settle")

    def cheapest(self, delay: Floats) -> Operation | None:
        """The operation of least true cost, or None if no flow of the set keeps every limit."""
        lp, network = self.lp, self._network
        quadratic = network.sites.cost_quadratic
        lp.set_cost(self._bought, self._situation.price)
        lp.set_cost(self._sold, -network.export_price)
        # The token slope stops a site whose first output is free, which tangents only ever halve.
        lp.set_cost(self._p, network.sites.cost_linear + 1e-15 * quadratic)
        lp.set_cost(self._squares, quadratic)
        for _ in range(MOST_ROUNDS):
            if not self.solve_within_cones():
                return None
            p, self.cost = lp.values[self._p], lp.objective
            hidden = quadratic * (p**2 - lp.values[self._squares])
            low = np.flatnonzero(hidden > PRECISION * (quadratic * p**2 + abs(self.cost) / 1000))
            if not len(low):
                return self._with_least_reactive_flow(self._operation(delay))
            lp.rows([(1, self._squares[low]), (-2 * p[low], self._p[low])], lower=-(p[low] ** 2))
        raise CheckError("the fuel cost did not settle")

    def _with_least_reactive_flow(self, found: Operation) -> Operation:
        """Reactive output is free, so settle it as an operator would: near the load."""
        lp = self.lp
        if not len(self._q) or self._network.feeder.dc:
            return found
        lp.fix(np.concatenate([self._p, self._traffic.arcs, self._bought, self._sold]))
        size = lp.columns(len(self._line_q), cost=1)
        for sign in (1, -1):
            lp.rows([(1, size), (sign, self._line_q)], lower=0)
        with suppress(CheckError):
            if self.solve_within_cones():
                return self._operation(found.delay)
        return found

    def _operation(self, delay: Floats) -> Operation:
        values = self.lp.values
        flow = np.maximum(values[self._flow], 0)
        operation = Operation(
            flow=flow,
            traffic=self._routings.traffic(self.lp, self._traffic),
            delay=delay,
            output_p=values[self._p],
            output_q=values[self._q],
            line_p=values[self._line_p],
            line_q=values[self._line_q],
            voltage=values[self._voltage],
            load=self._situation.p_demand + self._charging @ flow,
            bought=values[self._bought] - values[self._sold],
        )
        if self._network.feeder.dc:
            return replace(operation, voltage=np.full(len(self._voltage), np.nan))
        return operation
