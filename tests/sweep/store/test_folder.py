"""Damaged, newer and older output folders."""

import json
import shutil

from tests.cases import ROOT
from tests.conftest import cli, edit, read_rows


def test_a_damaged_result_is_named_and_solved_again(rerun):
    path = next(
        path
        for path in (rerun / "out" / "store").iterdir()
        if '"total_cost": 16' in path.read_text()
    )
    edit(path, '"total_cost": 16', '"total_cost": 17')
    output = cli("run", rerun / "sweep.toml").output
    assert f"{path.name}: this stored result is damaged" in output
    assert "Solving: 1 scenario" in output


def test_results_of_a_newer_format_are_left_alone(rerun):
    (rerun / "out" / "run.json").write_text(newer := json.dumps({"format_version": 99}))
    run = cli("run", rerun / "sweep.toml")
    assert (run.exit_code, (rerun / "out" / "run.json").read_text()) == (2, newer)


def test_results_of_format_1_still_open(tmp_path):
    stored = shutil.copytree(ROOT / "tests" / "stored" / "format-1", tmp_path / "old")
    assert cli("report", stored / "out").exit_code == 0
    assert [row["total_cost"] for row in read_rows(stored / "out" / "summary.csv")] == ["16.0", ""]
    assert "0 stored, 2 to solve" in cli("run", stored / "sweep.toml", "--dry-run").output
