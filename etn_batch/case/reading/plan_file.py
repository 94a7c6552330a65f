"""Read a planner's own plan: a CSV file or a workbook with the columns kind, asset and added."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from etn_batch.case.network import KINDS, build_network
from etn_batch.case.plan import Plan, Purchase
from etn_batch.case.reading import workbooks
from etn_batch.case.reading.cells import BadCell, as_text, name_key
from etn_batch.case.reading.findings import Findings
from etn_batch.case.reading.grid import Grid
from etn_batch.case.reading.ids import Ids, loosely
from etn_batch.case.reading.margins import drop_margins
from etn_batch.case.reading.rows import UNKNOWN, RowReader
from etn_batch.case.reading.spare_columns import account_for_columns
from etn_batch.case.reading.switches import drop_switched_off
from etn_batch.case.reading.tables import Record, Table, find_header, find_table, row_of
from etn_batch.case.reading.text_files import csv_grid, read_texts
from etn_batch.case.rules import some
from etn_batch.case.schema import Case, Column
from etn_batch.errors import InputError, closest, suggestion

PLAN_COLUMNS = tuple(
    replace(column, attribute=column.name)
    for column in (
        Column("Road, charger, generator or line", kind="choice", choices=KINDS, name="kind"),
        Column("Its id in the case", kind="id", name="asset"),
        Column("How many are added", kind="count", name="added"),
        Column("When", kind="id", blank="the first period", refers_to="periods", name="period"),
        Column("Whose plan it is", kind="id", blank="the only one", name="scenario"),
    )
)
SHEET_OF = {"road": "links", "charger": "links", "generator": "generators", "line": "lines"}
_KIND_WORDS = {
    **{kind: kind for kind in KINDS},
    **dict.fromkeys(("lane", "newlane", "roadlane", "street"), "road"),
    **dict.fromkeys(("newcharger", "chargepoint", "chargingpoint"), "charger"),
    **dict.fromkeys(("gen", "unit", "newunit", "generatorunit"), "generator"),
    **dict.fromkeys(("newline", "powerline", "cable", "circuit"), "line"),
}


def read_plan(
    path: Path, case: Case, scenario: str | None = None
) -> tuple[tuple[Purchase, ...], Case]:
    """The plan, and the case with the file's warnings and unused parts added to its own.

    An empty file is the plan to do nothing. `scenario` picks one plan from a plans.csv.
    """
    findings, network = Findings(), build_network(case)
    case, grid = _without_word_of(path, case), _grid(path, findings)
    if not grid.rows:
        return (), findings.added_to(case)
    reader = RowReader(findings)
    reader.ids["periods"] = Ids(network.periods, "periods")
    _mend_period_header(grid, reader.ids["periods"], findings)
    table = find_table("plan", grid, PLAN_COLUMNS, findings)
    ids = (*network.periods, *(name for offer in network.offers.values() for name in offer.assets))
    real = {loosely(name) for name in ids} - {""}
    drop_margins(
        table, real | {loosely(table.text(r, "scenario")) for r in table.records} - {""}, findings
    )
    drop_switched_off(table, findings)
    account_for_columns(table, reader.ids, findings)
    for record in table.records:
        if kind := _KIND_WORDS.get(name_key(table.text(record, "kind")).removesuffix("s")):
            grid.rows[row_of(record)][record["kind"][1]] = kind
    rows = list(zip(table.records, reader.read(table, "", None), strict=True))
    assets = {
        kind: Ids(offer.assets, SHEET_OF[kind], _left_out(case, SHEET_OF[kind]))
        for kind, offer in network.offers.items()
    }
    purchases, first_rows = [], dict[tuple[str, str, str], int]()
    for record, row in _of_scenario(table, rows, scenario, findings):
        if row["kind"] not in assets or row["asset"] == UNKNOWN:
            continue
        place = table.place(record, "asset")
        try:
            asset = _asset(row["kind"], row["asset"], assets[row["kind"]], case, place, findings)
        except BadCell as error:
            findings.fault(place, str(error))
            continue
        purchases.append(Purchase(row["kind"], asset, row["added"], row.get("period", "")))
        same = (row["kind"], asset, row.get("period", network.periods[0]))
        if (first := first_rows.setdefault(same, row_of(record))) != row_of(record):
            findings.warn(
                place,
                f'{row["kind"]} "{asset}" is also in row {first + 1}, and the two are added up. If'
                " it is repeated by mistake, remove one.",
            )
    if findings.problems:
        raise InputError(findings.problems)
    return Plan.of(network, purchases).purchases(network), findings.added_to(case)


def _grid(path: Path, findings: Findings) -> Grid:
    if path.suffix.lower() not in workbooks.SUFFIXES:
        text = read_texts([path], findings.warnings)[path]
        return csv_grid(path.name, text, [column.name for column in PLAN_COLUMNS])
    grids = workbooks.read_workbook(path, lambda _: True)
    names = {title: find_header(grid, "plan", PLAN_COLUMNS)[1] for title, grid in grids.items()}
    best = max(grids, key=lambda title: (names[title], bool(grids[title].rows)))
    for title in (title for title in grids if title != best):
        if names[title] > 2:
            said = f'this looks like a plan too, but only the sheet "{best}" is read.'
            findings.warn(grids[title].place, said)
        else:
            findings.skip(path.name, "sheet", title)
    return grids[best]


def _without_word_of(path: Path, case: Case) -> Case:
    """A plan that lies in the case's folder is used after all."""
    where = path.resolve().as_posix()
    unused = (
        e for e in case.unused if e.kind != "file" or not where.endswith(f"/{e.place}/{e.name}")
    )
    return replace(case, unused=tuple(unused))


