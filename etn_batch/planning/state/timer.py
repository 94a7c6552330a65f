"""One solve's share of the time."""

from etn_batch.clock import working_time

# Once there is a plan and this share of the time is used, a bound comes before a better plan.
FIRST_PLANS_SHARE = 0.1


class Timer:
    """`reserve` is kept back for the last checks. `stopped_while` names a step that was cut off."""

    def __init__(self, seconds: float) -> None:
        self.deadline = working_time() + seconds
        self._bound_is_due = working_time() + FIRST_PLANS_SHARE * seconds
        self.reserve, self.stopped_while = 0.0, ""

    @property
    def seconds_left(self) -> float:
        return self.deadline - working_time() - self.reserve

    @property
    def is_up(self) -> bool:
        return bool(self.stopped_while) or self.seconds_left <= 0

    @property
    def is_early(self) -> bool:
        return working_time() <= self._bound_is_due
