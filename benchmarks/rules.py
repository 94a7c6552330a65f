"""What a budget that does not bind adds to a proof, and what settling every purchase takes."""

import time
from dataclasses import replace
from statistics import fmean
from typing import Annotated

import typer

from benchmarks.measure import Measurement, measure, print_header, print_row
from benchmarks.proofs import published
from etn_batch import Case, SolverSettings
from etn_batch.case.network import build_network
from etn_batch.case.schema import Budget
from etn_batch.planning.alternatives import Absences

SHARE = 0.03
# The budget is this many times what the best plan spends.
ROOM = 1.2


def under_ample_budget(case: Case, run: Measurement) -> Case:
    costs = run.state.incumbent.costs
    spent = sum(cost for part, cost in costs.items() if part.endswith("investment"))
    return replace(case, budgets=(Budget(budget="all", limit=ROOM * spent),))


def budgets(seeds: int) -> None:
    print_header("Case", "No rules (s)", "Ample budget (s)", "Ratio")
    rows = []
    for name, case in published().items():
        pairs = []
        for seed in range(seeds):
            free = measure(case, SolverSettings(seed=seed))
            limited = measure(under_ample_budget(case, free), SolverSettings(seed=seed))
            assert free.proven and limited.proven
            pairs.append((free.seconds, limited.seconds))
        rows.append([fmean(each) for each in zip(*pairs, strict=True)])
        print_row(name, *rows[-1], rows[-1][1] / rows[-1][0])
    free, limited = map(sum, zip(*rows, strict=True))
    print_row("Sum", free, limited, limited / free)


def alternatives(seeds: int) -> None:
    print_header("Seed", "Proof (s)", "Alternatives (s)", "Ratio", "Purchases", "Needed", "Unknown")
    case, rows = published()["ring12 +50%"], []
    for seed in range(seeds):
        run = measure(case, SolverSettings(seed=seed))
        started, limit = time.process_time(), run.cost * (1 + SHARE)
        absences = Absences(build_network(case), run.state.incumbent, SHARE, seed, lambda: None)
        absences.settle(600)
        rows.append((run.seconds, time.process_time() - started))
        found = absences.found.values()
        needed = sum(each.bound > limit for each in found)
        replaceable = sum(bool(each.best) and each.best.total_cost <= limit for each in found)
        counts = len(found), needed, len(found) - needed - replaceable
        print_row(seed, *rows[-1], rows[-1][1] / rows[-1][0], *counts)
    proof, settling = (fmean(each) for each in zip(*rows, strict=True))
    print_row("Mean", proof, settling, settling / proof, "", "", "")


def main(seeds: Annotated[int, typer.Option(help="Runs of each case.")] = 3) -> None:
    budgets(seeds)
    alternatives(seeds)


if __name__ == "__main__":
    typer.run(main)
