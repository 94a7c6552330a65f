"""A checked plan with a purchase or two taken out, dispatched only where that changes anything."""

from etn_batch.case.plan import Plan
from etn_batch.checks.evaluate import Checker, Evaluation
from etn_batch.checks.feeder.ac import is_large
from etn_batch.checks.feeder.dispatch import Undecided
from etn_batch.checks.operation import Operation
from etn_batch.checks.span import Span


class Variations:
    """Its costs serve only to be compared with the plan's own."""

    def __init__(self, checker: Checker, plan: Plan) -> None:
        self._checker, self._plan = checker, plan
        self._own: dict[tuple[int, ...], Operation | None] = {}

    def run(self, plan: Plan) -> Evaluation | Span:
        """Or the first span that cannot run."""
        checker, operated, undecided = self._checker, [], None
        for span in checker.spans(plan):
            period = span.hours[0].period
            changed = any(
                (built[period] != self._plan.built[kind][period]).any()
                for kind, built in plan.built.items()
            )
            span.is_only_compared = is_large(span.feeder)
            try:
                operation = checker.operation(span) if changed else self._as_planned(span)
            except Undecided as error:  # another span may still rule the plan out
                undecided = error
                continue
            if not operation:
                return span
            operated.append((span, checker.in_user_units(operation)))
        if undecided:
            raise undecided
        return checker.priced(plan, operated)

    def _as_planned(self, span: Span) -> Operation | None:
        """The plan's own operation in the same hours."""
        if (key := tuple(span.places)) not in self._own:
            own = (each for each in self._checker.spans(self._plan) if each.places == span.places)
            self._own[key] = self._checker.operation(next(own))
        return self._own[key]
