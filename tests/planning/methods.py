"""The ways to solve a case, and what each must agree with."""

import math
from itertools import pairwise

import pytest
from hypothesis import strategies as st

from etn_batch import SolverSettings
from etn_batch.case.rules import broken_rules
from tests.cases import case_of, link, tiny_case, trips
from tests.traffic_oracle import oracle_for

METHODS = [
    SolverSettings(gap=1e-6, **more) for more in ({}, {"formulation": "paper"}, {"name": "scip"})
]
every_method = pytest.mark.parametrize("solver", METHODS, ids=["tuned", "paper", "scip"])
seeds = st.integers(0, 10**6).filter(lambda seed: not list(broken_rules(tiny_case(seed))))


def bought(result):
    return {
        (p.kind, p.asset, p.period) if p.period else (p.kind, p.asset): p.added
        for p in result.purchases
    }


def assert_agrees(case, *results, must_prove=True):
    cheapest = oracle_for(case).cheapest()
    for result in results:
        if cheapest == math.inf:
            assert result.status == "infeasible" or (
                result.status == "no_solution" and not must_prove
            )
            assert result.notes
            continue
        assert result.total_cost == pytest.approx(cheapest, abs=2e-4, rel=1e-6)
        assert result.lower_bound <= cheapest + 2e-4
        assert result.status == "optimal" or not must_prove


def long_detour():
    """One direct link of time 1 holds 1 of 2 trips. The way round is 40 links of time 1."""
    nodes = ["A", *map(str, range(39)), "B"]
    detour = [link(a, b, 5, 1) for a, b in pairwise(nodes)]
    return case_of(
        [link("A", "B", 1, 1, lane_cost=100, lane_capacity=1), *detour], [trips("A", "B", 2)]
    )


def two_narrow_roads(travellers):
    """Each takes 5, and a lane for 4 more costs 100 on one and 120 on the other."""
    ways = [
        link("A", "B", 5, 1, name, lane_cost=cost, lane_capacity=4)
        for name, cost in (("one", 100), ("other", 120))
    ]
    return case_of(ways, [trips("A", "B", travellers)])
