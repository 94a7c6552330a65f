"""Find a scenario's result of format 1, and carry it over to today's key."""

from dataclasses import dataclass
from typing import Any

from etn_batch.case.network import build_network
from etn_batch.case.schema import Case
from etn_batch.sweep.store.folder import Store
from etn_batch.sweep.store.format_1.digest import KEY_DIGITS, format_1_could_hold, format_1_key
from etn_batch.sweep.store.format_1.faults import corrected_fault
from etn_batch.sweep.store.result import Result, Trials
from etn_batch.sweep.store.row_order import RowOrder, case_in_order, row_order


@dataclass(frozen=True)
class Earlier:
    """A result of format 1, in brief. With a `fault`, nothing of it may be used."""

    key: str
    order: RowOrder
    result: Result
    fault: str

    def carry_over(self, store: Store, key: str) -> None:
        """Copy it, and leave its own files as they are."""
        if trials := store.beside(self.key, Trials):
            store.save(key, trials)
        if result := store.result(self.key):
            store.save(key, result, self.order)


class EarlierResults:
    """Their keys depend on the order of rows, so both today's and their last run's are tried."""

    def __init__(self, store: Store, case: Case) -> None:
        self._store = store
        self._keys = {key for key in store.stored_keys() if len(key) == KEY_DIGITS}
        self._orders = [row_order(case)]
        last_run = store.format_1_manifest() if self._keys else None
        if last_run and (order := row_order(last_run.case)) not in self._orders:
            self._orders.append(order)

    def find(self, case: Case, options: dict[str, Any]) -> Earlier | None:
        for order in self._orders if self._keys and case.buses else ():  # all had a feeder
            written = case_in_order(case, order)
            key = format_1_key(written, options)
            if key not in self._keys or not format_1_could_hold(case, options):
                continue
            if result := self._store.result(key):
                enforce_ac = options.get("analysis.enforce_ac", False)
                fault = corrected_fault(build_network(written), result, enforce_ac)
                # Scenarios share the list of ids, which can be long.
                ids = order if (own := row_order(written)) == order else own
                return Earlier(key, ids, result.brief(), fault)
        return None
