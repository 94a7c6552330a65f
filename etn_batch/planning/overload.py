"""Can the roads carry the demand at all? A quick answer for a newly imported case."""

from dataclasses import replace

import numpy as np

from etn_batch.case.capacities import per_lane_note, placeholder_note
from etn_batch.case.importing.free_flow import FreeFlow
from etn_batch.case.models import TRAFFIC_MODELS
from etn_batch.case.network import build_network
from etn_batch.case.rules import some
from etn_batch.case.schema import Case
from etn_batch.case.units import in_units, natural_units

# With more origins × links than this, the answer would not be quick.
MOST_ARCS = 200_000


def capacity_note(case: Case) -> str:
    if TRAFFIC_MODELS[case.parameters.traffic_model].has_curves:
        return "Each link slows down along its own curve, and may carry more than its capacity."
    hard = "Capacities are hard limits here; --traffic-model beckmann uses curves."
    stated, free_flow = np.array([link.capacity for link in case.links]), FreeFlow(case).flow
    doubt = placeholder_note(stated, free_flow)
    if (free_flow <= stated).all():
        return f"{hard} Today's roads can carry the demand."
    if len({row.origin for row in case.demand}) * len(case.links) > MOST_ARCS:
        return f"{hard} {doubt or 'The roads may be infeasible until lanes are added.'}"
    from etn_batch.planning.search.routes import Routes  # it loads Pyomo

    network = build_network(replace(case, stations=()))
    network = in_units(network, natural_units(network))
    roads, situation, offer = network.roads, network.situations[0], network.offers["road"]
    # With next to no travel time, the programme minimises the overflow alone.
    routes = Routes(replace(roads, time=1e-6 * roads.time), situation)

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
