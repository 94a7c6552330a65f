"""What scenarios lend each other."""

from dataclasses import replace

import pytest

from etn_batch import Result, SolverSettings, run_sweep, solve
from etn_batch.case.schema import Generator
from etn_batch.sweep.config.file import read_sweep
from etn_batch.sweep.running.borrow import Lender
from tests.cases import tiny_case
from tests.conftest import write_config


def test_bounds_carry_upward_in_price_and_nowhere_else(tmp_path):
    scenarios = read_sweep(
        write_config(tmp_path, "[matrix]\ndemand_increase = [0, 1]\nprice = [1, 2, 3, 6, 9]")
    ).scenarios
    lender = Lender()
    for index, bound in ((1, 100), (3, 140)):
        lender.note(scenarios[index], Result(status="no_solution", lower_bound=bound))
    assert [lender.bound(scenarios[index]) for index in (0, 2, 4, 7)] == [None, 110, 140, None]


def test_a_sweep_agrees_with_its_scenarios_solved_cold(tmp_path):
    site = Generator(generator="G", bus="S", p_max=3, q_max=0, cost_quadratic=1, cost_linear=10)
    case = replace(tiny_case(0, "reverse"), generators=(site,))
    axes = {
        "price": [25, 40, 90],
        "export_price": [0, 22],
        "demand_increase": [-0.5, 0],
    }
    matrix = "".join(f"{axis} = {values}\n" for axis, values in axes.items())
    summary = run_sweep(write_config(tmp_path, f"[matrix]\n{matrix}", case), jobs=1).summary
    logs = "".join(path.read_text() for path in (tmp_path / "out" / "logs").iterdir())
    assert "starting from the bound" in logs
    assert "costs less than" not in " ".join(summary["note"].dropna())
    for row in summary.to_dict("records"):
        cold = solve(case, {axis: row[axis] for axis in axes}, solver=SolverSettings(gap=1e-7))
        assert (row["status"], cold.status) == ("optimal", "optimal")
        assert row["lower_bound"] <= cold.total_cost + 1e-6
        assert row["total_cost"] == pytest.approx(cold.total_cost, rel=1e-4)
