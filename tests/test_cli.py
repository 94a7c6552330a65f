"""The commands, as a new user meets them."""

import subprocess
import sys

import openpyxl

from tests.conftest import cli


def test_from_init_to_the_workbook_whatever_the_jobs(tmp_path):
    assert cli("init", tmp_path).exit_code == 0
    assert cli("init", tmp_path).exit_code == 2
    links = openpyxl.load_workbook(tmp_path / "case.xlsx")["links"]
    assert "Unit: trips" in links["D1"].comment.text
    assert any(rule.formula1.startswith("buses!") for rule in links.data_validations.dataValidation)
    assert "Total demand: 39 trips" in cli("validate", tmp_path / "sweep.toml").output
    for jobs in (1, 2):
        assert (
            cli(
                "run", tmp_path / "sweep.toml", "--jobs", jobs, "--output", tmp_path / str(jobs)
            ).exit_code
            == 0
        )
    assert (tmp_path / "1" / "plans.csv").read_text() == (tmp_path / "2" / "plans.csv").read_text()


def test_help_imports_no_heavy_library():
    code = (
        "import sys, etn_batch.cli; print({'pyomo', 'pandas', 'numpy', 'openpyxl'} &"
        " set(sys.modules))"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
        == "set()\n"
    )
