"""The default method: a search for plans, taking turns with a proof."""

import logging
from collections.abc import Sequence

import numpy as np

from etn_batch.case.network import Floats
from etn_batch.case.plan import Plan
from etn_batch.planning.best_known import BestKnown
from etn_batch.planning.branching.decisions import Decisions
from etn_batch.planning.branching.tree import RefutingTree, Tree
from etn_batch.planning.linear.programme import Programme
from etn_batch.planning.linear.verified_bounds import relaxation_for_proof
from etn_batch.planning.model.build import build_model
from etn_batch.planning.model.limits import Ranges
from etn_batch.planning.proof.tightening import tighten
from etn_batch.planning.search.annealing import Search

log = logging.getLogger(__name__)

SAMPLE_EVERY = 6
# Rounds of the search thin out as its trials grow past this many.
SEARCH_PATIENCE = 500
# A plan under a fixed cutoff turns up early or not at all, so the search is this much rarer.
REFUTING_THINNING = 5
# A restart on a tighter model needs this many nodes, three rounds in a row that start from a
# fractional feeder, and a plan that has closed this share of the gap since the last restart.
RESTART_NODES, RESTART_ROUNDS, RESTART_GAIN = 150, 3, 0.3
TIGHTENINGS = 2


def find_first_plan(so_far: BestKnown, search: Search, starts: Sequence[Plan]) -> None:
    """Fit chargers and a feeder to the lanes of other scenarios' plans, or else to rounded ones."""
    network = so_far.network
    moves, most = min(2 * len(network.roads.time), 100), network.offers["road"].most
    for plan in starts:
        if not so_far.done:
            search.anneal(np.minimum(plan.built["road"], most).astype(np.int64), moves=0)
    if not so_far.best:
        search.anneal_from_scratch(moves)


def prove_with_tree(so_far: BestKnown, search: Search, ranges: list[Ranges] | None = None) -> None:
    network = so_far.network
    unlimited = [lambda _: np.inf] * len(network.situations)
    tightened_for = np.inf
    while not so_far.done:
        programme = Programme(build_model(network, delay_limits=unlimited, ranges=ranges))
        if not _grow_tree(so_far, search, programme, tightened_for):
            return
        tightened_for = so_far.cost
        for _ in range(TIGHTENINGS):
            ranges = tighten(Programme(build_model(network, ranges=ranges)), so_far)


def _grow_tree(
    so_far: BestKnown, search: Search, programme: Programme, tightened_for: float
) -> bool:
    """True if it stops because a restart on a tighter model will pay."""
    relaxation = relaxation_for_proof(programme)
    decisions, incumbent = Decisions(programme), CheckedIncumbent(so_far, programme)
    kind, thinning = (RefutingTree, REFUTING_THINNING) if so_far.cutoff_is_fixed else (Tree, 1)
    tree = kind(relaxation, decisions, so_far.gap)
    moves = 2 * len(programme.model.network.roads.time)
    rounds, unsettled, next_round = 0, 0, 1
    try:
        while not tree.finished and not so_far.done:
            relaxation.allow(so_far.seconds_left)
            tree.step(incumbent)
            if tree.nodes % 16 == 1:
                so_far.raise_bound(tree.bound)
            if tree.nodes % (SAMPLE_EVERY * thinning) == 0:
                search.sample(programme, relaxation.values)
            if tree.nodes < next_round or tree.promising is None:
                continue
            rounds += 1
            if so_far.best and rounds % 3 == 0:
                search.anneal_best(moves)
            else:
                search.anneal_rounded(programme, tree.promising, moves)
            next_round = tree.nodes + 10 + thinning * search.trials**2 // SEARCH_PATIENCE
            unsettled = 0 if programme.whole_feeder(tree.promising) else unsettled + 1
            due = tree.nodes > RESTART_NODES and unsettled >= RESTART_ROUNDS
            if so_far.best and due and programme.is_well_scaled:
                gain = tightened_for - so_far.cost
                if gain > max(RESTART_GAIN * (so_far.cost - tree.bound), 0) and not tree.finished:
                    return True
    finally:
        so_far.raise_bound(tree.bound)
        log.info("%d nodes, %d programmes, %d trials", tree.nodes, relaxation.solves, search.trials)
    return False


class CheckedIncumbent:
    """Passes the tree's answers to the check."""

    def __init__(self, so_far: BestKnown, programme: Programme) -> None:
        self._so_far, self._programme = so_far, programme

    @property
    def cutoff(self) -> float:
        return self._so_far.cutoff

    def offer(self, values: Floats, bound: float) -> bool:
        self._so_far.consider(plan := self._programme.plan(values))
        return self._so_far.has_judged(plan)
