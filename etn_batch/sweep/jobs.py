"""A sweep's scenarios as jobs: what identifies each one, and whether it is already answered."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from fnmatch import fnmatchcase
from importlib.metadata import version
from platform import python_version

import etn_batch
from etn_batch.errors import InputError, suggestion
from etn_batch.file_system_text import readable
from etn_batch.planning.settings import SolverSettings
from etn_batch.sweep.config import Sweep
from etn_batch.sweep.matrix import Scenario
from etn_batch.sweep.result import Result, plan_id
from etn_batch.sweep.store import Entry, Manifest, Store, content_key
from etn_batch.sweep.task import Purchases


@dataclass(slots=True)
class Job:
    """`known` is the stored result in brief. Scenarios of equal content share a key."""

    scenario: Scenario
    key: str
    picked: bool
    known: Result | None

    def needs_solving(self, settings: SolverSettings) -> bool:
        known = self.known
        if known is None or known.status == "error" or not known.time_limit:
            return True
        # The extra plans of an analysis were held to the gap of their day, whatever the status.
        analysed = known.sequential or known.ac_extra_cost is not None
        if analysed and known.asked_gap > settings.gap:
            return True
        if known.status == "infeasible" or known.judged(settings.gap).status == "optimal":
            return False
        return known.time_limit < settings.time_limit or known.asked_gap > settings.gap


def list_jobs(
    sweep: Sweep, store: Store, only: Sequence[str], fresh: bool, plan: Purchases | None = None
) -> list[Job]:
    """The scenarios picked, and those others that are stored, so that reports keep them."""
    solver, analysis = sweep.solver, sweep.analysis
    method = (
        solver.name,
        solver.formulation,
        solver.delay_bound,
        solver.seed,
        analysis.enforce_ac,
        analysis.sequential,
    )
    options = method if plan is None else (plan_id(plan),)
    jobs = []
    for scenario, picked in zip(sweep.scenarios, _picked(sweep.scenarios, only), strict=True):
        key = content_key(scenario.applied_to(sweep.case), *options)
        stored = None if fresh and picked else store.result(key)
        if picked or stored:
            jobs.append(Job(scenario, key, picked, stored.brief() if stored else None))
    return jobs


def _picked(scenarios: Sequence[Scenario], patterns: Sequence[str]) -> list[bool]:
    picked = [not patterns] * len(scenarios)
    for pattern in map(readable, patterns):
        matches = [_matches(scenario, pattern) for scenario in scenarios]
        if not any(matches):
            advice = suggestion(
                pattern, [s.name for s in scenarios[:5000]], "--dry-run lists them."
            )
            raise InputError.at(f"--only {pattern}", f"no scenario matches. {advice}")
        picked = [before or now for before, now in zip(picked, matches, strict=True)]
    return picked


def _matches(scenario: Scenario, pattern: str) -> bool:
    """A name, a name with wildcards, or values such as `price=400,demand_increase=0.5`."""
    if scenario.name == pattern or fnmatchcase(scenario.name, pattern):
        return True
    values = {axis.name: value for axis, value in scenario.changes.items()}
    conditions = [part.rpartition("=") for part in re.split(r"\s*,\s*", pattern.strip())]
    try:
        return all(values.get(name.strip()) == float(value) for name, _, value in conditions)
    except ValueError:
        return False


def make_manifest(sweep: Sweep, jobs: Sequence[Job], plan: Purchases | None) -> Manifest:
    axes = {axis.name: axis for scenario in sweep.scenarios for axis in scenario.changes}
    unchanged = {name: axis.value_in(sweep.case) for name, axis in axes.items()}
    packages = ["pyomo", "highspy", "numpy", "scipy", "power-grid-model"]
    return Manifest(
        started=datetime.now().astimezone().isoformat(" ", "seconds"),
        versions={"etn-batch": etn_batch.__version__, "Python": python_version()}
        | {name: version(name) for name in packages},
        config_path=readable(str(sweep.path.resolve())),
        config=sweep.text,
        case_path=readable(str(sweep.case_path.resolve())),
        input_hash=content_key(sweep.case),
        solver=sweep.solver,
        analysis=sweep.analysis,
        given_plan=plan,
        axes=sweep.axes,
        scenarios=tuple(
            Entry(
                name=job.scenario.name,
                values=unchanged
                | {axis.name: value for axis, value in job.scenario.changes.items()},
                one_off=job.scenario.one_off,
                key=job.key,
            )
            for job in jobs
        ),
        case=sweep.case,
    )
