"""Results for notebooks."""

import pytest

import etn_batch


def test_results_as_data_frames(finished):
    results = etn_batch.read_results(finished[0] / "out")
    assert results.summary["total_cost"].isna().tolist() == [False, False, False, True]
    assert results.plans["asset"].tolist() == ["=1+1"] * 2
    assert results.details("flows")["flow"].tolist() == pytest.approx([4, 0, 6, 0, 8, 0])
