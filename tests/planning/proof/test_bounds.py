"""Each proof alone must reach the optimum, with no search to cover for a wrong bound.

It is told of a plan that is only just dearer, so every shortcut cuts as close as it ever can.
"""

import math
from contextlib import suppress
from unittest.mock import Mock

import pytest
from hypothesis import assume, given, settings

from etn_batch.case.network import build_network
from etn_batch.case.plan import Plan
from etn_batch.checks.evaluate import Checker, Evaluation
from etn_batch.planning.big_m import prove_with_big_m
from etn_batch.planning.decisions import Decisions
from etn_batch.planning.detours import detour_cuts
from etn_batch.planning.mip import refine, relax
from etn_batch.planning.model.build import build_model
from etn_batch.planning.programme import Programme, SolveError
from etn_batch.planning.record import Record
from etn_batch.planning.relaxation import Relaxation
from etn_batch.planning.tightening import tighten
from etn_batch.planning.tree import BoundingTree
from etn_batch.planning.tuned import CheckedIncumbent, prove_with_tree
from tests.cases import tiny_case
from tests.oracle import Oracle
from tests.planning.methods import METHODS, seeds

ERROR = 2e-4


class Rival(Record):
    """Holds a made-up plan of this cost, and notes every bound as it is claimed."""

    def __init__(self, case, cost):
        checker = Checker(build_network(case))
        super().__init__(checker, 1e-6, 60, lambda _: None)
        self._keep(Evaluation(Plan.of(checker.network), (), {"made up": cost}, None))
        self.fit_units()
        self.highest = -math.inf

    def raise_bound(self, bound):
        self.highest = max(self.highest, bound * self.checker.units.money)
        super().raise_bound(bound)


def by_tree(record, ranges=None):
    prove_with_tree(record, Mock(trials=0), ranges)


def by_tree_on_tightened_flows(record):
    by_tree(record, tighten(Programme(build_model(record.network)), record))


def by_tree_node_by_node(record):
    unlimited = [lambda _: math.inf] * len(record.network.situations)
    programme = Programme(build_model(record.network, "lanes", unlimited))
    tree = BoundingTree(Relaxation(programme), Decisions(programme), record.gap)
    while not tree.finished:
        tree.step(CheckedIncumbent(record, programme))
        record.raise_bound(tree.bound)


def by_big_m(record):
    with suppress(SolveError):  # some loops have no big M
        prove_with_big_m(record, METHODS[0])


def by_cuts_for_cities(record):
    cuts = [detour_cuts(record.network, situation) for situation in record.network.situations]
    programme = Programme(build_model(record.network, "compact", detour_cuts=cuts))
    refine(programme, relax(programme, record), record, METHODS[0])


def assert_bounds_hold(case):
    assume((cheapest := Oracle(case).cheapest()) < math.inf)
    trees = by_tree, by_tree_on_tightened_flows, by_tree_node_by_node
    for prove in (*trees, by_big_m, by_cuts_for_cities):
        prove(record := Rival(case, cheapest + 1e-3 * (1 + abs(cheapest))))
        assert record.highest <= cheapest + ERROR, prove
        if prove in trees:
            assert record.best.total_cost == pytest.approx(cheapest, abs=ERROR), prove
            assert record.proven


@pytest.mark.parametrize("extension", ["", "patterns", "periods", "loop reverse", "cycle negative"])
@settings(max_examples=7)
@given(seed=seeds)
def test_no_bound_passes_the_optimum(extension, seed):
    assert_bounds_hold(tiny_case(seed, extension))


def test_a_bound_above_a_checked_plan_is_withdrawn_and_not_clipped():
    record = Rival(tiny_case(0), 100)
    record.raise_bound(1.01 * record.cost)
    assert (record.proven, record.lower_bound) == (False, None)
    assert "costs less than the solver's bound" in record.doubt
