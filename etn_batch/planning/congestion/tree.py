"""Branch and bound over the lanes and sites, until the traffic is settled. See docs/method.md."""

import numpy as np

from etn_batch.case.network import Floats, Ints
from etn_batch.case.units import PLAN_COST
from etn_batch.planning.branching.decisions import WHOLE, Region
from etn_batch.planning.branching.tree import Incumbent, Node, Origin, Tree
from etn_batch.planning.congestion.bounds import Bounds, K
from etn_batch.planning.congestion.leaves import Leaves
from etn_batch.planning.congestion.sieve import Sieve

ROUNDS = int(K("ROUNDS", 6))
EPS = K("EPS", 3e-4)
CREDIT = K("CREDIT", 0.2)


class CurvedTree(Tree):
    keeps_bases = False  # the rows come and go

    def __init__(self, bounds: Bounds, leaves: Leaves, sieve: Sieve, gap: float, bound: float) -> None:
        super().__init__(bounds.relaxation, bounds.decisions, gap, bounds.lanes.everything)
        self._bounds, self._leaves, self._lanes = bounds, leaves, bounds.lanes
        self._sieve = sieve
        self._stack = [self._stack[0]._replace(bound=bound)]
        self._large_nodes = bool(K("LARGE", 1))
        self._first_integer = len(bounds.decisions.priority) - len(bounds.decisions.integers)
        self._on_feeder = bounds.decisions.priority != 1
        bounds.decisions.priority[:] = 1
        links = self._lanes.site[:, ~bounds.relaxation.programme.model.network.roads.is_station]
        bounds.decisions.priority[self._first_integer + self._lanes.site[self._lanes.site >= 0]] = K('PS',1)
        bounds.decisions.priority[self._first_integer + links[links >= 0]] = K('PL',1)
        self.counts: Floats | None = None

    def _solve(self, node: Node, incumbent: Incumbent, jumped: bool) -> tuple[Node, Node] | None:
        cutoff, region = incumbent.cutoff, self._lanes.narrow(node.region)
        if node.bound >= cutoff or not region:
            self._close(node.bound if region else np.inf)
            return None
        self.nodes += 1
        ends = self._lanes.counts(region.lower), self._lanes.counts(region.upper)
        if is_leaf := self._sieve.fits(*ends):
            bound = self._sieve.bound(*ends, lambda _: None)
        elif is_leaf := self._lanes.settles_traffic(region):
            bound = self._leaves.bound(region)
        else:
            error = K("ERR", 0.02) * min(cutoff - node.bound, PLAN_COST / 20)
            bound = max(self._bounds.raised(region, cutoff, error, ROUNDS), node.bound)
        if node.origin and not is_leaf:
            self._learn(node.origin, bound, node.bound, cutoff)
        if is_leaf or bound >= cutoff:
            self._close(max(bound, node.bound))
            return None
        self.counts = self._lanes.counts(self._relaxation.values[self._decisions.integers])
        self._close(cutoff)
        region = self._within_reach(region, cutoff - bound if bound > node.bound else np.inf)
        if self._lanes.settles_traffic(region):
            return (Node(bound, next(self._order), region),)
        return self._split(region, bound, cutoff)

    def _within_reach(self, region: Region, room: float) -> Region:
        """Without the counts whose reduced cost alone uses up the room under the cutoff."""
        columns = self._decisions.integers
        slope, at = self._relaxation.reduced_costs()[columns], self._relaxation.values[columns]
        steps = np.floor(room / np.maximum(np.abs(slope), 1e-9) + WHOLE)
        lower = np.where((slope < 0) & (at >= region.upper - WHOLE), np.maximum(region.lower, at.round() - steps), region.lower)
        upper = np.where((slope > 0) & (at <= region.lower + WHOLE), np.minimum(region.upper, at.round() + steps), region.upper)
        return Region(region.open, lower, upper)

    def _split(self, region: Region, bound: float, cutoff: float) -> tuple[Node, Node]:
        """A whole count is split too, since the ceilings fall only as its range narrows."""
        decisions, values = self._decisions, self._relaxation.values.copy()
        moving = self._lanes.moving
        moving = moving[region.lower[moving] < region.upper[moving]]
        at, lower, upper = values[decisions.integers[moving]], region.lower[moving], region.upper[moving]
        nearer_top = upper - at < at - lower
        below = np.clip(np.floor(at + np.where(nearer_top, -WHOLE, WHOLE)), lower, upper - 1)
        values[decisions.integers[moving]] = below
        splits, distance = self._first_integer + moving, np.array([at - below, below + 1 - at])
        others, apart = decisions.violated(region, self._relaxation.values)
        wanted = self._on_feeder[others]
        splits, distance = np.append(splits, others[wanted]), np.hstack([distance, apart[:, wanted]])
        return self._branch(region, bound, cutoff, splits, distance, values)

    def _scores(self, splits: Ints, distance: Floats, bound: float, cutoff: float) -> Floats:
        expected = np.minimum(self._rate[:, splits] * distance, cutoff - bound)
        expected += EPS * abs(bound) + 1e-9 + CREDIT * expected[::-1]
        return np.asarray(expected[0] * expected[1] * self._decisions.priority[splits])

    def _try(self, region: Region, cutoff: float) -> float:
        if not (narrowed := self._lanes.narrow(region)):
            return np.inf
        self._bounds.enter(narrowed) if self._bounds.cuts else self._decisions.confine(self._relaxation, narrowed)
        return self._bounds.raised(narrowed, cutoff, 0.05, 1)
