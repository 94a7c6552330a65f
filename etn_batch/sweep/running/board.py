"""Where workers with no scenario left meet the proofs that are under way."""

import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Protocol

from etn_batch.planning.open_nodes import (
    DonePart,
    Helpers,
    Hurry,
    Mail,
    OpenNodes,
    Progress,
    Recall,
    ReturnedNodes,
    SharedNodes,
    SharedParts,
)
from etn_batch.sweep.worker.task import Answer, Help, Listener, Solve, Stopped, Task, WorkerLost

# A worker stops helping once it has failed so often.
MOST_FAILURES = 2
PAUSE = 0.02


class Worker(Protocol):
    def run(self, task: Task, tell: Listener) -> Answer: ...

    def post(self, mail: Mail) -> None: ...

    def close(self) -> None: ...


class Proof:
    """`nodes` is the latest that is known to be left of it."""

    def __init__(self, name: str, owner: Worker, nodes: OpenNodes | None) -> None:
        self.name, self.owner, self.nodes = name, owner, nodes
        self.key, self.deadline = uuid.uuid4().hex, 0.0
        self.task: Solve | None = None
        self.helpers: list[Worker] = []
        self.loans: SimpleQueue[SharedNodes] = SimpleQueue()
        self.parts = SharedParts()  # those that no helper has taken yet
        self.wants_help = False


class Board:
    """It only passes messages on. A proof's owner keeps account of its nodes."""

    def __init__(self, stop: threading.Event, say: Callable[[str], None]) -> None:
        self._stop, self._say, self._lock = stop, say, threading.RLock()
        self._proofs: list[Proof] = []

    @contextmanager
    def listing(self, proof: Proof) -> Iterator[None]:
        with self._lock:
            self._proofs.append(proof)
        try:
            yield
        finally:
            with self._lock:
                self._proofs.remove(proof)
                for helper in proof.helpers:
                    helper.post(Recall())

    def hear(self, proof: Proof, message: Progress | SharedNodes | SharedParts) -> None:
        if isinstance(message, SharedNodes):
            proof.loans.put(message)
            return
        with self._lock:
            if isinstance(message, SharedParts):
                proof.parts = message
                for helper in proof.helpers if message.places else ():
                    helper.post(Hurry())
                return
            proof.nodes, proof.wants_help = message.nodes, message.nodes is not None
            if proof.helpers:  # again, since the owner may have started anew
                self._post(proof, Helpers(len(proof.helpers)))

    def help_while(self, worker: Worker, others_work: Callable[[], bool]) -> None:
        proof, failures = None, 0
        try:
            while others_work() and not self._stop.is_set() and failures < MOST_FAILURES:
                if not (proof := self._move(worker, proof, self._neediest(proof))):
                    time.sleep(PAUSE)
                    continue
                with suppress(Empty, Stopped):
                    failures += not self._work_on(proof, self._next_loan(proof), worker)
        finally:
            self._move(worker, proof, None)

    def _next_loan(self, proof: Proof) -> SharedNodes | SharedParts:
        """A check comes first, since the proof stands still meanwhile."""
        with self._lock:
            if places := (parts := proof.parts).places:
                proof.parts = replace(parts, places=places[:-1])
                return replace(parts, places=places[-1:])
        return proof.loans.get(timeout=PAUSE)

    def _neediest(self, own: Proof | None) -> Proof | None:
        """A helper stays where it has its model, unless another proof has two helpers fewer."""
        with self._lock:
            wanting = [each for each in self._proofs if each.wants_help or each.parts.places]
            return min(wanting, key=lambda e: len(e.helpers) - 1.5 * (e is own), default=None)

    def _move(self, worker: Worker, old: Proof | None, new: Proof | None) -> Proof | None:
        with self._lock:
            if old and old is not new:
                old.helpers.remove(worker)
                self._post(old, Helpers(len(old.helpers)))
            if new and new is not old:
                new.helpers.append(worker)
                self._post(new, Helpers(len(new.helpers)))
        return new

    def _post(self, proof: Proof, mail: Mail) -> None:
        with self._lock:
            if proof in self._proofs:
                proof.owner.post(mail)

    def _work_on(self, proof: Proof, loan: SharedNodes | SharedParts, worker: Worker) -> bool:
        """False if the worker failed. Its nodes then go back as they came."""
        solve = proof.task
        assert solve
        left = max(proof.deadline - time.monotonic(), PAUSE)
        settings = solve.solver.model_copy(update={"time_limit": left})
        answer: Answer | None
        try:
            answer = worker.run(
                Help(solve.case, settings, solve.analysis, proof.key, loan), lambda _: None
            )
        except WorkerLost as lost:
            answer, reason = None, f"{lost}."
        else:
            if isinstance(answer, ReturnedNodes | DonePart):
                self._post(proof, answer)
                return True
            reason = " ".join(getattr(answer, "notes", ()))
        if proof not in self._proofs:  # it was recalled
            return True
        if isinstance(loan, SharedParts):  # the owner comes to it, and reports any failure itself
            return answer is not None
        self._post(proof, ReturnedNodes(loan.name))
        self._say(f"{proof.name}: a helper's nodes go back to the proof: {reason}")
        return False
