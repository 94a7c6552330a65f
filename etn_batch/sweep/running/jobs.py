"""A sweep's scenarios as jobs: what identifies each one, and whether it is already answered."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from fnmatch import fnmatchcase
from importlib.metadata import version
from platform import python_version

import etn_batch
from etn_batch.case.plan import Purchases
from etn_batch.errors import InputError, suggestion
from etn_batch.file_system_text import readable
from etn_batch.planning.open_nodes import OpenNodes
from etn_batch.planning.settings import SolverSettings
from etn_batch.sweep.config.axes import as_text, is_text_axis
from etn_batch.sweep.config.file import Sweep
from etn_batch.sweep.config.matrix import DRAW, Scenario
from etn_batch.sweep.store.folder import Entry, Manifest, Store
from etn_batch.sweep.store.format_1.lookup import Earlier, EarlierResults
from etn_batch.sweep.store.keys import chosen_options, scenario_key
from etn_batch.sweep.store.result import Result


@dataclass(slots=True)
class Job:
    """`known` is the stored result in brief. Scenarios of equal meaning share a key.

    `earlier` is a result of format 1 that stands in until one is stored under `key`.
    """

    scenario: Scenario
    key: str
    picked: bool
    known: Result | None
    earlier: Earlier | None = None
    has_open_nodes: bool = False
    is_given_plan: bool = False

    @property
    def plan(self) -> Purchases:
        return self.known.purchases if self.known else ()

    def needs_solving(self, settings: SolverSettings) -> bool:
        known = self.known
        if known is None or known.status == "error" or not known.time_limit:
            return True
        # The extra plans of an analysis were held to the gap of their day, whatever the status.
        analysed = known.sequential or known.ac_extra_cost is not None
        if analysed and known.asked_gap > settings.gap:
            return True
        has_longer = known.time_limit < settings.time_limit
        if known.judged(settings.gap).status in ("optimal", "infeasible"):
            return has_longer and (known.cause_unsettled or known.out_of_time)
        return has_longer or known.asked_gap > settings.gap or self.is_unfinished

    @property
    def is_unfinished(self) -> bool:
        """Whether the same command would take it up again."""
        if not (known := self.known) or known.status in ("optimal", "infeasible"):
            return False
        lacks_bound = not (known.has_bound or self.is_given_plan)
        return self.has_open_nodes or lacks_bound or (known.out_of_time and not known.has_plan)


def list_jobs(
    sweep: Sweep, store: Store, only: Sequence[str], fresh: bool, plan: Purchases | None = None
) -> list[Job]:
    """The scenarios picked, and those others that are stored, so that reports keep them."""
    options, format_1 = chosen_options(sweep, plan), EarlierResults(store, sweep.case)
    keys = []
    stored: dict[str, Result] = {}
    earlier: dict[str, Earlier] = {}
    picks = picked_scenarios(sweep.scenarios, only)
    for scenario in sweep.scenarios:
        case = scenario.applied_to(sweep.case)
        keys.append(key := scenario_key(case, options))
        if key in stored:
            continue
        if result := store.result(key):
            stored[key] = result.brief()
        elif found := format_1.find(case, options):
            earlier[key] = found
            if not found.fault:
                stored[key] = found.result
    jobs = [
        Job(scenario, key, picked, None if fresh and picked else stored.get(key), earlier.get(key))
        for scenario, key, picked in zip(sweep.scenarios, keys, picks, strict=True)
        if picked or key in stored or key in earlier
    ]
    for job in jobs:
        job.is_given_plan = plan is not None
        job.has_open_nodes = not (fresh and job.picked) and store.has(job.key, OpenNodes)
    _name_corrected_faults(jobs, store)
    return jobs


def _name_corrected_faults(jobs: Sequence[Job], store: Store) -> None:
    names = defaultdict(list)
    for job in jobs:
        if job.earlier and job.earlier.fault:
            names[job.earlier.fault].append(job.scenario.name)
    for fault, (first, *others) in names.items():
        more = f" (and {len(others):,} more)" * bool(others)
        store.warn(
            f"{first}{more}: the stored result must be solved again. The earlier etn-batch that"
            f" stored it could be wrong here: {fault}."
        )


def carry_over_earlier_results(jobs: Sequence[Job], store: Store) -> None:
    for key, earlier in {job.key: job.earlier for job in jobs}.items():
        if earlier and not earlier.fault:
            earlier.carry_over(store, key)


def picked_scenarios(scenarios: Sequence[Scenario], patterns: Sequence[str]) -> list[bool]:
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
    values = {axis.name: value for axis, value in scenario.changes.items()} | {DRAW: scenario.draw}
    conditions = [part.rpartition("=") for part in re.split(r"\s*,\s*", pattern.strip())]

    def holds(name: str, text: str) -> bool:
        if is_text_axis(name):
            return name in values and as_text(values[name]).lower() == text.strip("\"' ").lower()
        return bool(values.get(name) == float(text))

    try:
        return all(holds(name.strip(), text) for name, _, text in conditions)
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
        input_hash=scenario_key(sweep.case),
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
                draw=job.scenario.draw,
            )
            for job in jobs
        ),
        case=sweep.case,
        sampled=sweep.sampled,
    )
