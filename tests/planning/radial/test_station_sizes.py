"""Cuts on a station's size, against every whole choice of a size and a layout."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from etn_batch.planning.radial.station_sizes import StationSizes
from tests.planning.methods import seeds


def station(capacities, layouts):
    """The columns are the flow, each size and each layout."""
    columns = 1 + np.arange(len(capacities) + layouts)
    sizes, layouts = np.split(columns, [len(capacities)])
    return StationSizes(0, sizes, np.array(capacities, dtype=float), layouts)


@given(seeds, st.integers(2, 6), st.integers(1, 5))
def test_no_whole_choice_is_cut_off(seed, sizes, layouts):
    dice = np.random.default_rng(seed)
    capacities = dice.integers(0, 4, sizes).cumsum()
    low, high = np.sort(dice.integers(0, 12, (2, layouts)), axis=0).astype(float)
    mixed = np.r_[high.max(), dice.dirichlet([0.5] * sizes), dice.dirichlet([0.5] * layouts)]
    for cut in station(capacities, layouts).cuts(mixed, low, high):
        assert cut.excess(mixed) > 0
        for size, layout in product(range(sizes), range(layouts)):
            if (most := min(capacities[size], high[layout])) >= low[layout]:
                assert cut.excess(np.r_[most, np.eye(sizes)[size], np.eye(layouts)[layout]]) <= 0


def test_a_share_of_a_large_station_serves_no_small_flow():
    """The layout brings 2 trips. A fifth of the size for 10 may serve only a fifth of those."""
    flow = np.array([2.0])
    mixed = np.array([2, 0.8, 0, 0.2, 1])
    cuts = station([0, 3, 10], 1).cuts(mixed, flow, flow)
    assert [cut.excess(mixed) for cut in cuts] == pytest.approx([0.8, 2 - 0.4])
