"""A whole utility study: the first plan, the proof, seeds, workers, N-1 and SCIP."""

import re
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import typer

from benchmarks.measure import measure, print_header, print_row, timed_command
from benchmarks.with_scip import on_scip
from etn_batch import Case, SolverSettings, read_case, read_results
from etn_batch.case.arrays import Floats
from etn_batch.planning.model.build import build_settled_model
from etn_batch.planning.proof.leaves import settled

AIM = 0.05
PARTS = "first", "proof", "seeds", "workers", "outages", "scip"
# SCIP is stopped at this many times our own seconds.
PATIENCE = 25


def held_aside(feeder: Path, tntp: Path, folder: Path) -> Path:
    """Sioux Falls's roads on a pandapower feeder, with six sites, 48 hours and three periods."""
    roads, trips = (tntp / f"SiouxFalls_{part}.tntp" for part in ("net", "trips"))
    options = (
        "--discount-rate 0.05 --traffic-model beckmann --widen 0 --trip-factor 0.05"
        " --station-sites 6 --ev-share 0.02 --station-rate 0.025 --charging-time 15 --move-taps"
    )
    files = "--feeder", feeder, "--roads", roads, "--trips", trips, "--output", folder / "imported"
    command = sys.executable, "-m", "etn_batch", "import", *files, *options.split()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    tables = read_case(folder / "imported").tables()
    tables["links"]["capacity"] *= 0.05
    tables["periods"] = pd.DataFrame(
        {"period": ["now", "soon", "later"], "years": 7, "ev_share": [0.004, 0.012, 0.02]}
    ).assign(load_increase=[0, 0.1, 0.2])
    hour = np.tile(np.arange(24), 2)
    summer, evening = np.arange(48) // 24, np.exp(-(((hour - 18) / 3) ** 2))
    busy = np.maximum(np.exp(-(((hour - 9) / 4) ** 2)) * 0.8, evening)
    tables["days"] = pd.DataFrame({"day": ["winter", "summer"], "weight": [215, 150]})
    tables["hours"] = pd.DataFrame(
        {
            "day": np.where(summer, "summer", "winter"),
            "hour": hour,
            "load_factor": (0.45 + 0.55 * busy) * (1 - 0.3 * summer),
            "traffic_share": 0.1 + 0.9 * busy,
            "price": 70 + 110 * busy - 25 * summer,
            "sun": np.maximum(np.cos((hour - 12.5) / 4.5), 0) * (0.3 + 0.45 * summer),
        }
    )
    Case.from_tables(**tables).write(folder / "held_aside")
    return folder / "held_aside"


def first_plan(case: Case, feeder: Path) -> None:
    import pandapower

    net = pandapower.from_json(feeder)
    pandapower.runpp(net)  # this one compiles
    flows, started = len(case.hours) * max(len(case.periods), 1), time.process_time()
    for _ in range(flows):
        pandapower.runpp(net)
    theirs = time.process_time() - started
    measure(case, SolverSettings(time_limit=5))  # and this one too
    ours = measure(case, SolverSettings(gap=1)).plans[0][0]
    print_row("A first checked plan", ours, f"{ours / theirs:.1f}× {flows} flows, {theirs:.1f} s")


def command(
    source: Path, name: str, gap: float, limit: float, jobs: int = 1, matrix: str = ""
) -> Floats:
    """The seconds of the solve, and of the whole command."""
    with tempfile.TemporaryDirectory() as scratch:
        (config := Path(scratch, "study.toml")).write_text(
            f'case = "{source.resolve().as_posix()}"\noutput = "out"\n[matrix]\n{matrix}\n'
            f"[solver]\ntime_limit = {limit}\ngap = 0\ngap_of_investment = {gap}\n"
        )
        seconds, parent, worker = timed_command("run", config, "--jobs", jobs, needs_plan=False)
        row = read_results(Path(scratch, "out")).summary.iloc[0]
        (log,) = Path(scratch, "out", "logs").iterdir()
        solved = float(re.findall(r"([\d.]+) s  finished with", log.read_text(encoding="utf-8"))[0])
    found = row["note"]
    if pd.notna(row["total_cost"]):
        found = "{total_cost:,.0f}, gap {gap_of_investment:.1%} of {investment:,.0f}".format(**row)
    print_row(
        name,
        seconds,
        f"{row['status']}, solved in {solved:.1f} s, {worker} + {parent} MB: {found}",
    )
    return np.array([solved, seconds])


