"""Time to a proof: our method against the paper's formulation, side by side."""

from importlib.util import find_spec
from statistics import fmean, geometric_mean
from typing import Annotated

import numpy as np
import typer

from benchmarks.measure import ROOT, Measurement, measure, method_settings, print_header, print_row
from benchmarks.towns import towns
from etn_batch.case.schema import Case
from etn_batch.planning.settings import SolverSettings
from etn_batch.sweep.config.file import read_sweep


def published() -> dict[str, Case]:
    sweep = read_sweep(ROOT / "configs" / "paper.toml")
    return {
        f"ring12 +{100 * next(iter(s.changes.values())):.0f}%": s.applied_to(sweep.case)
        for s in sweep.scenarios
    }


def near_optimum(run: Measurement) -> float:
    """When the first checked plan within 1% of the final one came."""
    return next((seconds for seconds, cost in run.plans if cost <= 1.01 * run.cost), run.seconds)


def ratios_to(rival: str, seconds: dict[str, list[float]]) -> list[float]:
    return [theirs / ours for theirs, ours in zip(seconds[rival], seconds["ours"], strict=True)]


def compare(
    cases: dict[str, Case], rivals: list[str], seeds: int, limit: float
) -> dict[str, list[float]]:
    """Mean seconds of each method on each case. A run that times out counts as its limit."""
    print_header(
        "Case",
        "Cost",
        "Ours (s)",
        "Within 1% (s)",
        *(f"Paper, {name} (s)" for name in rivals),
        *(f"× {name}" for name in rivals),
    )
    seconds: dict[str, list[float]] = {method: [] for method in ("ours", "near", *rivals)}
    for name, case in cases.items():
        runs = {method: [] for method in ("ours", *rivals)}
        for seed in range(seeds):
            for method, done in runs.items():
                done.append(
                    measure(case, method_settings(method, case, seed=seed, time_limit=limit))
                )
        costs = [run.cost or np.inf for done in runs.values() for run in done if run.proven]
        assert not costs or max(costs) <= min(costs) * (1 + 1e-4), (
            f"the methods disagree on {name}: {costs}"
        )
        shown = {}
        for method, done in runs.items():
            seconds[method].append(fmean(run.seconds for run in done))
            shown[method] = (
                ">" * (not all(run.proven for run in done)) + f"{seconds[method][-1]:.1f}"
            )
        seconds["near"].append(fmean(map(near_optimum, runs["ours"])))
        ratios = [ratios_to(rival, seconds)[-1] for rival in rivals]
        print_row(
            name,
            runs["ours"][0].cost,
            shown["ours"],
            seconds["near"][-1],
            *(shown[rival] for rival in rivals),
            *ratios,
        )
    print(
        f"\nOurs: {sum(seconds['ours']):.1f} s in all; within 1% after"
        f" {sum(seconds['near']) / sum(seconds['ours']):.0%} of that."
    )
    for rival in rivals:
        ratios = ratios_to(rival, seconds)
        print(
            f"{rival}: {sum(seconds[rival]):.1f} s,"
            f" {sum(seconds[rival]) / sum(seconds['ours']):.1f}× ours; geometric mean"
            f" {geometric_mean(ratios):.1f}×, least {min(ratios):.1f}×."
        )
    return seconds


def main(
    quick: Annotated[
        bool, typer.Option(help="Two published scenarios, two towns and one seed.")
    ] = False,
    group: Annotated[
        list[str] | None, typer.Option(help="published, tuning or held-aside.")
    ] = None,
    seeds: int = 3,
    town_limit: Annotated[float, typer.Option(help="Seconds for each run on a town.")] = 60,
) -> dict[str, list[float]]:
    """Returns the last group's seconds."""
    groups = {"published": published(), "tuning": towns(False), "held-aside": towns(True)}
    measure(next(iter(groups["published"].values())), SolverSettings())  # loads the compiled code
    for name in group or list(groups)[: 2 if quick else 3]:
        cases = dict(list(groups[name].items())[: 2 if quick else None])
        # The free edition of CPLEX holds the published case, but not the towns.
        rivals = ["highs", *["cplex"] * (name == "published" and bool(find_spec("cplex")))]
        print(f"\n## {name}")
        limit = 600 if name == "published" else town_limit
        seconds = compare(cases, rivals, 1 if quick else seeds, limit)
    return seconds


if __name__ == "__main__":
    typer.run(main)
