"""What a sweep gains from its own results, from a second worker, and from its store."""

import tempfile
import time
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.measure import ROOT, measure, peak_megabytes, print_header, print_row, timed_command
from etn_batch import read_results
from etn_batch.report import writer
from etn_batch.report.workbook.layouts import Book
from etn_batch.sweep.config.file import read_sweep


def main(
    config: Path = ROOT / "configs" / "sweep.toml",
    output: Annotated[Path | None, typer.Option(help="Keep the results here.")] = None,
    two_workers: bool = True,
    cold: bool = True,
) -> float | None:
    """Returns how much faster the sweep is than its scenarios from cold."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = output or Path(scratch)
        print_header("Run", "Seconds", "One worker ÷ this", "Optimal", "Parent MB", "Worker MB")

        def run(name: str, *options: object, reference: float = 0) -> float:
            seconds, parent, worker = timed_command("run", config, "--output", folder, *options)
            optimal = int((read_results(folder).summary["status"] == "optimal").sum())
            print_row(name, seconds, (reference or seconds) / seconds, optimal, parent, worker)
            return seconds

        one = run("One worker", "--jobs", 1, "--fresh")
        costs = read_results(folder).summary["total_cost"]
        run("Unchanged rerun", "--jobs", 1, reference=one)
        book, started = Book(read_results(folder)), time.perf_counter()
        writer.add_maps(book, print)
        print_row(
            "Drawing the maps", drawing := time.perf_counter() - started, one / drawing, "", "", ""
        )
        book.workbook.save(Path(scratch) / "maps.xlsx")
        if cold:
            sweep = read_sweep(config)
            seconds = optimal = 0
            for scenario, cost in zip(sweep.scenarios, costs, strict=True):
                alone = measure(scenario.applied_to(sweep.case), sweep.solver)
                assert not alone.proven or alone.bound <= cost + 1e-6, scenario.name
                seconds, optimal = seconds + alone.seconds, optimal + alone.proven
            print_row(
                "One by one, from cold",
                seconds,
                one / seconds,
                optimal,
                "",
                round(peak_megabytes()),
            )
        if two_workers:
            run("Two workers", "--jobs", 2, "--fresh", reference=one)
    return seconds / one if cold else None


if __name__ == "__main__":
    typer.run(main)
