"""A bound under hard capacities, for a network too large for any model of its routes."""

from dataclasses import replace

from etn_batch import clock
from etn_batch.assignment.equilibria import Equilibria
from etn_batch.case.models import TRAFFIC_MODELS
from etn_batch.case.units import PLAN_COST
from etn_batch.planning.branching.curves.bounds import Bounds
from etn_batch.planning.branching.curves.route_cuts import RouteCuts
from etn_batch.planning.linear.programme import Programme
from etn_batch.planning.model.build import build_curved_model
from etn_batch.planning.proof.prover import PROVING
from etn_batch.planning.state.solve_state import SolveState

SEEDS = 10
ERROR = 1e-4 * PLAN_COST


@clock.doing(PROVING)
def bound_without_congestion(state: SolveState, until_left: float) -> None:
    """No plan costs less than it would on roads that never slow down and never fill."""
    roads, curved = state.network.roads, next(e for e in TRAFFIC_MODELS.values() if e.has_curves)
    network = replace(state.network, roads=replace(roads, model=curved, bpr_b=0 * roads.bpr_b))
    bounds = Bounds(
        Programme(build_curved_model(network, with_routes=False)),
        [Equilibria(network, snapshot) for snapshot in network.snapshots],
        [RouteCuts(network, snapshot) for snapshot in network.snapshots],
    )

    def goes_on(bound: float) -> bool:
        state.raise_bound(bound)
        bounds.relaxation.allow(state.timer.seconds_left)
        return not state.done and (
            state.timer.seconds_left > until_left or state.lower_bound is None
        )

    if goes_on(state.bound.value):
        all_open = bounds.lanes.counts(bounds.lanes.everything.upper).clip(max=1)
        state.raise_bound(bounds.start([all_open] * SEEDS, ERROR, goes_on))
