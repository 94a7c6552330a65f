"""What runs on a Dask worker: each of its threads hands its tasks to a process of its own.

A solver that holds Python's lock would stop the worker's heartbeat, and Dask would kill it.
Nor can Dask end a thread that hangs, or whose result nobody waits for.
"""

import hashlib
import multiprocessing
import pickle
import threading
import time
from functools import cache
from pathlib import Path
from typing import Any

import etn_batch
from etn_batch.sweep.running.local import LocalWorker
from etn_batch.sweep.worker.task import Message, Stopped, WorkerLost


@cache
def identity() -> str:
    """The version and a digest of the source, since two checkouts can share a version number."""
    sources = sorted(Path(etn_batch.__file__).parent.rglob("*.py"), key=Path.as_posix)
    digest = hashlib.sha256(b"".join(path.read_bytes().replace(b"\r", b"") for path in sources))
    return f"{etn_batch.__version__} ({digest.hexdigest()[:8]})"


def other_version(who: str, theirs: str, ours: str) -> str:
    return (
        f"{who} has {theirs} of etn-batch, and this machine has version {ours}. Install the same on"
        " every worker."
    )


class _Unwanted:
    """Set once the Dask worker is closing, or nobody waits for the task that `key` names."""

    def __init__(self, worker: Any) -> None:
        self._worker, self.key = worker, ""

    def is_set(self) -> bool:
        state = getattr(self._worker.state.tasks.get(self.key), "state", "cancelled")
        return state == "cancelled" or self._worker.status.name in ("closing", "closed")

    def wait(self, timeout: float) -> bool:
        time.sleep(timeout)
        return self.is_set()


# A process is kept from task to task, since it takes longer to start than a small one to solve.
_of_this_thread = threading.local()
_running: dict[str, LocalWorker] = {}


def deliver(key: str, mail: bytes) -> None:
    if child := _running.get(key):
        child.post(pickle.loads(mail))


def serve(task: bytes, expected: str, topic: str, key: str) -> bytes:
    """The answer or a `WorkerLost`, pickled. The first message is the worker's address."""
    from distributed import get_worker

    worker, own = get_worker(), _of_this_thread
    if identity() != expected:
        raise RuntimeError(other_version(f"worker {worker.address}", identity(), expected))
    if not hasattr(own, "child"):
        # A nanny's worker is daemonic, which bars children lest they be orphaned. Ours die with it.
        multiprocessing.current_process().daemon = False
        own.unwanted = _Unwanted(worker)
        own.child = LocalWorker(own.unwanted)

    def tell(message: Message) -> None:
        worker.log_event(topic, (key, pickle.dumps(message)))

    own.unwanted.key, _running[key] = key, own.child
    worker.log_event(topic, (key, worker.address))
    try:
        return pickle.dumps(own.child.run(pickle.loads(task), tell))
    except WorkerLost as lost:
        return pickle.dumps(lost)
    except Stopped:
        return pickle.dumps(WorkerLost("the worker was shut down"))
    finally:
        del _running[key]
