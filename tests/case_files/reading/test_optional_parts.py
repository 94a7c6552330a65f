"""Cases with stations, and cases with no feeder."""

from dataclasses import replace

import pytest

from etn_batch import InputError, read_case, solve
from etn_batch.case_files.reading.plan_file import read_plan
from etn_batch.case_files.writing import write_case
from tests.cases import link, roads_alone, trips, two_stations, with_cells, with_parameters
from tests.conftest import NO_NOTES

ROADS = roads_alone([link("A", "B", 4, 10)], [trips("A", "B", 4)])


def written(case, path):
    write_case(case, path, NO_NOTES)
    return path


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
@pytest.mark.parametrize(
    "case", [ROADS, two_stations(traffic_model="beckmann")], ids=["roads", "stations"]
)
def test_they_are_read_as_written(tmp_path, case, name):
    assert read_case(written(case, tmp_path / name)) == case


def test_roads_alone_need_three_files_and_one_parameter(tmp_path):
    (tmp_path / "links.csv").write_text("from,to,capacity,free_flow_time\nA,B,4,10\n")
    (tmp_path / "demand.csv").write_text("origin,destination,trips\nA,B,4\n")
    (tmp_path / "parameters.csv").write_text(
        "name,value\nvalue_of_time,1\nprice,9\nslack_bus,S\nv_min,0.95\n"
    )
    case = read_case(tmp_path)
    assert {part.name: part.reason for part in case.unused} == dict.fromkeys(
        ("price", "slack_bus", "v_min"), "the case has no feeder"
    )
    result = solve(case, {"traffic_model": "beckmann"})
    assert (result.total_cost, result.ac_check) == (pytest.approx(46), None)


@pytest.mark.parametrize("lost", [["buses"], ["lines"], ["buses", "lines"]])
def test_a_lost_file_does_not_make_a_case_of_roads_alone(ring12, lost):
    for name in lost:
        (ring12 / f"{name}.csv").unlink()
    with pytest.raises(InputError, match=f"{lost[0]}.csv is missing"):
        read_case(ring12)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (
            replace(
                two_stations(), demand=(trips("S", "B", 1),), stations=two_stations().stations[:1]
            ),
            'demand.csv, cell C2: no route from "S" to "B" passes a station',
        ),
        (two_stations(ev_share=20), "Write 0.2 for 20%"),
        (two_stations(station_rate=None), "station_rate"),
        (replace(two_stations(), stations=()), "those trips have no station"),
        (with_cells(two_stations(), "stations", [0], node="Z"), 'node "Z" is not in sheet links'),
        (with_parameters(ROADS, bpr_power=0.5), "Give at least 1"),
    ],
)
def test_faults_are_named(tmp_path, case, words):
    with pytest.raises(InputError, match=words):
        read_case(written(case, tmp_path / "case"))


def test_a_plan_names_a_station(tmp_path):
    (tmp_path / "plan.csv").write_text("kind,asset,added\nstation,S,3\n")
    (purchase,), _ = read_plan(tmp_path / "plan.csv", two_stations())
    assert (purchase.kind, purchase.asset, purchase.added) == ("station", "S", 3)
    (tmp_path / "plan.csv").write_text("kind,asset,added\nroad,S,3\n")
    with pytest.raises(InputError, match="but in sheet stations"):
        read_plan(tmp_path / "plan.csv", two_stations())


def test_a_factor_on_one_sheet_spares_another_that_shares_its_parameter():
    """The 20 stops take 5 × (1 + b), and the 100 trips on A-B take 10 × (1 + b)."""
    case = with_cells(
        two_stations(traffic_model="beckmann", bpr_b=0.01), "links", [0], capacity=100
    )
    case = with_cells(replace(case, stations=case.stations[:1]), "stations", [0], chargers=4)
    assert solve(case, {"stations.bpr_b": 3}).total_cost == pytest.approx(103 + 1010 + 20)


def test_a_sheet_of_notes_called_stations_does_not_stop_a_case_without_any(ring12):
    (ring12 / "stations.csv").write_text("operator,address\nCity,Market 1\n")
    assert any("ev_share and station_rate" in str(each) for each in read_case(ring12).warnings)
