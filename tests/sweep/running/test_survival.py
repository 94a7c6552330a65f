"""Whatever happens in the night, finished results are there in the morning."""

import os
import signal
import sys

import pytest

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

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals and limits")


def statuses(folder):
    return {row["scenario"]: row["status"] for row in read_rows(folder / "out" / "summary.csv")}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "send"), [(signal.SIGINT, os.killpg), (signal.SIGTERM, os.kill)]
)
def test_a_signal_keeps_finished_scenarios_and_best_plans(tmp_path, number, send):
    with started("run", ring12_config(tmp_path, QUICK_THEN_SLOW), "--jobs", 1) as run:
        wait_for_log(tmp_path, "slow", "checked a plan", 2)
        workers = workers_of(run)
        send(run.pid, number)
        output = run.communicate(timeout=60)[0]
    assert run.returncode == 128 + number
    assert workers
    assert not any(map(alive, workers))
    assert "Traceback" not in output
    assert statuses(tmp_path) == {"quick": "optimal", "slow": "feasible"}
    assert "slow: to take up again" in cli("run", tmp_path / "sweep.toml", "--dry-run").output


@pytest.mark.slow
def test_a_second_run_is_refused_but_a_report_is_not_and_a_dead_run_blocks_nothing(tmp_path):
    config = ring12_config(tmp_path, QUICK_THEN_SLOW)
    with started("run", config, "--jobs", 1) as run:
        wait_for_log(tmp_path, "slow")
        second = cli("run", config)
        assert (second.exit_code, "another run" in second.output) == (2, True)
        assert cli("report", tmp_path / "out").exit_code == 0
        assert statuses(tmp_path) == {"quick": "optimal", "slow": "no_solution"}
        children = run.children(recursive=True)
        run.kill()
        wait_for(lambda: not any(map(alive, children)))
    after = cli("run", config, "--time-limit", 1)
    assert "1 of 2 scenarios are already stored" in after.output
    assert (after.exit_code, statuses(tmp_path)) == (0, {"quick": "optimal", "slow": "feasible"})


@pytest.mark.slow
def test_a_killed_worker_is_retried_once_and_its_plan_is_kept(tmp_path):
    config = ring12_config(tmp_path, QUICK_THEN_SLOW.replace("price = 1\n", "price = 900\n"))
    with started("run", config, "--jobs", 1) as run:
        wait_for_log(tmp_path, "slow", "checked a plan", 2)
        workers_of(run)[0].kill()
        wait_for_log(tmp_path, "slow", "time_limit=", 2)
        workers_of(run)[0].kill()
        output = run.communicate(timeout=90)[0]
    assert (run.returncode, statuses(tmp_path)) == (1, {"quick": "optimal", "slow": "feasible"})
    assert "Failed twice: the worker died" in output
    assert "slow: to take up again" in cli("run", config, "--dry-run").output


@pytest.mark.slow
def test_a_worker_out_of_memory_is_replaced(tmp_path):
    import resource

    with started(
        "run", ring12_config(tmp_path, QUICK_THEN_SLOW), "--only", "slow", "--time-limit", 4
    ) as run:
        wait_for(lambda: workers_of(run))[0].rlimit(resource.RLIMIT_AS, (10**6, 10**6))
        output = run.communicate(timeout=90)[0]
    assert "Trying again" in output
    assert statuses(tmp_path) == {"slow": "feasible"}


@pytest.mark.slow
def test_a_hung_worker_is_ended_at_its_limit_with_its_plan(tmp_path):
    with started(
        "run", ring12_config(tmp_path, QUICK_THEN_SLOW), "--only", "slow", "--time-limit", 2
    ) as run:
        wait_for_log(tmp_path, "slow")
        (worker := workers_of(run)[0]).suspend()
        output = run.communicate(timeout=120)[0]
    assert "the time ran out while" in output
    assert "Trying again" not in output
    assert (alive(worker), statuses(tmp_path)) == (False, {"slow": "feasible"})


@pytest.mark.slow
def test_a_full_disk_keeps_the_earlier_workbook(tmp_path):
    import resource

    config = write_config(tmp_path)
    cli("run", config)
    before = (tmp_path / "out" / "comparison.xlsx").read_bytes()
    with started(
        "run",
        config,
        "--fresh",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000)),
    ) as run:
        output = run.communicate(timeout=90)[0]
    assert run.returncode == 1
    assert "Free some space" in output
    assert "Traceback" not in output
    assert (tmp_path / "out" / "comparison.xlsx").read_bytes() == before
    assert not list((tmp_path / "out").rglob("*.partial"))


@pytest.mark.slow
def test_under_a_time_budget_every_scenario_gets_a_plan_first(tmp_path):
    config = ring12_config(tmp_path, "[matrix]\ndemand_increase = [1.3, 1.4, 1.5]\nprice = [400]")
    run = cli("run", config, "--time-budget", "20s", "--jobs", 1)
    assert run.exit_code == 0
    assert run.output.index("[3/3]") < run.output.index("Closing gaps")
    assert set(statuses(tmp_path).values()) == {"feasible"}
