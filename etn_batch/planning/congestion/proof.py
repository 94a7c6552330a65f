"""A search for plans, taking turns with a proof."""

import logging
from collections.abc import Sequence

import numpy as np

from etn_batch.case.network import Network
from etn_batch.case.plan import Plan
from etn_batch.case.units import PLAN_COST
from etn_batch.planning.best_known import BestKnown
from etn_batch.planning.congestion.bounds import Bounds, K
from etn_batch.planning.congestion.equilibria import Equilibria
from etn_batch.planning.congestion.leaves import Leaves
from etn_batch.planning.congestion.route_cuts import RouteCuts
from etn_batch.planning.congestion.sieve import Sieve
from etn_batch.planning.congestion.search import CurvedSearch
from etn_batch.planning.congestion.tree import CurvedTree
from etn_batch.planning.linear.programme import Programme
from etn_batch.planning.model.build import build_curved_model
from etn_batch.planning.proof.by_tree import CheckedIncumbent, find_first_plan

log = logging.getLogger(__name__)

# Up to this many origins × arcs, a model with each origin's flows bounds link charging best.
MOST_ROUTED_ARCS = K("ROUTED", 2500)
# The search gets this share of the drivers' assignments.
SEARCH_SHARE = K("SS", 0.1)


def _has_routes(network: Network) -> bool:
    arcs = len(network.roads.arcs.link) * sum(len(each.origins) for each in network.situations)
    return arcs <= MOST_ROUTED_ARCS and (arcs <= 100 or bool(network.roads.needs_chargers.any()))


def plan_under_curves(so_far: BestKnown, seed: int, starts: Sequence[Plan]) -> None:
    network = so_far.network
    equilibria = [Equilibria(network, situation) for situation in network.situations]
    search = CurvedSearch(so_far, seed, equilibria)
    search.anneal_from_scratch(0)
    find_first_plan(so_far, search, starts)
    if so_far.done:
        return
    cuts = [RouteCuts(network, situation) for situation in network.situations]
    sieve, lower = Sieve(so_far, equilibria, cuts), np.zeros((len(network.periods), len(network.roads.time)))
    ends = (lower, lower + network.offers["road"].most) if network.decided_lanes is None else (lower + network.decided_lanes,) * 2
    if sieve.fits(*ends):
        so_far.raise_bound(sieve.bound(*ends, so_far.raise_bound))
        log.info("%d plans tried, %d+%d assignments", sieve.tried, cuts[0].assignments, sum(e.assignments for e in equilibria))
        return
    with_routes = _has_routes(network)
    programme = Programme(build_curved_model(network, with_routes))
    bounds = Bounds(programme, equilibria, [] if with_routes else cuts)
    leaves, incumbent = Leaves(so_far, bounds, equilibria), CheckedIncumbent(so_far, programme)

    def goes_on(bound: float) -> bool:
        so_far.raise_bound(bound)
        bounds.relaxation.allow(so_far.seconds_left)
        return not so_far.done

    goes_on(-np.inf)
    lanes = bounds.lanes
    counts = so_far.best.plan.built["road"] if so_far.best else np.minimum(lanes.counts(lanes.everything.upper), 1)
    bound = bounds.start(lanes.everything, counts, max(so_far.gap / 50, 2e-5) * PLAN_COST, goes_on)
    log.info("root %s %d", bound * so_far.checker.units.money, sum(c.assignments for c in bounds.cuts))
    tree, moves = CurvedTree(bounds, leaves, sieve, so_far.gap, bound), min(len(lanes.moving), 100)
    try:
        while not tree.finished and goes_on(tree.bound):
            tree.step(incumbent)
            if tree.counts is not None and search.trials < moves + SEARCH_SHARE * tree.nodes:
                if so_far.best and tree.nodes % 2:
                    search.anneal_best(moves)
                else:
                    search.try_counts(tree.counts, moves)
    finally:
        so_far.raise_bound(tree.bound)
        log.info("%d nodes, %d leaves (%d solved), %d programmes, %d trials, %d+%d assignments", tree.nodes, leaves.count, len(leaves._solved), bounds.relaxation.solves, search.trials, sum(c.assignments for c in bounds.cuts), sum(e.assignments for e in equilibria))
