"""The planner's rules that no plan could keep, whatever the traffic and the load."""

from collections.abc import Iterator
from math import inf
from typing import Any

from etn_batch.case.network import projects_of
from etn_batch.case.schema import ASSETS, Case

# The sheet, the row and the column at fault, and what to say.
Contradiction = tuple[str, int, str, str]


def contradictions(case: Case) -> Iterator[Contradiction]:
    for kind, asset in ASSETS.items():
        for index, row in enumerate(getattr(case, asset.sheet)):
            if (least := getattr(row, asset.least)) > 0:
                most, why = most_on_offer(case, kind, row)
                if least > most:
                    message = f"{asset.least} is {least}, but {why}. Correct one."
                    yield asset.sheet, index, asset.least, message
    for name, rows in projects_of(case).items():
        offers = {row: most_on_offer(case, "road", case.links[row]) for row in rows}
        decided = max(rows, key=lambda row: case.links[row].min_new_lanes)
        capped = min(rows, key=lambda row: offers[row][0])
        if offers[capped][0] < (least := case.links[decided].min_new_lanes) <= offers[decided][0]:
            message = (
                f'min_new_lanes is {least}, but project "{name}" ties this link to'
                f' "{case.links[capped].link}", where {offers[capped][1]}. Correct one.'
            )
            yield "links", decided, "min_new_lanes", message


def most_on_offer(case: Case, kind: str, row: Any) -> tuple[float, str]:
    """How many the row may get, and why no more."""
    asset = ASSETS[kind]

    def cell(name: str) -> Any:
        own = getattr(row, name)
        return getattr(case.parameters, name, None) if own is None else own

    if kind == "charger" and row.bus is None:
        return 0, "the link has no bus"
    if kind == "generator" and not (row.unit_p or row.unit_q):
        return 0, "there is no unit_p or unit_q"
    if cell(asset.cost) is None:
        return 0, f"there is no {asset.cost} (write 0 if it is already paid for)"
    most = inf if cell(asset.most) is None else cell(asset.most)
    whose = "the parameter " * (getattr(row, asset.most) is None)
    return most, f"{whose}{asset.most} is {most}"
