"""Files, sheets, columns and cells that are not read are named, with what they could stand for."""

import openpyxl
import pytest

from etn_batch import read_case
from etn_batch.case.reading import grid
from etn_batch.case.starter import starter_case
from etn_batch.case.writing import write_case
from tests.case.reading.clean import (
    CLEAN,
    changed,
    clean_with,
    text_of,
    unused,
    warned,
    with_column,
)
from tests.cases import ROOT
from tests.conftest import NO_NOTES


@pytest.mark.parametrize(
    ("sheet", "text", "words"),
    [
        ("lines", changed("lines", "s_max", "rating"), 'Did you mean "s_max"?'),
        ("lines", changed("lines", "s_max", "Leistung"), "If it holds p_max, s_max or"),
        ("lines", changed("lines", "s_max", "max_i_ka"), "It is a current"),
        ("links", changed("links", ",bus,", ",substation,"), 'Did you mean "bus"?'),
        ("links", changed("links", "lane_cost", "Ausbaukosten"), "If it holds lane_cost"),
        ("links", with_column("links", "status", 1, 1, 0), 'Did you mean "active"?'),
        ("links", with_column("links", "state", "open", "", "closed"), 'Did you mean "active"?'),
        ("demand", with_column("demand", "period", 2030, 2040), "counts in every period"),
        ("years", "period,weight\n2030,1", 'Did you mean "periods"?'),
        ("loads", "bus,p_set\nE2,1", "Loads belong in"),
    ],
)
def test_what_could_stand_for_something_absent(tmp_path, sheet, text, words):
    assert words in warned(read_case(clean_with(tmp_path, **{sheet: text})))


@pytest.mark.parametrize("text", [text_of("generators"), "site,at,size\nG1,E3,3"])
def test_generators_under_any_name(tmp_path, text):
    case = read_case(clean_with(tmp_path, generators=None, table1=text))
    assert 'table1.csv: not known, and ignored. Did you mean "generators"?' in warned(case)


@pytest.mark.parametrize(
    ("sheet", "text", "named"),
    [
        ("links", with_column("links", "length", 1, 2, 3), ("column", "length")),
        ("buses", with_column("buses", "notes", "a", "", "b"), ("column", "notes")),
        ("buses", changed("buses", "E2,1,0", "E2,1,0,,check me"), ("column", "")),
        ("buses", text_of("buses") + ",,,,ask Ann", ("row", "ask Ann")),
        ("buses", "Our feeder\n" + text_of("buses"), ("row", "Our feeder")),
        ("periods", "", ("file", "periods.csv")),
        ("generators_old", text_of("generators"), ("file", "generators_old.csv")),
    ],
)
def test_what_is_harmless_is_named_without_a_warning(tmp_path, sheet, text, named):
    case = read_case(clean_with(tmp_path, **{sheet: text}))
    assert (case, case.warnings, unused(case)) == (CLEAN, (), {named})


@pytest.mark.parametrize("path", sorted((ROOT / "inputs").iterdir()), ids=lambda path: path.name)
def test_our_own_cases_leave_only_their_prose_unused(path):
    case = read_case(path)
    assert not case.warnings
    assert {name for _, name in unused(case)} <= {"source.csv", "source", "guide"}


def test_an_unused_sheet_may_be_past_the_limits(tmp_path, monkeypatch):
    path = tmp_path / "case.xlsx"
    write_case(starter_case(), path, NO_NOTES)
    book = openpyxl.load_workbook(path)
    counts = book.create_sheet("counts")
    for row in range(400):
        counts.append([row])
    book.save(path)
    monkeypatch.setattr(grid, "MOST_ROWS", 300)
    case = read_case(path)
    assert (case, case.warnings) == (starter_case(), ())
    assert unused(case) == {("sheet", "counts"), ("sheet", "notes"), ("sheet", "guide")}


def test_a_second_column_of_values_is_named_even_if_it_holds_a_default(tmp_path):
    parameters = with_column("parameters", "low", *[""] * 6, 0.9, "")
    assert unused(read_case(clean_with(tmp_path, parameters=parameters))) == {("column", "low")}
