"""Cron runs commands in a locale that knows only ASCII."""

import os
import shutil
import subprocess
import sys

import openpyxl
import pytest

from tests.cases import FAULTS, ROOT
from tests.conftest import read_rows

CRON = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONPATH": str(ROOT)}
NAME = "links.A-Brücke.capacity=60"


def under_cron(*arguments):
    command = [sys.executable, "-m", "etn_batch", *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | CRON, capture_output=True, encoding="utf-8")
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.slow
def test_any_id_and_file_name(tmp_path):
    case = tmp_path / "Köln" / "東京"
    for part in ("clean", "ascii_locale"):
        shutil.copytree(FAULTS / part, case, dirs_exist_ok=True)
    (case / "générateurs.csv").write_text("a,b\n1,2\n")
    text = (case / "sweep.toml").read_text("utf-8")
    config, out = case.parent / "é.toml", case.parent / "résultats"
    config.write_text(text.replace('"."', '"東京"').replace('"out"', '"résultats"'), "utf-8")

    printed = under_cron("run", config, "--only", NAME)
    assert NAME in printed and f"Open {out / 'comparison.xlsx'}" in printed
    assert float(read_rows(out / "summary.csv")[0]["total_cost"]) == pytest.approx(916)
    assert (out / "maps" / f"{NAME}.svg").exists() and (out / "logs" / f"{NAME}.log").exists()
    assert str(config) in (out / "run.log").read_text("utf-8")
    book = openpyxl.load_workbook(out / "comparison.xlsx")
    assert any(str(config) in str(row) for sheet in book for row in sheet.values)

    under_cron("evaluate", config, "--plan", out / "plans.csv", "--scenario", NAME)
    priced = read_rows(out / "evaluate" / "summary.csv")[0]
    assert float(priced["total_cost"]) == pytest.approx(916)
