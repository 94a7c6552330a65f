"""Scenarios drawn from ranges."""

import pytest

from etn_batch import InputError
from etn_batch.sweep.config.file import read_sweep
from tests.conftest import write_config

PRICE, LANES = "price = { low = 400, high = 1600 }", '"links.lane_cost" = { low = 1, high = 2 }'


def drawn(tmp_path, *lines):
    scenarios = read_sweep(write_config(tmp_path, "\n".join(["[sample]", *lines]))).scenarios
    return {s.name: {axis.name: value for axis, value in s.changes.items()} for s in scenarios}


def test_each_twelfth_of_each_range_gets_one_of_twelve_draws(tmp_path):
    draws = drawn(tmp_path, "count = 12", PRICE, LANES).values()
    assert sorted(int(each["price"] // 100) for each in draws) == list(range(4, 16))
    assert sorted(int(12 * each["links.lane_cost"]) for each in draws) == list(range(12, 24))


def test_the_seed_alone_decides_the_draws(tmp_path):
    first = drawn(tmp_path, "count = 5", "seed = 1", PRICE, LANES)
    assert first == drawn(tmp_path, LANES, PRICE, "seed = 1", "count = 5")
    assert first != drawn(tmp_path, "count = 5", "seed = 2", PRICE, LANES)


def test_every_point_of_the_matrix_gets_the_same_draws(tmp_path):
    draws = drawn(tmp_path, "count = 3", PRICE, "[matrix]", "demand_increase = [0, 0.5]")
    assert len(draws) == 6
    assert (
        draws["demand_increase=0, sample=2"] | {"demand_increase": 0.5}
        == (draws["demand_increase=0.5, sample=2"])
    )


def test_a_count_is_drawn_in_whole_numbers_with_both_ends(tmp_path):
    draws = drawn(tmp_path, "count = 6", "max_new_lanes = { low = 1, high = 3 }").values()
    assert sorted(each["max_new_lanes"] for each in draws) == [1, 1, 2, 2, 3, 3]


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([PRICE], "sample.count: this key is missing"),
        (["count = 2.5", PRICE], "sample.count: 2.5 is not allowed"),
        (["count = 1000000", PRICE], "the limit is 100,000"),
        (["count = 5", "seed = -1", PRICE], "sample.seed"),
        (["count = 5"], "it has no range"),
        (["count = 5", "price = [1, 2]"], "a range needs two numbers"),
        (["count = 5", "price = { low = 2, high = 1 }"], "Make high a finite number above low"),
        (["count = 5", "prize = { low = 1, high = 2 }"], 'Did you mean "price"'),
        (["count = 5", "feeder_model = { low = 1, high = 2 }"], "only numbers can be drawn"),
        (["count = 5", PRICE, "[matrix]", "price = [1]"], "also in [matrix]"),
    ],
)
def test_a_bad_sample_is_refused_with_the_remedy(tmp_path, lines, words):
    with pytest.raises(InputError) as caught:
        drawn(tmp_path, *lines)
    assert words in str(caught.value)
