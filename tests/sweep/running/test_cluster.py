"""Against a real scheduler and real workers, on the loopback address."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
from contextlib import contextmanager

import pytest

from etn_batch.sweep.running import cluster
from tests.cases import ROOT
from tests.conftest import cli, read_rows, write_config
from tests.sweep.running.processes import (
    QUICK_THEN_SLOW,
    alive,
    ring12_config,
    started,
    wait_for,
    wait_for_log,
    workers_of,
)
from tests.sweep.running.test_shared_proofs import COST, HARD, log_of, outcome

distributed = pytest.importorskip("distributed")
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


@pytest.fixture
def scheduler(tmp_path, request):
    """A test may say how long a worker can be silent before the scheduler gives it up."""
    silence = {"DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": getattr(request, "param", "300s")}
    file = tmp_path / "scheduler.json"
    (bare := tmp_path / "scheduler").mkdir()
    (bare / "etn_batch.py").write_text("raise ImportError('a scheduler need not have it')")
    with started(
        "scheduler",
        *LOOPBACK,
        "--port",
        0,
        "--scheduler-file",
        file,
        module="dask",
        cwd=bare,
        env=os.environ | silence,
        stdout=subprocess.DEVNULL,
    ):
        yield json.loads(wait_for(lambda: file.exists() and file.read_text()))["address"]


@contextmanager
def worker(address, folder, nanny="--no-nanny"):
    """It starts in `folder`, and imports any etn_batch that it finds there."""
    folder.mkdir(exist_ok=True)
    options = *LOOPBACK, "--nthreads", 1, nanny, "--local-directory", folder
    with started(
        "worker", address, *options, module="dask", cwd=folder, stdout=subprocess.DEVNULL
    ) as process:
        yield process


@pytest.mark.slow
def test_the_same_results_as_a_local_run_even_when_a_worker_dies(tmp_path, scheduler):
    config = ring12_config(tmp_path, "[matrix]\ndemand_increase = [0.25, 0.5]")
    with (
        worker(scheduler, tmp_path / "first") as first,
        started("run", config, "--cluster", scheduler) as run,
    ):
        wait_for_log(tmp_path, "demand_increase=0.5", "time_limit=")
        (solving,) = workers_of(first)
        first.kill()
        wait_for(lambda: not alive(solving))
        with worker(scheduler, tmp_path / "second"):
            output = run.communicate(timeout=120)[0]
    assert run.returncode == 0, output
    assert (tmp_path / "out" / "logs" / "demand_increase=0.5.log").read_text().count(
        "time_limit="
    ) == 2
    assert [
        float(row["total_cost"]) for row in read_rows(tmp_path / "out" / "summary.csv")
    ] == pytest.approx([3482.898, 4536.892])
    cli("run", config, "--output", tmp_path / "local")
    assert cli("diff", tmp_path / "out", tmp_path / "local").exit_code == 0


# Dask waits for ten heartbeats, or five seconds, even if it is told to wait for less.
@pytest.mark.parametrize("scheduler", ["500ms"], indirect=True)
@pytest.mark.parametrize("nanny", ["--nanny", "--no-nanny"])
@pytest.mark.slow
def test_a_solver_that_holds_the_lock_outlasts_the_heartbeat(tmp_path, scheduler, nanny):
    pytest.importorskip("pyscipopt")
    # With a delay bound there is no search, and SCIP gets nearly all the time.
    solver = '[solver]\nname = "scip"\ndelay_bound = 100\ntime_limit = 8\n'
    config = ring12_config(tmp_path, solver + QUICK_THEN_SLOW)
    with worker(scheduler, tmp_path / "worker", nanny):
        run = cli("run", config, "--cluster", scheduler, "--only", "slow")
    log = (tmp_path / "out" / "logs" / "slow.log").read_text()
    assert log.count("time_limit=") == 1, run.output
    assert "[time limit reached]" in log
    assert "finished with the bound" in log


@pytest.mark.slow
def test_a_solve_is_replaced_if_it_dies_and_ended_if_it_is_unwanted(tmp_path, scheduler):
    config = ring12_config(tmp_path, QUICK_THEN_SLOW)
    with (
        worker(scheduler, tmp_path / "worker") as host,
        started("run", config, "--cluster", scheduler, "--only", "slow") as run,
    ):
        wait_for_log(tmp_path, "slow")
        workers_of(host)[0].kill()
        wait_for_log(tmp_path, "slow", "time_limit=", 2)
        (second := workers_of(host)[0]).suspend()
        run.send_signal(signal.SIGTERM)
        output = run.communicate(timeout=60)[0]
        wait_for(lambda: not alive(second))
        assert alive(host)
    assert "the worker died" in output
    assert read_rows(tmp_path / "out" / "summary.csv")[0]["status"] == "feasible"


@pytest.mark.slow
def test_the_scheduler_keeps_no_events_however_a_run_ends(tmp_path, scheduler):
    def ours(dask_scheduler):
        topics = dask_scheduler._broker._topics
        return {name: len(topics[name].events) for name in topics if "etn-batch" in name}

    config = ring12_config(tmp_path, QUICK_THEN_SLOW)
    with worker(scheduler, tmp_path / "worker"), distributed.Client(scheduler) as watcher:
        for count, sign in enumerate((signal.SIGINT, signal.SIGKILL), 1):
            with started("run", config, "--cluster", scheduler, "--only", "slow") as run:
                wait_for_log(tmp_path, "slow", "time_limit=", count)
                ((topic, kept),) = watcher.run_on_scheduler(ours).items()
                assert kept == 0
                run.send_signal(sign)
                run.wait(60)
            wait_for(lambda: not watcher.run_on_scheduler(ours), 20)
        watcher.log_event(topic, "from a worker that has not yet heard of the end")
        assert cli("run", config, "--cluster", scheduler, "--only", "quick").exit_code == 0
        wait_for(lambda: not watcher.run_on_scheduler(ours), 20)


def test_a_worker_with_another_version_is_refused(tmp_path, scheduler):
    other = shutil.copytree(ROOT / "etn_batch", tmp_path / "other" / "etn_batch")
    with (other / "__init__.py").open("a") as file:
        file.write('__version__ = "0.0.1"\n')
    with worker(scheduler, other.parent):
        run = cli("run", write_config(tmp_path), "--cluster", scheduler)
    assert run.exit_code == 2
    assert "has 0.0.1" in run.output


def test_an_unreachable_scheduler_is_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        run = cli(
            "run",
            write_config(tmp_path),
            "--cluster",
            f"tcp://127.0.0.1:{unanswered.getsockname()[1]}",
        )
    assert run.exit_code == 2
    assert "no scheduler answers" in run.output


@pytest.mark.slow
def test_an_idle_worker_helps_with_a_proof(tmp_path, scheduler):
    config = ring12_config(tmp_path, HARD)
    with worker(scheduler, tmp_path / "first"), worker(scheduler, tmp_path / "second"):
        assert cli("run", config, "--cluster", scheduler, "--jobs", 2).exit_code == 0
    assert re.search(r"[1-9]\d* of them by helpers", log_of(tmp_path))
    assert outcome(tmp_path) == ("optimal", pytest.approx(COST, abs=0.1))
