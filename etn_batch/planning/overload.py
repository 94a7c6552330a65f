"""Can the roads carry the demand at all? A quick answer for a newly imported case."""

from dataclasses import replace

import numpy as np

from etn_batch.case.capacities import per_lane_note, placeholder_note
from etn_batch.case.network import build_network
from etn_batch.case.rules import some
from etn_batch.case.schema import Case
from etn_batch.case.units import in_units, natural_units
from etn_batch.planning.search.routes import Routes

# With more origins × links than this, the answer would not be quick.
MOST_ARCS = 200_000


def capacity_note(case: Case) -> str:
    network = build_network(case)
    if network.roads.model.has_curves:
        return "Each link slows down along its own curve, and may carry more than its capacity."
    network = build_network(replace(case, stations=()))
    stated, units = network.roads.capacity, natural_units(network)
    network = in_units(network, units)
    roads, situation, offer = network.roads, network.situations[0], network.offers["road"]
    hard = "Capacities are hard limits here; --traffic-model beckmann uses the files' curves."
    # With next to no travel time, the programme minimises the overflow alone.
    routes = Routes(replace(roads, time=1e-6 * roads.time), situation)
    doubt = placeholder_note(stated, routes.free_flow * units.trips)
    if len(situation.origins) * len(roads.time) > MOST_ARCS:
        return f"{hard} {doubt or 'The roads may be infeasible until lanes are added.'}"

    def overflowing(capacity: np.ndarray) -> list[str]:
        return [
            offer.assets[link]
            for link in np.flatnonzero(routes.solve(capacity)[0] > capacity * 1.00001 + 1e-7)
        ]

    if not (today := overflowing(roads.capacity)):
        return f"{hard} Today's roads can carry the demand."
    if doubt:
        return f"{hard} Today's roads cannot carry the demand. {doubt}"
    if still := overflowing(roads.capacity + roads.lane_capacity * offer.most):
        return (
            f"{hard} The case is infeasible even with every lane built, at {some(still)}. Raise"
            f" max_new_lanes, or lower the demand. {per_lane_note(stated)}"
        ).rstrip()
    return (
        f"{hard} Today's roads cannot carry the demand: the case is infeasible until lanes are"
        f" added, for example at {some(today)}. A run will add them."
    )
