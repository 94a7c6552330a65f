"""Branch and bound over linear programmes, needing no bound on delays. See docs/method.md."""

import heapq
from itertools import count
from typing import NamedTuple, Protocol

import numpy as np

from etn_batch.case.arrays import Floats, Ints
from etn_batch.case.units import PLAN_COST
from etn_batch.planning.branching.decisions import Decisions, Region
from etn_batch.planning.branching.known_bases import KnownBases
from etn_batch.planning.linear.relaxation import Basis, Relaxation, Unsettled

# Reliability branching: a family's splits get strong branching this often, then pseudocosts.
RELIABLE = 2
# A split's own record counts as much as its family's once it has cut this much distance.
FAMILY_DISTANCE = 0.5
# The most splits that strong branching tries at one node.
MOST_TRIALS = 8
# With several snapshots, a dive ends once it has used up this share of the gap.
DIVE_SHARE = 0.3
# Tangents may hide this share of the cost at inner nodes. That only weakens their bounds.
INNER_COST_ERROR = 2e-4
# The proof is given up once the solver has failed on half of the nodes, and this many more.
MOST_UNSETTLED = 500


class Incumbent(Protocol):
    @property
    def cutoff(self) -> float:
        """Only plans cheaper than this are wanted."""

    def offer(self, values: Floats, bound: float) -> bool:
        """Take note of a whole-numbered answer. True if the cutoff now accounts for its plan."""


class Origin(NamedTuple):
    """The split that made a node."""

    side: int
    split: int
    distance: float


class Node(NamedTuple):
    bound: float
    order: int
    region: Region
    origin: Origin | None = None
    basis: Basis | None = None


