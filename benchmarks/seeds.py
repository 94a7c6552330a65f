"""How much a city's plan depends on the seed."""

from pathlib import Path

import typer

from benchmarks.cities import city
from benchmarks.measure import measure, print_header, print_row
from etn_batch import SolverSettings


def main(data: Path, name: str = "SiouxFalls", seeds: int = 5, seconds: float = 60) -> float:
    """`data` has the subfolders tntp and matpower. Returns the spread of the plans' costs."""
    print_header("Seed", "Cost", "Bound", "Gap %")
    case, costs = city(data, name), []
    for seed in range(seeds):
        run = measure(case, SolverSettings(seed=seed, time_limit=seconds))
        print_row(seed, run.cost, run.bound, 100 * run.gap)
        costs.append(run.cost)
    spread = max(costs) / min(costs) - 1
    print(f"\nThe dearest plan costs {spread:.2%} more than the cheapest.")
    return spread


if __name__ == "__main__":
    typer.run(main)
