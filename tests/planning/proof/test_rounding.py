"""A rounding cut must keep every choice of steps and flows that meets the balances."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from etn_batch.case.network import build_network
from etn_batch.planning.branching.rounding import RoundingCuts
from etn_batch.planning.linear.programme import Programme, new_highs
from etn_batch.planning.linear.relaxation import Relaxation
from etn_batch.planning.model.build import build_model
from tests.cases import tiny_case
from tests.planning.methods import seeds, two_narrow_roads


def least_by_highs(programme, cut):
    """The least that the cut's left side can be, over the model's whole-numbered answers."""
    highs, columns = new_highs(mip_rel_gap=0.0), np.arange(len(programme.cost))
    programme.load(highs, programme.rows)
    highs.changeObjectiveOffset(0)
    highs.changeColsCost(len(columns), columns, cut.matrix.toarray()[0])
    whole = np.array([variable.is_integer() for variable in programme.variables], dtype=np.uint8)
    highs.changeColsIntegrality(len(columns), columns, whole)
    highs.run()
    return highs.getObjectiveValue()


@settings(max_examples=10)
@given(seeds, st.sampled_from(["", "patterns", "periods", "cycle", "project minimum"]))
def test_no_cut_removes_a_whole_answer(seed, extension):
    programme = Programme(build_model(build_network(tiny_case(seed, extension))))
    relaxation = Relaxation(programme)
    assume(relaxation.solve(np.inf, 1) < np.inf)
    assume(cuts := RoundingCuts(programme).broken_by(relaxation.values, 4, 0.02))
    assert (cuts.matrix @ relaxation.values < cuts.lower).all()
    assume(least_by_highs(programme, cuts[[0]]) < np.inf)
    for row in range(len(cuts)):
        assert least_by_highs(programme, cuts[[row]]) >= cuts.lower[row] - 1e-6


def test_cuts_alone_find_that_two_roads_need_a_whole_lane():
    """13 trips on two roads for 5, with lanes for 4 at 100 and 120: 3/4 of a lane will not do."""
    programme = Programme(build_model(build_network(two_narrow_roads(13))))
    relaxation, rounding = Relaxation(programme), RoundingCuts(programme)
    assert relaxation.solve(np.inf, 0) == pytest.approx(13 + 75)
    relaxation.add(rounding.broken_by(relaxation.values, 5, 0.02))
    assert relaxation.solve(np.inf, 0) == pytest.approx(13 + 100)
