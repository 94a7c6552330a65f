"""The rows of summary.csv and plans.csv."""

from typing import Any

from etn_batch.case.schema import Case
from etn_batch.report.tables.stored_run import StoredRun, Table
from etn_batch.sweep.store.folder import Entry
from etn_batch.sweep.store.result import COST_PARTS, Result, cost_parts

TEXT_COLUMNS = ("scenario", "status", "ac_check", "note")
COST_WORDS = dict(
    zip(
        COST_PARTS,
        (
            "Driving time",
            "Delays",
            "Fuel",
            "Power bought",
            "Lanes",
            "Chargers",
            "Generating units",
            "Lines",
            "Stations, with their chargers",
        ),
        strict=True,
    )
)


def cost_words(case: Case) -> dict[str, str]:
    """What the case's parts of the cost are called. With stations, chargers are in two of them."""
    words = {part: COST_WORDS[part] for part in cost_parts(case)}
    if case.stations:
        words["charger_investment"] = "Chargers along links"
        if not any(link.bus for link in case.links):
            del words["charger_investment"]
    return words


def summary_table(results: StoredRun) -> Table:
    axes, analysis = results.manifest.axes, results.manifest.analysis
    figures = ("total_cost", "lower_bound", "gap", "average_travel_time")
    parts = cost_parts(results.manifest.case)
    header = ["scenario", *axes, "status", *figures, "seconds", *parts]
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
        cells += [result.costs.get(part) for part in parts]
        cells += [result.ac_extra_cost] * analysis.enforce_ac
        if analysis.sequential:
            cells += [
                result.sequential.total_cost if result.sequential else None,
                result.joint_saving,
            ]
        return [*cells, result.ac_check, result.ac_cost, result.losses, " ".join(result.notes)]

    return [*header, "ac_check", "ac_cost", "losses", "note"], (
        row(each.entry, each.result) for each in results.outcomes
    )


def plan_columns(case: Case) -> list[str]:
    return ["kind", "asset", "added", *["period"] * bool(case.periods)]


def plans_table(results: StoredRun) -> Table:
    columns = plan_columns(results.manifest.case)
    rows = (
        [each.entry.name, *(getattr(purchase, name) for name in columns)]
        for each in results.outcomes
        for purchase in each.result.purchases
    )
    return ["scenario", *columns], rows
