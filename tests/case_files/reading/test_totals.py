"""Rows of totals and of units are never data, and a row with # before it is left out."""

from dataclasses import replace

import pytest

from etn_batch import read_case
from tests.case_files.reading.clean import CLEAN, changed, clean_with, text_of, unused, warned

PERIODS = "period,weight\n2030,1\n2040,2\n"


def periods_of(case):
    return [row.period for row in case.periods]


@pytest.mark.parametrize(
    "row",
    ["Sum,3", "TOTAL:,3", "Tot.,3", "Σ,3", "Summe,3", ",3", "Sum of weights,3", "All periods,3"],
)
def test_a_total_is_no_period(tmp_path, row):
    case = read_case(clean_with(tmp_path, periods=PERIODS + row))
    assert periods_of(case) == ["2030", "2040"]
    assert "row 4" in warned(case)


@pytest.mark.parametrize(
    ("row", "doubted"),
    [
        ("Average,1.5", True),
        ("later,3", True),
        ("later,5", False),
        ("2050,3", False),
        ("2030-2040,3", True),
        ("tot 2050,2", False),
    ],
)
def test_a_period_that_may_be_a_total_is_kept(tmp_path, row, doubted):
    case = read_case(clean_with(tmp_path, periods=PERIODS + row))
    assert len(case.periods) == 3
    assert ("If it only sums up" in warned(case)) == doubted


@pytest.mark.parametrize(
    "names", [("win", "sum"), ("Spr", "Sum", "Aut", "Win"), ("win_peak", "sum_peak")]
)
def test_summer_is_no_total(tmp_path, names):
    patterns = "pattern,weight\n" + "".join(f"{name},0.5\n" for name in names)
    case = read_case(clean_with(tmp_path, patterns=patterns))
    assert (tuple(row.pattern for row in case.patterns), case.warnings) == (names, ())


def test_units_under_periods(tmp_path):
    case = read_case(clean_with(tmp_path, periods=PERIODS.replace("\n", "\nyear,-\n", 1)))
    assert periods_of(case) == ["2030", "2040"]


@pytest.mark.parametrize(
    ("sheet", "text"),
    [
        ("generators", text_of("generators") + "Total,,3,0,,"),
        ("links", text_of("links") + "Total,,,460,14"),
        ("demand", text_of("demand") + "Total,Total,120"),
        ("demand", text_of("demand") + "All,All,120"),
        ("buses", changed("buses", "E1,", "[-],[MW],[MVAr]\nE1,")),
        ("links", changed("links", "A-B,", "id,node,node,veh/h,min,EUR,veh/h,#,bus,#,EUR\nA-B,")),
    ],
)
def test_margins_of_other_sheets(tmp_path, sheet, text):
    case = read_case(clean_with(tmp_path, **{sheet: text}))
    assert (case, len(case.warnings)) == (CLEAN, 1)


@pytest.mark.parametrize("name", ["Total", "Sum", "#3"])
def test_a_bus_that_lines_lead_to_is_a_bus(tmp_path, name):
    sheets = ("buses", "lines", "links", "generators")
    case = read_case(clean_with(tmp_path, **{e: text_of(e).replace("E3", name) for e in sheets}))
    assert case.buses[-1] == replace(CLEAN.buses[-1], bus=name)
    assert not case.warnings + case.unused


def test_ids_that_all_start_with_the_mark_are_ids(tmp_path):
    links = changed("links", "A-B,", "#1,", "B-C,", "#2,", "A-C,", "#12,") + "#old,A,C,200,1"
    case = read_case(clean_with(tmp_path, links=links))
    assert [row.link for row in case.links] == ["#1", "#2", "#12"]
    assert unused(case) == {("row", "#old")}


@pytest.mark.parametrize(
    ("sheet", "row", "name"),
    [
        ("links", "#4,A,C,200,1", "#4"),
        ("demand", "# A,B,7", "# A-B"),
        ("parameters", "#price,70", "#price"),
        ("generators", "#G2,E2,9,0,0,1", "#G2"),
    ],
)
def test_commented_rows(tmp_path, sheet, row, name):
    case = read_case(clean_with(tmp_path, **{sheet: text_of(sheet) + row}))
    assert (case, unused(case), case.warnings) == (CLEAN, {("row", name)}, ())


@pytest.mark.parametrize(
    ("sheet", "text", "is_doubted"),
    [
        ("budgets", "budget,limit,kind\nroads,100,road\nTotal,100,", True),
        ("budgets", "budget,limit,kind\nSum,100,\nroads,60,road\nplugs,40,charger", True),
        ("budgets", "budget;limit;kind\nroads;99,5;road\nGesamt;99,5;", True),
        ("budgets", "budget,limit\nTotal,0", True),
        ("periods", "period,weight\n2030,5\nAll years,5", True),
        ("budgets", "budget,limit,kind\nroads,100,road\nTotal,150,", False),
        ("budgets", "budget,limit\nTotal,150", False),
    ],
)
def test_a_row_that_may_only_sum_up_the_others_gets_a_warning(tmp_path, sheet, text, is_doubted):
    case = read_case(clean_with(tmp_path, **{sheet: text}))
    assert ("If it only sums up the others" in warned(case)) == is_doubted
