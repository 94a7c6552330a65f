"""The lower bound on every plan's cost."""

from math import inf
from typing import NamedTuple

from etn_batch.checks.evaluate import Checker
from etn_batch.planning.model.line_caps import LINE_CAPS, least_cost_beyond


class Guess(NamedTuple):
    """A limit on delays that is not proven, and the bound that holds if it is right."""

    delay: float
    bound: float


class LowerBound:
    """`value` is in natural units, and `known`, from earlier work, in the user's.

    Models hold no more than `line_cap` new lines in a corridor, so it never passes `ceiling`.
    """

    def __init__(self, checker: Checker, known: float | None) -> None:
        self._checker, self._known = checker, -inf if known is None else known
        self.is_withdrawn = False
        self.guess: Guess | None = None
        self.start_again()
        self.cap_lines(LINE_CAPS[0])

    def start_again(self) -> None:
        self.value, self.guess = self._known / self._checker.units.money, None

    def cap_lines(self, cap: int) -> None:
        self.line_cap, self._beyond = cap, least_cost_beyond(self._checker.network, cap)

    @property
    def ceiling(self) -> float:
        return self._beyond / self._checker.units.money

    def lift(self, value: float) -> None:
        self.value = max(self.value, min(value, self.ceiling))

    def withdraw(self) -> None:
        self.is_withdrawn, self.value, self._known = True, -inf, -inf
