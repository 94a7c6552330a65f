"""A basis must mean the same in another relaxation, whatever rows that one has added."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from etn_batch.case.network import build_network
from etn_batch.planning.branching import warm_starts
from etn_batch.planning.branching.rounding import RoundingCuts
from etn_batch.planning.branching.warm_starts import adopt_bases, pack_bases
from etn_batch.planning.linear.programme import Programme
from etn_batch.planning.linear.relaxation import Relaxation
from etn_batch.planning.model.build import build_model
from tests.cases import tiny_case
from tests.planning.methods import seeds, two_narrow_roads


def relaxation_of(case):
    return Relaxation(Programme(build_model(build_network(case))))


def tight_rows(relaxation, basis):
    bits = np.unpackbits(np.frombuffer(basis.nonbasic, np.uint8), count=relaxation.basis_length)
    rows, first = relaxation.later_rows()[0].identities(), relaxation.first_later_bit
    return bits[:first].tolist(), {rows[at] for at in np.flatnonzero(bits[first:])}


def two_roads(travellers=13):
    return relaxation_of(two_narrow_roads(travellers))


@pytest.fixture
def warm():
    """13 trips on two roads for 5 need a whole lane, which only the cuts tell."""
    relaxation = two_roads()
    relaxation.solve(np.inf, 0)
    relaxation.add(RoundingCuts(relaxation.programme).broken_by(relaxation.values, 5, 0.02))
    relaxation.solve(np.inf, 0)
    return pack_bases([relaxation.basis()], relaxation)


@settings(max_examples=10)
@given(seeds, st.sampled_from(["", "patterns", "periods"]))
def test_a_moved_basis_rests_on_the_same_rows(seed, extension):
    sender, receiver = (relaxation_of(tiny_case(seed, extension)) for _ in range(2))
    assume(sender.solve(np.inf, 10) < np.inf)
    sent = [sender.basis(), None]
    optimum = sender.solve(np.inf, 1e-3)
    sent.append(sender.basis())
    receiver.add(sender.later_rows()[0][::-2])
    got = adopt_bases(pack_bases(sent, sender), 3, receiver)
    assert got[1] is None
    assert all(tight_rows(receiver, got[at]) == tight_rows(sender, sent[at]) for at in (0, 2))
    assert receiver.basis_length <= sender.basis_length
    receiver.restore(got[2])
    assert tight_rows(receiver, receiver.basis()) == tight_rows(sender, sent[2])
    assert receiver.estimate(np.inf) == pytest.approx(optimum, rel=1e-6)


def test_cuts_travel_with_a_basis(warm):
    assert adopt_bases(warm, 1, receiver := two_roads())
    assert receiver.solve(np.inf, 0) == pytest.approx(13 + 100)


@pytest.mark.parametrize(
    ("travellers", "count", "cut_short", "lanes"), [(12, 1, 0, 50), (13, 2, 0, 75), (13, 1, 4, 75)]
)
def test_rows_that_are_damaged_or_for_other_trips_stay_out(
    warm, travellers, count, cut_short, lanes
):
    warm = warm.model_copy(update={"packed": warm.packed[cut_short:]})
    assert adopt_bases(warm, count, receiver := two_roads(travellers)) is None
    assert receiver.solve(np.inf, 0) == pytest.approx(travellers + lanes)


def test_a_basis_needs_no_added_rows_and_is_left_out_past_the_size(monkeypatch):
    sender = two_roads()
    sender.estimate(np.inf)
    [moved] = adopt_bases(pack_bases([sender.basis()], sender), 1, two_roads())
    assert moved.nonbasic == sender.basis().nonbasic
    monkeypatch.setattr(warm_starts, "MOST_BYTES", 1)
    assert pack_bases([sender.basis()], sender) is None
