import numpy as np
import pytest

from etn_batch.checks.linear.lp import CheckError, Lp


@pytest.mark.parametrize("read", ["values", "duals"])
@pytest.mark.parametrize("limits", [(3, 2), (-np.inf, 2)], ids=["infeasible", "unbounded"])
def test_an_earlier_answer_is_not_read_in_place_of_a_missing_one(read, limits):
    lp = Lp()
    x = lp.columns(1, -np.inf, cost=1)
    above, _ = lp.rows([(1, x)], lower=1), lp.rows([(1, x)], upper=limits[1])
    assert lp.solve()
    assert lp.values == pytest.approx([1])
    lp.set_row_limits(above, lower=limits[0])
    lp.solve()
    with pytest.raises(CheckError, match="has no answer"):
        getattr(lp, read)


def test_slopes_allow_for_rows_that_came_after_the_answer():
    lp = Lp()
    x, y = lp.columns(1, cost=1), lp.columns(1, cost=3)
    total, box = lp.rows([(1, x), (1, y)], 2, 2), lp.rows([(1, x)], upper=5)
    assert lp.solve()
    lp.rows([(1, x)], upper=2)
    slopes = lp.sensitivity(without=box)
    assert [slopes.of_equation(total[0], step) for step in (1, -1)] == pytest.approx([3, -1])


def test_a_far_limit_holds_when_a_tiny_miss_is_mended():
    """The solver takes 5e-9 for 0. The free x gives 1e-9 of it at its limit, and y the rest."""
    lp = Lp()
    lp._highs.setOptionValue("presolve", "off")
    lp._highs.setOptionValue("simplex_scale_strategy", 0)
    x, y = lp.columns(1, 0, 0.1), lp.columns(1, cost=1)
    lp.rows([(1e-8, x), (1, y)], lower=5e-9)
    assert lp.solve()
    assert lp.values == pytest.approx([0.1, 4e-9], rel=1e-9, abs=0)
