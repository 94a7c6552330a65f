"""An axis that changes nothing is named with its reason, and no other axis is."""

import shutil
from dataclasses import replace

import openpyxl
import pytest

from etn_batch import read_case
from etn_batch.case.schema import Pattern
from etn_batch.sweep.config.file import read_sweep
from tests.cases import FAULTS
from tests.conftest import cli, write_config

CLEAN = read_case(FAULTS / "clean")
DC = replace(CLEAN, parameters=replace(CLEAN.parameters, feeder_model="dc"))
PRICED = replace(CLEAN, patterns=(Pattern(pattern="day", weight=1, price=9),))
NO_LOAD = replace(CLEAN, buses=tuple(replace(bus, p_demand=0) for bus in CLEAN.buses))
NO_TRIPS = replace(CLEAN, demand=tuple(replace(row, trips=0) for row in CLEAN.demand))


def warnings(tmp_path, case, text):
    found = read_sweep(write_config(tmp_path, f"[matrix]\n{text}", case)).case.warnings
    return [str(each) for each in found if each.place.startswith("sweep.toml")]


def test_validate_run_and_the_workbook_name_it(tmp_path):
    for folder in ("clean", "axis_without_effect"):
        shutil.copytree(FAULTS / folder, tmp_path, dirs_exist_ok=True)
    words = "matrix.charger_cost: this axis changes nothing: a row of sheet links keeps its own"
    for command in ("validate", "run"):
        done = cli(command, tmp_path / "sweep.toml")
        assert done.exit_code == 0
        assert words in done.output
    book = openpyxl.load_workbook(tmp_path / "out" / "comparison.xlsx")
    assert any(words in str(cell) for sheet in book for row in sheet.values for cell in row)


@pytest.mark.parametrize(
    ("case", "text", "words"),
    [
        (CLEAN, "charger_cost = 7", 'its own charger_cost ("A-B", "B-C"); the link has no bus'),
        (CLEAN, "max_new_lanes = [0, 1, 2]", 'there is no lane_cost ("B-C", "A-C")'),
        (CLEAN, "lane_capacity_ratio = [1, 2]", 'with the axis "links.lane_capacity"'),
        (PRICED, "price = [1, 2]", 'sheet patterns keeps its own price ("day")'),
        (CLEAN, '"lines.p_max" = [1, 2]', "every p_max in sheet lines is blank, 0 or inf"),
        (CLEAN, '"buses.q_demand" = [1, 2]', "blank, 0 or inf"),
        (CLEAN, '"periods.weight" = [1, 2]', "the case has no periods"),
        (CLEAN, '"patterns.price" = [1, 2]', "the case has no patterns"),
        (CLEAN, '"links.A-C.chargers" = [1, 2]', 'the link has no bus ("A-C")'),
        (CLEAN, '"generators.G1.unit_p" = [1, 2]', "there is no unit_cost"),
        (CLEAN, '"buses.E1.v_min" = [0.8, 0.9]', "a slack bus is held at its voltage"),
        (CLEAN, "export_price = [1, 2]", "without reverse_flow"),
        (DC, "v_min = [0.8, 0.9]", "changes no plan, only the AC check"),
        (DC, '"lines.x" = [1, 2]', "only in loops"),
        (DC, '"buses.E3.slack_voltage" = [1, 1.01]', "dc has no voltages"),
        (NO_LOAD, "load_increase = [0, 1]", "there is no load"),
        (NO_TRIPS, "demand_increase = [0, 1]", "there are no trips"),
        (
            CLEAN,
            '"links.lane_cost" = [1, 2]\n"links.A-B.max_new_lanes" = 0',
            'links.lane_cost: this axis changes nothing: it is overridden by "links.A-B.max_new',
        ),
        (
            CLEAN,
            '"links.a-b.capacity" = [70, 80]\n"links.A-B.capacity" = [90, 100]',
            'overridden by "links.A-B.capacity"',
        ),
        (CLEAN, "[scenarios.dear]\nprice = 70\ncharger_cost = 70", "scenarios.dear.charger_cost"),
    ],
)
def test_the_reason_is_given(tmp_path, case, text, words):
    (warning,) = warnings(tmp_path, case, text)
    assert words in warning


@pytest.mark.parametrize(
    ("case", "text"),
    [
        (CLEAN, 'price = 50\nload_increase = 0\n"lines.p_max" = 1\n"links.A-B.capacity" = 60'),
        (CLEAN, '"links.A-B.charger_capacity" = 0.8\n"lines.E1-E2.p_max" = inf'),
        (CLEAN, '"links.lane_cost" = [1, 2]\n"links.A-B.max_new_lanes" = [0, 1]'),
        (CLEAN, 'max_new_lanes = [1, 2]\n"links.B-C.lane_cost" = 5'),
        (CLEAN, '"lines.p_max" = [1, 2]\n"lines.E1-E2.p_max" = [inf, 3]'),
        (CLEAN, 'charging_rate = [0, 0.01]\n"links.charger_cost" = [1, 2]'),
        (NO_LOAD, 'load_increase = [0, 1]\n"buses.E2.p_demand" = [0, 1]'),
        (DC, "v_min = [0.8, 0.9]\n[analysis]\nenforce_ac = true"),
        (DC, '"buses.E3.slack_voltage" = 1\n"lines.E1-E2.x" = [1, 2]'),
    ],
)
def test_an_axis_that_works_or_repeats_the_case_is_not_named(tmp_path, case, text):
    assert warnings(tmp_path, case, text) == []
