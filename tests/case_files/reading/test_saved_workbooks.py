"""Workbooks as people save them give the clean case, or an error that names the cell."""

import shutil
import subprocess
from datetime import datetime

import pytest
import xlwt

from etn_batch import read_case
from tests.case_files.reading.clean import problems
from tests.case_files.reading.ring12 import CLEAN, SHEETS, save_workbook, typed


def untidy(book):
    book["buses"].title = " Buses"
    book["demand"].merge_cells("A2:A5")
    book["links"]["C2"] = "18"
    book["parameters"]["B9"].number_format = "0%"
    book["lines"].insert_rows(1, 2)
    book["lines"]["A1"] = "The feeder"
    book["lines"].merge_cells("A1:G1")


def test_an_untidy_workbook(tmp_path):
    assert read_case(save_workbook(tmp_path / "case.xlsm", untidy)) == CLEAN


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods"])
@pytest.mark.slow
def test_workbooks_saved_by_libreoffice(tmp_path, ending):
    def with_formula(formula):
        return lambda book: (untidy(book), book["links"].cell(3, 3, formula))

    sources = [
        save_workbook(tmp_path / f"{name}.xlsx", with_formula(formula))
        for name, formula in (("good", "=4*5"), ("bad", "=1/0"))
    ]
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(
        [
            "soffice",
            profile,
            "--headless",
            "--convert-to",
            ending,
            "--outdir",
            tmp_path / "saved",
            *sources,
        ],
        check=True,
        capture_output=True,
    )
    assert read_case(tmp_path / "saved" / f"good.{ending}") == CLEAN
    assert "sheet links, cell C3: the cell shows the error" in problems(
        tmp_path / "saved" / f"bad.{ending}"
    )


def test_an_old_excel_file(tmp_path):
    book = xlwt.Workbook()
    for name, rows in SHEETS.items():
        sheet = book.add_sheet(name)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                sheet.write(row, column, typed(cell))
    book.save(tmp_path / "case.xls")
    assert read_case(tmp_path / "case.xls") == CLEAN


@pytest.mark.parametrize(
    ("cell", "value", "words"),
    [
        ("E2", "=25*2", "no saved value"),
        ("E2", "#REF!", "shows the error #REF!"),
        ("F2", datetime(2026, 1, 2), "an id such as 1-2"),
        ("C2", True, "not a number"),
    ],
)
def test_cells_that_cannot_be_trusted(tmp_path, cell, value, words):
    message = problems(
        save_workbook(tmp_path / "case.xlsx", lambda book: book["links"].__setitem__(cell, value))
    )
    assert f"case.xlsx, sheet links, cell {cell}: " in message
    assert words in message
