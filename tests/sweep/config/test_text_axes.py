"""Axes of text, and of true and false."""

import openpyxl
import pytest

import etn_batch
from etn_batch import InputError
from etn_batch.sweep.config.file import read_sweep
from tests.cases import bus, case_of, line, link, trips, with_parameters
from tests.conftest import cli, read_rows, sheet_values, write_config

# B is at 0.91 in the linear model and at 0.9 in the AC flow, until a second line is built.
CASE = case_of(
    [link("A", "B", 1, 1)],
    [trips("A", "B", 1)],
    [bus("S"), bus("B", 1)],
    [line("S", "B", 0.09, 0, line_cost=7)],
    v_min=0.905,
)
LOSSES = 0.045 / (0.5 + (0.25 - 0.045) ** 0.5) ** 2


def test_both_feeder_models_side_by_side(tmp_path):
    config = write_config(tmp_path, '[matrix]\nfeeder_model = ["branch_flow", "AC"]', CASE)
    assert "What the real feeder adds" in cli("run", config).output
    summary = etn_batch.read_results(tmp_path / "out").summary
    assert list(summary["scenario"]) == ["feeder_model=branch_flow", "feeder_model=ac"]
    assert list(summary["feeder_model"]) == ["branch_flow", "ac"]
    assert list(summary["total_cost"]) == pytest.approx([2, 9 + LOSSES])
    workbook = openpyxl.load_workbook(tmp_path / "out" / "comparison.xlsx")
    assert sheet_values(workbook, "Real feeder")[2][2:] == pytest.approx(
        ["fails", None, 9 + LOSSES, 7 + LOSSES, (7 + LOSSES) / 2, LOSSES]
    )
    assert sheet_values(workbook, "Real feeder")[-1][1:5] == ["line", "S-B", 0, 1]
    assert 'Set the parameter feeder_model to "ac"' in sheet_values(workbook, "Trust")[2][-1]
    assert (
        "1 scenarios: 1 stored"
        in cli("run", config, "--dry-run", "--only", 'feeder_model = "ac"').output
    )


def test_a_failed_ac_check_names_the_remedy(tmp_path):
    assert 'feeder_model to "ac"' in " ".join(
        cli("run", write_config(tmp_path, "", CASE)).output.split()
    )


def test_a_flag_and_the_slack_bus(tmp_path):
    text = """exclude = [{ reverse_flow = true, slack_bus = "B" }]
        [matrix]
        reverse_flow = [false, true]
        slack_bus = ["S", "B"]
        [scenarios.limitless]
        "links.A-B.capacity" = inf"""
    config = write_config(tmp_path, text, with_parameters(CASE, v_min=0.95))
    assert cli("run", config).exit_code == 0
    columns = "reverse_flow", "slack_bus", "links.A-B.capacity", "total_cost"
    assert [[row[c] for c in columns] for row in read_rows(tmp_path / "out" / "summary.csv")] == [
        ["false", "S", "1.0", "9.0"],
        ["false", "B", "1.0", "2.0"],
        ["true", "S", "1.0", "9.0"],
        ["false", "S", "inf", "9.0"],
    ]
    assert list(etn_batch.read_results(tmp_path / "out").details("dispatch")["source"]) == [*"SBSS"]


@pytest.mark.parametrize(
    ("axis", "message"),
    [
        ('feeder_model = ["branchflo"]', 'Did you mean "branch_flow"'),
        ('feeder_model = ["ac", "AC"]', "listed twice"),
        ("feeder_model = [0.5]", 'such as "branch_flow"'),
        ("feeder_model = { from = 0, to = 1, step = 1 }", "only numbers make a range"),
        ('reverse_flow = ["perhaps"]', "Write true or false"),
        ('slack_bus = ["Q"]', '"Q" is not in sheet buses'),
        ("reverse_flow = [true]\nexport_price = [0, 5]", "buying to sell would pay"),
    ],
)
def test_a_wrong_value_is_refused(tmp_path, axis, message):
    with pytest.raises(InputError, match=message):
        read_sweep(write_config(tmp_path, f"[matrix]\n{axis}", CASE))


def test_an_axis_is_not_idle_if_one_feeder_model_reads_it(tmp_path):
    text = '[matrix]\nfeeder_model = ["dc", "ac"]\n"lines.r" = [1, 0.5]'
    assert not read_sweep(write_config(tmp_path, text, CASE)).case.warnings
