"""A file past a limit is refused before its cells are kept, which is what takes the time."""

import zipfile

import openpyxl
import pytest

from etn_batch.case_files.reading import grid, text_files
from etn_batch.case_files.reading.workbooks import read_workbook
from etn_batch.errors import InputError


@pytest.fixture(autouse=True)
def _small_limit_and_no_cell_kept(monkeypatch):
    monkeypatch.setattr(grid, "MOST_CELLS", 100)
    monkeypatch.setattr(text_files, "MOST_CELLS", 100)
    monkeypatch.setattr(grid.Grid, "put", lambda *_: pytest.fail("a cell was kept"))


@pytest.mark.parametrize("text", ["1," * 101, "1;2\n" * 51])
def test_csv(text):
    with pytest.raises(InputError, match=r"demand\.csv: more than 100 cells"):
        text_files.csv_grid("demand.csv", text, ())


@pytest.mark.parametrize("value", [1, "a", "=1"])
def test_xlsx(tmp_path, value):
    book = openpyxl.Workbook()
    book.active.append([value] * 101)
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="sheet Sheet: more than 100 cells"):
        read_workbook(tmp_path / "book.xlsx", lambda _: True)
    assert list(read_workbook(tmp_path / "book.xlsx", lambda _: False)) == ["Sheet"]


def test_ods(tmp_path):
    cell = '<table:table-cell table:number-columns-repeated="3" office:value-type="float"/>'
    row = f'<table:table-row table:number-rows-repeated="2">{cell * 17}</table:table-row>'
    with zipfile.ZipFile(tmp_path / "book.ods", "w") as archive:
        archive.writestr("content.xml", f'<table:table table:name="demand">{row}</table:table>')
    with pytest.raises(InputError, match="sheet demand: more than 100 cells"):
        read_workbook(tmp_path / "book.ods", lambda _: True)
