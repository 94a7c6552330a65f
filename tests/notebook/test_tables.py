"""Cases as DataFrames: nothing is lost on the way, and every way in is validated."""

import pickle
import warnings
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from etn_batch import Case, InputError, InputWarning, read_case, solve
from etn_batch.case_files.reading import reader
from etn_batch.sweep.store.keys import scenario_key
from tests.cases import (
    RING12,
    ROAD,
    bus,
    case_of,
    line,
    link,
    tiny_case,
    trips,
    with_cells,
    with_parameters,
)

IDS = ["007", "7", "NA", "nan", "None", "1-2", "=1+1", "東京", "a,b", "TRUE", "1e3", "<b>", "#1"]
CASTS = {
    "as it is": lambda frame: frame,
    "nullable": lambda frame: frame.convert_dtypes(convert_integer=False),
    "None": lambda frame: frame.astype(object).where(frame.notna(), None),
    "pd.NA": lambda frame: frame.astype(object).where(frame.notna(), pd.NA),
    "category": lambda frame: frame.astype("category"),
    "id as index": lambda frame: frame.set_index(frame.columns[0]),
}


def problems(call, *arguments, **tables):
    with pytest.raises(InputError) as caught:
        call(*arguments, **tables)
    return [str(each) for each in caught.value.problems]


@st.composite
def tables_of_a_chain(draw):
    """Links along a chain of awkward ids, and a last one back that may be switched off."""
    ids = draw(st.lists(st.sampled_from(IDS), min_size=3, max_size=5, unique=True))
    amounts = st.integers(1, 10**9).map(lambda thousandths: thousandths / 1000)
    links = [
        {
            "link": None if "#1" in ends else f"to {ends[1]}",
            **dict(zip(("from", "to"), ends, strict=True)),
            "capacity": draw(amounts | st.just(np.inf)),
            "free_flow_time": draw(amounts),
            "lane_cost": draw(st.none() | amounts),
            "max_new_lanes": draw(st.none() | st.integers(0, 9)),
            "active": ends[1] != ids[0] or draw(st.booleans()),
        }
        for ends in pairwise([*ids, ids[0]])
    ]
    return {
        "links": draw(st.permutations(links)),
        "demand": [{"origin": ids[0], "destination": ids[-1], "trips": draw(amounts)}],
        "budgets": [{"budget": "all", "limit": draw(amounts | st.just(np.inf)), "kind": "road"}],
        "parameters": {"value_of_time": draw(amounts)},
    }


@settings(max_examples=10, phases=[Phase.generate])  # shrinking would take minutes
@given(tables_of_a_chain(), st.sampled_from(list(CASTS)), st.sampled_from(["", "", ".xlsx"]))
def test_round_trips_lose_nothing(tmp_path_factory, written, cast, ending):
    case = Case.from_tables(**written)
    tables = case.tables()
    frames = {name: CASTS[cast](tables[name]) for name in ("links", "demand", "budgets")}
    again = Case.from_tables(**tables | frames)
    again.write(path := tmp_path_factory.mktemp("trip") / f"case{ending}")
    saved = read_case(path)
    assert case == again == saved
    assert scenario_key(case) == scenario_key(again) == scenario_key(saved)
    back = saved.tables()["links"].to_dict("records")
    for row, wanted in zip(back, written["links"], strict=True):
        cells = {name: None if pd.isna(cell) else cell for name, cell in row.items()}
        wanted = wanted | {"link": wanted["link"] or cells["link"]}
        assert {name: cells.get(name, True) for name in wanted} == wanted


def test_every_sheet_comes_back():
    case = tiny_case(1, "patterns periods budget stations")
    assert Case.from_tables(**case.tables()) == case


def test_files_that_pandas_read_have_the_key_of_the_files():
    tables = {file.stem: pd.read_csv(file) for file in RING12.glob("*.csv")}
    assert scenario_key(Case.from_tables(**tables)) == scenario_key(read_case(RING12))


def test_numpy_values_and_indexes_with_no_name():
    links = pd.DataFrame(
        {"from": np.int8([1, 2]), "to": [2.0, 1.0], "capacity": np.float32([0.1, 4])},
        index=["up", "down"],
    ).assign(free_flow_time=Decimal("1.5"))
    matrix = pd.DataFrame([[None, 3], [5, None]], index=[1, 2], columns=[1, 2])
    case = Case.from_tables(links=links, demand=matrix, parameters={"value_of_time": np.int64(2)})
    assert case.links == (link("1", "2", 0.1, 1.5, "up"), link("2", "1", 4, 1.5, "down"))
    assert case.demand == (trips("1", "2", 3), trips("2", "1", 5))


