"""CSV files as people save them give the clean case."""

import csv
from itertools import pairwise

import pytest

from etn_batch import read_case
from etn_batch.case_files.writing import write_case
from tests.case_files.reading.clean import problems
from tests.case_files.reading.ring12 import CLEAN, SHEETS, save_csv
from tests.cases import case_of, link, trips
from tests.conftest import NO_NOTES, edit


def commas(rows):
    return [[cell.replace(".", ",") for cell in row] for row in rows]


@pytest.mark.parametrize(
    "form",
    [
        {"encoding": "utf-8-sig"},
        {"encoding": "utf-16", "delimiter": "\t"},
        {"encoding": "utf-16-le"},
        {"delimiter": ";", "change": commas},
        {"change": commas},
        {"name": lambda name: f" {name.upper()}"},
        {"change": lambda rows: [row[::-1] for row in rows]},
        {
            "change": lambda rows: [
                ["Our town, 2030"],
                [],
                *(["", *row, "see e-mail"] for row in rows),
                [""] * 5,
            ]
        },
        {
            "change": lambda rows: [
                [f"{c.replace('_', ' ').title()} (unit)" for c in rows[0]],
                *rows[1:],
                ["Source: the city's survey"],
            ]
        },
        {"change": lambda rows: [[f" {cell}\u00a0" for cell in row] for row in rows]},
    ],
)
def test_csv_forms(tmp_path, form):
    assert read_case(save_csv(tmp_path, **form)) == CLEAN


@pytest.mark.parametrize(
    ("written", "delimiter", "other", "value"),
    [
        ("1.234,5", ";", "6", 1234.5),
        ("1,234.5", ",", "6", 1234.5),
        ("1 234", ";", "6", 1234),
        ("1'234.5", ";", "6", 1234.5),
        ("1.234", ";", "6,5", 1234),
        ("1,234", ";", "6,5", 1.234),
        ("1,234", ",", "6.5", 1234),
        ("1.234", ",", "6", 1.234),
        ("50%", ",", "6", 0.5),
        ("1,5E3", ";", "6", 1500),
        ("$1,234,567", ",", "6", 1234567),
    ],
)
def test_numbers(ring12, written, delimiter, other, value):
    with (ring12 / "demand.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=delimiter).writerows(
            [SHEETS["demand"][0], ["T1", "T6", written], ["T1", "T10", other]]
        )
    assert read_case(ring12).demand[0].trips == value


def test_rows_of_units_and_totals_are_set_aside(ring12):
    edit(ring12 / "demand.csv", "trips\n", "trips\n,,veh/h\n")
    edit(ring12 / "demand.csv", "T4,T12,5", "T4,T12,5\nTotal,,65")
    case = read_case(ring12)
    assert (case, len(case.warnings)) == (CLEAN, 2)


def test_a_number_that_could_be_two_is_refused(ring12):
    (ring12 / "demand.csv").write_text("origin;destination;trips\nT1;T6;1.234\n")
    assert 'demand.csv, cell C2: "1.234" could be 1.234 or 1234' in problems(ring12)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1252", "Mühlhausen-Château"), ("cp1251", "Центральная площадь"), ("cp932", "東京駅まえ")],
)
def test_code_pages(tmp_path, encoding, name):
    case = read_case(
        save_csv(
            tmp_path,
            lambda rows: [[name if c == "T12" else c for c in row] for row in rows],
            encoding,
        )
    )
    assert case.links[-1].end == name


def test_references_may_differ_in_case_and_zeros(ring12):
    for name in ("buses", "lines"):
        (ring12 / f"{name}.csv").write_text(
            (ring12 / f"{name}.csv").read_text().replace("E19", "007")
        )
    edit(ring12 / "links.csv", "E19", "7.0")
    edit(ring12 / "links.csv", "T1,T3,18.0,6,50,E1", "t1,T3,18.0,6,50,e1")
    links = read_case(ring12).links
    assert (links[0], links[18].bus) == (CLEAN.links[0], "007")


def test_demand_as_a_matrix(ring12):
    rows = [
        "Morning peak",
        "from/to,T6,T10,T12,T11,T9,Total",
        "T1,5,6,6,5,,22",
        "T3,7,7,6,5,-,25",
        "T4,,7,5,,6,18",
        "Total,12,20,17,10,6,65",
    ]
    (ring12 / "demand.csv").write_text("\n".join(rows))
    assert set(read_case(ring12).demand) == set(CLEAN.demand)
    edit(ring12 / "demand.csv", "T3,7,7", "T3,7,x")
    assert "cell C4" in problems(ring12)


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
def test_awkward_ids_survive_a_round_trip(tmp_path, name):
    ids = [
        "=1+1",
        "[red]",
        "NA",
        "007",
        "7",
        "1-2",
        "'=x",
        "-3",
        "@home",
        "Zürich",
        "東京",
        "a,b",
        'say "hi"',
        "#N/A",
        "TRUE",
    ]
    case = case_of(
        [link(a, b, 1.0, 1.0, a) for a, b in pairwise(ids)],
        [trips(ids[0], ids[-1], 1.0)],
    )
    write_case(case, tmp_path / name, NO_NOTES)
    assert read_case(tmp_path / name) == case
