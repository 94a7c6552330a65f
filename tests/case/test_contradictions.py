"""Rules that no plan could keep are input errors, at their cell."""

import pytest

from etn_batch import InputError, read_case
from etn_batch.sweep.config.file import read_sweep
from tests.case_files.reading.clean import CLEAN, clean_with, problems, warned, with_column
from tests.conftest import write_config


@pytest.mark.parametrize(
    ("sheet", "cells", "place", "words"),
    [
        ("links", ("min_new_lanes", 3, "", ""), "L2", "is 3, but max_new_lanes is 2"),
        ("links", ("min_new_lanes", "", 1, ""), "L3", "there is no lane_cost"),
        ("links", ("min_new_chargers", "", "", 1), "L4", "the link has no bus"),
        ("lines", ("min_new_lines", 2, ""), "I2", "is 2, but max_new_lines is 1"),
        ("generators", ("min_new_units", 1), "G2", "there is no unit_p or unit_q"),
        ("links", ("min_new_lanes,project", "1,P", ",P", ","), "L2", 'ties this link to "B-C"'),
        ("links", ("charging_factor", -1, "", ""), "L2", "charging_factor"),
    ],
)
def test_a_contradiction_names_its_cell(tmp_path, sheet, cells, place, words):
    said = problems(clean_with(tmp_path, **{sheet: with_column(sheet, *cells)}))
    assert f"{sheet}.csv, cell {place}" in said and words in said


@pytest.mark.parametrize(("row", "place"), [("-1,,", "B2"), ("9,tram,", "C2"), ("9,,2040", "D2")])
def test_a_budget_that_makes_no_sense_names_its_cell(tmp_path, row, place):
    folder = clean_with(tmp_path, budgets=f"budget,limit,kind,period\nall,{row}\n")
    assert f"budgets.csv, cell {place}" in problems(folder)


def test_a_budget_that_limits_nothing_is_named(tmp_path):
    case = read_case(clean_with(tmp_path, budgets="budget,limit,kind\nunits,9,generator\n"))
    assert 'budget "units" limits nothing' in warned(case)


def test_an_axis_that_makes_a_contradiction_is_refused(tmp_path):
    config = write_config(tmp_path, '[matrix]\n"links.A-B.min_new_lanes" = [1, 3]', CLEAN)
    with pytest.raises(InputError, match="min_new_lanes is 3, but max_new_lanes is 2"):
        read_sweep(config)
