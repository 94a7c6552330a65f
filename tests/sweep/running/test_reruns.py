"""A second run solves only what it must."""

import etn_batch
from tests.conftest import cli, edit, write_config


def test_a_rerun_solves_only_what_changed(rerun):
    config, links = rerun / "sweep.toml", rerun / "case" / "links.csv"
    before = (rerun / "out" / "summary.csv").read_bytes()
    links.write_text(links.read_text().replace(",", ";"), encoding="utf-16")
    assert "Solving" not in cli("run", config).output
    assert (rerun / "out" / "summary.csv").read_bytes() == before
    edit(config, "[0, 0.5,", "[0, 0.25, 0.5,")
    assert "5 scenarios: 4 stored, 1 to solve" in cli("run", config, "--dry-run").output
    assert "0 stored, 5 to solve" in cli("run", config, "--dry-run", "--fresh").output
    assert (
        "1 scenarios: 1 stored"
        in cli("run", config, "--dry-run", "--only", "demand_increase=0.50").output
    )


def test_a_tighter_gap_takes_up_the_stored_plan(tmp_path):
    config = write_config(tmp_path, "[matrix]\ndemand_increase = [0.5]\n[solver]\ngap = 0.5")
    assert etn_batch.run_sweep(config).summary["gap"][0] > 1e-4
    edit(config, "gap = 0.5", "gap = 1e-4")
    assert etn_batch.run_sweep(config).summary["gap"][0] <= 1e-4
    assert "starting from the bound" in next((tmp_path / "out" / "logs").iterdir()).read_text()