def test_rows_that_are_off_come_back_in_the_units_of_the_rest():
    tables = ROAD.tables()
    tables["buses"] = {"bus": ["S", "B"], "p_demand (MW)": [0, 1], "q_demand": [0, 0]}
    tables["lines"] = pd.DataFrame(
        {"line": ["tie", "main"], "from": "S", "to": "B", "r": ["?", 0.01], "x": 0.01}
    ).assign(**{"p_max (kW)": [500, 2000], "active": [False, True]})
    tables["parameters"] = {"slack_bus": "S", "price": 0, "value_of_time": 1}
    lines = Case.from_tables(**tables).tables()["lines"]
    assert lines[["line", "r", "p_max", "active"]].to_numpy().tolist() == [
        ["tie", "?", 0.5, False],
        ["main", 0.01, 2, True],
    ]
    # With a limit of no unit, the tie's kW could no longer be converted safely.
    tables["lines"] = tables["lines"].assign(**{"p_max (kW)": [500, None], "s_max": 3})
    assert Case.from_tables(**tables).tables()["lines"].loc[0, "p_max"] == "500.0 kW"


def test_a_bus_that_is_off_brings_its_line_back(tmp_path):
    buses, lines = [bus("S"), bus("C"), bus("B")], [line("S", "C"), line("S", "B")]
    whole = replace(ROAD, buses=tuple(buses), lines=tuple(lines))
    tables = whole.tables()
    tables["buses"]["active"] = [True, False, True]
    Case.from_tables(**tables).write(tmp_path)
    assert read_case(tmp_path) == ROAD
    tables = with_parameters(read_case(tmp_path)).tables()  # a copy keeps them too
    tables["buses"]["active"] = True
    assert Case.from_tables(**tables) == whole


def test_problems_name_table_row_and_column():
    tables = ROAD.tables()
    tables["links"].index = [10, 20]
    tables["links"].loc[20, ["capacity", "bus"]] = -5, "Z"
    tables["demand"] = pd.concat([tables["demand"], tables["demand"].assign(trips=[[1, 2]])])
    tables["parameters"]["price"] = "dear"
    assert [each.partition(": ")[0] for each in problems(Case.from_tables, **tables)] == [
        "table links, row 20, column capacity",
        "table links, row 20, column bus",
        "table demand, row 0 (position 1), column trips",
        "table parameters, row price, column value",
    ]
    assert (
        "the table demand is missing" in problems(Case.from_tables, **tables | {"demand": None})[-1]
    )
    assert "is not a table" in problems(Case.from_tables, links="links.csv")[0]


def test_what_is_not_used_is_told_once_at_the_users_line():
    tables = ROAD.tables()
    tables["links"]["colour"] = "red"
    with pytest.warns(InputWarning) as heard:
        Case.from_tables(**tables, budgest={"budget": ["all"], "limit": [5]}).tables()
    (warning,) = heard
    assert warning.filename == __file__
    assert 'Not used: table links: column "colour"' in str(warning.message)
    assert 'table budgest: not known, and ignored. Did you mean "budgets"?' in str(warning.message)


def test_a_files_warnings_are_told_when_its_tables_are_taken(ring12):
    (ring12 / "budgest.csv").write_text("budget,limit\nall,5\n")
    with warnings.catch_warnings(action="error"):
        case = read_case(ring12)
    with pytest.warns(InputWarning, match="budgest"):
        case.tables()


@pytest.mark.parametrize(
    ("case", "said"),
    [
        (with_cells(ROAD, "links", [0], capacity=-5), "row 0, column capacity: capacity is -5"),
        (with_cells(ROAD, "links", [1], bus="Z"), 'row 1, column bus: bus "Z" is not in'),
        (with_cells(ROAD, "links", [1], charging_factor=np.nan), "charging_factor is nan"),
        (with_parameters(ROAD, v_min=2), "v_min 2 is above v_max"),
        (replace(ROAD, demand=pd.DataFrame({"origin": ["A"], "trips": 1})), "column destination"),
        (ROAD.tables(), "Case.from_tables"),
    ],
)
def test_a_case_made_by_a_program_is_validated(case, said):
    assert said in problems(solve, case)[0]


def test_a_case_of_data_frames_is_solved():
    assert solve(Case(**ROAD.tables())).total_cost == pytest.approx(4)


def test_a_programs_ids_mean_what_they_say(tmp_path):
    case = case_of([link("a", "A", 9, 1, "#1"), link("a", "A", 9, 5, "slow")], [trips("a", "A", 2)])
    assert solve(case).total_cost == pytest.approx(2)
    assert "would not be read back" in problems(case.write, tmp_path / "case")[0]
    assert '"#1"' in problems(with_cells(ROAD, "links", [1], link="#1").write, tmp_path)[0]


def test_a_case_that_was_read_is_not_read_again(monkeypatch):
    case = Case.from_tables(**ROAD.tables())
    assert pickle.loads(pickle.dumps(case)) == case
    monkeypatch.delattr(reader, "_read")
    assert solve(case).total_cost == pytest.approx(4)


def test_writing_over_a_case(tmp_path):
    tables = ROAD.tables() | {"budgets": {"budget": ["all"], "limit": [5]}}
    Case.from_tables(**tables).write(tmp_path)
    assert "already exists" in problems(ROAD.write, tmp_path)[0]
    ROAD.write(tmp_path, overwrite=True)
    assert read_case(tmp_path) == ROAD
    (tmp_path / "Budget.csv").write_text("budget,limit\nall,5\n")
    assert "could be read as budgets" in problems(ROAD.write, tmp_path, overwrite=True)[0]
