"""Values that are read, but have no effect, are named with the reason."""

import pytest

from etn_batch import read_case
from etn_batch.sweep.config.file import read_sweep
from tests.case_files.reading.clean import changed, clean_with, text_of, unused

STRAY_LANES = changed("links", "B-C,B,C,200,3,,", "B-C,B,C,200,3,,25")


@pytest.mark.parametrize(
    ("sheet", "text", "named", "reason"),
    [
        ("links", STRAY_LANES, ("lane_capacity of", "B-C"), "there is no lane_cost"),
        ("lines", changed("lines", ",100,", ",,"), ("column", "max_new_lines"), "no line_cost"),
        ("parameters", "export_price,3", ("parameter", "export_price"), "without reverse_flow"),
        ("parameters", "charger_cost,9", ("parameter", "charger_cost"), "has its own"),
        ("patterns", "pattern,weight,price\nam,1,60", ("parameter", "price"), "has its own"),
    ],
)
def test_named_with_the_reason(tmp_path, sheet, text, named, reason):
    text = text_of(sheet) + text if sheet == "parameters" else text
    case = read_case(clean_with(tmp_path, **{sheet: text}))
    assert (unused(case), case.warnings) == ({named}, ())
    assert reason in case.unused[0].reason


@pytest.mark.parametrize(
    ("table", "left"),
    [
        ("[matrix]\nprice = [1, 2]", 1),
        ('[matrix]\n"links.B-C.lane_cost" = [1, 2]', 0),
        ('[scenarios.wide]\n"links.B-C.lane_cost" = 1', 0),
    ],
)
def test_a_value_that_some_scenario_uses_is_not_named(tmp_path, table, left):
    clean_with(tmp_path, links=STRAY_LANES)
    (tmp_path / "sweep.toml").write_text(f'case = "town"\n{table}')
    assert len(read_sweep(tmp_path / "sweep.toml").case.unused) == left
