"""Lima, from its GMNS files to report.html, through the commands that a user would type."""

import csv
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Annotated

import typer

from benchmarks.measure import ROOT, print_header, print_row, timed_command

REPEATS = 5
WITH_PANDAS = "import sys, pandas; [pandas.read_csv(path) for path in sys.argv[1:]]"


def seconds_of(*arguments: object) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


def importing(data: Path, case: Path) -> tuple[object, ...]:
    folder = data / "gmns" / "lima"
    files = (
        "--roads",
        folder,
        "--trips",
        folder / "demand.csv",
        "--feeder",
        data / "matpower" / "case141.m",
    )
    return (
        "import",
        *files,
        "--length-unit",
        "foot",
        "--trip-ends",
        "nodes",
        "--traffic-model",
        "beckmann",
        "--output",
        case,
    )


def reading(data: Path, work: Path) -> None:
    print_header("Case", "pandas (s)", "Import (s)", "Validate (s)", "Both, against pandas")
    for kind, ending in (("CSV folder", ""), ("Workbook", ".xlsx")):
        runs = [
            (
                seconds_of("-c", WITH_PANDAS, *(data / "gmns" / "lima").glob("*.csv")),
                seconds_of("-m", "etn_batch", *importing(data, case)),
                seconds_of("-m", "etn_batch", "validate", case),
            )
            for case in (work / f"case-{turn}{ending}" for turn in range(REPEATS))
        ]
        pandas, imported, validated = map(median, zip(*runs, strict=True))
        print_row(kind, pandas, imported, validated, (imported + validated) / pandas)


def run(
    work: Path, name: str, case: Path, text: str, jobs: int = 1
) -> tuple[Path, tuple[float, int, int]]:
    (config := work / f"{name}.toml").write_text(f"case = '{case}'\noutput = '{name}'\n{text}")
    return work / name, timed_command("run", config, "--jobs", jobs)


def planning(work: Path, limit: float) -> None:
    print_header("Traffic model", "Seconds", "Status", "Cost", "Gap %", "AC check", "Peak MB")
    for model in ("beckmann", "nesterov"):
        text = (
            f"[matrix]\ndemand_increase = [2]\nfeeder_model = ['ac']\ntraffic_model = ['{model}']\n"
        )
        folder, (seconds, *memory) = run(
            work, model, work / "lima", f"{text}[solver]\ntime_limit = {limit}"
        )
        with (folder / "summary.csv").open(encoding="utf-8-sig") as file:
            row = next(csv.DictReader(file))
        figures = float(row["total_cost"]), 100 * float(row["gap"] or "nan")
        print_row(model, seconds, row["status"], *figures, row["ac_check"], sum(memory))


def pages(work: Path) -> None:
    """A page's size does not depend on the gap, so any checked plan will do."""
    sweep = (ROOT / "configs" / "sweep.toml").read_text()
    matrices = {
        "ring12": (
            ROOT / "inputs" / "ring12",
            sweep[sweep.index("[matrix]") :].partition("[solver]")[0],
        ),
        "Lima": (work / "lima", "[matrix]\ndemand_increase = [0, 1, 2, 3]\n"),
    }
    print_header("Case", "Scenarios", "report.html (MB)")
    for name, (case, matrix) in matrices.items():
        folder, _ = run(work, f"page-{name}", case, f"{matrix}[solver]\ngap = 1", jobs=2)
        count = len((folder / "summary.csv").read_text().splitlines()) - 1
        print_row(name, count, (folder / "report.html").stat().st_size / 1e6)


def main(
    data: Annotated[Path, typer.Argument(help="A folder with gmns/lima and matpower.")],
    limit: Annotated[float, typer.Option(help="Seconds for each plan.")] = 180,
    keep: Annotated[Path | None, typer.Option(help="A new folder to leave the runs in.")] = None,
) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        (work := (keep or Path(scratch)).resolve()).mkdir(exist_ok=not keep)
        reading(data, work)
        seconds_of("-m", "etn_batch", *importing(data, work / "lima"))
        planning(work, limit)
        pages(work)


if __name__ == "__main__":
    typer.run(main)
