"""Among equally cheap plans, buy nothing idle."""

import numpy as np

from etn_batch.case.network import KINDS, Ints
from etn_batch.case.plan import Plan
from etn_batch.planning.model.limits import peak_so_far, steps_needed
from etn_batch.planning.record import Record

# Seconds past the time limit that tidying may take.
OVERTIME = 0.5


def drop_idle_purchases(record: Record) -> None:
    """Give up each purchase whose absence costs nothing. The check confirms every removal."""
    if record.best is None:
        return
    if (lean := _without_unused(record)).key != record.best.plan.key:
        record.consider(lean, on_tie=True)
    while any([_drop_from(record, kind) for kind in reversed(KINDS)]):  # noqa: C419
        pass


def _without_unused(record: Record) -> Plan:
    assert record.best
    network, plan = record.checker.network, record.best.plan
    roads = network.roads
    flows = np.array([operation.flow for operation in record.best.operations])
    peak = peak_so_far(network, flows)
    have = roads.charger_capacity * roads.chargers
    needed = {
        "road": steps_needed(peak, roads.capacity, roads.lane_capacity),
        "charger": steps_needed(roads.charging_rate * peak, have, roads.charger_capacity),
    }
    for kind, count in needed.items():
        plan = plan.replacing(kind, np.minimum(plan.built[kind], count.astype(np.int64)))
    return plan


def _drop_from(record: Record, kind: str) -> bool:
    assert record.best
    network, dropped = record.network, False
    cost = network.offers[kind].cost * network.investment_factors.min()
    # A lane or charger that the flows use can hardly be spare, unless it is all but free.
    suspect = (cost <= 1e-4 * abs(record.cost)) | (kind in ("generator", "line"))
    for asset in np.flatnonzero(record.best.plan.built[kind][-1] * suspect).tolist():
        while record.best.plan.built[kind][-1, asset] and record.seconds_left > -OVERTIME:
            plan = record.best.plan
            if not record.consider(
                plan.replacing(kind, _one_fewer(plan.built[kind], asset)), on_tie=True
            ):
                break
            dropped = True
    return dropped


def _one_fewer(built: Ints, asset: int) -> Ints:
    fewer = built.copy()
    fewer[:, asset] = np.minimum(built[:, asset], built[-1, asset] - 1)
    return fewer
