"""Units that disagree are converted or refused, and % scales only the values that are in it."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from etn_batch import read_case
from tests.case_files.reading.clean import CLEAN, changed, clean_with, problems, warned, with_column

PER_MW = {"W": 10**6, "kW": 1000, "MW": 1}


@settings(max_examples=20)
@given(st.lists(st.sampled_from(sorted(PER_MW)), min_size=6, max_size=6))
def test_any_mix_of_labelled_powers_is_the_same_case(tmp_path_factory, units):
    line, site, fuel, price, rate, charger = units
    folder = clean_with(
        tmp_path_factory.mktemp("units"),
        buses=changed("buses", "p_demand", "p_demand (MW)"),
        lines=changed("lines", "s_max", f"s_max [{line}]", ",4,", f",{4 * PER_MW[line]},"),
        generators=f"generator,bus,p_max ({site}),q_max,cost_quadratic,cost_linear (€/{fuel}h)\n"
        f"G1,E3,{3 * PER_MW[site]},0,0,{80 / PER_MW[fuel]}",
        parameters=changed(
            "parameters",
            *("price,50", f"price (per {price}),{50 / PER_MW[price]}"),
            *("charging_rate,0.01", f"charging_rate ({rate}/trip),{PER_MW[rate] / 100}"),
            *("capacity,0.8", f"capacity ({charger}),{PER_MW[charger] * 4 / 5}"),
        ),
    )
    case = read_case(folder)
    assert case == CLEAN
    assert len(case.warnings) == sum(unit != "MW" for unit in units)


def test_a_value_per_hour_beside_minutes(tmp_path):
    folder = clean_with(
        tmp_path,
        links=changed("links", "free_flow_time", "free_flow_time (min)"),
        parameters=changed("parameters", "value_of_time,1", "value_of_time (€/h),60"),
    )
    case = read_case(folder)
    assert case == CLEAN
    assert 'is in "€/h", but links.free_flow_time is in "min"' in warned(case)


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        (
            {"buses": ("p_demand", "p_demand_kw"), "generators": ("p_max", "P max [MW]")},
            "the unit of lines.s_max, generators.cost_linear, price",
        ),
        (
            {"buses": ("E1,", ",kW,kvar\nE1,"), "generators": ("G1,", ",,MW,Mvar\nG1,")},
            'p_max is in "MW", but buses.p_demand is in "kW"',
        ),
        ({"links": ("lane_cost", "lane_cost (k€)", "r_cost", "r_cost (€)")}, "one unit of money"),
        ({"links": ("lane_cost", "lane_cost ($)", "r_cost", "r_cost (€)")}, "one currency"),
        (
            {"links": (",capacity", ",capacity (veh/h)"), "demand": ("trips", "trips (veh/day)")},
            "cannot be converted",
        ),
        ({"lines": (",r,", ",r (Ω),")}, "must be per unit"),
        ({"lines": (",x,", ",x_ohm_per_km,")}, "must be per unit"),
        ({"lines": ("s_max", "s_max (kA)")}, "must be a power"),
    ],
)
def test_what_would_be_a_guess_is_refused(tmp_path, sheets, words):
    texts = {name: changed(name, *change) for name, change in sheets.items()}
    assert words in problems(clean_with(tmp_path, **texts))


def test_kilovolts_are_refused(tmp_path):
    folder = clean_with(tmp_path, buses=with_column("buses", "v_max (kV)", 11, 11, 11))
    assert "Divide it by the nominal voltage" in problems(folder)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("price,", "price (+19% MwSt),"),
        ("price,", "price (VAT % included),"),
        ("value_of_time", "value_of_time (50% of wage)"),
        ("v_max", "v_max (+10 %)"),
        ("v_min,0.9", "v_min (%),90"),
        ("v_min,0.9", "v_min (% of nominal),90"),
        ("v_max,1.1", "v_max in %,110"),
    ],
)
def test_percent_in_a_parameters_name(tmp_path, old, new):
    assert read_case(clean_with(tmp_path, parameters=changed("parameters", old, new))) == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        "pattern,weight (%),load_factor [%]\nam,40,90%",
        "pattern,weight,load_factor\n,%,%\nam,40,90",
        "pattern,weight (sums to 100%),load_factor (1 = 100 %)\nam,0.4,0.9",
    ],
)
def test_percent_over_a_column(tmp_path, text):
    (row,) = read_case(clean_with(tmp_path, patterns=text)).patterns
    assert (row.weight, row.load_factor) == (0.4, 0.9)
