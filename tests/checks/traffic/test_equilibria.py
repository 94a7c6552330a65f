"""The drivers' equilibria, against the paper and by hand."""

import numpy as np
import pytest

from etn_batch import solve
from etn_batch.assignment.curves import Curves
from etn_batch.assignment.drivers import Drivers
from etn_batch.case.network import build_network
from tests.cases import case_of, figure_1, link, trips


def test_figure_1_nesterov():
    run = solve(figure_1()).running[0]
    assert (run.flow, run.delay) == (pytest.approx([2, 3, 2, 3]), pytest.approx([0, 0, 0, 4]))
    assert [
        run.travel_time[0] + run.travel_time[3],
        run.travel_time[1] + run.travel_time[2],
    ] == pytest.approx([30, 35])


def test_figure_1_beckmann():
    network = build_network(figure_1())
    curves = Curves(network.roads.time, np.array([0, 0, 1, 2.0]), np.zeros(4), *np.ones((2, 4)))
    found = Drivers(network.roads, network.snapshots[0]).settle(curves, 1e-10)
    assert found.flow == pytest.approx([2, 3, 2, 3], abs=1e-4)
    assert found.price[:2] + found.price[2:] == pytest.approx([32, 37], abs=1e-4)


@pytest.mark.parametrize(
    ("links", "longest"),
    [
        ([link("A", "B", 2, 1)], float("inf")),
        ([link("A", "B", 2, 1), link("A", "B", 9, 4, "slow")], 4),
    ],
)
def test_an_exactly_full_link_has_other_equilibria(links, longest):
    result = solve(case_of(links, [trips("A", "B", 2)]))
    assert (result.average_travel_time, result.trust.longest_average_time) == pytest.approx(
        (1, longest)
    )
