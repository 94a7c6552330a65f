"""The exact feeder: against our own linear model, and against SCIP with the cones themselves."""

import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import pyomo.environ as pyo
import typer
from pyomo.contrib.solver.common.factory import SolverFactory

from benchmarks.cities import city
from benchmarks.measure import DELAY_BOUND_RATIO, measure, print_header, print_row
from benchmarks.proofs import published
from etn_batch import Case, SolverSettings
from etn_batch.case.network import build_network
from etn_batch.checks.evaluate import Checker
from etn_batch.checks.under_ac import under_ac
from etn_batch.planning.model.build import build_model
from etn_batch.planning.model.formulations import Paper
from etn_batch.planning.solvers.output import output_to_log

MODELS = ("branch_flow", "ac")


def under(case: Case, model: str) -> Case:
    return replace(case, parameters=replace(case.parameters, feeder_model=model))


def scip_with_cones(case: Case, limit: float) -> tuple[float, float | None, float]:
    """Seconds, cost and bound of the paper's formulation, with its delay bound taken on trust."""
    started, checker = time.process_time(), Checker(build_network(under(case, "ac")))
    guess = DELAY_BOUND_RATIO * checker.scaled.roads.time.max()
    model = build_model(checker.scaled, Paper(), [lambda _: guess])
    whole = model.pyomo
    whole.curve, whole.side = pyo.ConstraintList(), pyo.VarList(domain=pyo.NonNegativeReals)

    def variable(expression: object) -> object:
        """SCIP sees a cone only between plain variables."""
        whole.curve.add((side := whole.side.add()) == expression)
        return side

    by_line = defaultdict(list)
    for each in model.parabolas:
        if isinstance(each.per, int):
            whole.curve.add(each.above >= each.steepness * each.x**2)
        else:
            by_line[each.above.parent_block()].append(each)
    for p, q in by_line.values():
        loss = variable(p.above + q.above)
        whole.curve.add(p.steepness * (p.x**2 + q.x**2) <= loss * variable(p.per))
    for cone in model.cones:
        whole.curve.add(cone.p**2 + cone.q**2 <= variable(cone.limit) ** 2)
    with output_to_log():
        results = SolverFactory("scip_direct").solve(
            whole,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            threads=1,
            rel_gap=1e-4,
            time_limit=limit,
        )
    cost, money = results.incumbent_objective, checker.units.money
    return time.process_time() - started, cost and cost * money, results.objective_bound * money


def proofs(scip_limit: float) -> None:
    print_header(
        *("Case", "AC cost", "Linear (s)", "AC (s)", "× linear"),
        *("SCIP (s)", "SCIP's cost", "SCIP's bound", "× ours"),
    )
    rows = []
    for name, case in published().items():
        linear, exact = (measure(under(case, model), SolverSettings()) for model in MODELS)
        assert linear.proven and exact.proven
        rival = scip_with_cones(case, scip_limit) if scip_limit else (0.0, None, None)
        rows.append((linear.seconds, exact.seconds, rival[0]))
        ratios = exact.seconds / linear.seconds, rival[0] / exact.seconds
        print_row(name, f"{exact.cost:.3f}", *rows[-1][:2], ratios[0], *rival, ratios[1])
    linear, exact, rival = map(sum, zip(*rows, strict=True))
    print_row("Sum", "", linear, exact, exact / linear, rival, "", "", rival / exact)


def cities(data: Path, seconds: float) -> None:
    print_header("City", "Model", "Seconds", "Cost", "Bound", "Gap %", "Cost under AC")
    for name in ("SiouxFalls", "Anaheim"):
        for model in MODELS:
            run = measure(under(city(data, name), model), SolverSettings(time_limit=seconds))
            real = under_ac(run.state.checker, run.state.incumbent).total_cost
            print_row(name, model, run.seconds, run.cost, run.bound, 100 * run.gap, real or "fails")


def main(
    data: Annotated[Path | None, typer.Option(help="Holds tntp/ and matpower/.")] = None,
    city_seconds: Annotated[float, typer.Option(help="For each city and model.")] = 120,
    scip_limit: Annotated[float, typer.Option(help="Seconds per scenario. 0 skips SCIP.")] = 1200,
    ring: Annotated[bool, typer.Option(help="The published scenarios.")] = True,
) -> None:
    if ring:
        proofs(scip_limit)
    if data:
        cities(data, city_seconds)


if __name__ == "__main__":
    typer.run(main)
