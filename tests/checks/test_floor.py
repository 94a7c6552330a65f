"""A floor comes from the solver's duals. A dispatch that runs is kept even if none is verified."""

from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from etn_batch.checks.linear.lp import FarApart, Lp


@pytest.mark.parametrize(("failures", "floor"), [(1, 6), (2, -np.inf)])
def test_a_floor_is_tried_afresh_and_then_given_up(monkeypatch, failures, floor):
    (lp := Lp()).rows([(1, lp.columns(1, cost=2))], lower=3)
    lp.solve()
    monkeypatch.setattr(lp, "sketch", Mock(return_value=False))
    monkeypatch.setattr(
        lp, "_solve", Mock(side_effect=[FarApart("check a plan")] * failures + [True])
    )
    assert lp.floor() == pytest.approx(floor)


@given(st.integers(0, 10**6), st.integers(-12, 3), st.sampled_from([0.5, 2, 3.3, 6, 6.1]))
def test_a_floor_is_the_merit_order_even_where_the_solver_cannot_tell_the_prices_apart(
    seed, magnitude, load
):
    """Six plants of 1 meet a load."""
    prices, lp = np.random.default_rng(seed).uniform(1, 2, 6) * 10.0**magnitude, Lp()
    lp.verifies_optimum = False
    lp.rows([(sparse.csr_array(np.ones((1, 6))), lp.columns(6, 0, 1, prices))], lower=load)
    least = np.sort(prices) @ np.clip(load - np.arange(6), 0, 1) if load <= 6 else np.inf
    assert lp.floor() == pytest.approx(least, rel=1e-7, abs=0)
