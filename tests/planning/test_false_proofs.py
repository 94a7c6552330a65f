"""Inputs that were once judged wrongly, or easily could be. Costs are by hand."""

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
        ("enforce_ac", 2 + 7),
        ("dc_export", 5 + 10 * (0.5 + 0.5)),
        # Only a unit that absorbs reactive power, or a line at 20, holds the voltage down.
        ("absorbs_q", 5 + 1 - 10 * 1),
        # With r = x = 0.5 and a load of 0.1, V⁴ − 0.9 V² + 0.005 = 0. Power costs 10.
        ("zero_impedance", 2 + 10 * 0.5 * 0.1**2 / (0.45 + (0.45**2 - 0.005) ** 0.5)),
    ],
)
def test_the_right_cost_is_proven(name, cost, tmp_path):
    row = summary(name, tmp_path)
    assert (row["status"], float(row["total_cost"])) == ("optimal", pytest.approx(cost))
