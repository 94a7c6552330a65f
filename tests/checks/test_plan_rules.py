"""`evaluate` names the rule that a given plan breaks."""

import pytest

from etn_batch import evaluate_plan
from tests.case_files.reading.clean import clean_with, with_column

PLAN = "kind,asset,added\nroad,A-B,1\ncharger,A-B,1\ncharger,B-C,1\n"


def evaluated(tmp_path, **sheets):
    (tmp_path / "plan.csv").write_text(PLAN)
    folder = clean_with(tmp_path, **sheets)
    return evaluate_plan(folder, tmp_path / "plan.csv", output=tmp_path / "out").summary.iloc[0]


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({"budgets": "budget,limit\nall,55\n"}, 'spends 60 of budget "all", which is 5 over'),
        ({"budgets": "budget,limit,kind\nplugs,9,charger\n"}, 'spends 10 of budget "plugs"'),
        (
            {"lines": with_column("lines", "min_new_lines", 1, "")},
            "adds 0 at line E1-E2; min_new_lines asks for 1",
        ),
        (
            {"links": with_column("links", "project", "Main", "", "Main")},
            'adds 1 at road A-B and 0 at A-C; project "Main"',
        ),
    ],
)
def test_a_broken_rule_is_named(tmp_path, sheets, words):
    row = evaluated(tmp_path, **sheets)
    assert row["status"] == "infeasible" and words in row["note"]


def test_a_plan_may_spend_all_of_a_budget(tmp_path):
    row = evaluated(tmp_path, budgets="budget,limit\nall,60\n")
    assert (row["status"], row["total_cost"]) == ("feasible", pytest.approx(916))
