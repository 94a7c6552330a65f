"""Parts of a check that other workers take: each is answered once, and as its owner would."""

import pickle
import threading
from dataclasses import replace
from unittest.mock import Mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from etn_batch import SolverSettings
from etn_batch.checks.feeder import ac
from etn_batch.planning.open_nodes import DonePart, Helpers, SharedParts
from etn_batch.sweep.config.file import Analysis
from etn_batch.sweep.running.board import Board, Proof
from etn_batch.sweep.worker import reasons
from etn_batch.sweep.worker.carry_out import carry_out
from etn_batch.sweep.worker.sharing import ByMessages
from etn_batch.sweep.worker.task import Help, Mailbox, Solve, WorkerLost
from tests.day_cases import day_case
from tests.planning.test_days import near, oracle_of

TASK = Solve(None, SolverSettings(), Analysis())


def square(_, number):
    return number**2


@given(st.integers(0, 6), st.lists(st.lists(st.tuples(st.integers(0, 6), st.booleans()))))
def test_each_part_is_answered_once_whatever_mail_comes(count, mail_after_each):
    """Answers may come twice, for a part that is done, or for an earlier job."""
    sent, mailbox, batches = [], Mailbox(), iter(mail_after_each)
    owner = ByMessages(TASK, Mock(units=Mock(money=1)), sent.append, mailbox)

    def here(number):
        assert dict(owner.each([1, 2], abs, square)) == {1: 1, 2: 2}  # not shared in turn
        mailbox.put(Helpers(number))
        for place, is_stale in next(batches, ()) if sent else ():
            name, answer = ("old", -1) if is_stale else (sent[0].name, place**2)
            mailbox.put(DonePart(name, place, pickle.dumps(answer)))
        done_here.append(number)
        return number**2

    done_here = []
    assert sorted(owner.each(range(count), here, square)) == [(e, e * e) for e in range(count)]
    assert [each.places for each in sent] == [tuple(range(1, count)), ()] * (count > 1)
    assert list(owner.receive()) == [Helpers(each) for each in done_here]


def test_helpers_take_parts_from_the_back_and_a_lost_one_is_left_to_the_owner():
    said, taken = [], []
    board, proof = Board(threading.Event(), said.append), Proof("base", Mock(), None)
    proof.task = TASK

    def run(task, _):
        taken.extend(task.loan.places)
        if taken[-1] == 2:
            raise WorkerLost("it died")
        return DonePart("job", taken[-1], b"")

    with board.listing(proof):
        board.hear(proof, SharedParts("job", b"", (1, 2, 3)))
        board.help_while(Mock(run=run), lambda: bool(proof.parts.places))
    posted = [call.args[0] for call in proof.owner.post.call_args_list]
    assert [each.place for each in posted if isinstance(each, DonePart)] == [3, 1]
    assert (taken, said) == ([3, 2, 1], [])


@pytest.mark.slow
def test_a_helper_changes_no_figure_and_no_reason(monkeypatch):
    monkeypatch.setattr(ac, "MOST_LINES", 0)
    monkeypatch.setattr(reasons, "ALONE_SECONDS", 0)
    task, mailbox, answers = (
        replace(TASK, case=day_case(2, "ac years")),
        Mailbox(),
        set(),
    )

    def help_at_once(message):
        for place in reversed(message.places) if isinstance(message, SharedParts) else ():
            loan = replace(message, places=(place,))
            done = carry_out(Help(task.case, task.solver, task.analysis, "proof", loan), Mock())
            answers.add(type(pickle.loads(done.answer)).__name__)
            mailbox.put(done)

    alone, helped = carry_out(task, Mock()), carry_out(task, help_at_once, mailbox)
    assert {"Operation", "Finding"} <= answers
    assert helped.total_cost == near(oracle_of(task.case).cheapest())
    for field in ("costs", "purchases", "reasons", "running"):
        assert getattr(helped, field) == getattr(alone, field)