class Tree:
    # Past this many open nodes, subtrees are finished depth first, which bounds the memory.
    most_open = 40_000
    keeps_bases = True

    def __init__(
        self, relaxation: Relaxation, decisions: Decisions, gap: float, region: Region | None = None
    ) -> None:
        self.has_slow_nodes = len(relaxation.programme.model.network.snapshots) > 1
        self.relaxation, self.decisions, self._gap = relaxation, decisions, gap
        # What each side of each split has gained, and the distance that it has cut.
        self.pseudocosts = np.zeros((2, 2, len(decisions.priority)))
        self._by_family = np.full_like(self.pseudocosts, 1e-9)
        self._untried = np.full(len(decisions.priority), RELIABLE)  # by family
        self._order = count()
        self._heap: list[Node] = []
        self._stack = [Node(-np.inf, 0, region or decisions.everything)]
        self.closed = np.inf  # no plan outside the open nodes costs less
        self.nodes = self._unsettled = 0
        self.promising: Floats | None = None
        self.was_split = False
        self.splits = self.feeder_splits = 0
        self._known: KnownBases | None = None

    @property
    def finished(self) -> bool:
        return not self._heap and not self._stack

    @property
    def bound(self) -> float:
        """No plan costs less."""
        return min([self.closed, *(node.bound for node in self._stack + self._heap[:1])])

    @property
    def open_nodes(self) -> list[Node]:
        return self._heap + self._stack

    def recall(self, pseudocosts: Floats) -> None:
        """Take over another tree's pseudocosts, for the splits that it knows better."""
        better, family = pseudocosts[1] > self.pseudocosts[1], self.decisions.family
        np.add.at(self._by_family.T, family, ((pseudocosts - self.pseudocosts) * better).T)
        self.pseudocosts[:, better] = pseudocosts[:, better]
        self._untried[family[better.all(axis=0)]] = 0

    def clear(self) -> None:
        self._heap, self._stack, self.closed = [], [], np.inf

    def adopt(self, nodes: list[Node], closed: float) -> None:
        self._close(closed)
        if self.keeps_bases and not self._known and nodes and not any(e.basis for e in nodes):
            self._known = KnownBases(self.decisions)
        for node in nodes:
            heapq.heappush(self._heap, node._replace(order=next(self._order)))

    def part_with(self, every: int, most: int, cutoff: float) -> list[Node]:
        """Removes one in so many of the nodes with the least bounds. Its own bound forgets them."""
        count = min(every * most, len(self._heap))
        first = [heapq.heappop(self._heap) for _ in range(count)]
        given = {
            node.order: node for node in first[not self._stack :: every] if node.bound < cutoff
        }
        for node in first:
            if node.order not in given:
                heapq.heappush(self._heap, node)
        return list(given.values())

    def part_with_best(self, count: int) -> list[Node]:
        return [heapq.heappop(self._heap) for _ in range(min(count, len(self._heap)))]

    def allow(self, seconds: float) -> None:
        self.relaxation.allow(seconds)

    def step(self, incumbent: Incumbent) -> None:
        """Solve one node: the next on the way down, or else the open one with the least bound."""
        jumped = not self._stack
        if jumped:
            self._stack.append(heapq.heappop(self._heap))
        # The node stays on the stack until it is settled, so a time-out cannot lose its bound.
        node = self._stack[-1]
        try:
            children = self._solve(node, incumbent, jumped)
        except Unsettled:
            self._unsettled += 1
            if self._unsettled > MOST_UNSETTLED + self.nodes / 2:
                raise
            region = self.decisions.narrow(node.region) or node.region
            children = self._split_any(region, node.bound, incumbent)
        self._stack.pop()
        self.was_split = bool(children)
        if len(children := children or ()) < 2:
            self._stack += children
            return
        later, first = children
        if len(self._heap) >= self.most_open:
            self._stack += children
            return
        heapq.heappush(self._heap, later)
        if self._keeps_diving(first.bound, incumbent.cutoff):
            self._stack.append(first)
        else:
            heapq.heappush(self._heap, first._replace(basis=later.basis))

    def _split_any(
        self, region: Region, bound: float, incumbent: Incumbent
    ) -> tuple[Node, Node] | None:
        """Where the solver is no guide, split until a plan stands alone, and let it be judged."""
        decisions = self.decisions
        if (split := decisions.any_split(region)) is None:
            judged = incumbent.offer(decisions.only_plan(region), np.inf)
            self._close(max(bound, incumbent.cutoff) if judged else bound)
            return None
        below, above = decisions.split(region, split, self.relaxation.values)
        return Node(bound, next(self._order), above), Node(bound, next(self._order), below)

    def _keeps_diving(self, bound: float, cutoff: float) -> bool:
        """Diving saves a change of basis, but with slow nodes it holds the overall bound back."""
        least = self._heap[0].bound
        return not self.has_slow_nodes or bound <= least + DIVE_SHARE * (cutoff - least)

    def _solve(self, node: Node, incumbent: Incumbent, jumped: bool) -> tuple[Node, ...] | None:
        relaxation, decisions, cutoff = self.relaxation, self.decisions, incumbent.cutoff
        if node.bound >= cutoff:
            self._close(node.bound)
            return None
        self.nodes += 1
        if (region := decisions.narrow(node.region)) is None:
            if node.origin:
                self._learn(node.origin, np.inf, node.bound, cutoff)
            return None
        decisions.confine(relaxation, region)
        if basis := node.basis or (self._known.nearest(region) if jumped and self._known else None):
            relaxation.restore(basis)
        scale = abs(node.bound) if node.origin else PLAN_COST
        bound = relaxation.solve(cutoff, INNER_COST_ERROR * scale)
        if node.origin:
            self._learn(node.origin, bound, node.bound, cutoff)
        if bound >= cutoff:
            self._close(bound)
            return None
        splits, distance = decisions.violated(region, relaxation.values)
        if not len(splits):
            if (bound := relaxation.solve(cutoff, self._gap * abs(bound) / 20)) >= cutoff:
                self._close(bound)
                return None
            splits, distance = decisions.violated(region, relaxation.values)
        values = relaxation.values
        if jumped or self.promising is None:
            self.promising = values
        if not len(splits):
            incumbent.offer(values, bound)
            if bound >= incumbent.cutoff:
                self._close(bound)
                return None
            # The check disagrees with the solver.
            return self._split_any(region, max(bound, node.bound), incumbent)
        region = decisions.within_reach(region, relaxation.reduced_costs(), cutoff - bound)
        self._close(cutoff)
        return self._branch(region, bound, cutoff, splits, distance, values)

    def _close(self, bound: float) -> None:
        self.closed = min(self.closed, bound)

    def _branch(
        self,
        region: Region,
        bound: float,
        cutoff: float,
        splits: Ints,
        distance: Floats,
        values: Floats,
    ) -> tuple[Node, Node]:
        """Split where both sides are expected to raise the bound most."""
        decisions, basis = self.decisions, self.relaxation.basis() if self.keeps_bases else None
        if self._known:
            self._known.keep(region, basis)
        distance = np.maximum(distance, 0.02)
        scores = self._scores(splits, distance, bound, cutoff)
        if (untried := self._untried[decisions.family[splits]] > 0).any():
            priority = decisions.priority[splits]
            wanted = untried & (priority == priority.max())
            for index in np.argsort(-scores * wanted)[: min(wanted.sum(), MOST_TRIALS)]:
                self._untried[decisions.family[splits[index]]] -= 1
                for side, child in enumerate(decisions.split(region, splits[index], values)):
                    origin = Origin(side, splits[index], distance[side, index])
                    self._learn(origin, self._try(child, cutoff), bound, cutoff)
            scores = self._scores(splits, distance, bound, cutoff)
        best = scores.argmax()
        split, (down, up) = int(splits[best]), distance[:, best].tolist()
        self.splits += 1
        self.feeder_splits += int(decisions.on_feeder[split])
        below, above = decisions.split(region, split, values)
        sides = [(below, Origin(0, split, down)), (above, Origin(1, split, up))]
        if (rates := self._rates(split))[1] * up > rates[0] * down:
            sides.reverse()
        return Node(bound, next(self._order), *sides[0], basis), Node(
            bound, next(self._order), *sides[1]
        )

    def _try(self, region: Region, cutoff: float) -> float:
        if (narrowed := self.decisions.narrow(region)) is None:
            return np.inf
        self.decisions.confine(self.relaxation, narrowed)
        try:
            return self.relaxation.estimate(cutoff)
        except Unsettled:
            return -np.inf

    def _scores(self, splits: Ints, distance: Floats, bound: float, cutoff: float) -> Floats:
        expected = self._expected(splits, distance, cutoff - bound) + (3e-4 * abs(bound) + 1e-9)
        return np.asarray(expected[0] * expected[1] * self.decisions.priority[splits])

    def _expected(self, splits: Ints, distance: Floats, room: float) -> Floats:
        """By how much each side of each split will raise the bound."""
        return np.asarray(np.minimum(self._rates(splits) * distance, room))

    def _rates(self, splits: Ints | int) -> Floats:
        """All that each side has raised bounds, over all the distance that it has cut."""
        own = self.pseudocosts.take(splits, axis=2)
        usual = self._by_family.take(self.decisions.family[splits], axis=2)
        gain = own[0] + FAMILY_DISTANCE * usual[0] / usual[1]
        return np.asarray(gain / (own[1] + FAMILY_DISTANCE))

    def _learn(self, origin: Origin, bound: float, before: float, cutoff: float) -> None:
        gain = max(min(bound, cutoff, before + 0.1 * abs(before) + 1) - before, 0)
        side, split, family = origin.side, origin.split, self.decisions.family[origin.split]
        for part, amount in enumerate((gain, origin.distance)):
            self.pseudocosts[part, side, split] += amount
            self._by_family[part, side, family] += amount


class RefutingTree(Tree):
    """For a fixed cutoff, under which any order needs the same nodes and depth first is cheapest.

    The cutoff lies above the best plan, where many feeders fit, so they are not settled first.
    """

    most_open = 20

    def __init__(self, relaxation: Relaxation, decisions: Decisions, gap: float) -> None:
        super().__init__(relaxation, decisions, gap)
        decisions.priority = np.minimum(decisions.priority, 1)


class BoundingTree(Tree):
    """For a tree that cannot be finished: always the least bound next, and unpaid delays first."""

    def _keeps_diving(self, bound: float, cutoff: float) -> bool:
        return False

    def _branch(
        self,
        region: Region,
        bound: float,
        cutoff: float,
        splits: Ints,
        distance: Floats,
        values: Floats,
    ) -> tuple[Node, Node]:
        self._untried[:] = 0
        unpaid = self.decisions.unpaid(region, values, splits)
        if (owing := unpaid > 1e-4).any():
            splits, distance = splits[owing], np.array([np.ones(owing.sum()), 10 * unpaid[owing]])
        return super()._branch(region, bound, cutoff, splits, distance, values)
