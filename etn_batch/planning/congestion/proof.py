"""A search for plans, taking turns with a proof."""

import logging
from collections.abc import Sequence

import numpy as np

from etn_batch.case.network import Network
from etn_batch.case.plan import Plan
from etn_batch.case.units import PLAN_COST
from etn_batch.planning.best_known import BestKnown
from etn_batch.planning.congestion.bounds import Bounds
from etn_batch.planning.congestion.equilibria import Equilibria
from etn_batch.planning.congestion.leaves import Leaves
from etn_batch.planning.congestion.route_cuts import RouteCuts
from etn_batch.planning.congestion.search import CurvedSearch
from etn_batch.planning.congestion.sieve import Sieve
from etn_batch.planning.congestion.tree import CurvedTree
from etn_batch.planning.linear.programme import Programme
from etn_batch.planning.model.build import build_curved_model
from etn_batch.planning.proof.by_tree import CheckedIncumbent

log = logging.getLogger(__name__)

# Up to so many origins × arcs, a model with each origin's flows is quicker than cuts; and up to so
# many it is where links draw power, whose flows cuts are slow to learn.
FEW_ARCS, MOST_ROUTED_ARCS = 100, 2500
# The search tries this many plans for each node of the tree.
TRIALS_PER_NODE = 0.2
MOST_MOVES = 100
# The root's cuts end once each gains less than this share of the cost.
ROOT_ERROR = 2e-5


def plan_under_curves(so_far: BestKnown, seed: int, starts: Sequence[Plan]) -> None:
    network = so_far.network
    equilibria = [Equilibria(network, situation) for situation in network.situations]
    search = CurvedSearch(so_far, seed, equilibria)
    for plan in starts:
        if not so_far.done:
            search.try_counts(plan.built["road"], moves=0)
    search.anneal_from_scratch(moves=0)
    if so_far.done:
        return
    cuts = [RouteCuts(network, situation) for situation in network.situations]
    sieve, decided = Sieve(so_far, equilibria, cuts), network.decided_lanes
    none = np.zeros((len(network.periods), len(network.roads.time)))
    ends = (none, none + network.offers["road"].most) if decided is None else (none + decided,) * 2
    if sieve.fits(*ends):
        so_far.raise_bound(sieve.bound(*ends, so_far.raise_bound))
        log.info("%d plans tried", sieve.tried)
        return
    routed = _has_routes(network)
    bounds = Bounds(
        Programme(build_curved_model(network, routed)), equilibria, [] if routed else cuts
    )
    _grow_tree(so_far, search, bounds, Leaves(so_far, bounds, equilibria), sieve)


def _has_routes(network: Network) -> bool:
    arcs = len(network.roads.arcs.link) * sum(len(each.origins) for each in network.situations)
    return arcs <= (MOST_ROUTED_ARCS if network.roads.needs_chargers.any() else FEW_ARCS)


def _grow_tree(
    so_far: BestKnown, search: CurvedSearch, bounds: Bounds, leaves: Leaves, sieve: Sieve
) -> None:
    def goes_on(bound: float) -> bool:
        so_far.raise_bound(bound)
        bounds.relaxation.allow(so_far.seconds_left)
        return not so_far.done

    if not goes_on(-np.inf):
        return
    error = max(so_far.gap / 50, ROOT_ERROR) * PLAN_COST
    bound = bounds.start(search.divisible_designs(), error, goes_on)
    log.info("the root's bound is %.10g", bound * so_far.checker.units.money)
    tree = CurvedTree(bounds, leaves, sieve, so_far.gap, bound)
    incumbent = CheckedIncumbent(so_far, bounds.relaxation.programme)
    moves, rounds = min(len(bounds.lanes.moving), MOST_MOVES), 0
    try:
        while not tree.finished and goes_on(tree.bound):
            leaves.polish()
            tree.step(incumbent)
            if tree.promising is None or search.trials > moves + TRIALS_PER_NODE * tree.nodes:
                continue
            if so_far.best and (rounds := rounds + 1) % 2 == 0:
                search.anneal_best(moves)
            else:
                search.try_counts(tree.promising, moves)
    finally:
        so_far.raise_bound(tree.bound)
        log.info(
            "%d nodes, %d programmes, %d trials",
            tree.nodes,
            bounds.relaxation.solves,
            search.trials,
        )
