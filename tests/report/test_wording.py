"""What the reports say does not mislead."""

import re
from dataclasses import replace

import pytest
from openpyxl import load_workbook

from etn_batch import run_sweep
from etn_batch.report.tables.insights import axis_effects
from etn_batch.sweep.store.answers import Alternatives
from tests.cases import ROAD, bus, two_stations, with_parameters
from tests.conftest import cli, edit, sheet_values, write_config

# 4 trips cost 4 × value_of_time, and the load of 1 costs the price.
LOADED = replace(ROAD, buses=(bus("S"), bus("B", 1)))
MAPLESS = "\n[analysis]\nmaps = false\n"


def test_unsettled_purchases_are_not_called_needless(tmp_path):
    text = f"[matrix]\ndemand_increase = [0.5]{MAPLESS}alternatives = 0.03"
    results = run_sweep(write_config(tmp_path, text, ROAD))
    assert 'Needed in every plan: "road =1+1".' in cli("report", results.folder).output
    results.store.forget(results.manifest.scenarios[0].key, Alternatives)
    said = cli("report", results.folder).output
    assert 'Not settled, and so perhaps needed in every plan: "road =1+1".' in said
    assert "none" not in said
    rows = sheet_values(load_workbook(results.folder / "comparison.xlsx"), "Needed")
    assert rows[0][0].endswith("0 proven, and 1 not settled")
    assert rows[-1][:5] == ["road", "=1+1", 1, 1, 1]


def test_large_amounts_have_no_exponent(tmp_path):
    config = write_config(tmp_path, "", with_parameters(ROAD, value_of_time=37_658_153_000))
    cli("run", config)
    said = cli("report", tmp_path / "out").output
    edit(tmp_path / "case" / "demand.csv", "4", "2")
    cli("run", config, "-o", tmp_path / "half")
    texts = [said, cli("diff", tmp_path / "out", tmp_path / "half").output]
    texts += [
        (tmp_path / "out" / name).read_text("utf-8") for name in ("maps/base.svg", "report.html")
    ]
    for text in texts:
        assert "150,632,612,000" in text
        assert not re.search(r"\de\+\d\d", text.partition("<script")[0])
    costs = load_workbook(tmp_path / "out" / "comparison.xlsx")["Costs"]
    assert costs.column_dimensions["B"].width > len("150,632,612,000")


def test_chargers_at_stations_count_as_chargers(tmp_path):
    """Three chargers at 4, and their site at 30."""
    run_sweep(write_config(tmp_path, MAPLESS, two_stations(value_of_time=0.25)))
    workbook = load_workbook(tmp_path / "out" / "comparison.xlsx")
    assert sheet_values(workbook, "Chargers")[-2:] == [["At stations", 3], ["Total", 3]]
    costs = sheet_values(workbook, "Costs")
    assert [row for row in costs if "hargers" in row[0]] == [["Stations, with their chargers", 42]]


@pytest.mark.parametrize(
    ("tie", "swings"),
    [
        ('together = [["price", "value_of_time"]]', {"price with value_of_time": 397}),
        (
            "exclude = [{ price = 1, value_of_time = 100 }, { price = 2, value_of_time = 1 }]",
            {"price with value_of_time": 397},
        ),
        ("", {"value_of_time": 396, "price": 1}),
    ],
)
def test_axes_that_vary_as_one_share_their_effect(tmp_path, tie, swings):
    text = f"{tie}\n[matrix]\nprice = [1, 2]\nvalue_of_time = [1, 100]{MAPLESS}"
    results = run_sweep(write_config(tmp_path, text, LOADED))
    assert {each.name: each.swing for each in axis_effects(results)} == pytest.approx(swings)
    rows = sheet_values(load_workbook(results.folder / "comparison.xlsx"), "Insights")
    assert f"{next(iter(swings))} moves the cost most" in [row[0] for row in rows]


def test_a_named_scenario_does_not_say_where_a_purchase_first_appears(tmp_path):
    text = '[matrix]\ndemand_increase = [0, 0.5]\n[scenarios.works]\n"links.capacity" = 0.75'
    results = run_sweep(write_config(tmp_path, text + MAPLESS, ROAD))
    rows = sheet_values(load_workbook(results.folder / "comparison.xlsx"), "Insights")
    assert ["road", "=1+1", 2, 1, 0.5, 0.5] in [row[:6] for row in rows]
