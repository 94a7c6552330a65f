"""Dask's scheduler keeps 1,000 events of every topic for ever. This makes it only pass ours on."""

from typing import Any

PREFIX = "etn-batch-"


def topic_without_history(client: Any) -> str:
    """A topic for this client alone, which the scheduler forgets however the client ends."""
    from distributed import SchedulerPlugin

    # Defined here so that it is sent by value: the scheduler need not have etn-batch.
    class Forgetting(SchedulerPlugin):
        """One serves all runs and holds nothing. It stays, since a worker may yet send late."""

        name, idempotent = "etn-batch", True

        async def start(self, scheduler: Any) -> None:
            self.scheduler = scheduler

        def log_event(self, topic: str, msg: Any) -> None:
            """Called once the subscribers have the event. Dask has no public way to drop it."""
            if topic.startswith(PREFIX):
                self.scheduler._broker.truncate(topic)
                if topic.removeprefix(PREFIX) not in self.scheduler.clients:
                    del self.scheduler._broker._topics[topic]

        def remove_client(self, scheduler: Any, client: str) -> None:
            scheduler._broker._topics.pop(PREFIX + client, None)

    client.register_plugin(Forgetting())
    return PREFIX + str(client.id)
