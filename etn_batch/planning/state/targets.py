"""What a solve has to show before it may stop. All sums are in natural units."""

from math import inf

from etn_batch.case.units import PLAN_COST
from etn_batch.planning.state.checked_plans import ROUNDING

# A bound must pass a threshold by this share of its scale, which is beyond a solver's tolerance.
CLEARANCE = 1e-6


class WithinGap:
    """The incumbent is optimal within `gap` of its cost, or `of_investment` of its investment.

    Only plans under the `cutoff` are wanted, and a bound of `enough` ends the work. `cost` and
    `turnover` are the incumbent's. A cheaper plan that invests less may need a higher bound than
    the one before: the target `has_risen` then, and what was closed must be proven again.
    """

    cutoff_is_fixed = False

    def __init__(self, gap: float, of_investment: float | None = None) -> None:
        self.gap, self.turnover, self._of_investment = gap, 0.0, of_investment or 0
        self.has_risen = False
        self.cost = self.allowed = self.cutoff = self.enough = inf

    def allowed_at(self, cost: float, investment: float) -> float:
        return max(self.gap * abs(cost), self._of_investment * investment)

    def follow(self, cost: float, turnover: float, investment: float) -> None:
        """Of a new incumbent, or of the same in new units."""
        self.cost, self.turnover, rounding = cost, turnover, ROUNDING * turnover
        self.allowed = allowed = self.allowed_at(cost, investment)
        before = self.cutoff
        # Both just inside the gap, so that rounding cannot undo a proof, even a borrowed one.
        self.cutoff = cost - max(0.998 * allowed, rounding / 2)
        self.enough = cost - max(0.999 * allowed, rounding)
        self.has_risen |= bool(self._of_investment) and self.enough > before


class UnderThreshold(WithinGap):
    """Some plan costs at most `share` of `PLAN_COST`, or none does. That is quicker to settle."""

    cutoff_is_fixed = True

    def __init__(self, share: float) -> None:
        super().__init__(gap=1e-4)  # it only sets how finely tangents are drawn
        self.turnover = PLAN_COST
        self.cutoff = self.enough = (share + CLEARANCE) * PLAN_COST

    def follow(self, cost: float, turnover: float, investment: float) -> None:
        self.cost = cost
        if cost < self.cutoff:
            self.enough = -inf
