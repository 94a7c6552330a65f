"""A sample on ROAD, which costs 4 × (1 + increase), and 10 for a lane if trips grow at all."""

from statistics import fmean

import pytest
from openpyxl import load_workbook

from etn_batch import run_sweep
from etn_batch.report.tables.uncertainty import cost_drivers, safest_plans
from tests.case_files.reading.clean import CLEAN
from tests.cases import ROAD
from tests.conftest import sheet_values, write_config


def test_the_spread_the_purchases_and_the_safest_plan(tmp_path):
    """Two draws each need no lane, one lane, two lanes, and more than there can be."""
    text = "[sample]\ncount = 8\ndemand_increase = { low = -0.5, high = 1.5 }"
    results = run_sweep(write_config(tmp_path, f"{text}\n[analysis]\nregret = true", ROAD))
    increases = sorted(results.summary["demand_increase"])[:6]
    costs = [4 * (1 + each) + 10 * (index // 2) for index, each in enumerate(increases)]
    rows = sheet_values(load_workbook(tmp_path / "out" / "comparison.xlsx"), "Uncertainty")
    spread = next(row for row in rows if row[0] == "the sample")
    assert spread[1:6] == pytest.approx([8, 2, 0, fmean(costs), costs[0]])
    assert next(row[1:3] for row in rows if row[0] == "road") == ["=1+1", pytest.approx(4 / 6)]
    safest = safest_plans(results)["the sample"]
    assert (safest.fails, safest.worst) == (0, pytest.approx(20))
    assert results.plans.set_index("scenario")["added"][safest.plan_of] == 2


def test_the_driver_of_the_cost_is_found(tmp_path):
    """The plan stays the same, and buys 4 of power and 2 chargers."""
    ranges = 'price = { low = 45, high = 55 }\n"links.charger_cost" = { low = 1, high = 2 }'
    results = run_sweep(write_config(tmp_path, f"[sample]\ncount = 6\n{ranges}", CLEAN))
    drivers, explained = cost_drivers(results)
    assert [each.axis for each in drivers] == ["price", "links.charger_cost"]
    assert [each.change for each in drivers] == pytest.approx([40, 10], rel=1e-3)
    assert explained == pytest.approx(1)
