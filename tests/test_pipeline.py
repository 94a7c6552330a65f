"""A run that cannot start harms nothing."""

from tests.conftest import cli, edit


def test_bad_input_leaves_earlier_results_untouched(rerun):
    before = {path: path.read_bytes() for path in (rerun / "out").rglob("*.*")}
    edit(rerun / "case" / "links.csv", "B,4,1,10", "B,four,1,10")
    edit(rerun / "sweep.toml", "regret", "regrets")
    run = cli("run", rerun / "sweep.toml")
    assert run.exit_code == 2
    assert "2 problems" in run.output
    assert {path: path.read_bytes() for path in (rerun / "out").rglob("*.*")} == before


def test_an_unwritable_folder_is_found_before_solving(rerun):
    run = cli("run", rerun / "sweep.toml", "--output", rerun / "sweep.toml" / "out")
    assert run.exit_code == 2
    assert "cannot be written" in run.output
