"""What is known about a scenario so far: the best checked plan, and the best bound."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from etn_batch.case.network import Network
from etn_batch.case.plan import Plan
from etn_batch.case.units import PLAN_COST
from etn_batch.checks.evaluate import Checker, Evaluation
from etn_batch.checks.feeder.dispatch import Undecided
from etn_batch.checks.linear.lp import FAR_APART, CheckError
from etn_batch.clock import working_time
from etn_batch.planning.model.line_caps import LINE_CAPS, least_cost_beyond, with_line_cap
from etn_batch.planning.model.rules import with_projects_level

# Costs that differ by this share of a plan's turnover are equal, whatever gap is asked for.
ROUNDING = 1e-9
# A bound that passes a checked cost by this share of the turnover is a solver's mistake.
CONTRADICTION = 1e-6
# The unit of money is changed once a plan's turnover is this many times off `PLAN_COST`.
MISFIT = 30
# Once there is a plan and this share of the time is used, a bound comes before a better plan.
FIRST_PLANS_SHARE = 0.1
NOT_TIGHT = (
    "the bound lets lines waste power and ignores the angles in loops, and here that gains"
    " something which no real flow does"
)


class Guess(NamedTuple):
    """A limit on delays that is not proven, and the bound that holds if it is right."""

    delay: float
    bound: float


class BestKnown:
    """`cost`, `cutoff`, `bound` and `enough` are in natural units. Only checked plans get in.

    `doubt` says why a proof may stay out of reach, and `stopped_while` which step the time limit
    cut off. `known_bound` is in the user's units.
    """

    cutoff_is_fixed = False

    def __init__(
        self,
        checker: Checker,
        gap: float,
        seconds: float,
        on_change: Callable[["BestKnown"], None],
        known_bound: float | None = None,
    ) -> None:
        self.checker, self.gap, self._on_change = checker, gap, on_change
        self.best: Evaluation | None = None
        self.cost = self.cutoff = self.enough = np.inf
        self._known_bound = -np.inf if known_bound is None else known_bound
        self.bound = self._known_bound / checker.units.money
        self.guess: Guess | None = None
        self.doubt = self.stopped_while = ""
        self._contradicted, self._turnover = False, 0.0
        self.deadline = working_time() + seconds
        self._bound_is_due = working_time() + FIRST_PLANS_SHARE * seconds
        self._check_seconds = 0.0
        self._needs_ac_check = (
            checker.network.has_feeder and not checker.network.feeder.model.is_exact
        )
        self._least_cost: dict[bytes, float] = {}
        self._undecided: set[bytes] = set()
        self.cap_lines(LINE_CAPS[0])

    @property
    def network(self) -> Network:
        """What the optimiser works on."""
        return with_line_cap(with_projects_level(self.checker.scaled), self.line_cap)

    def cap_lines(self, cap: int) -> None:
        self.line_cap, self._beyond = cap, least_cost_beyond(self.checker.network, cap)

    @property
    def held_by_line_cap(self) -> bool:
        return not self.proven and self._beyond / self.checker.units.money < self.enough

    @property
    def seconds_left(self) -> float:
        """Time to search, less a last plan's check and any AC check. A first bound comes first."""
        checks = self._needs_ac_check + self.has_bound
        return self.deadline - working_time() - checks * self._check_seconds

    @property
    def has_bound(self) -> bool:
        """Beyond the 0 that is known from the start."""
        return self.bound not in (-np.inf, 0)

    @property
    def wants_first_plans(self) -> bool:
        """Whether to search on before the proof begins."""
        return not (self.done or (self.best and working_time() > self._bound_is_due))

    @property
    def out_of_time(self) -> bool:
        return bool(self.stopped_while) or self.seconds_left <= 0

    @property
    def proven(self) -> bool:
        """Optimal within the gap; or infeasible, when the bound is infinite."""
        return self.bound >= self.enough

    @property
    def misfit(self) -> bool:
        """Whether the best plan is too far from the unit of money for tolerances to suit it."""
        return bool(self._turnover) and not 1 / MISFIT < self._turnover / PLAN_COST < MISFIT

    @property
    def done(self) -> bool:
        """Whether to stop working in the present units."""
        return self.proven or self.misfit or self._contradicted or self.out_of_time

    @property
    def lower_bound(self) -> float | None:
        """In the user's units."""
        if self.best and self.bound >= self.cost - ROUNDING * self._turnover:
            return self.best.total_cost
        return float(self.bound * self.checker.units.money) if np.isfinite(self.bound) else None

    def has_judged(self, plan: Plan) -> bool:
        """Whether the check has settled that this plan is no better than the best."""
        return self._least_cost.get(plan.key, -np.inf) / self.checker.units.money >= self.cutoff

    def is_undecided(self, plan: Plan) -> bool:
        """Whether the check could neither run this plan nor rule it out."""
        return plan.key in self._undecided

    def consider(self, plan: Plan, on_tie: bool = False) -> bool:
        """Check the plan, and keep it if it is the cheapest so far."""
        if plan.key in self._least_cost and not on_tie:
            return False
        started, evaluation = working_time(), None
        try:
            evaluation = self.checker.evaluate(plan)
            least = (
                evaluation.total_cost - evaluation.doubt - evaluation.residual
                if evaluation
                else np.inf
            )
        except Undecided:
            least, self.doubt = -np.inf, self.doubt or NOT_TIGHT
            self._undecided.add(plan.key)
        except CheckError as error:
            least, self.doubt = -np.inf, str(error)
        self._least_cost[plan.key] = least
        self._check_seconds = max(self._check_seconds, working_time() - started)
        if evaluation is None:
            return False
        if evaluation.doubt > self.gap * abs(evaluation.total_cost):
            self.doubt = self.doubt or NOT_TIGHT
        if self.best:
            saving = self.best.total_cost - evaluation.total_cost
            rounding = ROUNDING / 2 * min(self.best.turnover, evaluation.turnover)
            if saving < -rounding if on_tie else saving <= rounding:
                return False
        self._keep(evaluation)
        if self._turnover < PLAN_COST / MISFIT:
            # What was proven so far holds only to a tolerance that is coarse beside this plan.
            self.bound, self.guess = self._known_bound / self.checker.units.money, None
        if not self._turnover and self.checker.network.never_earns:
            self.bound = 0.0
        self._confront()
        return True

    def raise_bound(self, bound: float) -> None:
        """`bound` holds for `network`."""
        if not (self.misfit or self._contradicted):
            self.bound = max(self.bound, min(bound, self._beyond / self.checker.units.money))
            self._confront()

    def fit_units(self) -> None:
        """Count money so that the best plan's turnover is `PLAN_COST`."""
        assert self.best
        self.bound *= PLAN_COST / self._turnover
        self.checker.count_money_in(self.best.turnover / PLAN_COST)
        self._keep(self.best)

    def _keep(self, evaluation: Evaluation) -> None:
        money = self.checker.units.money
        self.best, self._turnover = evaluation, evaluation.turnover / money
        self.cost = cost = evaluation.total_cost / money
        # Both just inside the gap, so that rounding cannot undo a proof, even a borrowed one.
        rounding = ROUNDING * self._turnover
        self.cutoff = cost - max(0.998 * self.gap * abs(cost), rounding / 2)
        self.enough = cost - max(0.999 * self.gap * abs(cost), rounding)

    def _confront(self) -> None:
        """A bound above a checked plan is wrong, so it is withdrawn rather than clipped."""
        if self.bound > self.cost + CONTRADICTION * (self._turnover or PLAN_COST):
            self._contradicted, self.bound, self._known_bound = True, -np.inf, -np.inf
            self.doubt = f"a checked plan costs less than the solver's bound: {FAR_APART}"
        self._on_change(self)
