"""Turn a checked plan into a result, and test it against the fuller physics."""

from contextlib import suppress

import numpy as np

from etn_batch import clock
from etn_batch.case.network import Floats, Network, Snapshot
from etn_batch.checks.evaluate import Checker, Evaluation, per_trip
from etn_batch.checks.operation import Equipment, Operation
from etn_batch.checks.other_equilibria import other_equilibria
from etn_batch.checks.plan_rules import spent
from etn_batch.checks.traffic.beckmann import MOST_GAP, equilibrium_within, relative_gap
from etn_batch.checks.under_ac import under_ac
from etn_batch.sweep.store.result import (
    MORE_TIME,
    AcResult,
    BeckmannResult,
    Result,
    Running,
    Supply,
    Trust,
)


def plan_result(network: Network, evaluation: Evaluation, lower_bound: float | None) -> Result:
    """A `feasible` result: `Result.judged` decides whether it is more."""
    running, stations = [], network.roads.is_station
    links, buses = ~stations, slice(None if network.has_feeder else 0)
    for snapshot, run in zip(network.snapshots, evaluation.operations, strict=True):
        equipment = Equipment.of(network, evaluation.plan, snapshot.period)
        # Line flows are reported from the end that the case writes first.
        p, q = (np.where(network.feeder.turned, -end, start) for start, end in run.at_line_ends)
        running.append(
            Running(
                period=network.periods[snapshot.period],
                pattern=snapshot.pattern,
                capacity=equipment.capacity[links].tolist(),
                travel_time=_rounded((network.roads.time + run.delay)[links]),
                line_p=_rounded(p),
                line_q=_rounded(q),
                loading=_optional(_loading(network, equipment, run)),
                voltage=_optional(run.voltage[buses]),
                bought=float(run.bought.sum()),
                supply=_supply(network, snapshot, run),
                flow=_rounded(run.flow[links]),
                delay=_rounded(run.delay[links]),
                output_p=_rounded(run.output_p),
                output_q=_rounded(run.output_q),
                load=_rounded(run.load[buses]),
                station_capacity=equipment.capacity[stations].tolist(),
                station_flow=_rounded(run.flow[stations]),
                station_queue=_rounded((run.delay * (equipment.capacity > 0))[stations]),
                station_load=_rounded((network.roads.charging_rate * run.flow)[stations]),
                switched_off=network.switched_off,
            )
        )
    return Result(
        status="feasible",
        total_cost=evaluation.total_cost,
        lower_bound=lower_bound,
        average_travel_time=evaluation.average_travel_time,
        costs=evaluation.costs,
        purchases=evaluation.plan.purchases(network),
        running=tuple(running),
        spent={budget.name: spent(evaluation.plan, budget) for budget in network.budgets},
    )


