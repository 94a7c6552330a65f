"""How far past its limit a whole command ends, on cases too large to solve in it."""

import csv
import os
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.measure import print_header, print_row, timed_command


def main(
    cases: Annotated[list[Path], typer.Argument(help="Workbooks or CSV folders.")],
    limit: Annotated[float, typer.Option(help="Seconds for each.")] = 30,
    cold: Annotated[bool, typer.Option(help="Compile anew, as in a first run.")] = False,
) -> None:
    print_header("Case", "Seconds", "Against the limit", "Status", "Note")
    for case in cases:
        with tempfile.TemporaryDirectory() as scratch:
            if cold:
                os.environ["NUMBA_CACHE_DIR"] = scratch
            command = "run", case.resolve(), "--time-limit", limit, "--output", scratch
            seconds = timed_command(*command, needs_plan=False)[0]
            with Path(scratch, "summary.csv").open(encoding="utf-8-sig") as file:
                row = next(csv.DictReader(file))
        print_row(case.name, seconds, seconds / limit, row["status"], row["note"])


if __name__ == "__main__":
    typer.run(main)
