"""Solve a model with a general solver, adding tangents until its answer keeps to the curves."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from etn_batch.case.network import Floats
from etn_batch.checks.linear.lp import FAR_APART
from etn_batch.clock import working_time
from etn_batch.planning.best_known import BestKnown
from etn_batch.planning.linear.programme import Programme
from etn_batch.planning.linear.tangents import Curves, Point
from etn_batch.planning.linear.verified_bounds import relaxation_for_proof
from etn_batch.planning.settings import SolverSettings
from etn_batch.planning.solvers.adapters import Answer, Request, solve_mip

log = logging.getLogger(__name__)
# The share of the gap that tangents may hide. The solver gets the rest.
TANGENT_SHARE = 0.25


@dataclass(frozen=True)
class Relaxed:
    """The optimum with fractional purchases: a first bound, and a hint of where tangents belong."""

    bound: float
    values: Floats
    point: Point


def relax(programme: Programme, so_far: BestKnown) -> Relaxed:
    relaxation = relaxation_for_proof(programme)
    relaxation.allow(so_far.seconds_left)
    bound = relaxation.solve(np.inf, 0.1)
    so_far.raise_bound(bound)
    values = relaxation.values
    return Relaxed(bound, values, Curves(programme).point(values))


def refine(
    programme: Programme,
    relaxed: Relaxed,
    so_far: BestKnown,
    settings: SolverSettings,
    ceiling: float = np.inf,
    spare_seconds: float = 0,
    give_up: Callable[[float], bool] = lambda _: False,
    first_gap: float = 0,
    **highs_options: Any,
) -> Answer:
    """Pass the plans found to `so_far`, and the bounds too, though never one above `ceiling`.

    The first tangents are only as fine as `first_gap` needs, if that is wider than the gap.
    """

    def report(bound: float) -> bool:
        so_far.raise_bound(min(bound, ceiling))
        return so_far.done or give_up(bound)

    answer = Answer(None, relaxed.bound, False)
    if so_far.done:
        return answer
    if not programme.is_well_scaled:
        so_far.doubt, ceiling = f"{FAR_APART} to trust a general solver's bound", -np.inf
    curves, deadline = Curves(programme), working_time() + so_far.seconds_left - spare_seconds
    error = max(TANGENT_SHARE * settings.gap * abs(relaxed.bound), 1e-6)
    first_error = max(error, TANGENT_SHARE * first_gap * abs(relaxed.bound))
    tangents = curves.around(relaxed.point, first_error)
    gap = (1 - TANGENT_SHARE) * settings.gap
    request = Request(gap, 0, settings.seed, False, highs_options, report)
    log.info("in the solver's own log, a cost of 1 stands for %.6g", so_far.checker.units.money)
    while not so_far.done and (left := deadline - working_time()) > 0:
        answer = solve_mip(settings.name, programme, tangents, replace(request, seconds=left))
        report(answer.bound)
        if answer.values is None:
            break
        so_far.consider(programme.plan(answer.values))
        if not answer.finished or answer.bound >= so_far.cutoff:
            break
        if missing := curves.violated(answer.values, error):
            log.info("the answer leaves a curve: adding tangents")
            tangents += [missing, *curves.around(curves.point(answer.values), error)]
        elif programme.model.has_equilibrium and not request.strict:
            log.info("the check disagrees with the solver: tightening its tolerance")
            request = replace(request, strict=True, gap=gap / 2)
        else:
            break
    return answer
