"""Plans under Beckmann's curves, worked out by hand."""

from dataclasses import replace

import pytest

from etn_batch import SolverSettings, solve
from etn_batch.case.schema import Budget, Period
from etn_batch.planning.proof import enumeration, under_curves
from tests.cases import case_of, link, roads_alone, trips, two_stations, with_cells
from tests.planning.methods import bought

EXACT = SolverSettings(gap=1e-7)
LINEAR = {"bpr_b": 1, "bpr_power": 1}


@pytest.fixture(params=["enumeration", "routes", "cuts"])
def every_way(request, monkeypatch):
    if request.param != "enumeration":
        monkeypatch.setattr(enumeration, "MOST_BITS", 0)
    if request.param == "cuts":
        monkeypatch.setattr(under_curves, "FEW_ARCS", 0)


def braess(**shortcut):
    """Each way takes 1 + x / 100 and 45. With the shortcut, all 4,000 take 41 + 1 + 41."""
    steep, flat = {"capacity": 100, "time": 1, **LINEAR}, {"capacity": 1, "time": 45, "bpr_b": 0}
    new = link("B", "C", 0, 1, lane_cost=0, lane_capacity=1, max_new_lanes=1, bpr_b=0, **shortcut)
    ways = [
        link("A", "B", **steep),
        link("B", "D", **flat),
        link("A", "C", **flat),
        link("C", "D", **steep),
    ]
    return roads_alone([*ways, new], [trips("A", "D", 4000)])


@pytest.mark.parametrize(("decided", "time"), [(0, 66), (1, 83)])
def test_braess_free_road_is_built_only_if_it_must_be(every_way, decided, time):
    result = solve(braess(min_new_lanes=decided), solver=EXACT)
    assert (result.status, len(result.purchases)) == ("optimal", decided)
    assert result.total_cost == pytest.approx(4000 * time)
    assert result.lower_bound <= 4000 * time * (1 + 1e-9)


def test_a_lane_that_is_not_full_still_saves_time(every_way):
    """5 trips take 75 in all, 62.5 with one lane and 58.3 with two."""
    road = link("A", "B", 10, 10, lane_cost=10, lane_capacity=10, **LINEAR)
    result = solve(roads_alone([road], [trips("A", "B", 5)]), solver=EXACT)
    assert (bought(result), result.total_cost) == ({("road", "A-B"): 1}, pytest.approx(72.5))


def test_a_budget_buys_the_least_time(every_way):
    """A lane saves 500 on A-B for 6, and 320 on each of the others for 5."""
    roads = [
        link(a, b, 10, 10, lane_cost=cost, lane_capacity=10, max_new_lanes=1, **LINEAR)
        for a, b, cost in (("A", "B", 6), ("C", "D", 5), ("E", "F", 5))
    ]
    demand = [trips("A", "B", 1000**0.5), trips("C", "D", 640**0.5), trips("E", "F", 640**0.5)]
    case = roads_alone(roads, demand, [Budget(budget="all", limit=10)])
    case = replace(case, periods=(Period(period="now", weight=1, investment_factor=0),))
    result = solve(case, solver=EXACT)
    assert bought(result) == {("road", "C-D", "now"): 1, ("road", "E-F", "now"): 1}
    assert result.total_cost == pytest.approx(10 * sum(row.trips for row in demand) + 1640)


def test_a_road_that_trips_need_but_the_budget_forbids(every_way):
    road = link("A", "B", 0, 1, lane_cost=9, lane_capacity=5)
    result = solve(roads_alone([road], [trips("A", "B", 5)], [Budget(budget="all", limit=8)]))
    assert result.status == "infeasible"
    assert "the least that would do is 9" in result.notes[0]


def test_chargers_do_not_turn_drivers_away():
    """All 4 take the quick link, whose only charger serves 2."""
    quick = link("A", "B", 9, 1, bus="B", chargers=1)
    case = case_of([quick, link("A", "B", 9, 5, "slow")], [trips("A", "B", 4)], charging_rate=0.5)
    result = solve(case, {"traffic_model": "beckmann"})
    assert result.status == "infeasible"
    assert "A-B" in result.notes[-1]


def test_stations_share_the_drivers_by_their_queues(every_way):
    """With 3 chargers at A and 2 at S, 5 + x / 3 = 7 + (20 − x) / 2 at x = 14.4."""
    case = two_stations(traffic_model="beckmann", **LINEAR)
    case = with_cells(with_cells(case, "stations", [0], chargers=3), "stations", [1], chargers=2)
    result = solve(with_cells(case, "stations", [0, 1], charger_cost=500), solver=EXACT)
    run = result.running[0]
    assert (result.status, result.purchases) == ("optimal", ())
    assert (run.station_flow, run.station_queue) == (
        pytest.approx([14.4, 5.6]),
        pytest.approx([4.8, 2.8]),
    )
    assert result.total_cost == pytest.approx(1000 + 20 * 9.8 + 20)


def test_a_station_must_cover_the_load_that_drivers_bring(every_way):
    """A's queue stays under the detour of 2 even when it is full, so all 20 stop there."""
    result = solve(
        two_stations(traffic_model="beckmann", value_of_time=0.25, bpr_power=1, bpr_b=0.05),
        solver=EXACT,
    )
    assert (result.status, bought(result)) == ("optimal", {("station", "A"): 3})
    assert result.total_cost == pytest.approx(0.25 * (1000 + 20 * 5.25) + 60 + 20)


def test_a_tie_between_stations_goes_the_planners_way(every_way):
    """Both lie on the way and take no time, so the cheaper chargers take the 15 that A cannot."""
    case = with_cells(two_stations(traffic_model="beckmann"), "stations", [0, 1], charging_time=0)
    result = solve(with_cells(case, "links", [0], free_flow_time=13), solver=EXACT)
    assert (result.status, bought(result)) == ("optimal", {("station", "S"): 3})
    assert result.total_cost == pytest.approx(1200 + 42 + 20)
