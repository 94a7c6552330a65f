"""The optimiser against trying every plan."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from etn_batch import solve
from tests.cases import tiny_case
from tests.planning.methods import METHODS, assert_agrees, seeds


@settings(max_examples=25)
@given(seeds)
def test_tiny_cases_agree_with_brute_force(seed):
    assert_agrees(case := tiny_case(seed), solve(case, solver=METHODS[0]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "extension",
    [
        "patterns",
        "periods",
        "reverse",
        "loop",
        "loop dc",
        "slacks reverse",
        "patterns periods loop",
        "cycle negative",
    ],
)
@settings(max_examples=7)
@given(seed=seeds)
def test_each_extension_agrees_with_brute_force(extension, seed):
    assert_agrees(case := tiny_case(seed, extension), solve(case, solver=METHODS[0]))


@pytest.mark.slow
@pytest.mark.parametrize("solver", METHODS[1:], ids=["paper", "scip"])
@settings(max_examples=8)
@given(seed=seeds, extension=st.sampled_from(["", "periods", "patterns", "loop dc"]))
def test_the_big_m_methods_agree_with_brute_force(solver, seed, extension):
    assert_agrees(case := tiny_case(seed, extension), solve(case, solver=solver), must_prove=False)


@pytest.mark.slow
@pytest.mark.parametrize("extension", ["", "patterns", "periods", "negative", "slacks reverse"])
@settings(max_examples=3)
@given(seed=seeds)
def test_the_exact_flow_agrees_with_brute_force(extension, seed):
    case = tiny_case(seed, f"{extension} ac")
    result = solve(case, solver=METHODS[0])
    assert_agrees(case, result, must_prove=extension in ("", "patterns", "periods"))


@pytest.mark.parametrize("solver", METHODS[1:], ids=["paper", "scip"])
def test_the_big_m_methods_take_the_exact_flow(solver):
    assert_agrees(case := tiny_case(1, "ac"), solve(case, solver=solver), must_prove=False)


def test_settling_reactive_power_does_not_move_purchases_between_slack_buses():
    assert_agrees(case := tiny_case(8, "slacks reverse"), solve(case, solver=METHODS[0]))
