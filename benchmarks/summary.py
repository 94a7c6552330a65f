"""The main benchmarks one after another, and then their figures in one table."""

from pathlib import Path
from statistics import geometric_mean
from typing import Annotated

import typer

from benchmarks import cities, one_proof, patterns, proofs, seeds, sweep
from benchmarks.measure import print_header, print_row


def main(
    data: Annotated[
        Path | None, typer.Argument(help="For the cities: a folder with tntp and matpower.")
    ] = None,
    town_limit: float = 600,
) -> None:
    figures = {}
    published = proofs.main(group=["published"])
    for rival, name in (("highs", "HiGHS"), ("cplex", "CPLEX")):
        figure = "not installed"
        if rival in published:
            ratio = sum(published[rival]) / sum(published["ours"])
            figure = f"{ratio:.1f}×, and at least {min(proofs.ratios_to(rival, published)):.1f}×"
        figures[f"The published scenarios, against the paper's formulation on {name}"] = figure
    towns = proofs.main(group=["held-aside"], seeds=1, town_limit=town_limit)
    mean = geometric_mean(proofs.ratios_to("highs", towns))
    figures["Held-aside towns, against HiGHS, as a geometric mean"] = f"{mean:.1f}×"
    figures["A sweep, against its scenarios from cold"] = f"{sweep.main(two_workers=False):.2f}×"
    workers, halves = one_proof.main()
    figures["One hard scenario on two workers, against one"] = f"{workers:.2f}×"
    figures["A proof in two halves, against one run"] = f"{halves:.2f}× the time"
    figures["The gap with 8 patterns, in ten times the time of one"] = (
        f"{patterns.main()['8 patterns']:.2%}"
    )
    if data:
        figures["Sioux Falls: the spread of five seeds' plans at 60 s"] = f"{seeds.main(data):.2%}"
        for name, gap in zip(cities.CITIES, cities.main(data, method=["ours"]), strict=True):
            minutes = cities.CITIES[name][2] // 60
            figures[f"{name}: the gap after {minutes} minutes"] = gap and f"{gap:.1%}"
    else:
        figures["Cities"] = "not run, since no data folder was given"
    print_header("Measure", "Result")
    for row in figures.items():
        print_row(*row)


if __name__ == "__main__":
    typer.run(main)
