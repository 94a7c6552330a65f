"""Networks too large for the tree: a long search for plans, and a bound from a relaxation."""

from contextlib import suppress

import numpy as np

from etn_batch.case.network import Network
from etn_batch.planning.careful import relaxation_for_proof
from etn_batch.planning.decisions import Decisions
from etn_batch.planning.detours import detour_cuts
from etn_batch.planning.mip import refine, relax
from etn_batch.planning.model.build import build_model
from etn_batch.planning.programme import Programme
from etn_batch.planning.record import Record
from etn_batch.planning.relaxation import OutOfTime, Unsettled
from etn_batch.planning.search import Search
from etn_batch.planning.settings import SolverSettings
from etn_batch.planning.tree import BoundingTree
from etn_batch.planning.tuned import CheckedIncumbent

# Past this many origins × links, HiGHS's cuts raise the bound faster than the tree does.
CITY_SIZE = 1200
# The time goes first to the search, then to the bound, and what is left to the search again.
FIRST_SEARCH_SHARE, LAST_SEARCH_SHARE = 0.1, 0.3
# Each way to a bound is tried for this share of the time, and the better one gets the rest.
TRIAL_SHARE = 0.05
# Past this many origins × links, the exact model's first solve alone takes minutes.
MOST_TREE_ARCS = 20_000
BOUND_ONLY = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}


def _arcs(network: Network) -> int:
    return len(network.roads.time) * sum(len(situation.origins) for situation in network.situations)


def is_city(network: Network) -> bool:
    origins = max(len(situation.origins) for situation in network.situations)
    return origins * len(network.roads.time) > CITY_SIZE and network.decided_lanes is None


def plan_city(record: Record, search: Search, settings: SolverSettings) -> None:
    """Uses all the time, unless it ends in a proof or the relaxation has nothing more to give."""
    network, seconds = record.network, record.seconds_left
    cuts = [detour_cuts(network, situation) for situation in network.situations]
    programme = Programme(build_model(network, "compact", detour_cuts=cuts))
    relaxed = relax(programme, record)
    _improve(record, search, until_left=(1 - FIRST_SEARCH_SHARE) * seconds)
    tree = _Bounding(record) if _arcs(network) <= MOST_TREE_ARCS and not record.done else None
    rival = tree.grow(record.seconds_left - TRIAL_SHARE * seconds) if tree else -np.inf
    verdict, spare = record.seconds_left - TRIAL_SHARE * seconds, LAST_SEARCH_SHARE * seconds

    def outrun(bound: float) -> bool:
        return record.seconds_left < verdict and bound < rival

    answer = refine(programme, relaxed, record, settings, np.inf, spare, outrun, **BOUND_ONLY)
    if not record.done:
        values = relaxed.values if answer.values is None else answer.values
        search.anneal_rounded(programme, values, 2 * len(network.roads.time))
    if answer.finished:
        return
    if tree:
        tree.grow(spare)
    _improve(record, search, until_left=0)


class _Bounding:
    """A tree on the exact model. It beats HiGHS's cuts where few links can be delayed."""

    def __init__(self, record: Record) -> None:
        network, self._record = record.network, record
        programme = Programme(
            build_model(network, "lanes", [lambda _: np.inf] * len(network.situations))
        )
        self._relaxation, decisions = relaxation_for_proof(programme), Decisions(programme)
        decisions.priority[:] = 1
        self._tree = BoundingTree(self._relaxation, decisions, record.gap)
        self._incumbent = CheckedIncumbent(record, programme)

    def grow(self, until_left: float) -> float:
        record = self._record
        with suppress(OutOfTime, Unsettled):
            while not (self._tree.finished or record.done) and record.seconds_left > until_left:
                self._relaxation.allow(record.seconds_left - until_left)
                self._tree.step(self._incumbent)
                record.raise_bound(self._tree.bound)
        return self._tree.bound


def _improve(record: Record, search: Search, until_left: float) -> None:
    """Anneal from the best plan, for longer each round, so that the last one ends in time."""
    moves = 100
    while record.best and not record.done and record.seconds_left > until_left:
        before = record.seconds_left
        search.anneal_best(moves)
        took = max(before - record.seconds_left, 1e-3)
        moves = max(20, int(moves * min(2, 0.9 * (record.seconds_left - until_left) / took)))
