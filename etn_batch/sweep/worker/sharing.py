"""A worker's two parts in a shared proof: its owner's, and a helper's."""

import logging
import pickle
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from queue import Empty
from typing import Any

from etn_batch.checks.errands import Answer, Errands, Part
from etn_batch.checks.evaluate import Checker
from etn_batch.clock import activity, working_time
from etn_batch.planning.helping import Helper
from etn_batch.planning.open_nodes import (
    DonePart,
    Exchange,
    Mail,
    News,
    ReturnedNodes,
    SharedParts,
)
from etn_batch.sweep.worker.task import Help, Listener, Mailbox, Solve

log = logging.getLogger(__name__)
# Those that were last at work, by their proof: on nodes, and on parts of checks.
_helpers: dict[str, Helper] = {}
_checkers: dict[str, Checker] = {}


class ByMessages(Exchange, Errands):
    is_heard = has_runners = True

    def __init__(self, task: Solve, checker: Checker, tell: Listener, mailbox: Mailbox) -> None:
        self.stored, self.pseudocosts = task.nodes, task.pseudocosts
        self._checker, self._tell, self._mailbox = checker, tell, mailbox
        self._for_proof: deque[Mail] = deque()  # what came during a check

    def send(self, message: News) -> None:
        self._tell(message)

    def receive(self, wait: float = 0) -> Iterator[Mail]:
        while self._for_proof:
            wait = 0
            yield self._for_proof.popleft()
        yield from self._mail(wait)

    def _mail(self, wait: float = 0) -> Iterator[Mail]:
        with suppress(Empty):
            yield self._mailbox.get(timeout=wait)
            while True:
                yield self._mailbox.get_nowait()

    def each(
        self,
        parts: Sequence[Part],
        here: Callable[[Part], Answer],
        there: Callable[[Any, Part], Answer],
        after: float = 0,
    ) -> Iterator[tuple[Part, Answer]]:
        """It works from the front and others from the back, so it never waits for any of them."""
        if not self.has_runners:  # this is within another's part
            yield from super().each(parts, here, there)
            return
        left, name, due = dict(enumerate(parts)), "", working_time() + after
        self.has_runners, by_helpers = False, 0
        try:
            while left:
                part = left.pop(next(iter(left)))
                if left and not name and working_time() >= due:
                    work = pickle.dumps((self._checker.units.money, there, parts))
                    self.send(SharedParts(name := uuid.uuid4().hex, work, tuple(left)))
                yield part, here(part)
                for mail in self._mail():
                    if not isinstance(mail, DonePart):
                        self._for_proof.append(mail)
                    elif mail.name == name and mail.place in left:
                        by_helpers += 1
                        yield left.pop(mail.place), pickle.loads(mail.answer)
        finally:
            self.has_runners = True
            if name:
                self.send(SharedParts())
            if by_helpers:
                log.info("helpers did %d of %d parts of %s", by_helpers, len(parts), activity())


def help_with(
    task: Help, new_checker: Callable[[], Checker], mailbox: Mailbox
) -> ReturnedNodes | DonePart:
    for kept in (_helpers, _checkers):
        if task.proof not in kept:
            kept.clear()
    if isinstance(task.loan, SharedParts):
        checker = _checkers[task.proof] = _checkers.get(task.proof) or new_checker()
        return _do_part(task.loan, checker)
    # Seeded by the loan, or all helpers would search alike.
    seed = int(task.loan.name[:7], 16)
    helper = _helpers.pop(task.proof, None) or Helper(new_checker(), task.solver.gaps, seed)
    heard: set[type] = set()

    def has_heard(kind: type) -> bool:
        while not mailbox.empty():
            heard.add(type(mailbox.get()))
        return kind in heard

    repayment = helper.work_on(task.loan, task.solver.time_limit, has_heard)
    _helpers[task.proof] = helper
    return repayment


def _do_part(shared: SharedParts, checker: Checker) -> DonePart:
    """In the owner's unit of money, so that the answer is the same whoever finds it."""
    (money, there, parts), (place,) = pickle.loads(shared.work), shared.places
    if money != checker.units.money:
        checker.count_money_in(money)
    return DonePart(shared.name, place, pickle.dumps(there(checker, parts[place])))
