"""The full AC power flow."""

from dataclasses import replace

import pytest

from etn_batch import solve
from etn_batch.checks.feeder import power_flow
from tests.cases import bus, case_of, line, link, trips


def test_ac_flow_of_two_buses_by_hand():
    # V (1 − V) = r P = 0.09 gives V = 0.9, where the linear model has 0.91. Losses are r (P / V)².
    case = case_of(
        [link("A", "B", 1, 1)],
        [trips("A", "B", 1)],
        [bus("S"), bus("B", 1)],
        [line("S", "B", 0.09, 0)],
        v_min=0.905,
    )
    trust = solve(case).trust
    assert (trust.lowest_voltage, trust.lowest_ac_voltage, trust.largest_losses) == pytest.approx(
        (0.91, 0.9, 1 / 9)
    )
    assert trust.ac_broken == ["bus B is at 0.9000, under v_min 0.905"]


def feeding(lines, load=1.0):
    buses = [bus("S"), bus("B"), bus("C", load)]
    return case_of([link("A", "B", 1, 1)], [trips("A", "B", 1)], buses, lines, v_min=0.1)


@pytest.mark.parametrize("size", [0, 1e-14, 1e-10, 1e-7])
@pytest.mark.parametrize("twin", [False, True])
def test_a_line_of_no_or_tiny_impedance_changes_nothing(size, twin):
    short = line("B", "C", size, size)
    lines = [line("S", "B", 0.09, 0), short, *[replace(short, line="twin")] * twin]
    result = solve(feeding(lines))
    assert result.ac_check == "passes"
    assert result.trust.lowest_ac_voltage == pytest.approx(0.9, abs=1e-6)


def test_a_power_flow_that_does_not_converge_is_unknown(monkeypatch):
    monkeypatch.setattr(power_flow, "_bus_voltages", lambda *_: None)
    result = solve(feeding([line("S", "B", 0.09, 0), line("B", "C")]))
    assert (result.ac_check, result.trust.ac_broken, result.ac_cost) == ("unknown", [], None)


def test_a_collapse_fails_once_the_relaxation_proves_it():
    # V (1 − V) = 0.3 has no solution.
    result = solve(feeding([line("S", "B", 0.3, 0), line("B", "C", 0, 0)]))
    assert result.trust.ac_broken == ["no voltage carries the load within the limits"]
