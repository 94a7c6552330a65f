"""What a worker does besides finding the cheapest plan."""

import pytest

import etn_batch
from tests.case_files.reading.clean import CLEAN
from tests.cases import bus, case_of, line, link, trips, with_cells
from tests.conftest import cli, read_rows, write_config


def test_evaluate_a_plan_from_our_own_csv_and_an_empty_one(rerun):
    def costs():
        return [
            (row["status"], row["total_cost"])
            for row in read_rows(rerun / "out" / "evaluate" / "summary.csv")
        ]

    arguments = "evaluate", rerun / "sweep.toml", "--jobs", 1, "--plan"
    assert "Pick one" in cli(*arguments, rerun / "out" / "plans.csv").output
    run = cli(*arguments, rerun / "out" / "plans.csv", "--scenario", "demand_increase=0.5")
    assert costs() == [
        ("feasible", "14.0"),
        ("feasible", "16.0"),
        ("infeasible", ""),
        ("infeasible", ""),
    ]
    assert "it needs 8 and holds 6, 2 short" in run.output
    (rerun / "nothing.csv").write_text("kind,asset,added\n")
    cli(*arguments, rerun / "nothing.csv")
    assert costs()[:2] == [("feasible", "4.0"), ("infeasible", "")]


def test_enforcing_the_ac_limits_reports_the_extra_cost(tmp_path):
    # The linear model has 0.91 at B and the AC flow 0.9, so a limit of 0.905 costs a second line.
    case = case_of(
        [link("A", "B", 1, 1)],
        [trips("A", "B", 1)],
        [bus("S"), bus("B", 1)],
        [line("S", "B", 0.09, 0, line_cost=7)],
        v_min=0.905,
    )
    row = etn_batch.run_sweep(
        write_config(tmp_path, "[analysis]\nenforce_ac = true", case)
    ).summary.iloc[0]
    # Then V (1 − V) = 0.045, and the losses are 0.045 / V².
    losses = 0.045 / (0.5 + (0.25 - 0.045) ** 0.5) ** 2
    assert (row["status"], row["ac_check"]) == ("optimal", "passes")
    assert list(row[["total_cost", "ac_cost", "ac_extra_cost", "losses"]]) == pytest.approx(
        [9 + losses, 9 + losses, 7 + losses, losses]
    )


def test_under_enforce_ac_plans_are_tried_on_the_real_feeder(tmp_path):
    # Without the second line, B is at 0.9 under the full load and at 0.953 under half of it.
    buses, lines = [bus("S"), bus("B", 1)], [line("S", "B", 0.09, 0, line_cost=7)]
    case = case_of([link("A", "B", 1, 1)], [trips("A", "B", 1)], buses, lines, v_min=0.905)
    text = "[matrix]\nload_increase = [-0.5, 0]\n[analysis]\nenforce_ac = true\nregret = true"
    config = write_config(tmp_path, text, case)
    assert 'The plan of "load_increase=0" serves every scenario' in cli("run", config).output
    (tmp_path / "nothing.csv").write_text("kind,asset,added\n")
    summary = etn_batch.evaluate_plan(config, tmp_path / "nothing.csv").summary
    assert list(summary["status"]) == ["feasible", "infeasible"]
    assert "Bus B stays 0.005 under its voltage limit: 0.9000" in summary["note"][1]


def test_joint_planning_beats_roads_first(tmp_path):
    # Alone, a lane at 3 cuts the time from 8 to 4. But power and chargers then cost 22 more.
    links = [
        link("A", "B", 2, 1, "quick", lane_cost=3, lane_capacity=2, bus="B", chargers=2),
        link("A", "B", 9, 2, "slow"),
    ]
    case = case_of(links, [trips("A", "B", 4)], charging_rate=1, charger_cost=10)
    row = etn_batch.run_sweep(
        write_config(tmp_path, "[analysis]\nsequential = true", case)
    ).summary.iloc[0]
    assert (row["total_cost"], row["sequential_cost"], row["joint_saving"]) == pytest.approx(
        (10, 31, 21)
    )


def test_the_sequential_plan_keeps_the_rules_too(tmp_path):
    """The line that is decided adds 64 to the clean case's 916, whoever plans."""
    case = with_cells(CLEAN, "lines", [0], min_new_lines=1)
    config = write_config(tmp_path, "[analysis]\nsequential = true", case)
    assert etn_batch.run_sweep(config).summary["sequential_cost"][0] == pytest.approx(980)
