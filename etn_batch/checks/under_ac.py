"""What a plan does on the real feeder, with its generators dispatched afresh."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from etn_batch.amounts import amount
from etn_batch.case.models import EXACT_FEEDER
from etn_batch.case.network import Network, Snapshot
from etn_batch.checks.evaluate import Checker, Evaluation
from etn_batch.checks.feeder import ac
from etn_batch.checks.linear.lp import CheckError
from etn_batch.checks.operation import Equipment, Operation
from etn_batch.clock import OutOfTime


@dataclass(frozen=True)
class AcVerdict:
    """Each snapshot's cheapest real flow, or else the one that comes nearest to its limits.

    `broken` and `unknown` are in words. `total_cost` is None unless both are empty.
    """

    flows: list[Operation | None]
    broken: list[str]
    unknown: list[str]
    total_cost: float | None
    out_of_time: bool = False


def under_ac(checker: Checker, evaluation: Evaluation) -> AcVerdict:
    if not checker.network.has_feeder:
        return AcVerdict([None] * len(evaluation.operations), [], [], None)
    if checker.network.feeder.model.is_exact:
        return AcVerdict(list(evaluation.operations), [], [], evaluation.total_cost)
    exact, plan = checker.with_feeder_model(EXACT_FEEDER), evaluation.plan
    network = exact.network
    flows: list[Operation | None] = []
    broken: list[str] = []
    unknown: list[str] = []
    for index, snapshot in enumerate(network.snapshots):
        flow, refuted = None, False
        try:
            with suppress(CheckError):
                flow = exact.operate(plan, index)
                refuted = flow is None
            runs = bool(flow)
            flow = flow or _nearest(exact, evaluation, index)
        except OutOfTime:
            flows += [None] * (len(network.snapshots) - index)
            unknown.append("the time ran out before the AC check was finished")
            return AcVerdict(flows, broken, unknown, None, out_of_time=True)
        if not runs:
            equipment = Equipment.of(network, plan, snapshot.period)
            where = f" in {label}" if (label := network.label(snapshot)) else ""
            if flow and (found := list(_broken(network, snapshot, equipment, flow, where))):
                broken += found
            elif refuted:
                broken.append(f"no voltage carries the load within the limits{where}")
            else:
                unknown.append(f"no dispatch was found at which the voltages converge{where}")
        flows.append(flow)
    if broken or unknown:
        return AcVerdict(flows, broken, unknown, None)
    return AcVerdict(flows, [], [], exact.priced(plan, list(filter(None, flows))).total_cost)


def _nearest(exact: Checker, evaluation: Evaluation, index: int) -> Operation | None:
    network = exact.scaled
    equipment = Equipment.of(network, evaluation.plan, network.snapshots[index].period)
    equilibria = exact.equilibria(index, equipment.capacity)
    assert equilibria, "the plan has passed the check"
    flow = ac.Dispatch(network, equilibria.flows, equipment).nearest(equilibria.delay)
    return flow and exact.in_user_units(flow)


def _broken(
    network: Network, snapshot: Snapshot, equipment: Equipment, flow: Operation, where: str
) -> Iterator[str]:
    """The worst case of each limit."""
    feeder, lines = network.feeder, network.offers["line"].assets
    for limit, by in ac.excess(network, snapshot, equipment, flow).items():
        if not by.any():
            continue
        worst, others = int(by.argmax()), np.count_nonzero(by) - 1
        if limit in ("v_min", "v_max"):
            side = "under" if limit == "v_min" else "over"
            allowed = getattr(feeder, limit)[worst]
            digits = max(4, 1 - int(np.floor(np.log10(by[worst]))))
            text = (
                f"bus {feeder.buses[worst]} is at {flow.voltage[worst]:.{digits}f}, {side} {limit}"
                f" {allowed:g}"
            )
        elif limit in ("p_max", "s_max"):
            rating = getattr(feeder, limit)[worst] * equipment.circuits[worst]
            over = f"{amount(100 * by[worst] / rating, 3)}%" if rating else amount(by[worst], 3)
            text = f"line {lines[worst]} is {over} over {limit}"
        elif limit == "chargers":
            kind, name = network.named("charger", worst)
            at = "at station" if kind == "station" else "on"
            text = f"the chargers {at} {name} are {amount(by[worst], 3)} short"
        elif limit == "export":
            text = f"the feeder must export {amount(by.sum(), 3)}"
        else:
            power = f"{amount(by[worst], 3)} of {'re' * (limit == 'q_back')}active power"
            text = f"line {lines[worst]} carries {power} toward the slack bus"
        yield text + where + f" (and {others} more)" * bool(others)
