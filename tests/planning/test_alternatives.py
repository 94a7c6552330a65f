"""Doing without each purchase, against brute force with that asset off the market."""

import math

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from etn_batch.case.network import build_network
from etn_batch.case.schema import ASSETS
from etn_batch.planning.alternatives import Absences
from etn_batch.planning.solve import solved
from tests.cases import tiny_case, with_cells
from tests.oracle import Oracle
from tests.planning.methods import METHODS, seeds

ERROR = 2e-4
EXTENSIONS = ["", "project", "minimum budget", "periods", "patterns project", "loop reverse"]
arguments = given(seeds, st.sampled_from(EXTENSIONS), st.sampled_from([0, 0.03, 0.2]))


def assert_verdicts_are_right(seed, extension, share):
    case = tiny_case(seed, extension)
    chosen = solved(network := build_network(case), METHODS[0], 60).best
    assume(chosen and any(built.any() for built in chosen.plan.built.values()))
    absences = Absences(network, chosen, share, 0, lambda: None)
    absences.settle(60)
    limit = chosen.total_cost + share * abs(chosen.total_cost)
    for (kind, asset), found in absences.found.items():
        without = with_cells(case, ASSETS[kind].sheet, [asset], **{ASSETS[kind].most: 0})
        cheapest = Oracle(without).cheapest()
        cost = found.best.total_cost if found.best else math.inf
        assert found.bound - ERROR <= cheapest <= cost + ERROR
        assert found.bound > limit if cheapest > limit + ERROR else cost <= limit + ERROR


@settings(max_examples=8)
@arguments
def test_each_purchase_is_settled_as_brute_force_settles_it(seed, extension, share):
    assert_verdicts_are_right(seed, extension, share)


@pytest.mark.slow
@settings(max_examples=60)
@arguments
def test_many_more_purchases(seed, extension, share):
    assert_verdicts_are_right(seed, extension, share)
