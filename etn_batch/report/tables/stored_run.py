"""A stored run, read back: what the reports are made from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from etn_batch.case.schema import Case
from etn_batch.sweep.store.folder import Entry, Manifest, Store
from etn_batch.sweep.store.result import Result

PENDING = Result(
    status="no_solution", notes=("Not solved yet. Run the sweep again to take it up.",)
)
Table = tuple[list[str], Iterator[list[Any]]]


@dataclass(frozen=True)
class Outcome:
    """A scenario and its result. `StoredRun.outcomes` holds the results in brief."""

    entry: Entry
    result: Result


class StoredRun:
    """The results in an output folder, in the order of the config's scenarios."""

    def __init__(self, store: Store) -> None:
        self.store, self.folder = store, store.folder
        self.manifest: Manifest = store.manifest()

    @cached_property
    def outcomes(self) -> list[Outcome]:
        return [Outcome(entry, self.whole(entry).brief()) for entry in self.manifest.scenarios]

    def whole(self, entry: Entry) -> Result:
        """With flows and voltages. Read on demand, so that memory does not grow with the sweep."""
        if not (stored := self.store.result(entry.key)):
            return PENDING
        return stored.judged(self.manifest.solver.gap)

    def case_of(self, entry: Entry) -> Case:
        """The case with the two changes of this scenario that maps and tables show."""
        case = self.manifest.case
        shown = {
            name: str(entry.values[name])
            for name in ("slack_bus", "traffic_model")
            if entry.values.get(name) is not None
        }
        return replace(case, parameters=replace(case.parameters, **shown))  # type: ignore[arg-type]
