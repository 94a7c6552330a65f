"""The files that a run leaves."""

from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest

import etn_batch
from etn_batch import saving
from etn_batch.case.schema import Pattern, Period
from etn_batch.report.workbook import detail_sheets
from tests.cases import ROAD
from tests.conftest import cli, read_rows, sheet_values, write_config


def test_each_plan_has_a_map_and_each_scenario_a_log(finished):
    out = finished[0] / "out"
    assert len(list((out / "maps").iterdir())) == 3
    assert (
        "+2 lanes" in ElementTree.parse(out / "maps" / "demand_increase=1.svg").getroot().itertext()
    )
    assert "checked a plan that costs 28" in (out / "logs" / "demand_increase=1.log").read_text()
    assert "demand_increase=2: infeasible" in (out / "run.log").read_text()


def open_in_excel(monkeypatch, name):
    def like_windows(source, target, replace=Path.replace):
        if target.name == name:
            raise PermissionError(13, "Permission denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", like_windows)
    monkeypatch.setattr(saving, "PAUSES", (0,))


def test_a_long_table_open_in_excel_is_written_whole_beside_it(rerun, monkeypatch):
    """Three scenarios have a plan, on two links."""
    monkeypatch.setattr(detail_sheets, "MOST_DETAIL_ROWS", 1)
    open_in_excel(monkeypatch, "flows.csv")
    cli("report", rerun / "out")
    assert len(read_rows(next((rerun / "out").glob("flows-*.csv")))) == 3 * 2


def test_a_workbook_open_in_excel_does_not_lose_the_run(rerun, monkeypatch):
    open_in_excel(monkeypatch, "comparison.xlsx")
    assert "open in another program" in cli("report", rerun / "out").output
    assert (
        "Summary"
        in openpyxl.load_workbook(next((rerun / "out").glob("comparison-*.xlsx"))).sheetnames
    )


def test_periods_and_patterns_reach_every_report(tmp_path):
    case = replace(
        ROAD,
        periods=(
            Period(period="2030", weight=1),
            Period(period="2040", weight=1, investment_factor=0.5, demand_increase=0.5),
        ),
        patterns=(
            Pattern(pattern="am", weight=0.5),
            Pattern(pattern="pm", weight=0.5, load_factor=2),
        ),
    )
    config = write_config(tmp_path, "[analysis]\nsequential = true\nenforce_ac = true", case)
    assert cli("run", config).exit_code == 0
    assert [row["period"] for row in read_rows(tmp_path / "out" / "plans.csv")] == ["2040"]
    workbook = openpyxl.load_workbook(tmp_path / "out" / "comparison.xlsx")
    assert sheet_values(workbook, "Schedule")[-1] == ["2040", "road", "=1+1", 1]
    assert sheet_values(workbook, "Flows")[-2][:5] == ["base", "2040", "pm", "=1+1", 6]
    assert "Roads, 2040, pm" in (tmp_path / "out" / "maps" / "base.svg").read_text()
    assert etn_batch.evaluate_plan(config, tmp_path / "out" / "plans.csv").summary["total_cost"][
        0
    ] == pytest.approx(4 + 6 + 5)
