"""What a workbook's own encoding of its cells must not change."""

import io
import re
import zipfile

import odfdo
import openpyxl
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from etn_batch import worksheets as xl
from etn_batch.case_files.reading.grid import Styled
from etn_batch.case_files.reading.workbooks import read_workbook
from tests.cases import FAULTS
from tests.conftest import cli, read_rows

QUARTER = Styled(0.25, percent=True)


def first_cell(path):
    return next(iter(read_workbook(path, lambda _: True).values())).rows[0][0]


@pytest.mark.parametrize(
    ("fault", "cost"), [("strict_xlsx", 916), ("escaped_return", 916), ("literal_percent", 918.4)]
)
def test_costs_from_the_command_line(tmp_path, fault, cost):
    assert cli("run", FAULTS / fault / "case.xlsx", "-o", tmp_path).exit_code == 0
    assert float(read_rows(tmp_path / "summary.csv")[0]["total_cost"]) == pytest.approx(cost)


@pytest.mark.parametrize("ending", ["xlsx", "xls"])
@pytest.mark.parametrize(
    ("number", "number_format", "read"),
    [
        (0.25, "0%", QUARTER),
        (0.25, '[Red]0.0%" a year"', QUARTER),
        (25, '0"%"', QUARTER),
        (25, "0.0\\ \\%", QUARTER),
        (25, 'General" % p.a."', QUARTER),
        (25, '"%"0', QUARTER),
        (25, "0 [$%-409]", QUARTER),
        (-25, '0"%";(0)"%"', Styled(-0.25, percent=True)),
        (25, "0.0_%", 25),
        (25, '0" with 19% tax"', 25),
        (25, '"100% = "0', 25),
        (25, '0;0;"0%"', 25),
    ],
)
def test_a_number_is_the_percentage_that_it_shows(tmp_path, ending, number, number_format, read):
    if ending == "xls":
        book = xlwt.Workbook()
        book.add_sheet("s").write(0, 0, number, xlwt.easyxf(num_format_str=number_format))
    else:
        book = openpyxl.Workbook()
        book.active.cell(1, 1, number).number_format = number_format
    book.save(tmp_path / f"book.{ending}")
    assert first_cell(tmp_path / f"book.{ending}") == read


@pytest.mark.parametrize(
    ("number", "kind", "shown", "read"),
    [
        (0.25, "percentage", "25%", QUARTER),
        (0.25, "float", "25,00 %", QUARTER),
        (25, "float", "25%", QUARTER),
        (25, "percentage", "25.0 %", QUARTER),
        (0.004, "percentage", "0%", Styled(0.004, percent=True)),
        (25, "float", "25 with 19% tax", 25),
    ],
)
def test_percentages_in_ods(tmp_path, number, kind, shown, read):
    document, table = odfdo.Document("spreadsheet"), odfdo.Table("s")
    cell = (
        f'<table:table-cell office:value-type="{kind}" office:value="{number}">'
        f"<text:p>{shown}</text:p></table:table-cell>"
    )
    table.set_cell("A1", odfdo.Element.from_tag(cell))
    document.body.clear()
    document.body.append(table)
    document.save(tmp_path / "book.ods")
    assert first_cell(tmp_path / "book.ods") == read


def with_shared_string(path, written):
    """As Excel saves text: in a table of strings, to which the cell points."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = 0
    book.save(content)
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    space = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    listed = f'<Override PartName="/xl/strings.xml" ContentType="{kind}"/></Types>'
    with zipfile.ZipFile(content) as source, zipfile.ZipFile(path, "w") as copy:
        for name in source.namelist():
            text = re.sub("<Override[^>]*sharedStrings[^>]*>", "", source.read(name).decode())
            copy.writestr(name, text.replace('t="n"', 't="s"').replace("</Types>", listed))
        copy.writestr("xl/strings.xml", f'<sst xmlns="{space}"><si><t>{written}</t></si></sst>')
    return path


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("a_x000D__x000a_b", "a\r\nb"),
        ("Main_x0020_St", "Main St"),
        ("a_x005F_x000D_", "a_x000D_"),
        ("ax005F_b", "ax005F_b"),
        ("_xD83D__xDE97_", "🚗"),
        ("_x00G1_", "_x00G1_"),
    ],
)
def test_escapes_are_undone_once(tmp_path, written, read):
    assert first_cell(with_shared_string(tmp_path / "book.xlsx", written)) == read


@given(st.lists(st.sampled_from(["_", "x", "x000D", "_x005F", "_x0041_", "ü"]), min_size=1))
def test_text_that_looks_like_an_escape_is_written_as_text(tmp_path_factory, parts):
    book, path = openpyxl.Workbook(), tmp_path_factory.getbasetemp() / "escapes.xlsx"
    xl.put(book.active, 1, 1, "".join(parts))
    book.save(path)
    assert first_cell(path) == "".join(parts)


def test_an_empty_file_is_called_empty(tmp_path):
    (tmp_path / "case.xlsx").touch()
    assert "case.xlsx: the file is empty" in cli("validate", tmp_path / "case.xlsx").output


@pytest.mark.parametrize(
    ("part", "old", "new"),
    [
        ("xl/worksheets/sheet1.xml", "<dimension[^>]*>", '<dimension ref="A1"/>'),
        ("xl/worksheets/sheet1.xml", "<dimension[^>]*>", '<dimension ref="nonsense"/>'),
        ("xl/worksheets/sheet1.xml", "<dimension[^>]*>", ""),
        ("xl/worksheets/sheet2.xml", "<sheetData", "<not even XML"),
        ("xl/chartsheets/sheet1.xml", "<chartsheet", "<not even XML"),
        ("docProps/core.xml", r"20\d\d-", "never"),
        ("xl/workbook.xml", r"\$1:\$1", "#REF!"),
        ("xl/_rels/workbook.xml.rels", "/xl/worksheets", "../xl/worksheets"),
    ],
)
def test_what_cells_do_not_need_is_not_in_their_way(tmp_path, part, old, new):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["C5"], book.active.print_title_rows = 7, "1:1"
    book.create_sheet("other")
    book.create_chartsheet("chart")
    book.save(content)
    with zipfile.ZipFile(content) as source, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as copy:
        assert re.search(old, source.read(part).decode())
        for name in source.namelist():
            text = source.read(name).decode()
            copy.writestr(name, re.sub(old, new, text) if name == part else text)
    grids = read_workbook(tmp_path / "b.xlsx", "Sheet".__eq__)
    assert {name: grid.rows for name, grid in grids.items()} == {"Sheet": {4: {2: 7}}, "other": {}}
