"""What scenarios lend each other."""

from etn_batch import Result
from etn_batch.sweep.borrow import Lender
from etn_batch.sweep.config import read_sweep
from tests.conftest import write_config


def test_bounds_carry_upward_in_price_and_nowhere_else(tmp_path):
    scenarios = read_sweep(
        write_config(tmp_path, "[matrix]\ndemand_increase = [0, 1]\nprice = [1, 2, 3, 6, 9]")
    ).scenarios
    lender = Lender()
    for index, bound in ((1, 100), (3, 140)):
        lender.note(scenarios[index], Result(status="no_solution", lower_bound=bound))
    assert [lender.bound(scenarios[index]) for index in (0, 2, 4, 7)] == [None, 110, 140, None]
