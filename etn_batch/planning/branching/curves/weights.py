"""How much weight a cut gives the integral, beside 1 for the time. Any weight is valid."""

from dataclasses import dataclass
from math import sqrt

MOST_WEIGHT = 1e4
# How much more sharply the time bends than the integral, under the usual power of 4.
BEND = 5


@dataclass
class Weight:
    """Both are taken as parabolas, along the way from the planner's routing to the drivers'.

    `spread` is by how much the integral falls on that way.
    """

    spread: float = 0
    wanted: float | None = None

    def share(self, otherwise: float) -> float:
        """The time's share of both weights."""
        return 1 / (1 + min(otherwise if self.wanted is None else self.wanted, MOST_WEIGHT))

    def reconsider(self, share: float, room: float) -> float:
        """A cut's routing was `room` under the ceiling. Returns what the best weight would add."""
        used = 1 / share - 1
        slack = max(room + self.spread * (BEND / (BEND + used)) ** 2, 1e-9)
        self.wanted = min(max(BEND * (sqrt(self.spread / slack) - 1), 0), 20 + 8 * used)
        before, after = (
            BEND * self.spread * w / (BEND + w) - w * slack for w in (used, self.wanted)
        )
        return after - before
