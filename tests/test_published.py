"""The published case. Figures are from Tables IV to VIII of Wei, Wu, Wang and Mei."""

from dataclasses import replace

import pytest

import etn_batch
from etn_batch.case.schema import Pattern
from tests.cases import RING12, ROOT, with_parameters
from tests.pandapower_flow import assert_runs_in_pandapower

# Total cost, average travel time, then the lanes, chargers, units and lines added.
PUBLISHED = {
    0.25: (
        3482.898,
        27.277,
        "T3-T4:1 T4-T5:1 T5-T6:1 T3-T7:1 T7-T11:1",
        "T1-T3:1 T4-T5:1 T5-T6:1 T3-T7:2 T6-T10:1 T7-T11:1",
        "",
        "E13-E16:1",
    ),
    0.5: (
        4536.892,
        26.808,
        "T1-T2:1 T3-T4:1 T4-T5:2 T5-T6:1 T3-T7:1 T4-T8:1 T5-T9:1 T7-T8:1 T9-T10:2 T8-T11:2",
        "T1-T2:1 T2-T6:1 T1-T4:1 T3-T4:1 T4-T5:3 T5-T6:1 T3-T7:2 T4-T8:2 T5-T9:2 T6-T10:1 "
        "T7-T8:1 T8-T9:1 T9-T10:2 T8-T11:2",
        "",
        "",
    ),
    0.75: (
        5814.277,
        26.985,
        "T1-T2:1 T2-T6:1 T3-T4:1 T4-T5:2 T5-T6:3 T3-T7:2 T4-T8:2 T7-T11:2 T8-T11:2 T11-T12:1",
        "T1-T2:2 T2-T6:1 T1-T4:1 T3-T4:1 T4-T5:3 T5-T6:3 T3-T7:3 T4-T8:3 T6-T10:2 T8-T9:1 "
        "T7-T11:2 T8-T11:2 T11-T12:2",
        "E10:1",
        "E10-E13:1 E8-E3:1",
    ),
    1.0: (
        7030.019,
        27.423,
        "T1-T2:1 T2-T6:1 T1-T4:1 T3-T4:2 T4-T5:2 T5-T6:3 T3-T7:2 T4-T8:4 T8-T9:2 T9-T10:2 "
        "T7-T11:1 T8-T11:3 T11-T12:1",
        "T1-T2:2 T2-T6:2 T1-T4:2 T3-T4:1 T4-T5:2 T5-T6:3 T3-T7:4 T4-T8:6 T6-T10:2 T7-T8:1 "
        "T8-T9:4 T9-T10:2 T7-T11:2 T8-T11:3 T11-T12:2",
        "E10:1",
        "E10-E13:1 E11-E8:1",
    ),
}
INCREASES = [0.25, 0.5, *(pytest.param(each, marks=pytest.mark.slow) for each in (0.75, 1.0))]
CASE = etn_batch.read_case(RING12)


def assert_published(result, increase, money=1, time=1):
    cost, average, *plans = PUBLISHED[increase]
    kinds = zip(("road", "charger", "generator", "line"), plans, strict=True)
    assert {(p.kind, f"{p.asset}:{p.added}") for p in result.purchases} == {
        (kind, item) for kind, plan in kinds for item in plan.split()
    }
    assert result.total_cost / money == pytest.approx(cost, abs=1e-3)
    assert result.average_travel_time / time == pytest.approx(average, abs=1e-3)


@pytest.mark.parametrize("increase", INCREASES)
def test_every_published_plan_is_found_and_proven(increase):
    result = etn_batch.solve(CASE, {"demand_increase": increase})
    assert result.status == "optimal"
    assert_published(result, increase)
    if increase == 0.25:  # by SCIP, only this one can run on the real feeder
        assert (result.ac_check, result.ac_cost) == ("passes", pytest.approx(3608.254, abs=1e-3))
    else:
        assert (result.ac_check, result.ac_cost, result.losses) == ("fails", None, None)


# By SCIP, on the paper's formulation with the exact cones.
UNDER_AC = {0.25: 3608.033, 0.5: 4767.491, 0.75: 6089.809, 1.0: 7451.332}


@pytest.mark.parametrize("increase", INCREASES)
def test_the_optimum_under_the_exact_flow_is_proven_and_runs(increase):
    result = etn_batch.solve(CASE, {"demand_increase": increase, "feeder_model": "ac"})
    assert (result.status, result.ac_check) == ("optimal", "passes")
    assert result.total_cost == result.ac_cost == pytest.approx(UNDER_AC[increase], abs=2e-3)
    assert_runs_in_pandapower(CASE, result)


def test_the_workbook_and_the_folder_hold_the_same_case():
    assert etn_batch.read_case(ROOT / "inputs" / "ring12.xlsx") == CASE


def test_seconds_vehicles_and_thousands_of_dollars_give_the_same_plan():
    case = replace(
        CASE,
        links=tuple(
            replace(
                e,
                capacity=e.capacity * 100,
                free_flow_time=e.free_flow_time * 60,
                lane_cost=e.lane_cost / 1000,
            )
            for e in CASE.links
        ),
        demand=tuple(replace(e, trips=e.trips * 100) for e in CASE.demand),
        lines=tuple(replace(e, line_cost=e.line_cost / 1000) for e in CASE.lines),
        generators=tuple(
            replace(e, cost_quadratic=0.03, cost_linear=0.4, unit_cost=0.1) for e in CASE.generators
        ),
    )
    case = with_parameters(
        case, price=1.6, charger_cost=0.01, charging_rate=0.0002, value_of_time=1 / 3 / 6e6
    )
    assert_published(etn_batch.solve(case, {"demand_increase": 0.25}), 0.25, money=1e-3, time=60)


def test_two_identical_patterns_of_half_weight_give_the_published_plan():
    case = replace(
        CASE, patterns=(Pattern(pattern="a", weight=0.5), Pattern(pattern="b", weight=0.5))
    )
    result = etn_batch.solve(case, {"demand_increase": 0.25})
    assert result.status == "optimal"
    assert_published(result, 0.25)


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{"name": "scip"}, {"formulation": "paper"}], ids=str)
def test_the_other_methods_prove_the_published_plan(settings):
    result = etn_batch.solve(
        CASE, {"demand_increase": 0.25}, solver=etn_batch.SolverSettings(**settings)
    )
    assert result.status == "optimal"
    assert_published(result, 0.25)