@clock.doing("testing the plan under the AC flow and Beckmann's curves")
def with_trust(result: Result, checker: Checker, evaluation: Evaluation, seconds: float) -> Result:
    """Add the AC power flow, Beckmann's equilibrium and the other equilibria, as time allows."""
    network, running, totals, flows, gap = checker.network, [], [], [], 0.0
    verdict = under_ac(checker, evaluation)
    deadline, share = clock.working_time() + seconds, seconds / 2 / len(network.snapshots)
    roads, links = network.roads, ~network.roads.is_station
    for index, snapshot in enumerate(network.snapshots):
        equipment = Equipment.of(network, evaluation.plan, snapshot.period)
        run, beckmann = evaluation.operations[index], None
        flow, times = run.flow, np.where(equipment.capacity > 0, roads.time + run.delay, np.inf)
        with suppress(clock.OutOfTime):
            if not roads.model.has_curves:
                found = equilibrium_within(roads, snapshot, equipment.capacity, MOST_GAP, share)
                assert found, "the plan has passed the check"
                flow, times = found.flow, found.price
            totals.append(float(times[flow > 0] @ flow[flow > 0]))
            gap = max(gap, relative_gap(roads, snapshot, flow, times))
            beckmann = BeckmannResult(
                flow=_rounded(flow[links]),
                time=_optional(np.where(np.isinf(times), np.nan, times)[links]),
            )
        ac = _ac_result(network, snapshot, equipment, verdict.flows[index])
        flows.append(ac)
        running.append(result.running[index].model_copy(update={"ac": ac, "beckmann": beckmann}))
    has_beckmann = len(totals) == len(running)
    ties = other_equilibria(checker, evaluation, max(deadline - clock.working_time(), 0.5))
    trust = Trust(
        ac_broken=verdict.broken,
        ac_unknown=verdict.unknown,
        ac_dispatched_afresh=True,
        has_feeder=network.has_feeder,
        lowest_voltage=min(
            (v for run in running for v in run.voltage if v is not None), default=None
        ),
        lowest_ac_voltage=min((v for ac in flows for v in ac.voltage), default=None),
        highest_ac_loading=max(
            (share for ac in flows for share in ac.loading if share is not None), default=None
        ),
        largest_losses=max((ac.losses for ac in flows if ac.losses is not None), default=None),
        beckmann_average_time=per_trip(network, totals) if has_beckmann else None,
        beckmann_gap=gap,
        longest_average_time=ties.longest_average_time,
        overloaded_chargers=ties.overloaded,
    )
    update = {"running": tuple(running), "trust": trust, "ac_cost": verdict.total_cost}
    if not has_beckmann or verdict.out_of_time:
        what = "the AC check" if verdict.out_of_time else "Beckmann's travel times"
        note = f"The time ran out during {what}. {MORE_TIME}"
        update |= {"notes": (*result.notes, note), "out_of_time": True}
    if verdict.total_cost is not None:
        pairs = zip(network.snapshots, flows, strict=True)
        update["losses"] = sum(each.weight * (ac.losses or 0) for each, ac in pairs)
    return result.model_copy(update=update)


def _ac_result(
    network: Network, snapshot: Snapshot, equipment: Equipment, flow: Operation | None
) -> AcResult:
    if flow is None:
        return AcResult(voltage=[], loading=[], losses=None)
    return AcResult(
        voltage=_rounded(flow.voltage),
        loading=_optional(_loading(network, equipment, flow)),
        losses=float(flow.lost_p.sum()),
        output_p=_rounded(flow.output_p),
        output_q=_rounded(flow.output_q),
        bought=float(flow.bought.sum()),
        supply=_supply(network, snapshot, flow),
    )


def _supply(network: Network, snapshot: Snapshot, run: Operation) -> dict[str, Supply]:
    """The reactive power of a slack bus is what its balance lacks."""
    if not network.has_feeder:
        return {}
    feeder, (sent, received) = network.feeder, run.at_line_ends[1]
    lacking = snapshot.q_demand.copy()
    np.add.at(lacking, feeder.start, sent)
    np.subtract.at(lacking, feeder.end, received)
    np.subtract.at(lacking, network.sites.bus, run.output_q)
    lacking[np.isnan(run.voltage)] = np.nan  # a model without voltages has no reactive power
    slack = np.flatnonzero(feeder.slack)
    return {
        feeder.buses[bus]: Supply(p=p, q=q)
        for bus, p, q in zip(slack, _rounded(run.bought), _optional(lacking[slack]), strict=True)
    }


def _loading(network: Network, equipment: Equipment, run: Operation) -> Floats:
    """The largest share of either limit that is used at either end; nan where there is none."""
    feeder, (p, q) = network.feeder, run.at_line_ends
    shares = [
        flow.max(axis=0) / np.maximum(limit * equipment.circuits, 1e-300)
        for flow, limit in ((np.abs(p), feeder.p_max), (np.hypot(p, q), feeder.s_max))
    ]
    return np.where(np.isinf(feeder.p_max) & np.isinf(feeder.s_max), np.nan, np.maximum(*shares))


def _rounded(values: Floats) -> list[float]:
    """Without the solver's noise: to 11 digits of the largest."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    digits = 10 - int(np.log10(largest)) if largest > 1e-13 else 12
    return list((np.round(values, digits) + 0.0).tolist())


def _optional(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else value for value in _rounded(values)]
