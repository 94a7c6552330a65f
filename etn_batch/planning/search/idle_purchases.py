"""Among equally cheap plans, buy nothing idle."""

import numpy as np

from etn_batch import clock
from etn_batch.case.plan import Plan
from etn_batch.planning.best_known import BestKnown
from etn_batch.planning.model.limits import peak_so_far, steps_needed
from etn_batch.planning.search.obeying import bought_with, brought_forward, obeying

# Seconds past the time limit that tidying may take.
OVERTIME = 0.5


@clock.doing("dropping idle purchases")
def drop_idle_purchases(so_far: BestKnown) -> None:
    """Give up each purchase whose absence costs nothing. The check confirms every removal."""
    if so_far.best is None:
        return
    if (lean := _without_unused(so_far)).key != so_far.best.plan.key:
        so_far.consider(lean, on_tie=True)
    while any([_drop_from(so_far, kind) for kind in reversed(so_far.network.offers)]):  # noqa: C419
        pass


def _without_unused(so_far: BestKnown) -> Plan:
    assert so_far.best
    network, plan = so_far.checker.network, so_far.best.plan
    roads = network.roads
    flows = np.array([operation.flow for operation in so_far.best.operations])
    peak = peak_so_far(network, flows)
    have = roads.charger_capacity * roads.chargers
    needed = {
        "road": steps_needed(peak, roads.capacity, roads.lane_capacity),
        "charger": steps_needed(roads.charging_rate * peak, have, roads.charger_capacity),
    }
    if roads.model.has_curves:  # a lane that is not full still saves time
        needed["road"] = np.where(peak > 0, plan.built["road"], 0.0)
    for kind, count in needed.items():
        kept = obeying(network, kind, count.astype(np.int64))
        plan = plan.replacing(kind, np.minimum(plan.built[kind], kept))
    return brought_forward(network, plan)


def _drop_from(so_far: BestKnown, kind: str) -> bool:
    assert so_far.best
    network, dropped = so_far.network, False
    cost = network.offers[kind].cost * network.investment_factors.min()
    # A lane or charger that the flows use can hardly be spare, unless it is all but free.
    suspect = (cost <= 1e-4 * abs(so_far.cost)) | (kind in ("generator", "line"))
    for asset in np.flatnonzero(so_far.best.plan.built[kind][-1] * suspect).tolist():
        while so_far.best.plan.built[kind][-1, asset] and so_far.seconds_left > -OVERTIME:
            fewer = so_far.best.plan.with_one_fewer(kind, bought_with(network, kind, asset))
            if not so_far.consider(fewer, on_tie=True):
                break
            dropped = True
    return dropped
