"""For roads alone: list every affordable plan, and let each assignment strike many off the list."""

from collections.abc import Callable
from math import comb, log2

import numpy as np

from etn_batch.case.network import Floats, Ints
from etn_batch.case.plan import Plan
from etn_batch.planning.best_known import BestKnown
from etn_batch.planning.congestion.equilibria import GAPS, Equilibria
from etn_batch.planning.congestion.listing import Linear, Listing
from etn_batch.planning.congestion.route_cuts import RouteCuts
from etn_batch.planning.model.rules import LEEWAY

# The list holds at most two to this power of bounds, one for each plan and situation.
MOST_BITS = 22
CUT_GAP = 1e-3
LEAST_GAIN = 1e-6


class Sieve:
    def __init__(
        self, so_far: BestKnown, equilibria: list[Equilibria], cuts: list[RouteCuts]
    ) -> None:
        self._so_far, self._equilibria, self._cuts = so_far, equilibria, cuts
        self._network = network = so_far.network
        self._periods = [situation.period for situation in network.situations]
        self._weight = network.value_of_time * np.array([s.weight for s in network.situations])
        tied = {link for links in network.projects.values() for link in links}
        alone = np.flatnonzero(network.offers["road"].most).tolist()
        self._groups = [*network.projects.values(), *([e] for e in alone if e not in tied)]
        self.tried = 0

    def _open_groups(self, lower: Floats, upper: Floats) -> list[list[int]]:
        return [group for group in self._groups if (lower[:, group] < upper[:, group]).any()]

    def fits(self, lower: Floats, upper: Floats) -> bool:
        """Whether the plans between these counts, periods × links, can be listed."""
        if self._network.has_feeder or np.isinf(upper).any():
            return False
        lower, upper = self._level(lower, upper)
        spans = (int(upper[-1, e[0]] - lower[0, e[0]]) for e in self._open_groups(lower, upper))
        bits = sum(log2(comb(span + len(lower), len(lower))) for span in spans)
        return bits + log2(len(self._periods)) <= MOST_BITS

    def _level(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        lower, upper = lower.copy(), upper.copy()
        lower[-1] = np.maximum(lower[-1], self._network.offers["road"].least)
        for links in self._network.projects.values():
            lower[:, links] = lower[:, links].max(axis=1, keepdims=True)
            upper[:, links] = upper[:, links].min(axis=1, keepdims=True)
        return lower, upper

    def bound(
        self, lower: Floats, upper: Floats, tell: Callable[[float], None] = lambda _: None
    ) -> float:
        """Always takes the plan with the least bound next, and tells that bound."""
        lower, upper = self._level(lower, upper)
        if (lower > upper).any():
            return np.inf
        listing = Listing(self._open_groups(lower, upper), lower.astype(int), upper.astype(int))
        offer, closed = self._network.offers["road"], np.inf
        self._keep_affordable(listing)
        invested = _spending(offer.cost, offer.site_cost, self._network.investment_factors)
        nothing = Linear(*np.zeros((2, *lower.shape)))
        listing.learn([*[nothing] * len(self._cuts), invested], self._so_far.cutoff)
        while cheapest := listing.take_cheapest():
            (*_, spent), counts = cheapest
            tell(least := min(closed, cheapest[0].sum(), self._so_far.cutoff))
            if self._so_far.done:
                return least
            self.tried += 1
            travel = [self._travel(listing, counts, index) for index in range(len(self._cuts))]
            if all(travel) and spent + sum(e.of(counts) for e in travel if e) < self._so_far.cutoff:
                closed = min(closed, self._try(counts, spent))
            listing.learn([*(each or nothing for each in travel), invested], self._so_far.cutoff)
        return min(closed, self._so_far.cutoff)

    def _keep_affordable(self, listing: Listing) -> None:
        periods = range(len(self._network.periods))
        for budget in (each for each in self._network.budgets if "road" in each.prices):
            counted = np.array([float(budget.period in (None, each)) for each in periods])
            spent = _spending(budget.prices["road"], budget.site_prices["road"], counted)
            most = budget.limit * (1 + LEEWAY) + 1e-12 * budget.prices["road"].sum()
            listing.keep_if_negative(spent._replace(constant=-most))

    def _travel(self, listing: Listing, counts: Ints, index: int) -> Linear | None:
        """What the situation's travel costs at least. None if these counts leave trips no route."""
        roads, period, weight = self._network.roads, self._periods[index], self._weight[index]
        capacity = roads.capacity + roads.lane_capacity * counts[period]
        per_lane, if_any = np.zeros((2, *counts.shape))
        if not (cut := self._cuts[index].cut(capacity, CUT_GAP)):
            if_any[period] -= self._cuts[index].ways_out(capacity)
            listing.keep_if_negative(Linear(per_lane, if_any, 1))
            return None
        per_lane[period], if_any[period] = -weight * cut.per_lane, -weight * cut.if_open
        return Linear(per_lane, if_any, weight * cut.least)

    def _try(self, counts: Ints, spent: float) -> float:
        """A bound on the plan's cost. If it may be the best so far, the check has had the plan."""
        so_far, roads = self._so_far, self._network.roads
        capacity = roads.capacity + roads.lane_capacity * counts
        # A plan that is better by less than the gap costs little more to tell apart.
        nearly_best = so_far.cost - LEAST_GAIN * abs(so_far.cost)
        wanted = (
            so_far.cutoff
            if so_far.cutoff_is_fixed or not so_far.best
            else max(so_far.cutoff, nearly_best)
        )
        for gap in GAPS:
            found = [
                e.at(capacity[p], gap) for e, p in zip(self._equilibria, self._periods, strict=True)
            ]
            bound = spent + self._weight @ [each.least_time for each in found if each]
            if bound >= wanted:
                return float(bound)
        so_far.consider(plan := Plan.of(self._network).replacing("road", counts))
        return float(max(bound, so_far.cutoff) if so_far.has_judged(plan) else bound)


def _spending(prices: Floats, site_prices: Floats, factors: Floats) -> Linear:
    """With what is built in each period multiplied by its factor."""
    by_count = -np.diff(factors, append=0)[:, None]
    return Linear(by_count * prices, by_count * site_prices)
