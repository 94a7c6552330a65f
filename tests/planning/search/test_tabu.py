from dataclasses import replace

import pytest
from hypothesis import assume, given, settings

from etn_batch import read_case
from etn_batch.case.network import build_network
from etn_batch.case.plan import Plan
from etn_batch.checks.evaluate import Checker
from etn_batch.planning.search.tabu import TabuSearch, opposite_links
from etn_batch.planning.state.solve_state import SolveState
from etn_batch.planning.state.targets import WithinGap
from etn_batch.planning.state.timer import Timer
from tests.cases import RING12, case_of, link, tiny_case, trips
from tests.oracle import Oracle
from tests.planning.methods import seeds


def searching(case):
    state = SolveState(Checker(build_network(case)), WithinGap(1e-6), Timer(60))
    return state, TabuSearch(state, 0)


def test_a_route_that_is_full_from_end_to_end_is_widened_in_one_step():
    """With no lanes both trips take 13. Three lanes bring that to 3, and any two gain nothing."""
    narrow = [link(a, b, 1, 1, lane_cost=1, lane_capacity=1) for a, b in ("AM", "MN", "NB")]
    state, search = searching(case_of([*narrow, link("A", "B", 9, 13)], [trips("A", "B", 2)]))
    state.consider(Plan.of(state.network))
    assert state.incumbent.total_cost == pytest.approx(26)
    search.walk_from_best(1)
    assert state.incumbent.total_cost == pytest.approx(2 * 3 + 3)


@pytest.mark.parametrize(
    ("ends", "opposite"),
    [
        (["AB", "BC", "BA", "BA", "AB", "CA", "BA"], [2, 1, 0, 4, 3, 5, 6]),
        (["AB", "AB", "BA", "BA", "BC"], [2, 3, 0, 1, 4]),
    ],
)
def test_each_link_has_at_most_one_opposite(ends, opposite):
    links = [link(a, b, 5, 1, f"L{index}") for index, (a, b) in enumerate(ends)]
    roads = build_network(case_of(links, [trips("A", "C", 1)])).roads
    assert opposite_links(roads).tolist() == opposite


@pytest.mark.parametrize(
    ("way_back", "as_streets", "as_links"),
    [
        ({"lane_cost": 1, "lane_capacity": 1}, 3 + 3, 3 + 3),
        ({"lane_cost": 100, "lane_capacity": 1}, 16 + 16, 3 + 16),
        ({}, 3 + 16, 3 + 16),
    ],
    ids=["both pay", "one is too dear", "one cannot be widened"],
)
def test_a_street_is_widened_both_ways_and_later_link_by_link(way_back, as_streets, as_links):
    """Each direction costs 2 × 8 as it is, and 2 × 1 with a lane."""
    street = [link("A", "B", 1, 1, lane_cost=1, lane_capacity=1), link("B", "A", 1, 1, **way_back)]
    detours = [link(a, b, 9, 4) for a, b in ("AM", "MB", "BM", "MA")]
    demand = [trips("A", "B", 2), trips("B", "A", 2)]
    state, search = searching(case_of(street + detours, demand))
    state.consider(Plan.of(state.network))
    with search.both_ways():
        search.walk_from_best(5)
    assert state.incumbent.total_cost == pytest.approx(as_streets)
    search.walk_from_best(5)
    assert state.incumbent.total_cost == pytest.approx(as_links)


def test_walks_alone_reach_the_first_published_plan():
    case = read_case(RING12)
    demand = tuple(replace(row, trips=1.25 * row.trips) for row in case.demand)
    state, search = searching(replace(case, demand=demand))
    search.anneal_from_scratch(0)
    assert state.incumbent.total_cost > 3490
    for _ in range(3):
        search.walk_from_best(50)
    assert state.incumbent.total_cost == pytest.approx(3482.898, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("extension", ["patterns", "periods minimum budget", "project"])
@settings(max_examples=4)
@given(seed=seeds)
def test_a_walk_ends_between_its_start_and_the_optimum(extension, seed):
    state, search = searching(case := tiny_case(seed, extension))
    search.anneal_from_scratch(0)
    assume(state.incumbent)
    start = state.incumbent.total_cost
    with search.both_ways():
        search.walk_from_best(10)
    search.walk_from_best(10)
    assert Oracle(case).cheapest() - 2e-4 <= state.incumbent.total_cost <= start
