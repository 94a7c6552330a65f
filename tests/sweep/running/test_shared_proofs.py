"""One proof over several nights and workers, in real processes."""

import os
import re
import signal
import sys

import pytest

from tests.conftest import cli, read_rows
from tests.sweep.running.processes import ring12_config, started, wait_for, workers_of

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals")
# A published scenario, and the paper's cost for it.
HARD, COST = "[scenarios.hard]\ndemand_increase = 1\n", 7030.019


def log_of(folder):
    path = folder / "out" / "logs" / "hard.log"
    return path.read_text() if path.exists() else ""


def outcome(folder):
    (row,) = read_rows(folder / "out" / "summary.csv")
    return row["status"], float(row["total_cost"])


@pytest.mark.slow
def test_a_proof_goes_on_after_ctrl_c_and_a_time_limit_and_outlives_a_helper(tmp_path):
    config, store = ring12_config(tmp_path, HARD), tmp_path / "out" / "store"
    with started("run", config, "--jobs", 2) as run:
        wait_for(lambda: len(workers_of(run)) == 2)  # so there are nodes to lend
        os.killpg(run.pid, signal.SIGINT)
        run.communicate(timeout=60)
    (file,) = store.glob("*.nodes.json")
    assert "Unfinished proofs: 1" in cli("run", config, "--jobs", 1, "--time-limit", 1).output
    assert "going on from" in log_of(tmp_path)
    assert "to take up again" in cli("run", config, "--time-limit", 1, "--dry-run").output
    with started("run", config, "--jobs", 2) as run:
        wait_for(lambda: len(workers_of(run)) == 2)
        max(workers_of(run), key=lambda worker: worker.create_time()).kill()
        output = run.communicate(timeout=200)[0]
    assert "a helper's nodes go back to the proof" in output
    assert re.search(r"[1-9]\d* of them by helpers", log_of(tmp_path))
    assert outcome(tmp_path) == ("optimal", pytest.approx(COST, abs=0.1))
    assert not file.exists()
