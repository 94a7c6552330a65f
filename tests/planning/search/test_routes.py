from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest
from scipy.optimize import linprog

from etn_batch.case.network import build_network
from etn_batch.planning.search.routes import SPARE, Routes
from tests.cases import case_of, link, trips


def least_time(roads, snapshot, capacity):
    """Flows per origin, solved from cold."""
    nodes, origins = snapshot.trips.shape[1], len(snapshot.origins)
    arriving = np.eye(nodes)[:, roads.end] - np.eye(nodes)[:, roads.start]
    wanted = snapshot.trips - np.eye(nodes)[snapshot.origins] * snapshot.trips.sum(1)[:, None]
    shared = np.tile(np.eye(len(capacity)), origins), capacity
    balances = np.kron(np.eye(origins), arriving), wanted.ravel()
    return linprog(np.tile(roads.time, origins), *shared, *balances).fun


@pytest.mark.parametrize("seed", range(3))
def test_flows_and_delays_stay_optimal_while_routes_come_and_go(seed):
    dice, pairs = np.random.default_rng(seed), list(permutations(product(range(4), range(3)), 2))
    links = [
        link(str(a), str(b), 1, int(dice.integers(1, 5)))
        for a, b in pairs
        if np.abs(np.subtract(a, b)).sum() == 1
    ]
    network = build_network(case_of(links, [trips(str(a), str(b), 1) for a, b in pairs]))
    roads, (snapshot,) = network.roads, network.snapshots
    routes, delayed = Routes(roads, snapshot), 0
    for _ in range(25):
        capacity = dice.uniform(10, 19, len(links))
        flow, delay = routes.solve(capacity)
        if (best := least_time(roads, snapshot, capacity * (1 + SPARE))) is not None:
            assert roads.time @ flow == pytest.approx(best)
            assert (flow <= capacity * (1 + 2 * SPARE)).all()
            with_delays = least_time(
                replace(roads, time=roads.time + delay), snapshot, 99 * capacity
            )
            assert with_delays - delay @ capacity == pytest.approx(best, rel=1e-5)
            delayed += delay.any()
    assert delayed >= 10
