"""A folder in format 1 opens whole, and a rerun solves only what a corrected fault could change."""

import shutil
from dataclasses import replace

import pytest

import etn_batch
from etn_batch.case.network import build_network
from etn_batch.sweep.store.format_1.faults import corrected_fault
from etn_batch.sweep.store.result import Result
from tests.cases import RING12, ROOT, bus, case_of, line, link, trips
from tests.conftest import cli, edit
from tests.sweep.store.folders import by_id, reverse_rows, stored_copy


def contents(folder):
    return {path: path.read_bytes() for path in (folder / "out" / "store").iterdir()}


@pytest.mark.parametrize("reorder", [lambda _: None, reverse_rows], ids=["as stored", "reversed"])
def test_a_rerun_solves_nothing_and_changes_nothing(tmp_path, reorder):
    folder = stored_copy("format-1-town", tmp_path)
    config, out, files = folder / "sweep.toml", folder / "out", contents(folder)
    old = etn_batch.read_results(shutil.copytree(out, tmp_path / "before"))
    reorder(folder / "case")
    assert "2 stored, 0 to solve" in cli("run", config, "--dry-run").output
    assert contents(folder) == files

    for command in (["run"], ["evaluate", "--plan", folder / "plan.csv"]):
        done = cli(*command, config)
        assert (done.exit_code, "2 of 2 scenarios are already stored" in done.output) == (0, True)
        assert "worker" not in done.output
    new = etn_batch.read_results(out)
    assert new.summary.equals(old.summary) and by_id(new) == by_id(old)
    assert cli("diff", old.folder, out).output == "Nothing changed.\n"
    assert "least worst regret" in cli("report", old.folder).output
    assert files.items() <= contents(folder).items()

    # An earlier run stored this one, and no run.json lists it.
    edit(config, "[50, 60]", "[70]")
    assert "1 stored, 0 to solve" in cli("run", config, "--dry-run").output


def test_an_edited_case_does_not_get_the_old_results(tmp_path):
    folder = stored_copy("format-1-town", tmp_path)
    edit(folder / "case" / "demand.csv", "B,C,20", "B,C,21")
    assert "0 stored, 2 to solve" in cli("run", folder / "sweep.toml", "--dry-run").output


@pytest.mark.parametrize(
    ("name", "why"),
    [
        ("huge_cost", "costs are very far apart"),
        ("phantom_traffic", "a cycle that takes no time"),
        ("tiny_impedance_loop", "no impedance, or a tiny one"),
        ("zero_impedance", "left the losses unpaid"),
        ("enforce_ac", "left the losses unpaid"),
        ("tightened", "left the losses unpaid"),
        ("passed_at_once", "left the losses unpaid"),
        ("collapse", "taken for a collapse"),
    ],
)
def test_a_result_that_a_fault_could_have_changed_is_not_kept(tmp_path, name, why):
    folder = stored_copy(f"format-1-faults/{name}", tmp_path)
    assert etn_batch.read_results(folder / "out").summary["total_cost"].notna().all()
    output = cli("run", folder / "sweep.toml", "--dry-run").output
    assert why in output and ": 0 stored" in output


def test_what_enforce_ac_stored_is_solved_and_evaluated_again(tmp_path):
    folder = stored_copy("format-1-faults/passed_at_once", tmp_path)
    config, out = folder / "sweep.toml", folder / "out"
    before = [etn_batch.read_results(each).summary for each in (out, out / "evaluate")]
    after = etn_batch.run_sweep(config), etn_batch.evaluate_plan(config, folder / "plan.csv")
    for old, new in zip(before, (each.summary for each in after), strict=True):
        assert (new["total_cost"] > old["total_cost"]).all()
        assert list(new["total_cost"] - new["ac_extra_cost"]) == pytest.approx(old["total_cost"])


def test_a_workbook_of_that_version_has_nothing_more_unused():
    stored = etn_batch.read_case(ROOT / "tests" / "stored" / "format-1" / "ring12.xlsx")
    assert stored == etn_batch.read_case(RING12)
    assert {each.name for each in stored.unused} == {"source", "guide"}


def test_its_bound_is_not_borrowed_and_its_successor_is_kept(tmp_path):
    folder = stored_copy("format-1-faults/huge_cost", tmp_path)
    run, files = ("run", folder / "sweep.toml", "--only", "value_of_time=2"), contents(folder)
    assert "Solving: 1 scenario" in cli(*run).output
    log = (folder / "out" / "logs" / "value_of_time=2.log").read_text()
    assert "starting from the bound" not in log
    assert etn_batch.read_results(folder / "out").summary["status"][0] == "no_solution"
    assert "1 stored, 0 to solve" in cli(*run, "--dry-run").output
    assert files.items() <= contents(folder).items()


def fault_of(case, cost=10):
    result = Result(status="optimal", total_cost=cost, time_limit=600, asked_gap=1e-4)
    return corrected_fault(build_network(case), result, enforce_ac=False)


def test_the_published_case_is_trusted():
    assert fault_of(etn_batch.read_case(RING12), cost=3483) == ""


ROAD = link("A", "B", 20, 1)
PLAIN = case_of([ROAD], [trips("A", "B", 10)], [bus("S"), bus("B", 1)], charging_rate=0.1)
THERE, BACK = link("B", "C", 20, 0, bus="B"), link("C", "B", 20, 0)


@pytest.mark.parametrize(
    ("rows", "why"),
    [
        ({"links": (replace(ROAD, lane_cost=1e3),)}, ""),
        ({"links": (replace(ROAD, lane_cost=1e7),)}, "costs are very far"),
        ({"links": (ROAD, link("B", "A", 1e-6, 1))}, "numbers are very far"),
        ({"links": (ROAD, link("B", "A", 1e12, 1))}, "numbers are very far"),
        ({"demand": (*PLAIN.demand, trips("A", "B", 1e-9))}, ""),
        ({"buses": (bus("S", 1), bus("B", 1e-9))}, "numbers are very far"),
        ({"links": (ROAD, THERE, BACK)}, "cycle"),
        ({"links": (ROAD, THERE, replace(BACK, free_flow_time=1))}, ""),
        ({"links": (ROAD, replace(THERE, bus=None), BACK)}, ""),
        ({"lines": (line("S", "B"), line("B", "S"))}, ""),
        ({"lines": (line("S", "B"), line("B", "S", 1e-6, 0))}, "impedance"),
    ],
)
def test_each_kind_of_fault_and_its_harmless_neighbour(rows, why):
    fault = fault_of(replace(PLAIN, **rows))
    assert why in fault if why else not fault
