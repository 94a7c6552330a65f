"""Roads alone with proposed links, and sites for stations."""

from dataclasses import replace

import pytest

from etn_batch import read_case, solve
from etn_batch.case_files.importing.assemble import import_case
from etn_batch.case_files.importing.assumptions import Assumptions
from tests.cases import DATA, needs_data
from tests.conftest import cli

NET = """<NUMBER OF LINKS> 1
<NUMBER OF NEW LINKS> 2
~ Init node\tTerm node\tCapacity\tLength\tFree Flow Time\tB\tPower\tSpeed limit\tToll\tType\tCost ;
1 2 12 1 10 0.5 2 0 0 1 0 ;
1 2 12 1 2 1 1 0 0 1 7 ;
1 2 12 1 3 1 1 0 0 1 5 ;
"""


@pytest.mark.parametrize(("budget", "time"), [(4, 15), (5, 6), (7, 4)])
def test_a_budget_buys_the_proposed_link_that_saves_most(files, tmp_path, budget, time):
    files[0].write_text(NET)
    files[1].write_text("Origin 1\n2 : 12;\n")
    options = "--traffic-model", "beckmann", "--budget", budget, "-o", tmp_path / "case.xlsx"
    done = cli("import", "--roads", files[0], "--trips", files[1], *options)
    assert "roads alone" in done.output
    assert solve(read_case(tmp_path / "case.xlsx")).total_cost == pytest.approx(12 * time)


def test_options_that_need_a_feeder_are_named(files):
    notes = dict(import_case(*files[:2], None, None, Assumptions(price=9))[1])
    assert notes["not used"] == "--price: no effect without --feeder."


def test_sites_go_to_the_busiest_nodes(files):
    case = import_case(*files, None, Assumptions(station_sites=1, traffic_model="beckmann"))[0]
    assert [station.node for station in case.stations] == ["3"]
    assert not any(link.bus for link in case.links)
    load = sum(bus.p_demand for bus in case.buses)
    assert case.parameters.station_rate * 0.2 * 12 == pytest.approx(load / 2, rel=0.01)


@pytest.mark.slow
@needs_data
@pytest.mark.parametrize(("number", "share", "time"), [(1, 0.25, 6_227_900), (8, 0.5, 5_366_500)])
def test_a_published_design(number, share, time):
    """From Rey (2019). In the second, another plan lies within the gap of the best."""
    folder = DATA / "dndp" / "SiouxFalls"
    files = folder / f"SF_DNDP_10_{number}.txt", folder / "trips.txt"
    case = import_case(*files, None, None, Assumptions(traffic_model="beckmann", budget=1))[0]
    limit = share * sum(link.lane_cost or 0 for link in case.links)
    result = solve(replace(case, budgets=(replace(case.budgets[0], limit=limit),)))
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(time, abs=50))
