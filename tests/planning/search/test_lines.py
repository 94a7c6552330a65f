import pytest

from etn_batch.case.plan import Plan
from tests.cases import bus, case_of, line, link, trips
from tests.planning.search.test_tabu import searching


def two_ways(line_cost):
    """Two trips. A trip on the short way draws 1 at bus B, and a circuit to it carries 1."""
    short = link("A", "B", 1, 1, "short", lane_cost=1, lane_capacity=1, bus="B")
    return case_of(
        [short, link("A", "B", 5, 9, "long")],
        [trips("A", "B", 2)],
        buses=[bus("S"), bus("B")],
        lines=[line("S", "B", 0.001, 0.001, p_max=1, line_cost=line_cost)],
        charging_rate=1,
        charger_cost=0,
    )


def test_a_lane_that_needs_a_new_line_is_found():
    """Without either, 2 × 9 + 1. With both, 2 × 1 + 2 for power, 1 and 3."""
    state, search = searching(two_ways(line_cost=3))
    start = Plan.of(state.network)
    start.built["charger"][0, 0] = 1
    state.consider(start)
    search.anneal_best(10)
    assert state.incumbent.total_cost == pytest.approx(19)
    search.anneal_lines_too(10)
    assert state.incumbent.total_cost == pytest.approx(8)


def test_a_lane_is_given_up_for_the_line_that_it_needs():
    """With both, 2 × 1 + 2 + 1 + 30. Without, 2 × 9 + 1."""
    state, search = searching(two_ways(line_cost=30))
    start = Plan.of(state.network)
    for kind, count in (("road", 1), ("charger", 2), ("line", 1)):
        start.built[kind][0, 0] = count
    state.consider(start)
    search.anneal_best(10)
    assert state.incumbent.total_cost == pytest.approx(35)
    search.anneal_lines_too(10)
    assert state.incumbent.total_cost == pytest.approx(19)
