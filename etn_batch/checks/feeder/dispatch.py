"""The cheapest way to run a planned feeder, over a set of traffic flows."""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from etn_batch.case.models import module_for
from etn_batch.case.network import Floats, Ints, Network
from etn_batch.checks.linear.lp import CheckError, Lp, Term, gather
from etn_batch.checks.linear.sensitivity import Sensitivity
from etn_batch.checks.operation import Equipment, Operation
from etn_batch.checks.traffic.routings import Routings

# Tangents may miss a cone or a fuel cost by this share of it.
PRECISION = 1e-8
MOST_SKETCHES, MOST_ROUNDS = 60, 200
# After so many, tangents gain too little to tell a feeder that fails from one that only just runs.
ROUNDS_TO_RULE_OUT = 6


class Undecided(CheckError):
    """No operation that keeps every limit was found, and no proof that there is none."""


@dataclass(frozen=True)
class Sensitivities:
    """For each limit: the columns that widen it, and how far each goes for one unit of it."""

    slopes: Sensitivity
    balances: Ints
    limits: dict[str, tuple[Ints, Floats]]


def dispatch_for(
    network: Network, routings: Routings, equipment: Equipment, elastic: bool = False
) -> "FeederDispatch":
    kind: type[FeederDispatch] = module_for(network.feeder.model, __package__).Dispatch
    return kind(network, routings, equipment, elastic)


def cheapest_operation(
    network: Network, flows: Routings, equipment: Equipment, delay: Floats
) -> Operation | None:
    """None if no flow of the set keeps every limit. Only traffic that some trip drives counts."""
    dispatch = dispatch_for(network, flows, equipment)
    found = dispatch.cheapest(delay)
    if (
        found is None
        or flows.given is not None
        or not flows.used_by(found.traffic).in_knots().any()
    ):
        return found
    # Listing the passages can take long, and is needless if the circling gained nothing.
    plain = dispatch_for(network, flows.uncircled(found.traffic), equipment)
    with suppress(Undecided):
        real = plain.cheapest(delay)
        if real and plain.cost <= dispatch.cost + PRECISION * abs(dispatch.cost):
            return replace(real, dispatch_gap=found.dispatch_gap)
    return dispatch_for(network, flows.with_passages(), equipment).cheapest(delay)


