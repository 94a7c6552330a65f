"""A stored run, read back: the results that the API returns and the reports are made from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from etn_batch.sweep.result import COST_PARTS, Result
from etn_batch.sweep.store import Entry, Manifest, Store

if TYPE_CHECKING:
    import pandas as pd

PENDING = Result(
    status="no_solution", notes=("Not solved yet. Run the sweep again to take it up.",)
)
Table = tuple[list[str], Iterator[list[Any]]]


@dataclass(frozen=True)
class Outcome:
    """A scenario and its result. `Results.outcomes` holds the results in brief."""

    entry: Entry
    result: Result


class Results:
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
        result = stored.judged(self.manifest.solver.gap)
        evaluated = self.manifest.given_plan is not None
        return result.held_to_ac() if evaluated and self.manifest.analysis.enforce_ac else result

    @property
    def summary(self) -> "pd.DataFrame":
        """A row per scenario, as in summary.csv."""
        frame = _frame(summary_table(self))
        numbers = [name for name in frame.columns if name not in TEXT_COLUMNS]
        return frame.astype(dict.fromkeys(numbers, float))

    @property
    def plans(self) -> "pd.DataFrame":
        """A row per purchase, as in plans.csv."""
        return _frame(plans_table(self))

    def details(self, name: str) -> "pd.DataFrame":
        """The rows of `flows`, `dispatch`, `loading` or `voltages`, for every scenario."""
        from etn_batch.report.details import DETAILS, detail_table

        if name not in DETAILS:
            raise KeyError(f'there is no table "{name}". The tables are {", ".join(DETAILS)}.')
        return _frame(detail_table(self, name))


def read_results(
    folder: str | PathLike[str], warn: Callable[[str], None] = lambda _: None
) -> Results:
    """Open the output folder of a run, finished or not. Raises InputError."""
    return Results(Store(Path(folder), warn))


def _frame(table: Table) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(table[1], columns=table[0])


TEXT_COLUMNS = ("scenario", "status", "ac_check", "note")


def summary_table(results: Results) -> Table:
    axes, analysis = results.manifest.axes, results.manifest.analysis
    figures = ("total_cost", "lower_bound", "gap", "average_travel_time")
    header = ["scenario", *axes, "status", *figures, "seconds", *COST_PARTS]
    header += ["ac_extra_cost"] * analysis.enforce_ac + [
        "sequential_cost",
        "joint_saving",
    ] * analysis.sequential

    def row(entry: Entry, result: Result) -> list[Any]:
        cells = [entry.name, *(entry.values[axis] for axis in axes), result.status]
        cells += [
            *(getattr(result, name) for name in figures),
            round(result.seconds, 2) if result.seconds else None,
        ]
        cells += [result.costs.get(part) for part in COST_PARTS]
        cells += [result.ac_extra_cost] * analysis.enforce_ac
        if analysis.sequential:
            cells += [
                result.sequential.total_cost if result.sequential else None,
                result.joint_saving,
            ]
        return [*cells, result.ac_check, " ".join(result.notes)]

    return [*header, "ac_check", "note"], (
        row(each.entry, each.result) for each in results.outcomes
    )


def plans_table(results: Results) -> Table:
    dated = bool(results.manifest.case.periods)
    rows = (
        [each.entry.name, purchase.kind, purchase.asset, purchase.added, *[purchase.period] * dated]
        for each in results.outcomes
        for purchase in each.result.purchases
    )
    return ["scenario", "kind", "asset", "added", *["period"] * dated], rows
