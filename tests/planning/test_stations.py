"""Stations under Nesterov's equilibrium."""

from dataclasses import replace

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from etn_batch import solve
from etn_batch.case.rules import broken_rules
from etn_batch.case.schema import Budget, Node
from tests.cases import tiny_case, trips, two_stations
from tests.planning.methods import METHODS, assert_agrees, bought, every_method


@every_method
@pytest.mark.parametrize(
    ("worth", "site", "time", "cost", "queue"), [(0.25, "S", 11.4, 347, 2), (1, "A", 11, 1180, 0)]
)
def test_by_hand(solver, worth, site, time, cost, queue):
    result = solve(two_stations(value_of_time=worth), solver=solver)
    assert bought(result) == {("station", site): 3}
    assert (result.average_travel_time, result.total_cost) == pytest.approx((time, cost))
    assert result.running[0].station_queue == pytest.approx([queue, 0])
    assert sum(result.running[0].station_load) == pytest.approx(0.2)


def test_a_site_counts_toward_its_budget():
    case = replace(two_stations(), budgets=(Budget(budget="b", limit=41, kind="station"),))
    assert "the least that would do is 42" in solve(case).notes[0]


def test_nobody_stops_in_passing_at_a_node_closed_to_through_traffic():
    case = replace(two_stations(value_of_time=0.25), nodes=(Node(node="S", through=False),))
    assert bought(solve(case)) == {("station", "A"): 3}


def test_a_trip_that_stays_at_its_node_still_stops():
    result = solve(replace(two_stations(), demand=(trips("A", "A", 25),)))
    assert result.total_cost == pytest.approx(5 * 5 + 5)


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.sampled_from(["", "sites", "sites patterns"]))
def test_tiny_cases_agree_with_brute_force(seed, extension):
    assume(not list(broken_rules(case := tiny_case(seed, f"stations {extension}"))))
    assert_agrees(case, solve(case, solver=METHODS[0]))
