"""The drivers' side of the model, by hand."""

import pytest

from etn_batch import solve
from etn_batch.case.schema import Node
from tests.cases import case_of, link, trips
from tests.planning.methods import bought, every_method, long_detour


@every_method
def test_a_delay_far_longer_than_any_link(solver):
    result = solve(long_detour(), solver=solver)
    assert (result.status, result.total_cost, result.purchases) == (
        "optimal",
        pytest.approx(80),
        (),
    )
    assert result.running[0].delay[0] == pytest.approx(39)


@every_method
def test_drivers_do_not_take_the_route_that_suits_the_planner(solver):
    # Sending all 4 by the slow road would cost 8. Drivers take the quick one: 4 + 4 + 4 chargers.
    links = [link("A", "B", 9, 1, "quick", bus="B"), link("A", "B", 9, 2, "slow")]
    result = solve(
        case_of(links, [trips("A", "B", 4)], charging_rate=1, charger_cost=10), solver=solver
    )
    assert (result.total_cost, bought(result)) == (pytest.approx(48), {("charger", "quick"): 4})


def test_a_tie_goes_the_planners_way():
    links = [link("A", "B", 9, 1, "charged", bus="B"), link("A", "B", 9, 1, "plain")]
    result = solve(case_of(links, [trips("A", "B", 4)], charging_rate=1, charger_cost=10))
    assert (result.total_cost, result.trust.overloaded_chargers) == (pytest.approx(4), ["charged"])


def test_no_route_passes_a_closed_node():
    links = [link("A", "Z", 9, 1), link("Z", "B", 9, 1), link("A", "B", 9, 5)]
    case = case_of(
        links,
        [trips("A", "B", 1), trips("Z", "B", 1), trips("A", "Z", 1)],
        nodes=[Node(node="Z", through=False)],
    )
    assert solve(case).total_cost == pytest.approx(5 + 1 + 1)
