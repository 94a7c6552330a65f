"""Plain arithmetic on an operation, so that the check does not rest on a solver's word."""

import numpy as np

from etn_batch.case.models import module_for
from etn_batch.case.network import Flags, Network, Snapshot
from etn_batch.checks.arithmetic import at_most, cancel
from etn_batch.checks.linear.lp import gather
from etn_batch.checks.operation import Equipment, Operation
from etn_batch.checks.traffic.routings import Routings


def broken_rules(
    network: Network, snapshot: Snapshot, equipment: Equipment, operation: Operation
) -> list[str]:
    """The names of the model's rules that the operation breaks."""
    given = network, snapshot, equipment, operation
    rules = _under_any_model(*given)
    rules |= module_for(network.roads.model, "etn_batch.checks.traffic").rules(*given)
    rules |= module_for(network.feeder.model, "etn_batch.checks.feeder").rules(*given)
    return [rule for rule, holds in rules.items() if not np.all(holds)]


def _under_any_model(
    network: Network, snapshot: Snapshot, equipment: Equipment, operation: Operation
) -> dict[str, Flags]:
    roads, flow, traffic = network.roads, operation.flow, operation.traffic
    arcs = Routings.any(roads, snapshot, equipment.capacity).used_by(traffic)
    amount, at = traffic.by_origin[arcs.origin, arcs.arc], (arcs.origin, arcs.arc)
    return {
        "all trips are routed": np.append(
            cancel((arcs.incidence(), amount), (None, -snapshot.trips.ravel())),
            cancel((gather(arcs.link, len(flow)), amount), (None, -flow)),
        ),
        "only trips make traffic": at_most(amount, traffic.on_passages[at])[arcs.in_knots()],
        "charger capacity": at_most(roads.charging_rate * flow, equipment.charger_power),
        "generator limits": at_most(operation.output_p, equipment.p_max)
        & (operation.output_p >= 0),
        "reactive limits": at_most(np.abs(operation.output_q), equipment.q_max),
    }
