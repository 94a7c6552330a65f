"""Proofs that no plan on offer can serve the demand, however the traffic is routed."""

from dataclasses import replace

import numpy as np

from etn_batch.case.network import Flags, Network, Snapshot
from etn_batch.case.plan import Plan
from etn_batch.checks.arithmetic import TOLERANCE
from etn_batch.checks.feeder.any_lines import net_loads
from etn_batch.checks.feeder.dispatch import dispatch_for
from etn_batch.checks.linear.lp import CheckError, Lp
from etn_batch.checks.operation import Equipment
from etn_batch.checks.traffic.known_routes import KnownRoutes, is_large
from etn_batch.checks.traffic.routings import Columns, Routings

# Stands in for no limit on a count: a solver takes it as none, and 0 times it is 0.
ENDLESS = 1e40


class _AnyFlows(Routings):
    """Leaves out the trips: each link carries whatever suits the feeder."""

    def add_to(self, lp: Lp, capped: bool = True) -> Columns:
        most, none = np.minimum(self.most, 2 * self.snapshot.trips.sum()), lp.columns(0)
        return Columns(none > 0, np.zeros(0), none, lp.columns(len(most), 0, most), none)


def lines_too_weak(network: Network) -> Flags:
    """Those that cannot carry the load beyond them alone, whatever else is built."""
    feeder, equipment = network.feeder, _at_most(network)
    weak = np.zeros(len(feeder.r), dtype=bool)
    for snapshot in network.snapshots:
        p, q = np.maximum(net_loads(network, snapshot, equipment)[:2], 0)
        noise = TOLERANCE * np.abs([snapshot.p_demand, snapshot.q_demand]).sum()
        apparent = np.hypot(p, q * feeder.model.has_voltages)
        weak |= (p > feeder.p_max + noise) | (apparent > feeder.s_max + noise)
    return weak & ~feeder.in_loop


def rules_out_every_plan(network: Network, snapshot: Snapshot, routed: bool) -> bool:
    """False says nothing. Unless `routed`, only the feeder is asked, which is far quicker."""
    equipment = _at_most(network)
    routings = Routings.any(network.roads, snapshot, equipment.capacity)
    try:
        if not routed:
            routings = _AnyFlows(**vars(routings))
        elif is_large(network.roads, snapshot):
            most = np.minimum(routings.most, 2 * snapshot.trips.sum())
            return not KnownRoutes(network.roads, snapshot, most).route()
        return dispatch_for(network, routings, equipment).is_ruled_out()
    except CheckError:
        return False


def _at_most(network: Network) -> Equipment:
    counts = {kind: np.minimum(e.most, ENDLESS)[None] for kind, e in network.offers.items()}
    return replace(Equipment.of(network, Plan(counts), 0), or_fewer_circuits=True)
