"""What is kept when a worker is lost. Its part is played from a script, with made-up costs."""

from dataclasses import replace

import pytest

import etn_batch
from etn_batch import pipeline
from etn_batch.sweep.config.file import Analysis
from etn_batch.sweep.worker.carry_out import carry_out
from etn_batch.sweep.worker.task import Bound, WorkerLost
from tests.conftest import cli, read_rows, write_config

HUNG = WorkerLost("the worker hung past its time limit")


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Each attempt is a list of steps: a plan's cost, a `Bound`, or how the attempt ends."""
    tasks, plans = [], []

    def run(*attempts, options=(), settings=""):
        config, script = write_config(tmp_path, settings), iter(attempts)

        def play(self, task, tell):
            tasks.append(task)
            if not plans:
                plain = replace(task, analysis=Analysis())
                carry_out(plain, lambda m: plans.append(m) if hasattr(m, "purchases") else None)
            *messages, end = next(script)
            for message in messages:
                made_up = {"total_cost": message, "lower_bound": None}
                tell(message if isinstance(message, Bound) else plans[0].model_copy(update=made_up))
            if end is HUNG:
                raise end
            return end

        monkeypatch.setattr(pipeline.LocalWorker, "run", play)
        exit_code = cli("run", config, *options).exit_code
        (row,) = read_rows(tmp_path / "out" / "summary.csv")
        cost, bound = (
            float(row[key]) if row[key] else None for key in ("total_cost", "lower_bound")
        )
        return exit_code, row["status"], cost, bound, row["note"]

    run.tasks = tasks
    return run


def test_the_best_plan_and_bound_of_both_attempts_are_kept_and_taken_up_again(run):
    *kept, notes = run([Bound(60), 120, 100, Bound(None), HUNG], [110, Bound(50), HUNG])
    assert kept == [0, "feasible", 100, 60]
    assert "hung past its time limit" in notes
    assert run([90, Bound(70), HUNG], [HUNG])[:4] == (0, "feasible", 90, 70)
    assert [task.known_bound for task in run.tasks] == [None, 60, 60, 70]
    assert [len(task.starts) for task in run.tasks] == [0, 1, 1, 1]


def test_a_dearer_plan_does_not_replace_the_stored_one(run):
    run([100, Bound(60), HUNG], [HUNG])
    *kept, notes = run([130, Bound(80), HUNG], [HUNG])
    assert kept == [0, "feasible", 100, 80]
    assert "The latest attempt: Failed twice" in notes


def test_without_a_plan_it_is_an_error(run):
    *kept, notes = run([Bound(60), HUNG], [HUNG])
    assert kept == [1, "error", None, 60]
    assert "Failed twice" in notes


@pytest.mark.parametrize("status", ["error", "no_solution"])
def test_a_second_attempt_that_finds_nothing_loses_nothing(run, status):
    assert run([100, HUNG], [etn_batch.Result(status=status)])[:3] == (0, "feasible", 100)


def test_a_time_budget_is_not_spent_on_failing_again(run):
    assert run([100, HUNG], [HUNG], options=("--time-budget", "1h"))[:3] == (0, "feasible", 100)
    assert len(run.tasks) == 2
