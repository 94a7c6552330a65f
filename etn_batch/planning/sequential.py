"""Questions that are answered by solving a changed network."""

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from etn_batch.case.network import Network
from etn_batch.case.plan import Plan
from etn_batch.checks.evaluate import Checker, Evaluation
from etn_batch.checks.feeder.power_flow import ac_excess, ac_flow
from etn_batch.checks.operation import Equipment
from etn_batch.planning.best_known import BestKnown
from etn_batch.planning.settings import SolverSettings
from etn_batch.planning.solve import optimise

log = logging.getLogger(__name__)
MOST_TIGHTENINGS = 12
# Each tightening goes a little further than the last error, so that the rounds end.
OVERSHOOT = 2e-4


def _solve(network: Network, settings: SolverSettings, seconds: float, *starts: Plan) -> BestKnown:
    so_far = BestKnown(Checker(network), settings.gap, seconds, lambda _: None)
    optimise(so_far, settings, starts)
    return so_far


def plan_within_ac_limits(
    network: Network, found: Evaluation, settings: SolverSettings, seconds_left: Callable[[], float]
) -> Evaluation | None:
    """Tighten the limits by the linearisation's error and solve again, until the AC flow passes."""
    tightened = network
    for _ in range(MOST_TIGHTENINGS):
        if (tighter := _tighten(network, tightened, found)) is None:
            return found
        if seconds_left() <= 0:
            break
        log.info("the AC power flow breaks a limit: solving again with tighter ones")
        tightened = tighter
        if not (best := _solve(tightened, settings, seconds_left() / 2, found.plan).best):
            break
        found = best
    return None


def _tighten(network: Network, current: Network, found: Evaluation) -> Network | None:
    """`current` with tighter limits; None if the AC flow keeps those of `network`."""
    original = network.feeder
    limits = {name: getattr(current.feeder, name) for name in ("v_min", "v_max", "p_max", "s_max")}
    passes = True
    for situation, run in zip(network.situations, found.operations, strict=True):
        equipment = Equipment.of(network, found.plan, situation.period)
        flow = ac_flow(network, situation, equipment, run)
        if flow is None:
            passes = False
            limits["v_min"] = limits["v_min"] + 0.25 * np.maximum(
                original.base_voltage - limits["v_min"], 0
            )
            continue
        excess = ac_excess(network, equipment, flow)
        passes &= not any(by.any() for by in excess.values())
        # Every limit is corrected, not only those broken: the next plan may load other lines.
        error = np.nan_to_num(run.voltage - flow.voltage)
        limits["v_min"] = np.maximum(
            limits["v_min"], original.v_min + error + OVERSHOOT * (excess["v_min"] > 0)
        )
        limits["v_max"] = np.minimum(
            limits["v_max"], original.v_max + error - OVERSHOOT * (excess["v_max"] > 0)
        )
        linear = {"p_max": np.abs(run.line_p), "s_max": np.hypot(run.line_p, run.line_q)}
        for name, carried in linear.items():
            allowed = carried / equipment.circuits / (1 + excess[name] + OVERSHOOT)
            limits[name] = np.where(
                excess[name] > 0, np.minimum(limits[name], allowed), limits[name]
            )
    limits["v_max"] = np.maximum(limits["v_max"], limits["v_min"])
    return None if passes else replace(current, feeder=replace(current.feeder, **limits))


def plan_in_sequence(
    network: Network, settings: SolverSettings, seconds: float
) -> tuple[Evaluation | None, bool]:
    """Roads first, for travel time and lanes alone; then the rest for those roads.

    Returns that plan's evaluation, and whether both steps were proven.
    """
    settings = SolverSettings(gap=settings.gap, seed=settings.seed)
    first = _solve(_roads_alone(network), settings, seconds / 2)
    if not first.best:
        return None, first.proven
    lanes = first.best.plan.built["road"]
    second = _solve(replace(network, decided_lanes=lanes), settings, seconds / 2)
    return second.best, first.proven and second.proven


def _roads_alone(network: Network) -> Network:
    """No charging, no load and no limits on the feeder."""
    nothing = np.zeros(len(network.feeder.buses))
    offers = {
        kind: offer if kind == "road" else replace(offer, most=np.zeros_like(offer.most))
        for kind, offer in network.offers.items()
    }
    return replace(
        network.with_feeder_model("dc"),
        roads=replace(network.roads, charging_rate=np.zeros(len(network.roads.time))),
        sites=replace(network.sites, p_max=np.zeros_like(network.sites.p_max)),
        offers=offers,
        situations=tuple(
            replace(s, p_demand=nothing, q_demand=nothing) for s in network.situations
        ),
    )
