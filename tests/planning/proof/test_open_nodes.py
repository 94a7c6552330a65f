"""Proofs that are stopped, shared and robbed of their mail must still match brute force.

There is no search, so only the nodes can lead to the best plan.
"""

import math
import random
from itertools import count
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from etn_batch import SolverSettings
from etn_batch.case.network import build_network
from etn_batch.case.rules import broken_rules
from etn_batch.checks.evaluate import Checker
from etn_batch.planning import helping, solve
from etn_batch.planning.branching import packing
from etn_batch.planning.branching.decisions import Region
from etn_batch.planning.branching.tree import Node
from etn_batch.planning.open_nodes import (
    Exchange,
    Helpers,
    Hurry,
    OpenNodes,
    Progress,
    ReturnedNodes,
    SharedNodes,
    WarmStart,
)
from etn_batch.planning.proof import by_tree, driver, enumeration
from etn_batch.planning.state.solve_state import SolveState
from etn_batch.planning.state.targets import WithinGap
from etn_batch.planning.state.timer import Timer
from tests.cases import tiny_case
from tests.traffic_oracle import oracle_for

GAP, ERROR = 1e-6, 2e-4
extensions = st.sampled_from(["", "patterns", "periods budget", "curves new", "curves stations"])


def make_eager(patch):
    for module in (solve, helping):
        patch.setattr(module, "Search", lambda *_: Mock(trials=0))
    patch.setattr(solve, "_fit_budgets", lambda *_: None)
    patch.setattr(enumeration, "MOST_BITS", 1)
    patch.setattr(by_tree, "RESTART_SPLITS", 4)
    patch.setattr(by_tree, "RESTART_SHARE", 0)
    patch.setattr(driver, "LOOK_SECONDS", -1)
    patch.setattr(driver, "SECONDS_PER_HELPER", 1e-6)
    patch.setattr(driver, "TELLING", (0, -1, -1))
    patch.setattr(driver, "LENDING", (0, 0.002, 0.002))
    patch.setattr(driver, "OVERDUE_IF_IDLE", 0)


@pytest.fixture(autouse=True, scope="module")
def eager_and_without_search():
    with pytest.MonkeyPatch.context() as patch:
        make_eager(patch)
        yield


class Post(Exchange):
    """Keeps the nodes that it is told of, and has loans worked on at once."""

    is_heard = True

    def __init__(self, case, stored=None, fates=None):
        self.stored, self.told, self.loans = stored, [], 0
        self._fates, self._mail = fates, [Helpers(2)] * bool(fates)
        self._helper = helping.Helper(Checker(build_network(case)), (GAP, 0), 0)

    def send(self, message):
        if isinstance(message, Progress):
            self.told.append(message.nodes)
        if not isinstance(message, SharedNodes):
            return
        self.loans, self._asked = self.loans + 1, 0
        repaid = self._helper.work_on(message, 60, self._has_heard)
        self._mail += {
            "repaid": [repaid],
            "twice": [repaid, repaid],
            "lost": [],
            "helper died": [ReturnedNodes(message.name)],
        }[next(self._fates)]

    def _has_heard(self, kind):
        """Every other loan is wanted back in its second round of cuts."""
        self._asked += kind is Hurry
        return kind is Hurry and self.loans % 2 and self._asked > 1

    def receive(self, wait=0):
        mail, self._mail = self._mail, []
        return iter(mail)


class Night(Timer):
    """Its time is up once the proof has told of its nodes so often."""

    def __init__(self, post, tellings):
        self._post, self._tellings = post, tellings
        super().__init__(60)

    @property
    def seconds_left(self):
        return super().seconds_left * (len(self._post.told) < self._tellings)


def night(case, post, tellings=math.inf, earlier=None, gap=GAP):
    state = SolveState(Checker(build_network(case)), WithinGap(gap), Night(post, tellings))
    starts = [earlier.incumbent.plan] if earlier and earlier.incumbent else []
    solve.optimise(state, SolverSettings(gap=gap), starts, post)
    return state


def case_and_optimum(seed, extension):
    case = tiny_case(seed, extension)
    assume(not list(broken_rules(case)))
    assume((cheapest := oracle_for(case).cheapest()) < math.inf)
    return case, cheapest


