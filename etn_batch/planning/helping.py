"""Work on nodes that another worker's proof has lent."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from etn_batch.case.plan import Plan
from etn_batch.checks.evaluate import Checker
from etn_batch.clock import OutOfTime, working_time
from etn_batch.planning.best_known import BestKnown
from etn_batch.planning.congestion.proof import curved_prover
from etn_batch.planning.open_nodes import Loan, OpenNodes, Repayment
from etn_batch.planning.proof.by_tree import TreeProver
from etn_batch.planning.proof.prover import Prover, ranges_of
from etn_batch.planning.search.annealing import Search


class _Borrower(BestKnown):
    """Its time is given anew with each loan, and ends early once the loan is recalled."""

    is_recalled: Callable[[], bool]

    def allow(self, seconds: float, is_recalled: Callable[[], bool]) -> None:
        self.deadline, self.is_recalled = working_time() + seconds, is_recalled

    @property
    def seconds_left(self) -> float:
        return 0 if self.is_recalled() else super().seconds_left


class Helper:
    """For one scenario. It keeps its model from one loan to the next."""

    def __init__(self, checker: Checker, gap: float, seed: int) -> None:
        self._so_far, self._seed = _Borrower(checker, gap, np.inf, lambda _: None), seed
        self._prover: Prover | None = None
        self._built_for: object = None

    def work_on(self, loan: Loan, limit: float, is_recalled: Callable[[], bool]) -> Repayment:
        """`limit` is for all of it, and the loan's own seconds count once the model is built."""
        so_far, network = self._so_far, self._so_far.checker.network
        so_far.allow(limit, is_recalled)
        left = None
        with suppress(OutOfTime):
            if loan.plan is not None:
                so_far.consider(Plan.of(network, loan.plan))
            if so_far.misfit:
                so_far.fit_units()
            left = self._explore(loan)
        if so_far.done or not left:  # what was cut short must not be remembered
            self._prover = None
        plan = so_far.best.plan.purchases(network) if so_far.best else None
        return Repayment(loan.name, left, None if plan == loan.plan else plan)

    def _explore(self, loan: Loan) -> OpenNodes:
        so_far, nodes = self._so_far, loan.nodes
        wanted = nodes.layout, nodes.ranges, nodes.line_cap, so_far.checker.units
        if not self._prover or wanted != self._built_for:
            so_far.cap_lines(nodes.line_cap)
            self._prover = None
            self._prover, self._built_for = self._new_prover(nodes), wanted
        prover = self._prover
        prover.go_on_with(nodes)
        tree, until = prover.tree, working_time() + loan.seconds
        if tree.keeps_bases:  # depth first, so that few nodes go back
            tree.most_open = 0
        while not (tree.finished or so_far.done) and working_time() < until:
            prover.step()
        return prover.packed(tree.open_nodes, tree.closed)

    def _new_prover(self, nodes: OpenNodes) -> Prover:
        so_far = self._so_far
        if so_far.network.roads.model.has_curves:
            return curved_prover(so_far, self._seed)
        tightened_for = nodes.tightened_for / so_far.checker.units.money
        return TreeProver(
            so_far, Search(so_far, self._seed), ranges_of(nodes, so_far), tightened_for
        )
