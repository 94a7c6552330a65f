"""How much a city's plan depends on the seed."""

from pathlib import Path

import typer

from benchmarks.measure import measure, print_header, print_row
from etn_batch import SolverSettings, read_case


def main(case: Path, seeds: int = 5, seconds: float = 60) -> None:
    print_header("Seed", "Cost", "Bound", "Gap %")
    costs = []
    for seed in range(seeds):
        run = measure(read_case(case), SolverSettings(seed=seed, time_limit=seconds))
        print_row(seed, run.cost, run.bound, 100 * run.gap)
        costs.append(run.cost)
    print(f"\nThe dearest plan costs {max(costs) / min(costs) - 1:.2%} more than the cheapest.")


if __name__ == "__main__":
    typer.run(main)
