"""Solve one network by the method that the settings name."""

from collections.abc import Sequence

from etn_batch.case.plan import Plan
from etn_batch.planning.big_m import prove_with_big_m
from etn_batch.planning.city import is_city, plan_city
from etn_batch.planning.line_caps import LINE_CAPS
from etn_batch.planning.record import Record
from etn_batch.planning.relaxation import OutOfTime, Unsettled
from etn_batch.planning.search import Search
from etn_batch.planning.settings import SolverSettings
from etn_batch.planning.tidy import drop_idle_purchases
from etn_batch.planning.tuned import find_first_plan, prove_with_tree


def optimise(record: Record, settings: SolverSettings, starts: Sequence[Plan] = ()) -> None:
    """Fill `record` until it is proven or out of time. `starts` are checked like any plan."""
    for plan in starts:
        if not record.proven and record.seconds_left > 0:
            record.consider(plan)
    for cap in LINE_CAPS:
        record.cap_lines(cap)
        _optimise_within_cap(record, settings, starts)
        if record.done or not record.held_by_line_cap:
            return
    record.doubt = f"only {cap} new lines were tried in a corridor. Lower max_new_lines"


def _optimise_within_cap(record: Record, settings: SolverSettings, starts: Sequence[Plan]) -> None:
    while True:
        if record.misfit:
            record.fit_units()
        try:
            if not record.done:
                _prove(record, settings, starts)
        except Unsettled as error:
            record.doubt = str(error)
        except OutOfTime:
            pass
        drop_idle_purchases(record)
        if not record.misfit:
            return


def _prove(record: Record, settings: SolverSettings, starts: Sequence[Plan]) -> None:
    if not settings.delay_bound:
        search = Search(record, settings.seed)
        find_first_plan(record, search, starts)
        if record.done:
            return
        if (settings.name, settings.formulation) == ("highs", "tuned"):
            if is_city(record.network):
                plan_city(record, search, settings)
            prove_with_tree(record, search)
            return
    prove_with_big_m(record, settings)
