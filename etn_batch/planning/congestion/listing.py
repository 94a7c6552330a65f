"""Every plan within a range of counts, with a bound on the cost of each."""

from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from etn_batch.assignment.compiling import compiled
from etn_batch.case.network import Floats, Ints

# A shorter list is gone through sooner than the compiled loop is loaded.
SHORT = 300


class Linear(NamedTuple):
    """A figure of a plan: so much for each lane, and for each link that gets any.

    Both are periods × links.
    """

    per_lane: Floats
    if_any: Floats
    constant: float = 0

    def of(self, counts: Ints) -> float:
        return float(
            self.constant + np.vdot(self.per_lane, counts) + np.vdot(self.if_any, counts > 0)
        )


class Listing:
    """A plan is a way to build each of two halves of the groups, whose links are built alike.

    A linear figure of any plan is then the sum of two numbers that are looked up.
    """

    def __init__(self, groups: list[list[int]], lower: Ints, upper: Ints) -> None:
        self._links = np.array([link for group in groups for link in group], dtype=np.int64)
        shape = 2, len(lower), len(self._links)
        halves, start = [np.zeros((1, *shape)), np.zeros((1, *shape))], 0
        for group in groups:
            low, high = lower[:, group[0]], upper[:, group[0]]
            ways = np.array([*combinations_with_replacement(range(low[0], high[-1] + 1), len(low))])
            ways = ways[((ways >= low) & (ways <= high)).all(axis=1)]
            own = np.zeros((len(ways), *shape))
            own[..., start : start + len(group)] = np.stack([ways, ways > 0], axis=1)[..., None]
            halves.sort(key=len)
            grown = len(halves[0]) * len(own), *shape
            halves[0], start = (halves[0][:, None] + own).reshape(grown), start + len(group)
        self._halves = [half.reshape(len(half), np.prod(shape)) for half in halves]
        self._fixed = lower.copy()
        self._fixed[:, self._links] = 0
        self._ways = np.indices(list(map(len, halves)), dtype=np.int32).reshape(2, -1).T.copy()
        self._parts, self._next = np.zeros((0, 0)), -1

    def _tables(self, figure: Linear) -> tuple[Floats, Floats]:
        weights = np.append(figure.per_lane[:, self._links], figure.if_any[:, self._links])
        return self._halves[0] @ weights + figure.of(self._fixed), self._halves[1] @ weights

    def keep_if_negative(self, figure: Linear) -> None:
        """Or 0. Call `learn` after it."""
        first, second = self._tables(figure)
        kept = first[self._ways[:, 0]] + second[self._ways[:, 1]] <= 0
        self._ways = self._ways[kept]
        self._parts = self._parts[kept] if len(self._parts) else self._parts

    def learn(self, parts: list[Linear], cutoff: float) -> None:
        """Each part of a plan's cost is at least its figure. Plans that reach the cutoff go."""
        if not len(self._parts):
            self._parts = np.full((len(self._ways), len(parts)), -np.inf)
        tables = (np.array(each) for each in zip(*map(self._tables, parts), strict=True))
        strike: Any = compiled(_strike) if len(self._ways) > SHORT else _strike
        left, self._next = strike(self._ways, self._parts, *tables, cutoff)
        self._ways, self._parts = self._ways[:left], self._parts[:left]

    def take_cheapest(self) -> tuple[Floats, Ints] | None:
        """The parts of the least bound, and that plan's counts. It goes at the next `learn`."""
        if self._next < 0:
            return None
        (first, second), counts = self._ways[self._next], self._fixed.copy()
        features = self._halves[0][first] + self._halves[1][second]
        counts[:, self._links] = features.reshape(2, len(counts), len(self._links))[0]
        parts, self._parts[self._next] = self._parts[self._next].copy(), np.inf
        return parts, counts


def _strike(
    ways: Ints, parts: Floats, first: Floats, second: Floats, cutoff: float
) -> tuple[int, int]:
    """Moves the plans that are left to the front. Returns how many, and which is the cheapest."""
    left, cheapest, least = 0, -1, np.inf
    for plan in range(len(ways)):
        one, other, total = ways[plan, 0], ways[plan, 1], 0.0
        for part in range(len(first)):
            parts[left, part] = max(parts[plan, part], first[part, one] + second[part, other])
            total += parts[left, part]
        if total < cutoff:
            if total < least:
                cheapest, least = left, total
            ways[left, 0], ways[left, 1] = one, other
            left += 1
    return left, cheapest