def through_a_file(nodes):
    return nodes and OpenNodes.model_validate_json(nodes.model_dump_json())


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(0, 10**6), extensions)
def test_a_proof_is_finished_a_few_nodes_each_night(seed, extension):
    (case, cheapest), stored, state = case_and_optimum(seed, extension), None, None
    for nights in count():
        state = night(case, post := Post(case, stored), 4 + nights // 3, state)
        assert state.bound.value * state.checker.units.money <= cheapest + ERROR
        if state.proven:
            break
        assert nights < 100
        stored = through_a_file(post.told[-1])
    assert state.incumbent.total_cost == pytest.approx(cheapest, abs=ERROR)


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(0, 10**6), extensions, st.booleans())
def test_no_fate_of_a_loan_loses_a_plan(seed, extension, all_are_lost):
    (case, cheapest), dice = case_and_optimum(seed, extension), random.Random(seed)
    fates = ["lost"] if all_are_lost else ["repaid", "repaid", "twice", "lost", "helper died"]
    state = night(case, post := Post(case, fates=(dice.choice(fates) for _ in count())))
    assume(post.loans)
    assert state.proven
    assert state.incumbent.total_cost == pytest.approx(cheapest, abs=ERROR)
    # What was told while nodes were lent is all that a run would have after a crash.
    stored = through_a_file(dice.choice([nodes for nodes in post.told if nodes]))
    again = night(case, Post(case, stored))
    assert again.incumbent.total_cost == pytest.approx(cheapest, abs=ERROR)


@pytest.fixture(scope="module")
def half_done(eager_and_without_search):
    for seed in range(100):
        case = tiny_case(seed, "patterns")
        if not list(broken_rules(case)):
            state = night(case, post := Post(case), 8, gap=0.01)
            if state.incumbent and not state.proven:
                return case, state, post.told[-1]
    raise AssertionError("every case is proven at once")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "gap", "words"),
    [
        ({}, 0.01, "going on from"),
        ({"warm": WarmStart(seal="", packed="AAAA")}, 0.01, "going on from"),
        ({}, GAP, "wider gap"),
        ({"version": 0}, 0.01, "another version"),
        ({"layout": "other"}, 0.01, "another order"),
        ({"unit_of_money": 1e12}, 0.01, "too coarse"),
        ({"packed": "not base 64"}, 0.01, "damaged"),
        ({"packed": "AAAA"}, 0.01, "damaged"),
        ({"count": 0}, 0.01, "damaged"),
        ({"count": 10**12}, 0.01, "damaged"),
        ({"closed": math.nan}, 0.01, "damaged"),
    ],
)
def test_nodes_that_do_not_fit_are_named_and_dropped(half_done, monkeypatch, change, gap, words):
    (case, earlier, nodes), lines = half_done, []
    monkeypatch.setattr(driver.log, "info", lambda text, *values: lines.append(text % values))
    state = night(case, Post(case, nodes.model_copy(update=change)), earlier=earlier, gap=gap)
    assert words in lines[0]
    assert state.proven
    assert state.incumbent.total_cost == pytest.approx(
        oracle_for(case).cheapest(), rel=gap, abs=ERROR
    )


def test_a_stopped_proof_keeps_its_bases_but_goes_on_from_a_file_without_them(half_done):
    case, earlier, nodes = half_done
    assert through_a_file(nodes).warm
    bare = OpenNodes.model_validate_json(nodes.model_dump_json(exclude={"warm"}))
    state = night(case, post := Post(case, bare), earlier=earlier, gap=0.01)
    assert state.proven
    assert all(each.solved >= nodes.solved for each in post.told if each)


@given(st.integers(0, 10**6), st.integers(1, 4000))
def test_joined_nodes_fit_the_size_and_hold_every_plan_with_no_higher_bound(seed, size):
    dice, pseudocosts = np.random.default_rng(seed), np.ones((2, 2, 14))
    whole = Region(np.ones(11, dtype=bool), np.zeros(3), np.array([5, 5, np.inf]))
    nodes = [
        Node(
            dice.normal(),
            0,
            Region(dice.random(11) < 0.5, *np.sort(dice.integers(6, size=(2, 3)), 0)),
        )
        for _ in range(40)
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(packing, "MOST_BYTES", size)
        left, text = packing.pack(nodes, whole, pseudocosts, 4)
        joined = packing.unpack(text, left, whole, pseudocosts, 4).nodes
    assert 1 <= len(joined) <= max(size // (8 + 2 + 48), 1)
    for bound, _, own, *_ in nodes:
        assert any(
            each.bound <= bound
            and (each.region.open >= own.open).all()
            and (each.region.lower <= own.lower).all()
            and (each.region.upper >= own.upper).all()
            for each in joined
        )
