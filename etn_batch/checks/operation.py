"""What stands under a plan, and how it runs."""

from dataclasses import dataclass

import numpy as np

from etn_batch.case.network import Floats, Network, Snapshot
from etn_batch.case.plan import Plan


@dataclass(frozen=True)
class Traffic:
    """Origins × arcs: each origin's flow, and the part of it that is on passages."""

    by_origin: Floats
    on_passages: Floats


@dataclass(frozen=True)
class Equipment:
    """What stands in one period under a plan. With `or_fewer_circuits`, under one of many."""

    capacity: Floats
    charger_power: Floats
    p_max: Floats
    q_max: Floats
    circuits: Floats
    or_fewer_circuits: bool = False

    @classmethod
    def of(cls, network: Network, plan: Plan, period: int) -> "Equipment":
        roads, sites = network.roads, network.sites
        built = {kind: counts[period] for kind, counts in plan.built.items()}
        capacity = roads.capacity + roads.lane_capacity * built["road"]
        charger_power = roads.charger_capacity * (roads.chargers + built["charger"])
        stations = roads.is_station
        charger_power[stations] = roads.charging_rate[stations] * capacity[stations]
        return cls(
            capacity=capacity,
            charger_power=charger_power,
            p_max=sites.p_max + sites.unit_p * built["generator"],
            q_max=sites.q_max + sites.unit_q * built["generator"],
            circuits=1.0 + built["line"],
        )


@dataclass(frozen=True)
class Operation:
    """How one snapshot runs. Voltages are nan in a model that has none.

    A line takes `line_p` and `line_q` at its start, and loses `lost_p` and `lost_q` of them.
    `dispatch_gap` is how much cheaper some other operation might be, and `unsettled_time` how much
    less the total travel time of the exact equilibrium.
    """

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
    lost_p: Floats
    lost_q: Floats
    dispatch_gap: float = 0
    unsettled_time: float = 0

    @property
    def at_line_ends(self) -> tuple[Floats, Floats]:
        """P and Q, each as 2 × lines: at the start, and at the end."""
        p, q = self.line_p, self.line_q
        return np.array([p, p - self.lost_p]), np.array([q, q - self.lost_q])

    def energy_costs(self, network: Network, snapshot: Snapshot) -> tuple[float, float]:
        """Of fuel, and of power bought."""
        sites, p = network.sites, self.output_p
        prices = np.where(self.bought >= 0, snapshot.price, network.export_price)
        return float(sites.cost_quadratic @ p**2 + sites.cost_linear @ p), float(
            prices @ self.bought
        )
