"""The Python API. The package's `__init__` exports these names."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from etn_batch.case.plan import Purchase
from etn_batch.case.schema import Case
from etn_batch.case_files.reading.plan_file import read_plan
from etn_batch.case_files.reading.reader import read_case
from etn_batch.errors import InputError, OutputError, Problem
from etn_batch.pipeline import RunOptions, execute
from etn_batch.planning.settings import SolverSettings, missing_solver
from etn_batch.report.results import Results, read_results
from etn_batch.sweep.config.file import Analysis, read_sweep
from etn_batch.sweep.config.matrix import expand_matrix
from etn_batch.sweep.store.result import Result
from etn_batch.sweep.worker.task import Solve

__all__ = [
    "Case",
    "InputError",
    "OutputError",
    "Purchase",
    "Result",
    "Results",
    "SolverSettings",
    "read_case",
    "read_results",
]
FilePath = str | PathLike[str]


def solve(
    case: Case,
    changes: Mapping[str, float | str | bool] | None = None,
    *,
    solver: SolverSettings | None = None,
) -> Result:
    """Solve one scenario in this process. `changes` maps axes to values, as in a config."""
    from etn_batch.sweep.worker.carry_out import carry_out

    solver = solver or SolverSettings()
    problems = [Problem("solver", reason)] if (reason := missing_solver(solver.name)) else []
    one_off = {
        "changes": {
            axis: value.item() if hasattr(value, "item") else value
            for axis, value in (changes or {}).items()
        }
    }
    scenarios = expand_matrix(case, "solve", {}, [], [], one_off, problems)[1]
    if problems:
        raise InputError(problems)
    result = carry_out(Solve(scenarios[0].applied_to(case), solver, Analysis()), lambda _: None)
    assert isinstance(result, Result)
    return result


def run_sweep(
    config: FilePath,
    *,
    output: FilePath | None = None,
    jobs: int | None = None,
    fresh: bool = False,
    only: Sequence[str] = (),
    time_budget: float | None = None,
    cluster: str | None = None,
) -> Results:
    """Do what `etn-batch run` does, silently. `time_budget` is in seconds."""
    sweep = read_sweep(config)
    sweep = replace(sweep, output=Path(output)) if output else sweep
    return execute(
        sweep,
        RunOptions(jobs, fresh, [only] if isinstance(only, str) else only, time_budget, cluster),
    ).results


def evaluate_plan(
    config: FilePath, plan: FilePath, *, output: FilePath | None = None, jobs: int | None = None
) -> Results:
    """Do what `etn-batch evaluate` does, silently."""
    sweep = read_sweep(config)
    sweep = replace(sweep, output=Path(output) if output else sweep.output / "evaluate")
    purchases, case = read_plan(Path(plan), sweep.case)
    return execute(replace(sweep, case=case), RunOptions(jobs, plan=purchases)).results
