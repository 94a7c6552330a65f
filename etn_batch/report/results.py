"""A stored run as data frames: what the Python API returns."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from etn_batch.report.tables.alternatives import alternatives_table
from etn_batch.report.tables.details import DETAILS, detail_table
from etn_batch.report.tables.prices import limits_table, prices_table
from etn_batch.report.tables.stored_run import StoredRun, Table
from etn_batch.report.tables.summary import TEXT_COLUMNS, plans_table, summary_table
from etn_batch.sweep.config.axes import is_text_axis
from etn_batch.sweep.store.folder import Store

if TYPE_CHECKING:
    import pandas as pd


class Results(StoredRun):
    """The results in an output folder, in the order of the config's scenarios."""

    @property
    def summary(self) -> "pd.DataFrame":
        """A row per scenario, as in summary.csv."""
        frame = _frame(summary_table(self))
        texts = [*TEXT_COLUMNS, *filter(is_text_axis, self.manifest.axes)]
        numbers = [name for name in frame.columns if name not in texts]
        return frame.astype(dict.fromkeys(numbers, float))

    @property
    def plans(self) -> "pd.DataFrame":
        """A row per purchase, as in plans.csv."""
        return _frame(plans_table(self))

    @property
    def alternatives(self) -> "pd.DataFrame":
        """A row per purchase of each plan, as in alternatives.csv."""
        return _frame(alternatives_table(self))

    @property
    def prices(self) -> "pd.DataFrame":
        """A row per bus, as in prices.csv."""
        return _frame(prices_table(self))

    @property
    def limits(self) -> "pd.DataFrame":
        """A row per limit that binds, as in limits.csv."""
        return _frame(limits_table(self))

    def details(self, name: str) -> "pd.DataFrame":
        """The rows of `flows`, `station_use`, `dispatch`, `loading` or `voltages`."""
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