class FeederDispatch(ABC):
    """The feeder's programme with the lines known. Each model has a subclass named `Dispatch`.

    With `elastic`, every limit may be passed at a price, and `excess` holds the columns that
    measure by how much.
    """

    def __init__(
        self, network: Network, routings: Routings, equipment: Equipment, elastic: bool = False
    ) -> None:
        self._network, self._equipment, self._elastic = network, equipment, elastic
        self.lp = lp = Lp()
        self.excess: dict[str, Ints] = {}
        self.cost = np.inf
        self._routings, self._traffic = routings, routings.add_to(lp)
        self._snapshot, self._flow = routings.snapshot, self._traffic.flow
        roads, feeder = network.roads, network.feeder
        buses, slack = len(feeder.buses), np.flatnonzero(feeder.slack)
        self._p = lp.columns(len(network.sites.bus), 0, equipment.p_max)
        self._squares, self._quadratic = lp.columns(len(self._p)), np.zeros(len(self._p))
        self._line_p = lp.columns(len(feeder.r), -np.inf)
        self._bought, self._sold = lp.columns(len(slack)), lp.columns(len(slack))
        self._inflow = gather(feeder.end, buses) - gather(feeder.start, buses)
        self._charging = gather(roads.bus, buses, roads.charging_rate)
        self._at_site, self._at_slack = gather(network.sites.bus, buses), gather(slack, buses)
        self._add_limits()
        self._add_physics()

    @abstractmethod
    def _add_physics(self) -> None:
        """The balances, how flows and any voltages hang together, and the limit `s_max`."""

    def _cut_off(self) -> bool:
        """Add tangents where the answer leaves a curve. False if it does not."""
        lp, quadratic = self.lp, self._quadratic
        p = lp.values[self._p]
        hidden = quadratic * (p**2 - lp.values[self._squares])
        low = np.flatnonzero(hidden > PRECISION * (quadratic * p**2 + abs(lp.objective) / 1000))
        if len(low):
            lp.rows([(1, self._squares[low]), (-2 * p[low], self._p[low])], lower=-(p[low] ** 2))
        return bool(len(low))

    def _balance_active_power(self, *from_lines: Term) -> None:
        local = [(self._at_site, self._p), (-self._charging, self._flow)]
        trade = [(self._at_slack, self._bought), (-self._at_slack, self._sold)]
        demand = self._snapshot.p_demand
        self._balances = self.lp.rows([*from_lines, *local, *trade], demand, demand)

    def _add_limits(self) -> None:
        rate, unlimited = self._network.roads.charging_rate, np.full(len(self._flow), np.inf)
        served = np.divide(self._equipment.charger_power, rate, unlimited, where=rate > 0)
        self._limit("chargers", 1, self._flow, served, price=rate)
        self._limit("export", 1, self._sold, np.inf if self._network.feeder.reverse_flow else 0)
        self._limit_active_flow(self._line_p)

    def _limit_active_flow(self, columns: Ints) -> None:
        feeder = self._network.feeder
        for sign in (1, -1):
            self._limit("p_max", sign, columns, feeder.p_max * self._equipment.circuits)
        self._limit("p_back", -1, columns, np.where(feeder.one_way, 0, np.inf))

    def _limit(
        self, name: str, sign: int, columns: Ints, most: Floats | float, price: Floats | float = 1
    ) -> None:
        """sign · value ≤ most."""
        if self._elastic:
            if name not in self.excess:
                self.excess[name] = self.lp.columns(len(columns), cost=price)
            self.lp.rows([(sign, columns), (-1, self.excess[name])], upper=most)
        elif sign > 0:
            self.lp.limit(columns, upper=most)
        else:
            self.lp.limit(columns, lower=-most)

    def settle(self) -> bool:
        """Solve, cutting off each answer that leaves a curve, until none does."""
        lp, last = self.lp, None
        for _ in range(MOST_SKETCHES):
            if not lp.sketch() or (last is not None and np.array_equal(lp.values, last)):
                break
            last = lp.values
            if not self._cut_off():
                break
        for _ in range(MOST_ROUNDS):
            if not lp.solve():
                return False
            if not self._cut_off():
                return True
        raise CheckError("the dispatch did not settle")

    def is_ruled_out(self) -> bool:
        """Whether a quick look proves that no operation keeps every limit."""
        # Tangents settle soonest where the least power is used.
        for columns, cost in ((self._bought, 1), (self._sold, -1), (self._p, 1)):
            self.lp.set_cost(columns, cost)
        for _ in range(ROUNDS_TO_RULE_OUT):
            if not self.lp.sketch():
                return not self.lp.solve()
            if not self._cut_off():
                break
        return False

    def shortfalls(self) -> dict[str, Floats] | None:
        """If elastic: by how much each limit must give way. None if that is not enough."""
        if not self.settle():
            return None
        return {name: self.lp.values[columns] for name, columns in self.excess.items()}

    def cheapest(self, delay: Floats) -> Operation | None:
        """The operation of least true cost, or None if no flow of the set keeps every limit."""
        self._charge_for_energy()
        if not self.settle():
            return None
        self.cost = self.lp.objective
        return self._operation(delay)

    def sensitivities(self) -> Sensitivities | None:
        """If elastic: at the cheapest operation that passes no limit. None if none is found."""
        self._charge_for_energy()
        self._forbid_excess()
        with suppress(CheckError):
            if self.settle():
                return self._sensitivities(self._sensitivity())
        return None

    def _sensitivity(self, without: Ints | None = None) -> Sensitivity:
        return self.lp.sensitivity(without)

    def _forbid_excess(self) -> None:
        for columns in self.excess.values():
            self.lp.limit(columns, upper=0)
            self.lp.set_cost(columns, 0)

    def _sensitivities(self, slopes: Sensitivity) -> Sensitivities:
        limits = {name: (columns, np.ones(len(columns))) for name, columns in self.excess.items()}
        rate = self._network.roads.charging_rate
        limits["chargers"] = self.excess["chargers"], 1 / np.where(rate > 0, rate, 1)
        limits["site_p"] = self._p, np.ones(len(self._p))
        return Sensitivities(slopes, self._balances, limits)

    def _charge_for_energy(self) -> None:
        lp, network = self.lp, self._network
        self._quadratic = network.sites.cost_quadratic
        lp.set_cost(self._bought, self._snapshot.price)
        lp.set_cost(self._sold, -network.export_price)
        # The token slope stops a site whose first output is free, which tangents only ever halve.
        lp.set_cost(self._p, network.sites.cost_linear + 1e-15 * self._quadratic)
        lp.set_cost(self._squares, self._quadratic)

    def _operation(self, delay: Floats) -> Operation:
        """With no reactive power, no voltages and no losses."""
        values = self.lp.values
        flow = np.maximum(values[self._flow], 0)
        return Operation(
            flow=flow,
            traffic=self._routings.traffic(self.lp, self._traffic),
            delay=delay,
            output_p=values[self._p],
            output_q=np.zeros(len(self._p)),
            line_p=values[self._line_p],
            line_q=np.zeros(len(self._line_p)),
            voltage=np.full(len(self._network.feeder.buses), np.nan),
            load=self._snapshot.p_demand + self._charging @ flow,
            bought=values[self._bought] - values[self._sold],
            lost_p=np.zeros(len(self._line_p)),
            lost_q=np.zeros(len(self._line_p)),
        )
