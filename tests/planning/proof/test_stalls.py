"""HiGHS can go round for good on a warm start."""

import numpy as np
import pytest

from etn_batch import clock
from etn_batch.planning.linear.relaxation import Status
from tests.planning.proof.test_warm_starts import two_roads


@pytest.mark.parametrize(("longest", "patience"), [(0.01, 0.8), (2, 11)])
def test_a_stalled_solve_starts_afresh(monkeypatch, longest, patience):
    """13 trips on two roads for 5 need three quarters of a lane for 4, which costs 100."""
    relaxation, run, limits = two_roads(), clock.run_highs, []
    relaxation.solve(np.inf, 0)
    relaxation._longest = longest

    def stall_once(highs, seconds):
        limits.append(seconds)
        return run(highs, seconds) if limits[1:] else Status.kTimeLimit

    monkeypatch.setattr(clock, "run_highs", stall_once)
    assert relaxation.estimate(np.inf) == pytest.approx(13 + 75)
    assert limits == [pytest.approx(patience), np.inf]
