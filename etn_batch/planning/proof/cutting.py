"""When a tree's programme gets rounding cuts."""

from contextlib import suppress
from functools import cached_property

from etn_batch.case.units import PLAN_COST
from etn_batch.planning.branching.rounding import RoundingCuts
from etn_batch.planning.branching.tree import INNER_COST_ERROR, Tree
from etn_batch.planning.linear.relaxation import Unsettled
from etn_batch.planning.state.solve_state import SolveState

# At the root: the most rounds, the cuts in each, and how deep they must be.
ROOT_ROUNDS, ROOT_CUTS, ROOT_DEPTH = 8, 30, 0.02
# In the tree, a split node gets cuts now and then: ever more seldom, since each slows all solves.
EVERY, THINNING, CUTS, DEPTH = 8, 0.02, 2, 0.15


class Cutting:
    def __init__(self, tree: Tree) -> None:
        self._decisions, self._relaxation = tree.decisions, tree.relaxation
        self._splits = self._from_root = 0
        self.has_started = False

    @cached_property
    def _cuts(self) -> RoundingCuts:
        return RoundingCuts(self._relaxation.programme)

    def at_root(self, state: SolveState) -> None:
        """Rows that came with nodes hold its cuts already, and their bases need them all."""
        relaxation, decisions, self.has_started = self._relaxation, self._decisions, True
        if relaxation.added_rows or not (region := decisions.narrow(decisions.everything)):
            return
        decisions.confine(relaxation, region)
        with suppress(Unsettled):
            for rounds in range(ROOT_ROUNDS + 1):
                cutoff = state.target.cutoff
                if relaxation.solve(cutoff, INNER_COST_ERROR * PLAN_COST) >= cutoff:
                    return
                if rounds:
                    relaxation.forget_slack_rows()
                if rounds == ROOT_ROUNDS or state.done or not self._add(ROOT_CUTS, ROOT_DEPTH):
                    break
        self._from_root = relaxation.cuts

    def after_split(self) -> None:
        self._splits += 1
        if self._splits >= EVERY + THINNING * (self._relaxation.cuts - self._from_root) ** 2:
            self._splits = 0
            self._add(CUTS, DEPTH)

    def _add(self, most: int, depth: float) -> bool:
        if rows := self._cuts.broken_by(self._relaxation.values, most, depth):
            self._relaxation.add(rows)
        return bool(rows)
