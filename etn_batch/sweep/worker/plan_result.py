"""Turn a checked plan into a result, and test it against the fuller physics."""

import time

import numpy as np

from etn_batch.case.network import Floats, Network
from etn_batch.checks.evaluate import Checker, Evaluation, per_trip
from etn_batch.checks.feeder.power_flow import ac_excess, ac_flow
from etn_batch.checks.operation import Equipment
from etn_batch.checks.other_equilibria import other_equilibria
from etn_batch.checks.traffic.beckmann import LinkTimes, beckmann_equilibrium
from etn_batch.sweep.store.result import AcResult, BeckmannResult, Result, Running, Trust


def plan_result(network: Network, evaluation: Evaluation, lower_bound: float | None) -> Result:
    """A `feasible` result: `Result.judged` decides whether it is more."""
    running = []
    for situation, run in zip(network.situations, evaluation.operations, strict=True):
        equipment = Equipment.of(network, evaluation.plan, situation.period)
        apparent = np.hypot(run.line_p, run.line_q)
        # Line flows are reported from the end that the case writes first.
        sign = np.where(network.feeder.turned, -1, 1)
        running.append(
            Running(
                period=network.periods[situation.period],
                pattern=situation.pattern,
                capacity=equipment.capacity.tolist(),
                travel_time=_rounded(network.roads.time + run.delay),
                line_p=_rounded(sign * run.line_p),
                line_q=_rounded(sign * run.line_q),
                loading=_optional(_loading(network, equipment, np.abs(run.line_p), apparent)),
                voltage=_optional(run.voltage),
                bought=float(run.bought.sum()),
                flow=_rounded(run.flow),
                delay=_rounded(run.delay),
                output_p=_rounded(run.output_p),
                output_q=_rounded(run.output_q),
                load=_rounded(run.load),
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
    )


def with_trust(result: Result, checker: Checker, evaluation: Evaluation, seconds: float) -> Result:
    """Add the AC power flow, Beckmann's equilibrium and the other equilibria."""
    network, deadline = checker.network, time.monotonic() + seconds
    running, totals, flows, gap = [], [], [], 0.0
    broken: list[str] = []
    unknown: list[str] = []
    for index, situation in enumerate(network.situations):
        equipment = Equipment.of(network, evaluation.plan, situation.period)
        times = LinkTimes.standard(network.roads.time, equipment.capacity)
        found = beckmann_equilibrium(
            network.roads, situation, times, seconds=seconds / 2 / len(network.situations)
        )
        closed = equipment.capacity <= 0
        totals.append(np.nan if found.flow[closed].any() else float(found.time @ found.flow))
        beckmann = BeckmannResult(
            flow=_rounded(found.flow), time=_optional(np.where(closed, np.nan, found.time))
        )
        ac, warnings = _ac_result(network, evaluation, index, equipment)
        flows.append(ac)
        (broken if ac.voltage else unknown).extend(warnings)
        gap = max(gap, found.gap)
        running.append(result.running[index].model_copy(update={"ac": ac, "beckmann": beckmann}))
    ties = other_equilibria(checker, evaluation, max(deadline - time.monotonic(), 0.5))
    trust = Trust(
        ac_broken=broken,
        ac_unknown=unknown,
        lowest_voltage=min(
            (v for run in running for v in run.voltage if v is not None), default=None
        ),
        lowest_ac_voltage=min((v for ac in flows for v in ac.voltage), default=None),
        highest_ac_loading=max(
            (share for ac in flows for share in ac.loading if share is not None), default=None
        ),
        largest_losses=max((ac.losses for ac in flows if ac.losses is not None), default=None),
        beckmann_average_time=None if np.isnan(totals).any() else per_trip(network, totals),
        beckmann_gap=gap,
        longest_average_time=ties.longest_average_time,
        overloaded_chargers=ties.overloaded,
    )
    return result.model_copy(update={"running": tuple(running), "trust": trust})


def _ac_result(
    network: Network, evaluation: Evaluation, index: int, equipment: Equipment
) -> tuple[AcResult, list[str]]:
    situation, feeder = network.situations[index], network.feeder
    where = f" in {label}" if (label := network.label(situation)) else ""
    flow = ac_flow(network, situation, equipment, evaluation.operations[index])
    if flow is None:
        failure = f"the voltages did not converge{where}"
        return AcResult(voltage=[], loading=[], losses=None), [failure]
    broken = []
    for limit, excess in ac_excess(network, equipment, flow).items():
        if not excess.any():
            continue
        worst, others = int(excess.argmax()), np.count_nonzero(excess) - 1
        if limit.startswith("v"):
            side = "under" if limit == "v_min" else "over"
            text = (
                f"bus {feeder.buses[worst]} is at {flow.voltage[worst]:.4f}, {side} {limit}"
                f" {getattr(feeder, limit)[worst]:g}"
            )
        else:
            text = (
                f"line {network.offers['line'].assets[worst]} is {excess[worst]:.1%} over {limit}"
            )
        broken.append(text + where + f" (and {others} more)" * bool(others))
    loading = _loading(network, equipment, flow.line_p, flow.line_s)
    return (
        AcResult(voltage=_rounded(flow.voltage), loading=_optional(loading), losses=flow.losses),
        broken,
    )


def _loading(network: Network, equipment: Equipment, p: Floats, s: Floats) -> Floats:
    """The larger share of either limit that is used; nan where the line has none."""
    feeder = network.feeder
    shares = [
        flow / np.maximum(limit * equipment.circuits, 1e-300)
        for flow, limit in ((p, feeder.p_max), (s, feeder.s_max))
    ]
    return np.where(np.isinf(feeder.p_max) & np.isinf(feeder.s_max), np.nan, np.maximum(*shares))


def _rounded(values: Floats) -> list[float]:
    """Without the solver's noise: to 11 digits of the largest."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    digits = 10 - int(np.log10(largest)) if largest > 1e-13 else 12
    return list((np.round(values, digits) + 0.0).tolist())


def _optional(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else value for value in _rounded(values)]
