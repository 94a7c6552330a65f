"""Keeps a scenario's incumbent, bound and target in step, and says when the work is done."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf, isfinite

from etn_batch.case.network import Network
from etn_batch.case.plan import Plan
from etn_batch.case.units import PLAN_COST
from etn_batch.checks.evaluate import Checker, Evaluation
from etn_batch.checks.feeder.dispatch import Undecided
from etn_batch.checks.linear.lp import FAR_APART, CheckError, FarApart
from etn_batch.planning.model.line_caps import with_line_cap
from etn_batch.planning.model.rules import with_projects_level
from etn_batch.planning.obstacles import NOT_TIGHT, Cause, Obstacle
from etn_batch.planning.state.bound import LowerBound
from etn_batch.planning.state.checked_plans import ROUNDING, CheckedPlans
from etn_batch.planning.state.targets import UnderThreshold, WithinGap
from etn_batch.planning.state.timer import Timer

# A bound that passes a checked cost by this share of the turnover is a solver's mistake.
CONTRADICTION = 1e-6
# The unit of money is changed once a plan's turnover is this many times off `PLAN_COST`.
MISFIT = 30
OnChange = Callable[["SolveState"], None]


class SolveState:
    """`known_bound` is in the user's units."""

    def __init__(
        self,
        checker: Checker,
        target: WithinGap,
        timer: Timer,
        on_change: OnChange = lambda _: None,
        known_bound: float | None = None,
    ) -> None:
        self.checker, self.target, self.timer, self._on_change = checker, target, timer, on_change
        self.plans, self.bound = CheckedPlans(checker), LowerBound(checker, known_bound)
        self.obstacle: Obstacle | None = None
        self.is_lean = False  # whether its plans come tried without each purchase that costs
        self.contingencies: tuple[tuple[int, int], ...] = ()
        self.learns_outages, self._failed = True, dict[tuple[int, int], None]()
        self._beyond_branching: set[bytes] = set()

    @property
    def incumbent(self) -> Evaluation | None:
        return self.plans.incumbent

    @property
    def network(self) -> Network:
        """What the optimiser works on."""
        network = replace(self.checker.scaled, contingencies=self.contingencies)
        return with_line_cap(with_projects_level(network), self.bound.line_cap)

    @property
    def lacks_outages(self) -> bool:
        """Whether a plan has failed in an outage that the model does not hold yet."""
        return self.learns_outages and bool(self._failed.keys() - self.contingencies)

    def take_in_outages(self) -> None:
        self.contingencies = tuple(dict.fromkeys((*self.contingencies, *self._failed)))

    @property
    def proven(self) -> bool:
        """The target is met; or the scenario is infeasible, when the bound is infinite."""
        return self.bound.value >= self.target.enough

    @property
    def misfit(self) -> bool:
        """Whether the incumbent is too far from the unit of money for tolerances to suit it."""
        turnover = self.target.turnover
        return bool(turnover) and not 1 / MISFIT < turnover / PLAN_COST < MISFIT

    @property
    def done(self) -> bool:
        """Whether to stop working on the present model, in its present units."""
        is_outdated = self.misfit or self.lacks_outages
        return self.proven or is_outdated or self.bound.is_withdrawn or self.timer.is_up

    @property
    def wants_first_plans(self) -> bool:
        """Whether to search on before the proof begins."""
        return not self.done and (self.timer.is_early or not self.incumbent)

    @property
    def lower_bound(self) -> float | None:
        """In the user's units."""
        bound, target = self.bound.value, self.target
        if self.incumbent and bound >= target.cost - ROUNDING * target.turnover:
            return self.incumbent.total_cost
        return float(bound * self.checker.units.money) if isfinite(bound) else None

    def has_judged(self, plan: Plan) -> bool:
        """Whether the check has settled that this plan is not under the cutoff."""
        return self.plans.least_cost(plan) / self.checker.units.money >= self.target.cutoff

    def consider(self, plan: Plan) -> bool:
        """A plan that a model has proposed. The model must learn any outage that it fails."""
        try:
            return self.consider_guess(plan)
        finally:
            self._learn_failures(plan)

    def _learn_failures(self, plan: Plan) -> None:
        self._failed |= dict.fromkeys(self.checker.failed_outages.get(plan.key, ()))

    def consider_guess(self, plan: Plan, on_tie: bool = False) -> bool:
        """Check the plan, and make it the incumbent if it is the cheapest so far."""
        if plan in self.plans and not on_tie:
            return False
        found = None
        try:
            found = self.plans.check(plan)
        except Undecided:
            self.obstacle = self.obstacle or NOT_TIGHT
        except CheckError as error:
            cause = Cause.BAD_SCALING if isinstance(error, FarApart) else Cause.OTHER
            self.obstacle = Obstacle(cause, str(error))
        self._reserve_time()
        if found and found.dispatch_gap > self.target.gap * abs(found.total_cost):
            self.obstacle = self.obstacle or NOT_TIGHT
        return self._adopt(found, on_tie)

    def judge(self, plan: Plan) -> bool:
        """Consider a plan that a proof cannot pass by. True if it is not under the cutoff then."""
        self.consider(plan)
        self.branch_on_dispatch(plan)
        self._learn_failures(plan)
        return self.has_judged(plan)

    def branch_on_dispatch(self, plan: Plan) -> None:
        """Of a checked plan, while some dispatch that was not found might be under the cutoff."""
        while not (self.has_judged(plan) or self.done or plan.key in self._beyond_branching):
            cost = self.plans.unproven_cost.get(plan.key)
            if cost is None or not self.checker.can_branch(plan):
                break
            # Its floor need only reach the cutoff. With no dispatch yet, any will do at first.
            room = cost - self.target.cutoff * self.checker.units.money if cost < inf else inf
            with suppress(CheckError):
                self._adopt(self.plans.check_by_branching(plan, 0.99 * room))
            if self.plans.unproven_cost.get(plan.key, cost) >= cost:
                self._beyond_branching.add(plan.key)

    def _adopt(self, found: Evaluation | None, on_tie: bool = False) -> bool:
        if not (found and self.plans.keep_if_cheaper(found, on_tie)):
            return False
        self._follow(found)
        if self.target.turnover < PLAN_COST / MISFIT:
            # What was proven so far holds only to a tolerance that is coarse beside this plan.
            self.bound.start_again()
        if not self.target.turnover and self.checker.network.never_earns:
            self.bound.value = 0.0
        self._confront()
        return True

    def might_gain_by(self, guess: Plan) -> bool:
        """False spares a test of all outages: it is dearer than the best, or under the bound."""
        network, target = self.checker.network, self.target
        if network.has_roads or not (network.n_minus_1 and self.incumbent) or guess in self.plans:
            return True
        with suppress(CheckError):
            found = self.checker.in_normal_times(guess)
            cost = found.total_cost / self.checker.units.money if found else inf
            noise = CONTRADICTION * target.turnover
            return self.bound.value - noise <= cost <= target.cost + noise
        return False

    def raise_bound(self, bound: float) -> None:
        """`bound` holds for `network`."""
        if not (self.misfit or self.bound.is_withdrawn):
            self.bound.lift(bound)
            self._reserve_time()
            self._confront()

    def fit_units(self) -> None:
        """Count money so that the incumbent's turnover is `PLAN_COST`."""
        assert self.incumbent
        self.bound.value *= PLAN_COST / self.target.turnover
        self.checker.count_money_in(self.incumbent.turnover / PLAN_COST)
        self._follow(self.incumbent)

    def aim_under(self, sums: tuple[float, float, float], money: float) -> None:
        """Those of another worker's incumbent, and its unit of money."""
        if money != self.checker.units.money:
            self.checker.count_money_in(money)
        self.target.follow(*(each / money for each in sums))

    def _follow(self, incumbent: Evaluation) -> None:
        self.aim_under(incumbent.sums, self.checker.units.money)

    def _reserve_time(self) -> None:
        """For any AC check, and for a last plan's own; but a first bound comes before that."""
        network = self.checker.network
        needs_ac_check = network.has_feeder and not network.feeder.model.is_exact
        self.timer.reserve = (
            needs_ac_check + isfinite(self.bound.value)
        ) * self.plans.longest_check

    def _confront(self) -> None:
        """A bound above a checked plan is wrong, so it is withdrawn rather than clipped."""
        target = self.target
        if self.bound.value > target.cost + CONTRADICTION * (target.turnover or PLAN_COST):
            self.bound.withdraw()
            words = f"a checked plan costs less than the solver's bound: {FAR_APART}"
            self.obstacle = Obstacle(Cause.BAD_SCALING, words)
        self._on_change(self)


def under_threshold(
    network: Network,
    cost: float,
    scale: float,
    seconds: float,
    on_change: OnChange = lambda _: None,
    known_bound: float | None = None,
) -> SolveState:
    """Done once a plan costs at most `cost`, or the bound passes it. Plans cost about `scale`."""
    checker = Checker(network)
    checker.count_money_in(scale / PLAN_COST)
    return SolveState(checker, UnderThreshold(cost / scale), Timer(seconds), on_change, known_bound)
