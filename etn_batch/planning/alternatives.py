"""What it costs to do without each purchase of a plan. See docs/method.md."""

import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from etn_batch.case.network import Network
from etn_batch.case.plan import Plan
from etn_batch.checks.evaluate import Evaluation
from etn_batch.checks.linear.lp import CheckError
from etn_batch.clock import working_time
from etn_batch.planning.best_known import BestKnown
from etn_batch.planning.linear.programme import SolveError
from etn_batch.planning.proof.by_tree import find_first_plan
from etn_batch.planning.proof.for_cities import is_city
from etn_batch.planning.search.annealing import Search
from etn_batch.planning.search.idle_purchases import drop_idle_purchases
from etn_batch.planning.search.obeying import bought_with
from etn_batch.planning.settings import SolverSettings
from etn_batch.planning.solve import optimise
from etn_batch.planning.threshold import CLEARANCE, Threshold

log = logging.getLogger(__name__)
# In a city, few proofs end. So this share of the time first goes to a search for each purchase.
SEARCH_SHARE = 0.5
Asset = tuple[str, int]


@dataclass
class Absence:
    """Of the plans with none of an asset: the best checked one, and a bound; inf if none exists."""

    best: Evaluation | None = None
    bound: float = -np.inf


class Absences:
    """Every plan that is found counts for each purchase that it does without."""

    def __init__(
        self,
        network: Network,
        chosen: Evaluation,
        share: float,
        seed: int,
        on_change: Callable[[], None],
    ) -> None:
        self._network, self._chosen, self._on_change = network, chosen, on_change
        self._settings = SolverSettings(seed=seed)
        self._cost = chosen.total_cost + share * abs(chosen.total_cost)
        self._scale = chosen.turnover or 1.0
        self.found: dict[Asset, Absence] = {
            (kind, asset): Absence()
            for kind, built in chosen.plan.built.items()
            for asset in np.flatnonzero(built[-1]).tolist()
        }

    def note_plan(self, evaluation: Evaluation) -> None:
        for (kind, asset), known in self.found.items():
            cheaper = not known.best or evaluation.total_cost < known.best.total_cost
            if cheaper and not evaluation.plan.built[kind][-1, asset]:
                known.best = evaluation

    def note_bound(self, kind: str, asset: int, bound: float) -> None:
        for tied in bought_with(self._network, kind, asset):
            self.found[kind, tied].bound = max(self.found[kind, tied].bound, bound)

    def settle(self, seconds: float) -> None:
        """Time that one proof does not use goes to the others."""
        deadline = working_time() + seconds
        for kind, asset in self.found:
            if self._network.offers[kind].least[bought_with(self._network, kind, asset)].any():
                self.note_bound(kind, asset, np.inf)
        if is_city(self._network):
            self._each_open(self._search, deadline - (1 - SEARCH_SHARE) * seconds)
        unsettled = self._open(self.found)
        while unsettled and (before := deadline - working_time()) > 0:
            self._each_open(self._prove, deadline)
            each, unsettled = before / len(unsettled), self._open(self.found)
            # A proof starts again from its root, so another go needs clearly more time.
            if deadline - working_time() < 1.5 * each * len(unsettled):
                break

    def _open(self, assets: Iterable[Asset]) -> list[Asset]:
        limit = self._cost + CLEARANCE * self._scale / 2
        return [
            each
            for each in assets
            if (known := self.found[each]).bound < limit
            and not (known.best and known.best.total_cost <= limit)
        ]

    def _each_open(self, work: Callable[[Threshold, list[Plan]], None], deadline: float) -> None:
        waiting = [e for e in self.found if bought_with(self._network, *e)[0] == e[1]]
        while (waiting := self._open(waiting)) and (left := deadline - working_time()) > 0:
            seconds, (kind, asset) = left / len(waiting), waiting.pop(0)
            known, without = self.found[kind, asset], self._without(kind, asset)
            so_far = Threshold(without, self._cost, self._scale, seconds, self._hear, known.bound)
            with suppress(SolveError, CheckError):
                work(so_far, [each.plan for each in (known.best, self._chosen) if each])
            self.note_bound(kind, asset, so_far.bound * so_far.checker.units.money)
            name, cost = without.named(kind, asset), known.best and known.best.total_cost
            log.info("without %s %s: plan %s, bound %.10g", *name, cost, known.bound)
            self._on_change()

    def _without(self, kind: str, asset: int) -> Network:
        most = self._network.offers[kind].most.copy()
        most[bought_with(self._network, kind, asset)] = 0
        return self._network.with_offer(kind, most=most)

    def _hear(self, so_far: BestKnown) -> None:
        if so_far.best:
            self.note_plan(so_far.best)

    def _search(self, so_far: Threshold, starts: list[Plan]) -> None:
        search = Search(so_far, self._settings.seed)
        find_first_plan(so_far, search, starts)
        drop_idle_purchases(so_far)

    def _prove(self, so_far: Threshold, starts: list[Plan]) -> None:
        optimise(so_far, self._settings, starts)
