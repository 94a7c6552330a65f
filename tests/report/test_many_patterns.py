"""Reports do not grow with the patterns, and say what they leave out."""

import json
from dataclasses import replace

from openpyxl import load_workbook

from etn_batch.case.schema import Node, Pattern
from etn_batch.report.workbook import detail_sheets
from tests.cases import ROAD, bus, trips, with_parameters
from tests.conftest import cli, read_rows, write_config


def test_maps_show_the_extremes_and_tables_keep_all(tmp_path, monkeypatch):
    """Pattern 7 has the most trips, and pattern 19 the most load."""
    monkeypatch.setattr(detail_sheets, "MOST_ROWS_A_PLAN", 40)
    case = replace(
        with_parameters(ROAD, crs="EPSG:4326"),
        buses=(bus("S"), bus("B", 0.5)),
        nodes=(Node(node="A", x=9, y=49), Node(node="B", x=9.1, y=49)),
        demand=(trips("A", "B", 1), trips("A", "B", 2, "h7")),
        patterns=tuple(
            Pattern(pattern=f"h{hour}", weight=1, load_factor=1 + (hour == 19))
            for hour in range(25)
        ),
    )
    (tmp_path / "plan.csv").write_text("")
    out = tmp_path / "out"
    cli("evaluate", write_config(tmp_path, "", case), "--plan", tmp_path / "plan.csv", "-o", out)
    svg = (out / "maps" / "base.svg").read_text("utf-8")
    assert svg.count(">Roads, ") == 2
    for words in ("Roads, h7<", "Roads, h19<", "lowest voltage, highest load", "2 of 25 patterns"):
        assert words in svg
    assert "2 of 25 patterns" in (out / "report.html").read_text("utf-8")
    features = json.loads((out / "maps" / "base.geojson").read_text("utf-8"))
    assert "only the busiest of its 25" in features["description"]
    link = features["features"][0]["properties"]
    assert (link["busiest"], link["flow"], "flow h7" in link) == ("h7", 3, False)
    assert "flows.csv" in load_workbook(out / "comparison.xlsx")["Flows"]["A1"].value
    assert len(read_rows(out / "flows.csv")) == 2 * 25
