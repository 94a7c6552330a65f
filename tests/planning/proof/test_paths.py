"""The rarer ways to a proof, forced on tiny cases."""

from dataclasses import replace
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from etn_batch import SolverSettings, solve
from etn_batch.planning.linear.relaxation import Relaxation, Unsettled
from etn_batch.planning.proof import by_tree, for_cities
from tests.cases import bus, line, tiny_case
from tests.planning.methods import METHODS, assert_agrees, long_detour, seeds


@pytest.mark.slow
@settings(max_examples=12)
@given(seeds, st.sampled_from(["", "patterns", "periods"]))
def test_the_bounds_for_cities_are_valid(seed, extension):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(for_cities, "CITY_SIZE", 0)
        patch.setattr(for_cities, "FIRST_SEARCH_SHARE", 1e-5)
        assert_agrees(case := tiny_case(seed, extension), solve(case, solver=METHODS[0]))


@settings(max_examples=12)
@given(seeds, st.sampled_from(["", "patterns", "reverse", "loop"]))
@pytest.mark.slow
def test_a_restart_on_tightened_flows_loses_no_plan(seed, extension):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(by_tree, "RESTART_SPLITS", 0)
        patch.setattr(by_tree, "RESTART_SHARE", 0)
        assert_agrees(case := tiny_case(seed, extension), solve(case, solver=METHODS[0]))


def test_a_guessed_delay_bound_is_never_called_optimal():
    result = solve(long_detour(), solver=SolverSettings(formulation="paper", delay_bound=5))
    assert (result.status, result.total_cost) == ("feasible", pytest.approx(102))
    assert result.lower_bound <= 80
    assert "guess" in result.notes[0]


def test_a_proof_that_fails_does_not_lose_the_checked_plan():
    lines = line("S", "B", line_cost=1), line("S", "C"), line("C", "B")
    case = replace(long_detour(), buses=(bus("S"), bus("B", 1), bus("C")), lines=lines)
    result = solve(case, solver=SolverSettings(name="scip"))
    assert result.status == "feasible"
    assert result.lower_bound <= 81 <= result.total_cost
    assert "no s_max" in result.notes[0]


def test_a_node_that_the_solver_cannot_settle_loses_no_plan(monkeypatch):
    calls, settle = count(1), Relaxation.solve

    def flaky(self, cutoff, cost_error):
        if self.programme.model.has_equilibrium and next(calls) in (2, 3):
            raise Unsettled("HiGHS ended with Unknown")
        return settle(self, cutoff, cost_error)

    monkeypatch.setattr(Relaxation, "solve", flaky)
    assert_agrees(case := tiny_case(0), solve(case, solver=METHODS[0]))
    assert next(calls) > 4
