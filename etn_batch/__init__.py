"""Proven joint plans of lanes, chargers, generators and power lines. See docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from etn_batch.api import evaluate_plan, run_sweep, solve
    from etn_batch.case.plan import Purchase
    from etn_batch.case.schema import Case
    from etn_batch.case_files.reading.reader import read_case
    from etn_batch.errors import InputError, OutputError
    from etn_batch.notebook.remarks import InputWarning
    from etn_batch.planning.settings import SolverSettings
    from etn_batch.report.results import Results, read_results
    from etn_batch.sweep.store.result import Result

__version__ = "0.1.0"
__all__ = [
    "Case",
    "InputError",
    "InputWarning",
    "OutputError",
    "Purchase",
    "Result",
    "Results",
    "SolverSettings",
    "evaluate_plan",
    "read_case",
    "read_results",
    "run_sweep",
    "solve",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `etn-batch --help` does not wait for the solvers."""
    if name not in __all__:
        raise AttributeError(f"module 'etn_batch' has no attribute {name!r}")
    return getattr(import_module("etn_batch.api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
