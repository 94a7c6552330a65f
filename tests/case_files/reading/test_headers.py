"""Headers as other tools and people write them."""

import pytest

from etn_batch import read_case
from tests.case_files.reading.clean import (
    CLEAN,
    changed,
    clean_with,
    problems,
    unused,
    warned,
    with_column,
)


@pytest.mark.parametrize(
    ("sheet", "text"),
    [
        ("lines", changed("lines", "line,from,to", "name,bus0,bus1", "s_max", "s_nom")),
        ("lines", changed("lines", "from,to", "from_bus,to_bus")),
        ("generators", changed("generators", "p_max", "p_nom", "cost_linear", "marginal_cost")),
        ("buses", changed("buses", "bus,p_demand,q_demand", "name,p_mw,q_mvar")),
        ("demand", changed("demand", "origin,destination,trips", "o_zone_id,d_zone_id,volume")),
    ],
)
def test_names_of_other_tools(tmp_path, sheet, text):
    case = read_case(clean_with(tmp_path, **{sheet: text}))
    assert case == CLEAN
    assert "is read as" in warned(case)


def test_our_own_name_wins(tmp_path):
    case = read_case(clean_with(tmp_path, lines=with_column("lines", "s_nom", 9, 9)))
    assert (case, unused(case)) == (CLEAN, {("column", "s_nom")})


def test_a_gmns_capacity_is_that_of_one_lane(tmp_path):
    links = "link_id,from_node_id,to_node_id,capacity,lanes,free_flow_time,directed\n"
    folder = clean_with(tmp_path, links=f"{links}1,A,B,30,2,2,1\n2,B,C,50,3,3,")
    assert [(e.link, e.capacity) for e in read_case(folder).links] == [("1", 60), ("2", 150)]
    (folder / "links.csv").write_text(f"{links}1,A,B,30,2,2,1\n2,B,C,50,3,3,false")
    assert "cell G3: a link is one-way" in problems(folder)


@pytest.mark.parametrize("header", ["Parameter,Value", "key,val", "Setting,Amount"])
def test_headers_of_parameters(tmp_path, header):
    case = read_case(clean_with(tmp_path, parameters=changed("parameters", "name,value", header)))
    assert (case, case.warnings) == (CLEAN, ())


def test_a_parameter_with_words_after_its_name_is_suggested(tmp_path):
    text = changed("parameters", "price", "price incl. 20% VAT")
    assert 'Is "price incl. 20% VAT" meant' in problems(clean_with(tmp_path, parameters=text))


@pytest.mark.parametrize(
    "text",
    [
        ",Destination,,\nOrigin,A,B,C\nA,,,100\nB,,,20",
        ",,To,,\n,,A,B,C\nFrom,A,,,100\n,B,,,20",
        "destination,A,B,C\norigin,,,\nA,,,100\nB,,,20",
        ",Alton,Bury,Crewe\n,A,B,C\nA,,,100\nB,,,20",
        "Origin,Destination,,Total\n,B,C,\nA,,100,100\nB,,20,20\nTotal,0,120,120",
        "Origin,Destination\n,C\nA,100\nB,20",
    ],
)
def test_a_matrix_with_two_rows_of_header(tmp_path, text):
    case = read_case(clean_with(tmp_path, demand=text))
    assert (case, case.warnings) == (CLEAN, ())


def test_a_matrix_with_destinations_down_is_refused(tmp_path):
    folder = clean_with(tmp_path, demand="Destination,Origin,,\n,A,B,C\nC,100,20,")
    assert "destinations run down" in problems(folder)
