"""A worker process on this machine. Each has its own pipe, so its death costs only its own task."""

import ctypes
import logging
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from contextlib import suppress
from math import inf
from queue import SimpleQueue
from typing import Any, Protocol

import psutil
from joblib.externals.loky.backend import get_context

from etn_batch import clock
from etn_batch.planning.open_nodes import Mail, Recall, SharedParts
from etn_batch.sweep.worker.task import (
    ANSWER_SECONDS,
    Answer,
    Compiling,
    Help,
    Listener,
    Mailbox,
    Overran,
    Stopped,
    Task,
    WorkerLost,
    Working,
    patience,
)

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
STARTUP_SECONDS = 60
# A worker says what it is doing when that has changed, and else so often.
LOOK_SECONDS, TELL_SECONDS = 0.5, 2.0
OVERRAN = "the worker was ended at its time limit"
_SET_PARENT_DEATH_SIGNAL = 1


class StopFlag(Protocol):
    """What is needed of a `threading.Event`."""

    def is_set(self) -> bool: ...

    def wait(self, timeout: float) -> bool: ...


class LocalWorker:
    """Starts its process when first needed, and again after losing it."""

    def __init__(self, stop: StopFlag) -> None:
        self._stop = stop
        self._process: Any = None
        self._pipe: Any = None
        self._outbox: SimpleQueue[bytes | None] = SimpleQueue()
        self._sender: threading.Thread | None = None
        self._recalled_at = inf

    def run(self, task: Task, tell: Listener) -> Answer:
        self._recalled_at = inf
        try:
            if self._process is None or not self._process.is_alive():
                self.close()
                self._start()
                self._receive(time.monotonic() + STARTUP_SECONDS, 0, is_starting=True)
            self._outbox.put(pickle.dumps(task))
            deadline = limit = time.monotonic() + patience(task)
            # A part of a check cannot be recalled, and holds nothing that would be lost.
            is_part = isinstance(task, Help) and isinstance(task.loan, SharedParts)
            while True:
                finished, message = self._receive(deadline, 0 if is_part else ANSWER_SECONDS)
                if finished:
                    return message
                if isinstance(message, Compiling):
                    deadline = max(limit, time.monotonic() + message.most_seconds)
                tell(message)
        except (EOFError, OSError) as error:
            reason = self._cause_of_death(error)
            self.close()
            # A signal to the whole process group may reach the worker first.
            if self._stop.wait(0.2):
                raise Stopped from error
            raise WorkerLost(reason) from error
        except BaseException:
            self.close()  # or it would solve on, and answer the next task with this one's result
            raise

    def post(self, mail: Mail) -> None:
        """To the task under way. Any thread may, and it never waits."""
        if isinstance(mail, Recall):
            self._recalled_at = time.monotonic()
        self._outbox.put(pickle.dumps(mail))

    def close(self) -> None:
        if self._process is not None:
            with suppress(psutil.Error):
                if self._process.is_alive():
                    psutil.Process(self._process.pid).kill()
            self._process.join(5)
            self._outbox.put(None)
            if self._sender:
                self._sender.join(5)
            self._pipe.close()
            self._process = None

    def _start(self) -> None:
        context = get_context("loky")
        self._pipe, theirs = context.Pipe()
        # Python waits at exit for a process that is not daemonic, and an idle one never ends.
        process = context.Process(
            target=_serve, args=(theirs, os.getpid()), env=ONE_THREAD, daemon=True
        )
        # The process inherits the mask, so that Ctrl-C cannot interrupt it while it starts.
        mask = getattr(signal, "pthread_sigmask", None)
        before = mask and mask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            process.start()
        finally:
            if mask:
                mask(signal.SIG_SETMASK, before)
            theirs.close()
        self._process, self._outbox = process, SimpleQueue()
        self._sender = threading.Thread(target=_send, args=(self._outbox, self._pipe), daemon=True)
        self._sender.start()

    def _receive(
        self, deadline: float, grace: float, is_starting: bool = False
    ) -> tuple[bool, Any]:
        """A recalled task has `grace` seconds to answer."""
        while not (self._stop.is_set() or time.monotonic() > self._recalled_at + grace):
            if time.monotonic() > deadline:
                raise TimeoutError("it took too long") if is_starting else Overran(OVERRAN)
            if self._pipe.poll(0.1):
                return tuple(self._pipe.recv())
        raise Stopped

    def _cause_of_death(self, error: Exception) -> str:
        if self._process is None or isinstance(error, TimeoutError):
            return f"the worker could not start ({error})"
        self._process.join(1)
        return f"the worker died (exit code {self._process.exitcode}), perhaps for lack of memory"


def _send(outbox: SimpleQueue[bytes | None], pipe: Any) -> None:
    with suppress(OSError):
        while message := outbox.get():
            pipe.send_bytes(message)


def _sort_post(pipe: Any, tasks: SimpleQueue[tuple[Task, Mailbox]]) -> None:
    """Each task gets the mail that comes after it."""
    mailbox = Mailbox()
    try:
        while True:
            if isinstance(message := pickle.loads(pipe.recv_bytes()), Mail):
                mailbox.put(message)
            else:
                tasks.put((message, mailbox := Mailbox()))
    finally:
        os._exit(1)


def _serve(pipe: Any, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _die_with(parent)
    # Nothing is forked here. But under this method the lock that Pyomo makes on import has no
    # name, so none is left behind when the worker is killed.
    with suppress(ValueError):
        multiprocessing.set_start_method("fork", force=True)
    from etn_batch.planning.solvers.adapters import use_one_thread
    from etn_batch.sweep.worker.carry_out import carry_out

    use_one_thread()
    logging.getLogger("pyomo").setLevel(logging.ERROR)  # it warns of its own deprecated calls
    tasks: SimpleQueue[tuple[Task, Mailbox]] = SimpleQueue()
    threading.Thread(target=_sort_post, args=(pipe, tasks), daemon=True).start()
    lock, is_busy = threading.RLock(), threading.Event()

    def send(message: Any, finished: bool = False) -> None:
        with lock:
            pipe.send((finished, message))

    threading.Thread(target=_tell_activity, args=(send, lock, is_busy), daemon=True).start()
    try:
        send(None, finished=True)
        while True:
            task, mailbox = tasks.get()
            is_busy.set()
            answer = carry_out(task, send, mailbox)
            is_busy.clear()
            send(answer, finished=True)
    except (EOFError, OSError, MemoryError):
        os._exit(1)


def _tell_activity(tell: Listener, lock: threading.RLock, is_busy: threading.Event) -> None:
    """From a thread of its own, so that it is also heard during a long step."""
    last, told = "", 0.0
    with suppress(OSError):
        while is_busy.wait():
            time.sleep(LOOK_SECONDS)
            with lock:  # or it might follow the task's answer
                now, activity = time.monotonic(), clock.activity(threading.main_thread().ident)
                if is_busy.is_set() and (activity != last or now > told + TELL_SECONDS):
                    last, told = activity, now
                    tell(Working(activity))


def _die_with(parent: int) -> None:
    """Linux can do it even while a solver holds Python's lock. Elsewhere, a thread watches."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)

    def watch() -> None:
        while psutil.pid_exists(parent):
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
