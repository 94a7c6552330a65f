"""Solve one network by the method that the settings name."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from etn_batch import clock
from etn_batch.case.network import Network
from etn_batch.case.plan import Plan
from etn_batch.checks.evaluate import Checker
from etn_batch.checks.explain import roads_can_carry
from etn_batch.planning.best_known import BestKnown
from etn_batch.planning.congestion.proof import plan_under_curves
from etn_batch.planning.congestion.uncongested import bound_without_congestion
from etn_batch.planning.linear.relaxation import Unsettled
from etn_batch.planning.model.line_caps import LINE_CAPS
from etn_batch.planning.model.rules import costing_only
from etn_batch.planning.open_nodes import Exchange
from etn_batch.planning.proof.by_big_m import prove_with_big_m
from etn_batch.planning.proof.by_tree import find_first_plan, prove_with_tree
from etn_batch.planning.proof.for_cities import improve, is_city, is_too_large_to_model, plan_city
from etn_batch.planning.search.annealing import FIRST_PLAN, Search
from etn_batch.planning.search.idle_purchases import drop_idle_purchases
from etn_batch.planning.search.tabu import TabuSearch
from etn_batch.planning.settings import SolverSettings
from etn_batch.planning.threshold import Threshold

# The step that is under way when the time is up may take this much longer.
OVERTIME = 1.5
TOO_LARGE = (
    "the network is too large for a model of its routes, whatever the solver, so the bound leaves"
    " out the roads' capacities"
)


def solved(
    network: Network, settings: SolverSettings, seconds: float, starts: Sequence[Plan] = ()
) -> BestKnown:
    so_far = BestKnown(Checker(network), settings.gap, seconds, lambda _: None)
    optimise(so_far, settings, starts)
    return so_far


def optimise(
    so_far: BestKnown,
    settings: SolverSettings,
    starts: Sequence[Plan] = (),
    exchange: Exchange | None = None,
) -> None:
    """Fill `so_far` until it is proven or out of time. `starts` are checked like any plan."""
    try:
        with clock.within(so_far.deadline - clock.working_time() + OVERTIME):
            _optimise(so_far, settings, starts, exchange or Exchange())
    except clock.OutOfTime as error:
        so_far.stopped_while = so_far.stopped_while or error.activity


def _optimise(
    so_far: BestKnown, settings: SolverSettings, starts: Sequence[Plan], exchange: Exchange
) -> None:
    for plan in starts:
        if not so_far.proven and so_far.seconds_left > 0:
            so_far.consider(plan)
    for cap in LINE_CAPS:
        so_far.cap_lines(cap)
        _optimise_within_cap(so_far, settings, starts, exchange)
        if so_far.done or not so_far.held_by_line_cap:
            return
    so_far.doubt = f"only {cap} new lines were tried in a corridor. Lower max_new_lines"


def _optimise_within_cap(
    so_far: BestKnown, settings: SolverSettings, starts: Sequence[Plan], exchange: Exchange
) -> None:
    while True:
        if so_far.misfit:
            so_far.fit_units()
        try:
            if not so_far.done:
                _prove(so_far, settings, starts, exchange)
        except Unsettled as error:
            so_far.doubt = str(error)
        except clock.OutOfTime as error:
            so_far.stopped_while = error.activity
        drop_idle_purchases(so_far)
        if not so_far.misfit:
            return


def _prove(
    so_far: BestKnown, settings: SolverSettings, starts: Sequence[Plan], exchange: Exchange
) -> None:
    if so_far.network.roads.model.has_curves:
        plan_under_curves(so_far, settings.seed, starts, exchange)
        return
    if is_too_large_to_model(so_far.network):
        _search_only(so_far, TabuSearch(so_far, settings.seed), starts)
        return
    if not settings.delay_bound:
        search = TabuSearch(so_far, settings.seed)
        find_first_plan(so_far, search, starts)
        if so_far.network.budgets and not (so_far.best or so_far.done):
            _fit_budgets(so_far, search, settings)
        if so_far.done:
            return
        if (settings.name, settings.formulation) == ("highs", "tuned"):
            if is_city(so_far.network) and not exchange.stored:
                plan_city(so_far, search, settings)
            prove_with_tree(so_far, search, exchange)
            return
    prove_with_big_m(so_far, settings)


def _search_only(so_far: BestKnown, search: TabuSearch, starts: Sequence[Plan]) -> None:
    with clock.doing(FIRST_PLAN):
        if so_far.wants_first_plans:
            search.anneal_from_scratch(moves=0)
        find_first_plan(so_far, search, starts)
        if not so_far.best and not roads_can_carry(so_far.checker):
            so_far.raise_bound(np.inf)
    if not so_far.done:
        so_far.doubt = so_far.doubt or TOO_LARGE
        with suppress(Unsettled):
            bound_without_congestion(so_far, until_left=0.7 * so_far.seconds_left)
    while not (so_far.best or so_far.done):
        find_first_plan(so_far, search, ())
    improve(so_far, search, until_left=0, moves=20)


@clock.doing("looking for a plan within the budgets")
def _fit_budgets(so_far: BestKnown, search: Search, settings: SolverSettings) -> None:
    """With spending as its cost, a tree finds a plan within a budget, or rules one out, sooner."""
    network = so_far.checker.network
    budget = max(network.budgets, key=lambda each: search.overspent_on[each.name])
    prices = np.concatenate(list(budget.prices.values()))
    scale = budget.limit or prices[prices > 0].min(initial=1)
    fitting = Threshold(costing_only(network, budget), budget.limit, scale, so_far.seconds_left / 2)
    optimise(fitting, SolverSettings(seed=settings.seed))
    if fitting.refuted:
        so_far.raise_bound(np.inf)
    elif fitting.best:
        so_far.consider(fitting.best.plan)
