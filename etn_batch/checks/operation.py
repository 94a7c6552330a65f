"""What stands under a plan, and how it runs."""

from dataclasses import dataclass

from etn_batch.case.network import Floats, Network
from etn_batch.case.plan import Plan


@dataclass(frozen=True)
class Traffic:
    """Origins × links: each origin's flow, and the part of it that is on passages."""

    by_origin: Floats
    on_passages: Floats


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
    """How one situation runs. Voltages are nan in a model that has none."""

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
