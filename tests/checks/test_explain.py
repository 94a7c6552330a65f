"""What cannot be met, in words and figures."""

from dataclasses import replace

import pytest

from etn_batch import Purchase, solve
from etn_batch.case.network import build_network
from etn_batch.case.plan import Plan
from etn_batch.checks.evaluate import Checker
from etn_batch.checks.explain import explain_plan
from tests.cases import bus, case_of, line, link, trips


def test_a_plan_past_its_cap_fails_and_says_so():
    checker = Checker(
        build_network(
            case_of([link("A", "B", 4, 1, lane_cost=1, max_new_lanes=2)], [trips("A", "B", 1)])
        )
    )
    plan = Plan.of(checker.network, [Purchase("road", "A-B", 3)])
    assert checker.evaluate(plan) is None
    assert "max_new_lanes stops at 2" in explain_plan(checker, plan)[0]


CHARGED = link("A", "B", 10, 1, bus="B", chargers=9)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"links": [link("A", "B", 2, 1, lane_cost=1, max_new_lanes=3)]},
            (
                "Road A-B cannot carry the demand even when fully widened: it needs 8 and holds 5,"
                " 3 short; max_new_lanes stops at 3"
            ),
        ),
        (
            {"links": [replace(CHARGED, chargers=1, charger_cost=1, max_new_chargers=2)]},
            "give 3 and its traffic draws 8, 5 more; max_new_chargers stops at 2",
        ),
        (
            {"lines": [line("S", "B", p_max=3, line_cost=1, max_new_lines=1)]},
            "Line S-B is 2 over its p_max of 6; max_new_lines stops at 1",
        ),
        (
            {"lines": [line("S", "B", r=0.02)]},
            "Bus B stays 0.06 under its voltage limit: 0.8400 against v_min 0.9",
        ),
        (
            {"buses": [bus("S"), bus("B", q=-1)]},
            "must carry 1 of reactive power toward the slack bus",
        ),
        (
            {"links": [replace(CHARGED, chargers=0), link("A", "B", 10, 2, "slow")]},
            "under no plan do drivers choose such routes",
        ),
    ],
)
def test_infeasibility_is_explained_with_its_size(changes, words):
    result = solve(
        case_of(**{"links": [CHARGED], "demand": [trips("A", "B", 8)]} | changes, charging_rate=1)
    )
    assert (result.status, result.total_cost, result.lower_bound) == ("infeasible", None, None)
    assert words in " ".join(result.notes)
