"""Plans edited by hand are read as meant, or refused with the right suggestion."""

import openpyxl
import pytest

from etn_batch import InputError, Purchase, read_case
from etn_batch.case_files.reading import grid
from etn_batch.case_files.reading.plan_file import read_plan
from tests.case_files.reading.clean import CLEAN, clean_with, unused, warned

HEADER = "kind,asset,added"


def read(tmp_path, text, case=CLEAN):
    (tmp_path / "plan.csv").write_text(text, encoding="utf-8")
    return read_plan(tmp_path / "plan.csv", case)


@pytest.mark.parametrize(
    ("rows", "meant", "words"),
    [
        ("Lanes,a-b,1", ("road", "A-B", 1), ""),
        ("line,E2 → E1,1", ("line", "E1-E2", 1), 'read as the line "E1-E2"'),
        ("line,E2-E1,1\nline,E1-E2,1", ("line", "E1-E2", 2), "also in row 2"),
        ("generator,E3,1", ("generator", "G1", 1), 'read as the generator "G1"'),
        ("road,A-B,1\nTotal,,1", ("road", "A-B", 1), "row of totals"),
        ("road,A-B,1\n#road,A-B,1", ("road", "A-B", 1), ""),
    ],
)
def test_read_as_meant(tmp_path, rows, meant, words):
    plan, case = read(tmp_path, f"{HEADER}\n{rows}")
    assert plan == (Purchase(*meant, ""),)
    assert words in warned(case) if words else not case.warnings


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("road,B-A,1", '"A-B" runs the other way'),
        ("link,A-B,1", 'kind "link" is not known. Write road or charger.'),
        ("lnae,A-B,1", 'Did you mean "road"?'),
        ("lien,E1-E2,1", 'Did you mean "line"?'),
        ("line,A-B,1", "but in sheet links. Is its kind wrong? Write road or charger."),
        ("road,bypass,1", "left out of sheet links: row 5 is switched off"),
    ],
)
def test_refused(tmp_path, row, words):
    case = read_case(clean_with(tmp_path, "active_column"))
    with pytest.raises(InputError) as caught:
        read(tmp_path, f"{HEADER}\n{row}", case)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("header", "period", "words"),
    [
        ("Periods", "2040", "is read as period"),
        ("year", "2030", 'Did you mean "period"?'),
        ("when", "2030", 'Did you mean "period"?'),
    ],
)
def test_periods_under_another_header(tmp_path, header, period, words):
    case = read_case(clean_with(tmp_path, periods="period,weight\n2030,1\n2040,1"))
    plan, case = read(tmp_path, f"{HEADER},{header}\nroad,A-B,1,2040", case)
    assert plan == (Purchase("road", "A-B", 1, period),)
    assert words in warned(case)


def test_what_else_a_workbook_holds_is_named_whatever_its_size(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    for row in range(40):
        book.active.append([row])
    sheet = book.create_sheet("plan")
    sheet.append([*HEADER.split(","), "note"])
    sheet.append(["road", "A-B", 1, "agreed"])
    book.save(tmp_path / "plan.xlsx")
    monkeypatch.setattr(grid, "MOST_ROWS", 30)
    plan, case = read_plan(tmp_path / "plan.xlsx", CLEAN)
    assert plan == (Purchase("road", "A-B", 1, ""),)
    assert unused(case) == {("sheet", "Sheet"), ("column", "note")}
