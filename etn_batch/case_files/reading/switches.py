"""Leave out the rows that `active` or `in_service` switch off, and those that hang on them."""

from collections.abc import Collection

from etn_batch.case.schema import SWITCHES
from etn_batch.case.switching import DEPENDENTS, OFF
from etn_batch.case_files.reading.cells import FALSE, TRUE, BadCell, is_number, read_cell
from etn_batch.case_files.reading.findings import Findings
from etn_batch.case_files.reading.ids import loosely
from etn_batch.case_files.reading.tables import Record, Table


def drop_switched_off(
    table: Table, findings: Findings, switched_on: Collection[tuple[str, str]] = ()
) -> None:
    """The rows with these sheets and ids are kept, whatever they say."""
    for switch in (switch for switch in SWITCHES if switch.name in table.named):
        words = {table.text(record, switch.name).casefold() for record in table.records} - {""}
        # Under `active`, 0, 1.5 and 2 are more likely active power than a mistyped switch.
        amounts = sum(map(is_number, words - TRUE - FALSE)) > 1
        if amounts or (words and words.isdisjoint(TRUE | FALSE)):
            findings.warn(
                table.place(table.named, switch.name),
                f"the column {switch.name} holds no true or false, and is ignored. Write false to"
                " leave a row out.",
            )
            continue
        kept = []
        for record in table.records:
            value = table.raw(record, switch.name)
            try:
                on = value is None or read_cell(value, switch)
            except BadCell as error:
                findings.fault(table.place(record, switch.name), str(error))
                on = True
            if on or (table.sheet, _id_of(table, record)) in switched_on:
                kept.append(record)
            else:
                _leave_out(table, record, OFF, findings)
        table.records = kept


def drop_dependents(tables: dict[str, Table], findings: Findings) -> None:
    for sheet, dependent, columns in DEPENDENTS:
        if sheet not in tables or dependent not in tables:
            continue
        source, table = tables[sheet], tables[dependent]
        off = {loosely(name) for name, why in source.left_out.items() if why.endswith(OFF)}
        off -= {loosely(source.title(record)) for record in source.records}
        if not off:
            continue
        kept: list[Record] = []
        for record in table.records:
            ends = (table.text(record, name) for name in columns)
            if name := next((end for end in ends if loosely(end) in off), None):
                _leave_out(table, record, f'{OFF} with {source.key} "{name}"', findings)
            else:
                kept.append(record)
        table.records = kept


def _id_of(table: Table, record: Record) -> str:
    is_unnamed_station = table.sheet == "stations" and not table.text(record, table.key)
    return table.text(record, "node") if is_unnamed_station else table.title(record)


def _leave_out(table: Table, record: Record, reason: str, findings: Findings) -> None:
    table.leave_out(record, reason, findings)
    table.off.append((record, reason != OFF))
    if (title := table.title(record)) != (own := _id_of(table, record)) and title in table.left_out:
        table.left_out[own] = table.left_out.pop(title)
