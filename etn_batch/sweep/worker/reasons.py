"""Find the reasons for a plan's purchases, for as long as the time allows."""

from bisect import insort
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from etn_batch.case.kinds import CHARGER_KIND, LANE_KINDS
from etn_batch.case.plan import Purchases
from etn_batch.checks.evaluate import Checker, Evaluation
from etn_batch.checks.reasons import Finding, Without
from etn_batch.clock import OutOfTime, doing
from etn_batch.sweep.store.reasons import Reason, unexplained

# Chargers come first: too few of them fail at once, with no dispatch of a large feeder.
# Lanes come last, since the feeder's purchases share the plan's own equilibria.
TURNS = {CHARGER_KIND: -2, LANE_KINDS[1]: -1, LANE_KINDS[0]: 1}
# Another worker takes about so many seconds to start, so it is asked only after as many.
ALONE_SECONDS = 2


@doing("finding the reason for each purchase")
def find_reasons(
    checker: Checker,
    evaluation: Evaluation,
    known: Sequence[Reason] = (),
    tell: Callable[[Sequence[Reason]], None] = lambda _: None,
) -> tuple[Reason, ...]:
    network, found, without = checker.network, list(known), Without(checker, evaluation)
    plan, labels = evaluation.plan.purchases(network), network.unit_names.labels
    with suppress(OutOfTime):
        while wanted := unexplained(plan, found):
            # A late purchase leaves the earlier periods as they are, so it is quickly tried.
            late = sorted(
                wanted,
                key=lambda each: -network.periods.index(each[0].period or network.periods[0]),
            )
            turns, before = sorted(late, key=lambda e: TURNS.get(e[0].kind, 0)), len(found)
            places = {each: at for at, each in enumerate(turns)}
            there = partial(_finding, evaluation=evaluation)
            for each, finding in checker.errands.each(turns, without.of, there, ALONE_SECONDS):
                reason = Reason(purchases=each, unit_labels=labels, **vars(finding))
                insort(found, reason, before, key=lambda e: places[e.purchases])
                tell(found)
    return tuple(found)


def _finding(checker: Checker, purchases: Purchases, evaluation: Evaluation) -> Finding:
    return Without(checker, evaluation).of(purchases)