def seeds(case: Case) -> None:
    settings = (
        SolverSettings(gap=0, gap_of_investment=AIM, time_limit=120, seed=e) for e in range(5)
    )
    runs = [measure(case, each) for each in settings]
    spread = max(each.cost for each in runs) - min(each.cost for each in runs)
    share = spread / runs[0].state.incumbent.investment
    print_row("Five seeds, the longest", max(e.seconds for e in runs), f"{share:.2%} apart")


def against_scip(case: Case) -> None:
    """SCIP is given our sites and their equilibria, which a conic model could not hold."""
    busiest = max(range(len(case.hours)), key=lambda at: case.hours[at].load_factor)
    day = case.hours[busiest].day
    hours = tuple(e for e in case.hours[max(busiest - 4, 0) :] if e.day == day)[:8]
    days = tuple(replace(each, weight=365 * 3) for each in case.days if each.day == day)
    case = replace(case, periods=case.periods[-1:], days=days, hours=hours)
    ours = measure(case, SolverSettings(gap_of_investment=AIM))
    assert ours.proven
    started, checker, best = time.process_time(), ours.state.checker, ours.state.incumbent
    network, money = checker.scaled, checker.units.money
    capacity = network.roads.capacity_with(best.plan.lanes[0])
    equilibria = [checker.equilibria(at, capacity) for at in range(len(network.snapshots))]
    model = build_settled_model(network, [*map(settled, equilibria)])
    allowed = AIM * best.investment / money
    cost, bound = on_scip(model, time_limit=PATIENCE * ours.seconds, abs_gap=allowed)
    theirs = time.process_time() - started
    ended = f"a gap of {(cost - bound) * money / best.investment:.1%}" if cost else "no plan"
    ratio = f"SCIP: {theirs:.0f} s, {theirs / ours.seconds:.1f}×, with {ended}"
    print_row("The last period, with 8 hours", ours.seconds, ratio)


def main(
    feeder: Annotated[Path, typer.Argument(help="The study's feeder, as pandapower's JSON.")],
    study: Annotated[Path | None, typer.Option(help="The study's own folder.")] = None,
    tntp: Annotated[Path | None, typer.Option(help="Or make one, with these roads.")] = None,
    part: Annotated[list[str] | None, typer.Option(help=f"Of {', '.join(PARTS)}.")] = None,
    gap: Annotated[float, typer.Option(help="Of the proof, on one worker and on two.")] = AIM,
) -> None:
    parts = part or PARTS
    with tempfile.TemporaryDirectory() as scratch:
        source = study or held_aside(feeder, tntp, Path(scratch))
        case = read_case(source)
        print_header("Measure", "Seconds", "Result")
        if "first" in parts:
            first_plan(case, feeder)
        if {"proof", "workers"} & {*parts}:
            one = command(source, f"To {gap:.1%} of the investment", gap, 600)
            if "workers" in parts:
                two = command(source, "On two workers", gap, 600, jobs=2)
                ratios = "{:.2f}× for the proof, {:.2f}× for the command".format(*one / two)
                print_row("Two workers against one", "", ratios)
        if "seeds" in parts:
            seeds(case)
        if "outages" in parts:
            command(source, "With n_minus_1", AIM, 300, matrix="n_minus_1 = [true]")
        if "scip" in parts:
            against_scip(case)


if __name__ == "__main__":
    typer.run(main)