def _left_out(case: Case, sheet: str) -> dict[str, str]:
    return {
        each.name.lstrip("# "): f"row {each.at} is {each.reason}"
        for each in case.unused
        if each.kind == "row" and re.search(rf"(?i)[/ ]{sheet}?(\.\w+)?$", each.place)
    }


def _mend_period_header(grid: Grid, periods: Ids, findings: Findings) -> None:
    """A mistyped `period` over nothing but periods can mean only that."""
    table = find_table("plan", grid, PLAN_COLUMNS, Findings())
    for (header, at), label in table.spare.items() if "period" not in table.named else ():
        cells = [grid.rows[row][at] for row in map(row_of, table.records) if at in grid.rows[row]]
        if cells and closest(as_text(label), ["period"], 68) and all(map(periods.holds, cells)):
            grid.rows[header][at] = "period"
            findings.warn(grid.cell(header, at), f'"{as_text(label)}" is read as period.')
            return


def _of_scenario(
    table: Table,
    rows: list[tuple[Record, dict[str, Any]]],
    scenario: str | None,
    findings: Findings,
) -> list[tuple[Record, dict[str, Any]]]:
    place = table.grid.place
    owners = list(dict.fromkeys(row["scenario"] for _, row in rows if "scenario" in row))
    if scenario is None:
        if len(owners) > 1:
            findings.fault(
                place,
                f"it holds the plans of {len(owners)} scenarios. Pick one, such as --scenario"
                f' "{owners[0]}".',
            )
        return rows
    if scenario not in owners:
        advice = suggestion(scenario, owners, "Check the name.")
        findings.fault(place, f'it has no rows for scenario "{scenario}". {advice}')
    for owner in (owner for owner in owners if owner != scenario):
        findings.skip(place, "scenario", owner, "not the one picked")
    for record in (record for record, row in rows if "scenario" not in row):
        said = f'this row has no scenario, and is ignored. Write "{scenario}" to count it.'
        findings.warn(table.place(record, "scenario"), said)
    return [(record, row) for record, row in rows if row.get("scenario") == scenario]


def _asset(kind: str, name: str, known: Ids, case: Case, place: str, findings: Findings) -> str:
    """Its id. A line may be named by its ends in either order, but a link is one direction."""
    if known.holds(name) or kind == "generator":
        return known.find(name, "asset")
    sheet = SHEET_OF[kind]
    edges = [(getattr(row, sheet[:-1]), row.start, row.end) for row in getattr(case, sheet)]
    forward = [own for own, start, end in edges if loosely(f"{start}-{end}") == loosely(name)]
    backward = [own for own, start, end in edges if loosely(f"{end}-{start}") == loosely(name)]
    meant = forward + backward * (kind == "line")
    if name in _left_out(case, sheet) or not forward + backward:
        return known.find(name, "asset")
    if len(meant) > 1:
        raise BadCell(f'asset "{name}" could be {some(meant)}. Write its id.')
    if not meant:
        raise BadCell(
            f'asset "{name}" is not in sheet links. "{backward[0]}" runs the other way, and is a'
            " different link. Name that one, or add this direction to the case."
        )
    findings.warn(place, f'"{name}" is read as the {sheet[:-1]} "{meant[0]}".')
    return str(meant[0])
