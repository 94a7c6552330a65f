"""A faulty case gets errors and warnings that name the place."""

import zipfile

import pytest

from etn_batch import read_case
from etn_batch.case_files.reading import grid
from tests.case_files.reading.clean import problems
from tests.case_files.reading.ring12 import CLEAN
from tests.conftest import edit


def test_every_problem_is_listed_at_once(ring12):
    edit(ring12 / "links.csv", "T1,T3,18.0,6,50,E1", "T1,T3,-18,six,50,E66")
    edit(ring12 / "demand.csv", "T1,T6", "T6,T1")
    edit(ring12 / "lines.csv", "E14,E18,0.13,0.088,1.0,1.2,91.7", "")
    edit(ring12 / "generators.csv", "cost_linear", "cost_linaer")
    edit(ring12 / "parameters.csv", "v_max,1.05", "v_max,0.5")
    listed = problems(ring12).splitlines()
    expected = [
        "links.csv, cell C2: capacity is -18",
        'links.csv, cell D2: "six" is not a number',
        'cell F2: bus "E66" is not in sheet buses. Did you mean "E6"?',
        'demand.csv, cell C2: no route leads from "T6" to "T1"',
        'no line joins "E18"',
        'cost_linear is missing. Is "cost_linaer" meant',
        "v_min 0.93 is above v_max 0.5",
    ]
    assert [sum(words in line for line in listed) for words in expected] == [1] * len(listed)


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("links", "T1,T2,", "T1,T3,", 'link "T1-T3" is also in row 2'),
        ("links", "E1,1", "E1,1.5", "whole number"),
        ("links", "6.5,50,E3,3", "6,5,50,E3,3", "more numbers than the header"),
        ("demand", "T3,T6", '"T3,T6', "quotation marks"),
        ("parameters", "price,1600", "price,1600\nPrice,3", "also in cell A6"),
        ("parameters", "charger_capacity,0.1", "", "no charger_capacity"),
    ],
)
def test_single_faults(ring12, name, old, new, words):
    edit(ring12 / f"{name}.csv", old, new)
    assert words in problems(ring12)


def test_a_missing_file_names_its_likely_twin(ring12):
    (ring12 / "demand.csv").rename(ring12 / "demnad.csv")
    assert 'demand.csv is missing. Is "demnad" meant' in problems(ring12)


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("links", "lane_cost", "lane_cots", 'Did you mean "lane_cost"?'),
        ("parameters", "max_new_lanes", "max_new_lane", 'Did you mean "max_new_lanes"?'),
        ("lines", "0.081", "81", "ohms"),
        ("lines", "E0,E7", "E1,E2,0.1,0.1,,,\nE0,E7", "has a loop"),
    ],
)
def test_case_warnings_are_warned_of(ring12, name, old, new, words):
    assert not CLEAN.warnings
    edit(ring12 / f"{name}.csv", old, new)
    assert words in " ".join(map(str, read_case(ring12).warnings))


def test_limits_on_size(ring12, tmp_path):
    (ring12 / "demand.csv").write_text("T1,T6,1\n" * (grid.MOST_ROWS + 2))
    assert "more than 500,000 rows" in problems(ring12)
    with (ring12 / "demand.csv").open("wb") as file:
        file.truncate(grid.MOST_FILE_BYTES + 1)
    assert "the limit is 50 MB" in problems(ring12)
    with (
        zipfile.ZipFile(
            tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as archive,
        archive.open("sheet.xml", "w") as entry,
    ):
        for _ in range(26):
            entry.write(bytes(10**7))
    assert "unpacks to 260 MB" in problems(tmp_path / "big.xlsx")


def test_a_workbook_with_too_many_rows_is_refused_unopened(tmp_path):
    with zipfile.ZipFile(tmp_path / "long.xlsx", "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "<row><v>1</v></row>" * (grid.MOST_ROWS + 2))
    assert "more than 500,000 rows" in problems(tmp_path / "long.xlsx")
