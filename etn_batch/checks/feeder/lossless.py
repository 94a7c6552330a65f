"""The rules of every feeder model in which a line delivers all that it takes."""

import numpy as np

from etn_batch.case.network import Flags, Network, Snapshot
from etn_batch.checks.arithmetic import at_most, cancel
from etn_batch.checks.linear.lp import gather
from etn_batch.checks.operation import Equipment, Operation


def lossless_rules(
    network: Network, snapshot: Snapshot, equipment: Equipment, operation: Operation
) -> dict[str, Flags]:
    roads, feeder, circuits = network.roads, network.feeder, equipment.circuits
    buses, p, q = len(feeder.buses), operation.line_p, operation.line_q
    return {
        "active power balance": cancel(
            (gather(feeder.end, buses) - gather(feeder.start, buses), p),
            (gather(network.sites.bus, buses), operation.output_p),
            (gather(np.flatnonzero(feeder.slack), buses), operation.bought),
            (gather(roads.bus, buses), -roads.charging_rate * operation.flow),
            (None, -snapshot.p_demand),
        ),
        "p_max": at_most(np.abs(p), feeder.p_max * circuits),
        "s_max": at_most(np.hypot(p, q), feeder.s_max * circuits),
        "no flow toward the slack bus": (np.minimum(p, q) >= 0)[feeder.one_way],
        "no export": (operation.bought >= 0) | feeder.reverse_flow,
    }
