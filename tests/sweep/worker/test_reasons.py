"""The reason for each purchase, by hand."""

from dataclasses import replace

import pytest

import etn_batch
from etn_batch.case.assets.generator import Generator
from etn_batch.case.network import build_network
from etn_batch.case.plan import Plan, Purchase
from etn_batch.case.schema import Case, Parameters
from etn_batch.checks.evaluate import Checker
from etn_batch.checks.feeder import ac
from etn_batch.checks.reasons import Without
from etn_batch.planning.settings import SolverSettings
from etn_batch.report.solution import Solution
from etn_batch.report.tables.reasons import reasons_summed_up
from etn_batch.sweep.config.file import Analysis
from etn_batch.sweep.worker import carry_out
from etn_batch.sweep.worker.task import Evaluate
from tests.cases import ROAD, bus, case_of, line, link, trips, with_cells, with_parameters
from tests.checks.test_headroom import feeder
from tests.conftest import cli, read_rows, write_config
from tests.day_cases import BATTERY_OR_CABLE


def reasons(case, *purchases):
    task = Evaluate(case, SolverSettings(), Analysis(), tuple(Purchase(*e) for e in purchases))
    result = Solution.of(carry_out.carry_out(task, lambda _: None), case, "")
    return list(result.table("plan").reason), reasons_summed_up(result, result._units)


def test_one_line_keeps_a_limit_and_the_others_only_lower_the_losses():
    lines = [line("S", e, 0.09, 0, line_cost=1, s_max=0.8 if e == "A" else 9) for e in "ABC"]
    case = feeder([bus(e, 1) for e in "ABC"], lines, feeder_model="ac", v_min=0.5, price=100)
    said, (in_sum,) = reasons(case, *(("line", f"S-{e}", 1) for e in "ABC"))
    # V (1 − V) = r, and r / V² is lost: 1 / 9 by one circuit, and 0.04957 by two.
    saving = 100 * (1 / 9 - 0.045 / (0.5 + (0.25 - 0.045) ** 0.5) ** 2)
    assert said == [
        "Needed to keep a limit. Without it: Line S-A is 0.311111 over its s_max of 0.8.",
        *[f"Saves {saving:.4g} in losses."] * 2,
    ]
    assert in_sum == (
        "Lines: 2 only for lower losses, 1 needed to keep a limit. The plan could run without the"
        f" 2 that are not needed, which together save {2 * saving:.4g} and cost 2."
    )


def test_purchases_that_stand_in_for_each_other_are_not_all_called_spare():
    lines = [line(*ends, 0.06, 0, line_cost=1) for ends in ("SA", "AB")]
    case = feeder([bus("A"), bus("B", 1)], lines, v_min=0.9)
    said, (in_sum,) = reasons(case, ("line", "S-A", 1), ("line", "A-B", 1))
    assert all(each.startswith("Not needed") for each in said)
    assert "stand in for each other" in in_sum
    assert "0.8800 against v_min 0.9" in in_sum


def test_the_hour_that_breaks_and_the_parts_of_a_saving():
    (said,), _ = reasons(BATTERY_OR_CABLE, ("storage", "Hub", 2))
    assert said.endswith("in day every day, hour peak: Line Grid-Hub is 0.4 over its s_max of 1.")
    # One unit moves 0.45 MWh a day from 150 to 100 / 0.81, and cuts the peak by 0.225.
    case = with_cells(with_parameters(BATTERY_OR_CABLE, demand_charge=1e4), "lines", [0], s_max=9)
    bill = 365 * 0.45 * (150 - 100 / 0.81)
    assert reasons(case, ("storage", "Hub", 1)) == (
        [
            f"Saves {bill + 2250:,.0f} a year: {bill:,.0f} in power bought, 2,250 in demand charge."
            " That is less than it costs."
        ],
        ["Storage: 1 mainly for a lower power bill."],
    )


def test_fuel_counts_against_a_saving_and_a_rule_is_named():
    sizes = {"p_max": 0, "q_max": 0, "cost_quadratic": 0, "unit_p": 1, "unit_q": 0, "unit_cost": 1}
    site = Generator(generator="G", bus="B", cost_linear=4, **sizes)
    case = replace(feeder([bus("B", 3)], [line("S", "B")], price=10), generators=(site,))
    assert reasons(case, ("generator", "G", 2))[0] == ["Saves 12: 20 in power bought, -8 in fuel."]
    (said,), _ = reasons(
        with_cells(case, "generators", [0], min_new_units=1), ("generator", "G", 2)
    )
    assert said.startswith("Needed by a rule") and "min_new_units asks for 1" in said


def test_a_projects_lanes_are_judged_together():
    streets = [link(*e, 2, 1, lane_cost=1, lane_capacity=2, project="P") for e in ("AB", "BC")]
    case = case_of([*streets, link("A", "C", 9, 5)], [trips("A", "C", 4)])
    # Without them, all 4 trips take 5 in place of 2.
    said = 'As part of project "P". Saves 12 in travel time.'
    assert reasons(case, ("road", "A-B", 1), ("road", "B-C", 1))[0] == [said] * 2


def test_a_charger_is_not_needed_if_equally_quick_routes_avoid_it():
    sold = {"bus": "B", "charger_cost": 1}
    links = [link("A", "B", most, 1, name, **sold) for name, most in (("up", 3), ("down", 9))]
    case = case_of(links, [trips("A", "B", 4)], charging_rate=1)
    up, down = reasons(case, ("charger", "up", 3), ("charger", "down", 4))[0]
    assert up.startswith("Not needed")
    assert down.endswith("The chargers on down give 0 and its traffic draws at least 1.")


@pytest.mark.slow
def test_the_next_run_fills_in_what_had_no_time(tmp_path, monkeypatch):
    config = write_config(tmp_path, "[matrix]\ndemand_increase = [1]", ROAD)
    with monkeypatch.context() as patch:
        patch.setattr(carry_out, "REASON_SHARE", 0)
        patch.setattr(carry_out, "REASON_SECONDS", 0)
        assert "1 with no reason yet" in cli("run", config).output
    assert read_rows(tmp_path / "out" / "plans.csv")[0]["reason"].startswith("Not found yet")
    assert "Solving" not in cli("run", config).output
    assert "it needs 8 and holds 4" in etn_batch.read_results(tmp_path / "out").plans.reason[0]
    assert "worker" not in cli("run", config).output


@pytest.mark.slow
def test_a_large_feeder_gives_a_saving_with_no_floor_and_no_full_programme(monkeypatch):
    """At 1 per unit, a load of 1 behind r draws (1 − √(1 − 4 r)) / 2r. A second line halves r."""
    case = Case(
        buses=(bus("S"), bus("A", 1)),
        lines=(line("S", "A", 0.09, 0, line_cost=1),),
        parameters=Parameters(
            slack_bus="S", slack_voltage=1, price=100, v_min=0.5, feeder_model="ac"
        ),
    )
    checker = Checker(network := build_network(case))
    without = Without(checker, checker.evaluate(Plan.of(network, [Purchase("line", "S-A", 1)])))
    monkeypatch.setattr(ac, "MANY_LINES", 0)
    monkeypatch.setattr(ac, "MOST_LINES", 0)
    monkeypatch.delattr(ac.Dispatch, "_cheapest_in_full")
    one, two = ((1 - (1 - 4 * r) ** 0.5) / (2 * r) for r in (0.09, 0.045))
    found = without.of([Purchase("line", "S-A", 1)])
    assert found.savings == {"losses": pytest.approx(100 * (one - two))}
