"""Inputs that were once called `optimal` wrongly, from the command line. Costs are by hand."""

import pytest

from tests.cases import FAULTS
from tests.conftest import cli, read_rows


def summary(name, output):
    cli("run", FAULTS / name / "sweep.toml", "--output", output)
    return read_rows(output / "summary.csv")[0]


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("huge_cost", 10 + 2 * 8),
        ("phantom_traffic", 5 + 50),
        ("tiny_impedance_loop", 1 + 5 + 50),
        ("zero_impedance", 2),
    ],
)
def test_the_right_cost_is_proven(name, cost, tmp_path):
    row = summary(name, tmp_path)
    assert (row["status"], float(row["total_cost"])) == ("optimal", pytest.approx(cost))


def test_enforce_ac_keeps_no_plan_that_fails_the_ac_flow(tmp_path):
    row = summary("enforce_ac", tmp_path)
    assert (row["status"], row["total_cost"]) == ("no_solution", "")
