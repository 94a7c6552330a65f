"""A MATPOWER file means here what it means in MATPOWER."""

import pytest

from etn_batch import InputError
from tests.case_files.importing.files import imported
from tests.conftest import edit

GRID = "1 0 0 10 -10 1.02 100 1 10 0"


def with_generators(files, rows, costs=""):
    edit(files[2], GRID, rows)
    edit(files[2], "mpc.branch =", f"mpc.gencost = [{costs}];\n" * bool(costs) + "mpc.branch =")


def test_the_first_pv_bus_stands_in_for_a_dead_reference_bus(files):
    with_generators(files, "1 0 0 10 -10 1.02 100 0 10 0; 2 0 0 1 -1 1.01 100 1 3 0")
    edit(files[2], "2 1 500", "2 2 500")
    case, notes = imported(files)
    assert (case.parameters.slack_bus, case.parameters.slack_voltage) == ("2", 1.01)
    assert not any(bus.slack_voltage for bus in case.buses) and "first PV bus" in notes


def test_no_running_generator_is_no_slack_bus(files):
    with_generators(files, "1 0 0 10 -10 1.02 100 0 10 0")
    with pytest.raises(InputError, match="there is no slack bus"):
        imported(files)


def test_a_piecewise_cost_keeps_its_steps(files):
    costs = "2 0 0 2 25 0 0 0 0 0; 1 0 0 3 0 0 1 10 3 70"
    with_generators(files, f"{GRID}; 2 0 0 1 -1 1 100 1 3 0.5", costs)
    case, notes = imported(files)
    assert [(each.p_max, each.cost_linear) for each in case.generators] == [(1, 10), (2, 30)]
    assert "(25 p)" in notes and "Pmin" in notes
