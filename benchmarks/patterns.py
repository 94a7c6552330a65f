"""The published case with several patterns or periods."""

import random
from dataclasses import replace

import typer

from benchmarks.measure import ROOT, measure, print_header, print_row
from etn_batch import Case, SolverSettings, read_case
from etn_batch.case.schema import Pattern, Period

RING12 = read_case(ROOT / "inputs" / "ring12")


def with_patterns(count: int) -> Case:
    """The first pattern is the published +50%. In the others, each pair differs by up to 25%."""
    dice = random.Random(0)
    demand = (
        replace(
            row,
            pattern=str(index),
            trips=row.trips * 1.5 * (dice.uniform(0.75, 1.25) if index else 1),
        )
        for index in range(count)
        for row in RING12.demand
    )
    patterns = (Pattern(pattern=str(index), weight=1 / count) for index in range(count))
    return replace(RING12, demand=tuple(demand), patterns=tuple(patterns))


def with_periods() -> Case:
    terms = ((0.4, 1.0, 0.0), (0.33, 0.6, 0.25), (0.27, 0.27, 0.5))
    periods = (
        Period(period=str(index), weight=weight, investment_factor=factor, demand_increase=growth)
        for index, (weight, factor, growth) in enumerate(terms)
    )
    return replace(RING12, periods=tuple(periods))


def main(times: float = 10) -> dict[str, float]:
    """Each case gets so many times the seconds of one pattern. Returns their gaps."""
    print_header("Case", "Gap asked", "Seconds", "× one pattern", "Cost", "Bound", "Gap %")
    measure(RING12, SolverSettings(time_limit=2))  # loads the compiled code
    one = measure(with_patterns(1), SolverSettings())
    print_row("1 pattern", "0.01%", one.seconds, 1.0, one.cost, one.bound, 100 * one.gap)
    cases = {f"{count} patterns": with_patterns(count) for count in (2, 4, 8)}
    gaps = {}
    for name, case in (cases | {"3 periods": with_periods()}).items():
        run = measure(case, SolverSettings(gap=0.01, time_limit=times * one.seconds))
        ratio = run.seconds / one.seconds
        print_row(name, "1%", run.seconds, ratio, run.cost, run.bound, 100 * run.gap)
        gaps[name] = run.gap
    return gaps


if __name__ == "__main__":
    typer.run(main)
