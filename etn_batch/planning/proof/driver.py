"""The tree's driver: go on from stored nodes, lend nodes to helpers, and tell what is left.

A lent node counts in the bound until what is left of it has come back, so none can be lost.
"""

import logging
import uuid
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from etn_batch.case.plan import Plan
from etn_batch.clock import working_time
from etn_batch.planning.branching.tree import Node
from etn_batch.planning.open_nodes import Exchange, Helpers, Progress, ReturnedNodes, SharedNodes
from etn_batch.planning.proof.prover import Prover

log = logging.getLogger(__name__)

LOOK_SECONDS = 0.01
# What is left is told, and loans run, for this share of the proof's age, within these seconds.
TELLING, LENDING = (0.05, 0.5, 60), (0.05, 0.5, 3)
# A helper takes a moment to start, so a proof gets one more for each of these that it has run.
SECONDS_PER_HELPER = 1.0
MOST_LENT = 400
# An idle worker has answered a new proof within so many seconds.
ANSWER_SECONDS = 0.2
# A loan is taken back once it is so late. With nothing else to do, a step and so much is enough.
OVERDUE_SECONDS, OVERDUE_IF_IDLE = 300, 0.5


class _Lent(NamedTuple):
    nodes: list[Node]
    bound: float
    due: float
    solved: int
    trials: int


def drive_tree(prover: Prover, exchange: Exchange) -> None:
    """Until the tree is finished, the time is up, or the prover wants a restart."""
    _Driver(prover, exchange).run()


def resume(prover: Prover, exchange: Exchange) -> bool:
    """Whether there are stored nodes that it can go on with. They are offered only once."""
    state, stored, exchange.stored = prover.state, exchange.stored, None
    if not stored:
        return False
    try:
        if not state.target.enough * state.checker.units.money <= stored.cutoff:
            raise ValueError("they were for a wider gap, or for a plan that is not stored")
        prover.go_on_with(stored)
    except ValueError as error:
        log.info("the stored nodes are not used, since %s. The proof starts afresh", error)
        return False
    log.info("going on from %d open nodes, after %d nodes", stored.count, stored.solved)
    return True


