"""A result's lists follow the rows of its case, and a user may since have sorted those anew."""

from collections.abc import Iterable
from typing import Any, TypeVar

from etn_batch.case.schema import ASSETS, SHEETS, Case
from etn_batch.sweep.store.result import Result, Stored

# The ids of each sheet whose order shows in a result.
RowOrder = dict[str, list[str]]
# The sheet that each list of a `Running`, or of a part of it, follows.
SHEET_OF_LIST = {
    **dict.fromkeys(("capacity", "flow", "delay", "travel_time", "time"), "links"),
    **dict.fromkeys(("output_p", "output_q"), "generators"),
    **dict.fromkeys(("line_p", "line_q", "loading"), "lines"),
    **dict.fromkeys(("voltage", "load"), "buses"),
    **{f"station_{name}": "stations" for name in ("capacity", "flow", "queue", "load")},
}
Part = TypeVar("Part", bound=Stored)


def row_order(case: Case) -> RowOrder:
    return {
        name: [getattr(row, SHEETS[name].key) for row in getattr(case, name)]
        for name in dict.fromkeys([*SHEET_OF_LIST.values(), "patterns"])
        if case.stations or name != "stations"
    }


def result_in_order(result: Result, stored: RowOrder, wanted: RowOrder) -> Result:
    """`result`, whose lists follow `stored`, as if its case had been written in `wanted` order.

    Either order may list rows that its scenario has switched off.
    """
    if stored == wanted or not result.running:
        return result
    skipped = set(result.running[0].switched_off)
    was = {s: _ranks(e for e in ids if (s, e) not in skipped) for s, ids in stored.items()}
    now = {s: _ranks(e for e in ids if e in was.get(s, ())) for s, ids in wanted.items()}
    off = tuple((s, each) for s, ids in wanted.items() for each in ids if each not in now[s])

    def moved(part: Part) -> Part:
        update: dict[str, Any] = {}
        for name, value in part:
            if isinstance(value, Stored):
                update[name] = moved(value)
            elif isinstance(value, list) and value:
                sheet = SHEET_OF_LIST[name]
                update[name] = [value[was[sheet][each]] for each in now[sheet]]
        return part.model_copy(update=update)

    periods, kinds = _ranks(r.period for r in result.running), _ranks(ASSETS)
    running = sorted(
        (moved(run).model_copy(update={"switched_off": off}) for run in result.running),
        key=lambda run: (periods[run.period], now["patterns"].get(run.pattern, 0)),
    )
    purchases = sorted(
        result.purchases, key=lambda p: (kinds[p.kind], now[ASSETS[p.kind].sheet][p.asset])
    )
    return result.model_copy(update={"running": tuple(running), "purchases": tuple(purchases)})


def _ranks(ids: Iterable[str]) -> dict[str, int]:
    return {name: rank for rank, name in enumerate(ids)}
