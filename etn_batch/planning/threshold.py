"""Is there a plan under a given cost? That is quicker to settle than which plan is cheapest."""

from collections.abc import Callable

import numpy as np

from etn_batch.case.network import Network
from etn_batch.case.units import PLAN_COST
from etn_batch.checks.evaluate import Checker, Evaluation
from etn_batch.planning.best_known import BestKnown

# A bound must pass the cost by this share of `scale`, which is beyond a solver's tolerance.
CLEARANCE = 1e-6
# It only sets how finely tangents are drawn.
GAP = 1e-4


class Threshold(BestKnown):
    """Done once a plan costs at most `cost`, or the bound passes it. Plans cost about `scale`."""

    cutoff_is_fixed = True

    def __init__(
        self,
        network: Network,
        cost: float,
        scale: float,
        seconds: float,
        on_change: Callable[[BestKnown], None] = lambda _: None,
        known_bound: float | None = None,
    ) -> None:
        checker = Checker(network)
        checker.count_money_in(scale / PLAN_COST)
        super().__init__(checker, GAP, seconds, on_change, known_bound)
        self._turnover = PLAN_COST
        self.cutoff = self.enough = (cost / scale + CLEARANCE) * PLAN_COST

    @property
    def refuted(self) -> bool:
        """Whether it is proven that no plan is so cheap."""
        return self.bound >= self.cutoff

    def _keep(self, evaluation: Evaluation) -> None:
        self.best, self.cost = evaluation, evaluation.total_cost / self.checker.units.money
        if self.cost < self.cutoff:
            self.enough = -np.inf