class _Driver:
    def __init__(self, prover: Prover, exchange: Exchange) -> None:
        self._prover, self._exchange = prover, exchange
        self._state, self._tree = prover.state, prover.tree
        self._lent: dict[str, _Lent] = {}
        self._helpers = self._solved_by_helpers = 0
        self._started = self._told = working_time()
        self._longest_step = 0.0

    @property
    def _bound(self) -> float:
        return min([self._tree.bound, *(each.bound for each in self._lent.values())])

    @property
    def _unfinished(self) -> bool:
        return bool(self._lent) or not self._tree.finished

    def run(self) -> None:
        prover, state, tree, looked = self._prover, self._state, self._tree, -np.inf
        try:
            if prover.has_slow_steps and self._exchange.is_heard:
                prover.call_within_steps(partial(self._look_round, is_in_step=True))
                if state.incumbent and not tree.nodes and self._lend_root():
                    self._timed(prover.search_alone)
            while self._unfinished and not (state.done or prover.wants_restart):
                if not tree.finished:
                    self._timed(prover.step)
                if tree.nodes % 16 == 1 or tree.finished or tree.has_slow_nodes:
                    state.raise_bound(self._bound)
                if tree.finished or working_time() > looked + LOOK_SECONDS:
                    self._look_round()
                    looked = working_time()
        finally:
            prover.call_within_steps(lambda: None)
            state.raise_bound(self._bound)
            if self._exchange.is_heard and not (state.proven or prover.wants_restart):
                self._tell(is_last=True)
            counts = tree.nodes, self._solved_by_helpers, tree.relaxation.solves
            log.info("%d nodes, %d of them by helpers; %d programmes", *counts)

    def _timed(self, step: Callable[[], None]) -> None:
        started = working_time()
        step()
        self._longest_step = max(self._longest_step, working_time() - started)

    def _lend_root(self) -> bool:
        """If any worker is idle. It needs the root's cuts in any case."""
        self._tell()
        self._read_mail(ANSWER_SECONDS)
        if self._helpers:
            self._lend(self._tree.open_nodes, LENDING[1])
            self._tree.clear()
        return bool(self._helpers)

    def _read_mail(self, wait: float) -> None:
        for mail in self._exchange.receive(wait):
            if isinstance(mail, Helpers):
                self._helpers = mail.count
            elif isinstance(mail, ReturnedNodes):
                self._take_back(mail)
                self._state.raise_bound(self._bound)

    def _look_round(self, is_in_step: bool = False) -> None:
        if not self._exchange.is_heard:
            return
        is_idle = self._tree.finished and not is_in_step
        self._read_mail(0.1 if is_idle and self._lent else 0)
        step = self._longest_step * self._prover.has_slow_steps
        now, late = working_time(), step + OVERDUE_IF_IDLE if is_idle else OVERDUE_SECONDS
        if name := next((name for name, e in self._lent.items() if now > e.due + late), None):
            self._take_back(ReturnedNodes(name))
        age = now - self._started
        for _ in range(min(self._helpers, int(age / SECONDS_PER_HELPER) + 1) - len(self._lent)):
            if nodes := self._spare_nodes(is_in_step and self._prover.is_searching):
                self._lend(nodes, _interval(age, *LENDING))
        if now > self._told + _interval(age, *TELLING):
            self._tell()

    def _spare_nodes(self, is_searching: bool) -> list[Node]:
        """During a search, the bound would wait for any of the best that stayed."""
        tree = self._tree
        if is_searching:
            return tree.part_with_best(min(len(tree.open_nodes) // 2 + 1, MOST_LENT))
        return tree.part_with(self._helpers + 1, MOST_LENT, self._state.target.cutoff)

    def _lend(self, nodes: list[Node], seconds: float) -> None:
        state, best = self._state, self._state.incumbent
        name, least = uuid.uuid4().hex, min(node.bound for node in nodes)
        packed, due = self._prover.packed(nodes, np.inf), working_time() + seconds
        self._lent[name] = _Lent(nodes, least, due, packed.solved, packed.trials)
        if best and self._prover.has_slow_steps:
            self._exchange.send(SharedNodes(name, packed, None, seconds, best.sums))
        else:
            plan = best.plan.purchases(state.checker.network) if best else None
            self._exchange.send(SharedNodes(name, packed, plan, seconds))

    def _take_back(self, repaid: ReturnedNodes) -> None:
        state, left = self._state, repaid.nodes
        if repaid.plan is not None:
            state.judge(Plan.of(state.checker.network, repaid.plan))
        if not (lent := self._lent.get(repaid.name)):
            return
        nodes, closed = lent.nodes, np.inf
        if left:
            try:
                nodes = _as_lent(self._prover.unpacked(left).nodes, lent.nodes)
            except ValueError as error:
                log.info("a helper's nodes are not used, since %s", error)
            else:
                closed = left.closed / state.checker.units.money
                state.obstacle = state.obstacle or left.obstacle
                self._solved_by_helpers += left.solved - lent.solved
                self._tree.nodes += left.solved - lent.solved
                self._prover.search.trials += max(left.trials - lent.trials, 0)
        self._tree.adopt(nodes, closed)
        del self._lent[repaid.name]

    def _tell(self, is_last: bool = False) -> None:
        """Bases take too long to pack every time."""
        tree, lent = self._tree, [node for each in self._lent.values() for node in each.nodes]
        left = tree.open_nodes + lent
        nodes = self._prover.packed(left, tree.closed, with_bases=is_last) if left else None
        self._exchange.send(Progress(nodes))
        self._told = working_time()


def _as_lent(returned: list[Node], lent: list[Node]) -> list[Node]:
    """Those that the helper did not get to are as they were."""

    def key(node: Node) -> bytes:
        return np.concatenate([node.region.open, node.region.lower, node.region.upper]).tobytes()

    before = {key(node): node for node in lent}
    return [before.get(key(node), node)._replace(bound=node.bound) for node in returned]


def _interval(age: float, share: float, least: float, most: float) -> float:
    return min(max(share * age, least), most)
