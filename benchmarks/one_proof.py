"""The hardest scenario of the sweep: on one worker, on two, and in two halves."""

import tempfile
from pathlib import Path

import typer

from benchmarks.measure import ROOT, print_header, print_row, timed_command
from etn_batch import read_results


def main(
    only: str = "demand_increase=1,price=400,charging_rate=0.025", workers: int = 2
) -> tuple[float, float]:
    """Returns how much faster the workers are, and how much longer the halves take."""
    with tempfile.TemporaryDirectory() as scratch:
        command, folder = ("run", ROOT / "configs" / "sweep.toml", "--output"), Path(scratch, "out")
        timed_command(*command, Path(scratch, "compiling"), "--only", only, "--time-limit", 3)
        print_header("Run", "Seconds", "Status", "Cost", "Gap %", "Worker MB")

        def run(name: str, *options: object) -> float:
            seconds, _, worker = timed_command(*command, folder, "--only", only, *options)
            row = read_results(folder).summary.iloc[0]
            print_row(name, seconds, row["status"], row["total_cost"], 100 * row["gap"], worker)
            return seconds

        one = run("One worker", "--jobs", 1, "--fresh")
        many = run(f"{workers} workers", "--jobs", workers, "--fresh")
        halves = run("Stopped half-way", "--jobs", 1, "--fresh", "--time-limit", one / 2)
        halves += run("Run again", "--jobs", 1)
    print(f"\n{workers} workers: {one / many:.2f}× as fast. Halves: {halves / one:.2f}× the time.")
    return one / many, halves / one


if __name__ == "__main__":
    typer.run(main)
