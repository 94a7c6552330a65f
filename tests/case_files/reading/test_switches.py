"""`active` and `in_service` leave rows out."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from etn_batch import InputError, read_case
from etn_batch.case_files.reading.plan_file import read_plan
from tests.case_files.reading.clean import (
    CLEAN,
    clean_with,
    problems,
    text_of,
    unused,
    warned,
    with_column,
)

ON, OFF = ["", "1", "TRUE", "yes", "wahr"], ["0", "False", "no", "0.0", "off"]


@settings(max_examples=25)
@given(
    st.sampled_from(["active", "in_service", "In Service", "Active?"]),
    st.lists(st.sampled_from(ON + OFF), min_size=1, max_size=5),
)
def test_each_row_is_used_or_named(tmp_path_factory, header, flags):
    rows = "".join(f"G{index},E3,3,0,0,80,{flag}\n" for index, flag in enumerate(flags))
    text = f"{text_of('generators').splitlines()[0]},{header}\n{rows}"
    case = read_case(clean_with(tmp_path_factory.mktemp("switch"), generators=text))
    assert [e.generator for e in case.generators] == [
        f"G{index}" for index, flag in enumerate(flags) if flag in ON
    ]
    assert unused(case) == {("row", f"G{index}") for index, e in enumerate(flags) if e in OFF}


def test_a_bus_takes_its_lines_and_generators_with_it(tmp_path):
    folder = clean_with(
        tmp_path,
        buses=with_column("buses", "in_service", 1, 1, 1) + "E4,5,0,0",
        lines=text_of("lines") + "E3-E4,E3,E4,0.001,0.001",
        generators=text_of("generators") + "G4,E4,1,0,0,1",
    )
    case = read_case(folder)
    assert (case, unused(case)) == (CLEAN, {("row", "E4"), ("row", "E3-E4"), ("row", "G4")})


@pytest.mark.parametrize(
    ("sheet", "cells", "words"),
    [
        ("buses", (1, 1, 0), 'bus "E3" is left out of sheet buses: row 4 is switched off'),
        ("links", ("yes", "x", "no"), 'cell L3: active is "x". Write true or false'),
    ],
)
def test_refused(tmp_path, sheet, cells, words):
    assert words in problems(clean_with(tmp_path, **{sheet: with_column(sheet, "active", *cells)}))


def test_a_column_of_active_power_is_no_switch(tmp_path):
    case = read_case(clean_with(tmp_path, buses=with_column("buses", "active", 0, 1.5, 2)))
    assert case == CLEAN
    assert "the column active" in warned(case)


@pytest.mark.parametrize(
    ("sheet", "cells", "words"),
    [
        ("lines", (1, 0), 'Or bring back what is left out of sheet lines: "E2-E3"'),
        ("links", (0, 0, 0), "Or bring back what is left out of sheet links"),
        ("parameters", (0, 1, 1, 1, 1, 1, 1, 1), "is needed, but row 2 is switched off"),
    ],
)
def test_a_fault_names_the_rows_that_would_mend_it(tmp_path, sheet, cells, words):
    assert words in problems(clean_with(tmp_path, **{sheet: with_column(sheet, "active", *cells)}))


@pytest.mark.parametrize("row", ["generator,g9,1,", "generator,E2,1,", "road,A-B,1,2040"])
def test_a_plan_that_names_a_row_which_is_off_is_told_so(tmp_path, row):
    header = text_of("generators").splitlines()[0]
    folder = clean_with(
        tmp_path,
        generators=f"{header},active\nG9,E3,3,0,0,80,no\n,E2,3,0,0,80,no",
        periods="period,weight,active\n2030,1,yes\n2040,1,no",
    )
    (tmp_path / "plan.csv").write_text(f"kind,asset,added,period\n{row}")
    with pytest.raises(InputError, match=r"is left out of sheet \w+: row \d is switched off"):
        read_plan(tmp_path / "plan.csv", read_case(folder))
