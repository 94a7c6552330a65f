"""Workers on a Dask cluster. Tasks and results travel as messages: no file system is shared."""

import logging
import pickle
import queue
import threading
import time
import uuid
from contextlib import suppress
from typing import Any

from etn_batch.errors import InputError
from etn_batch.planning.open_nodes import Mail
from etn_batch.sweep.running.cluster_events import topic_without_history
from etn_batch.sweep.running.cluster_node import identity, other_version
from etn_batch.sweep.running.local import STARTUP_SECONDS
from etn_batch.sweep.worker.task import (
    Answer,
    Compiling,
    Listener,
    Overran,
    Stopped,
    Task,
    WorkerLost,
    patience,
)

CONNECT_SECONDS = 10
# How long to wait while the cluster has no worker at all.
WORKER_SECONDS = 120


class Cluster:
    """A connection whose workers all run this very version."""

    def __init__(self, address: str) -> None:
        place = f"--cluster {address}"
        try:
            import distributed
        except ImportError as error:
            raise InputError.at(
                place, 'this needs Dask. Install it with: pip install "dask[distributed]"'
            ) from error
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            self.client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # a bad address, a refusal and a time-out all differ in kind
            advice = "Check the address, and that `dask scheduler` is running there."
            raise InputError.at(place, f"no scheduler answers ({error}). {advice}") from error
        try:
            self.threads = self._inspect(place)
            self.topic = topic_without_history(self.client)
        except BaseException:
            self.close()
            raise
        self.inboxes: dict[str, queue.SimpleQueue[bytes | str]] = {}
        self.client.subscribe_topic(self.topic, self._deliver)

    def _inspect(self, place: str) -> int:
        # Defined here so that it is sent by value, and also runs where etn-batch is missing.
        def installed() -> str:
            try:
                from etn_batch.sweep.running.cluster_node import identity
            except ImportError:
                return "no matching version"
            return identity()

        try:
            self.client.wait_for_workers(1, timeout=WORKER_SECONDS)
            versions = self.client.run(installed)
        except Exception as error:
            advice = "Start one with `dask worker`, in the same environment as this one."
            raise InputError.at(place, f"no worker answers ({error}). {advice}") from error
        for worker, version in versions.items():
            if version != identity():
                raise InputError.at(place, other_version(f"worker {worker}", version, identity()))
        return int(sum(self.client.nthreads().values()))

    def _deliver(self, event: tuple[float, tuple[str, bytes | str]]) -> None:
        key, message = event[1]
        if inbox := self.inboxes.get(key):
            inbox.put(message)

    def close(self) -> None:
        with suppress(Exception):
            self.client.close(timeout=2)


class ClusterWorker:
    """One task at a time on the cluster. Dask itself moves a task whose worker has died."""

    def __init__(self, cluster: Cluster, stop: threading.Event) -> None:
        self._cluster, self._stop = cluster, stop
        self._key = self._address = ""
        self._outbox: queue.SimpleQueue[tuple[str, str, Mail] | None] | None = None

    def post(self, mail: Mail) -> None:
        """To the task under way, if it has started. It never waits."""
        if self._outbox is None:
            self._outbox = queue.SimpleQueue()
            threading.Thread(target=self._send, args=(self._outbox,), daemon=True).start()
        if self._address:
            self._outbox.put((self._address, self._key, mail))

    def _send(self, outbox: queue.SimpleQueue[tuple[str, str, Mail] | None]) -> None:
        def remote(*arguments: Any) -> None:
            from etn_batch.sweep.running.cluster_node import deliver

            deliver(*arguments)

        while letter := outbox.get():
            address, key, mail = letter
            if (address, key) == (self._address, self._key):
                with suppress(Exception):  # a proof holds whatever mail is lost
                    self._cluster.client.run(remote, key, pickle.dumps(mail), workers=[address])

    def run(self, task: Task, tell: Listener) -> Answer:
        # Sent by value with plain bytes, so that the scheduler need not have etn-batch.
        def remote(*arguments: Any) -> bytes:
            from etn_batch.sweep.running.cluster_node import serve

            return serve(*arguments)

        cluster, key = self._cluster, f"scenario-{uuid.uuid4().hex}"
        cluster.inboxes[key] = queue.SimpleQueue()
        future, self._key, self._address = None, key, ""
        try:
            future = cluster.client.submit(
                remote, pickle.dumps(task), identity(), cluster.topic, key, key=key
            )
            # The Dask worker itself ends a task that hangs. This is for when it hangs too.
            self._follow(future, cluster.inboxes[key], tell, STARTUP_SECONDS + patience(task))
            answer = pickle.loads(future.result(timeout=60))
            if isinstance(answer, WorkerLost):
                raise answer
            return answer
        except WorkerLost:
            raise
        except Exception as error:
            raise WorkerLost(f"the cluster failed ({type(error).__name__}: {error})") from error
        finally:
            del cluster.inboxes[key]
            if future is not None:
                future.release()

    def _follow(
        self, future: Any, inbox: queue.SimpleQueue[bytes | str], tell: Listener, allowed: float
    ) -> None:
        deadline, looked = float("inf"), time.monotonic()
        while not (future.done() and inbox.empty()):
            if self._stop.is_set():
                raise Stopped
            with suppress(queue.Empty):
                if isinstance(message := inbox.get(timeout=0.02), bytes):
                    tell(told := pickle.loads(message))
                    deadline += told.most_seconds if isinstance(told, Compiling) else 0
                else:
                    self._address, deadline = message, time.monotonic() + allowed
            if time.monotonic() > deadline:
                raise Overran("the Dask worker hung past the time limit")
            if time.monotonic() > looked + WORKER_SECONDS:
                looked = time.monotonic()
                self._cluster.client.wait_for_workers(1, timeout=CONNECT_SECONDS)

    def close(self) -> None:
        """The cluster's processes are not ours to end."""
        if outbox := self._outbox:
            self._outbox = None
            outbox.put(None)
