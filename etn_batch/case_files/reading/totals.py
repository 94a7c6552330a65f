"""Rows that are not data: units, totals, notes, and rows commented out with #."""

import re
from collections.abc import Collection
from contextlib import suppress
from functools import cache, lru_cache
from math import isclose
from typing import Any

from etn_batch.case_files.reading.cells import (
    BadCell,
    as_text,
    is_number,
    name_key,
    read_number,
    readings,
)
from etn_batch.case_files.reading.comments import commented_rows, is_marked
from etn_batch.case_files.reading.findings import Findings
from etn_batch.case_files.reading.ids import loosely
from etn_batch.case_files.reading.tables import (
    Record,
    Table,
    first_text,
    row_of,
    skip_row,
    take_units,
)
from etn_batch.case_files.reading.unit_labels import is_unit

TOTALS = {
    *("total", "totals", "sum", "sums", "subtotal", "subtotals", "grandtotal", "overall", "σ", "∑"),
    *("summe", "gesamt", "gesamtsumme", "zwischensumme", "insgesamt", "gesamtergebnis"),
    *("somme", "totaux", "soustotal", "suma", "totales", "soma", "totale", "somma", "totali"),
    *("totaal", "subtotaal", "som", "summa", "totalt", "ialt", "yhteensä", "razem", "ogółem"),
    *("celkem", "összesen", "toplam", "итого", "всего", "сумма", "σύνολο"),
    *("合计", "总计", "小计", "合計", "總計", "総計", "小計", "합계", "총계", "المجموع"),
}
# What stands where a row of units or totals has no id to give.
_NO_ID = {
    "",
    "unit",
    "units",
    "einheit",
    "unité",
    "unidad",
    "id",
    "text",
    "name",
    "string",
    "str",
    "all",
}
_ALL = re.compile(r"(all|alle|tous|todos|combined|whole|entire)\b", re.IGNORECASE)
_FIGURE = re.compile(r"[\d.,-]+")
_STATISTICS = {"average", "avg", "mean", "count", "check", "checksum", "control"}
# These say total only when they stand alone: "tot 2030" is Dutch for "until 2030".
_SHORT_TOTALS = {"tot", "ttl"}
_SHORT_SEASONS = {"win", "wint", "spr", "aut"}


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+|∑", text[:80].casefold())


@lru_cache(maxsize=1 << 16)
def says_total(value: Any) -> bool:
    """`Total`, `Sum:`, `Subtotal north` or `North total`."""
    if not isinstance(value, str):
        return False
    key, words = name_key(value), _words(value)
    return key in _SHORT_TOTALS or not TOTALS.isdisjoint((key, *words[:1], *words[-1:]))


@lru_cache(maxsize=1 << 16)
def _is_plain(value: Any) -> bool:
    if not isinstance(value, str) or _FIGURE.fullmatch(value):
        return True
    return not (says_total(value) or is_marked(value) or _ALL.match(value.strip()))


def drop_totals(table: Table, real: Collection[str], findings: Findings) -> None:
    """Keep only the records that are data.

    `real` holds, written loosely, the ids that other rows prove to be those of real things.
    """
    sieve, kept = _TotalRows(table, real), list[Record]()

    @cache
    def comments() -> set[int]:
        return commented_rows(
            table, real, lambda record: sieve.is_units(record, True) or sieve.is_total(record, [])
        )

    for record in table.records:
        row = row_of(record)
        if sieve.is_plain(cells := table.grid.rows[row]):
            kept.append(record)
            continue
        if sieve.repeats_header(record):
            continue
        used = [cells[at] for _, at in record.values() if at in cells]
        if sieve.is_units(record, first=not kept) and not sieve.is_remark(used, lone_unit=False):
            take_units(table, cells)
            findings.warn(table.grid.cell(row, None), "this row is read as units, not as data.")
        elif any(map(is_marked, cells.values())) and row in comments():
            table.leave_out(record, "commented out", findings)
        elif sieve.is_total(record, kept):
            label = first_text(table.grid, row)[:60]
            named = "this" if is_number(label) else f'"{label}"'
            said = f"{named} is read as a row of totals, and ignored."
            findings.warn(table.grid.cell(row, None), said)
        elif sieve.is_remark(used):
            said = f'"{used[0].strip()[:60]}" is read as a note and ignored.'
            findings.warn(table.grid.cell(row, None), said)
        elif not sieve.has_only_a_switch(record):
            sieve.refuse_overflow(row, findings)
            if sieve.may_be_total(record, kept):
                findings.warn(
                    table.grid.cell(row, None),
                    f'"{table.title(record)}" is read as a {table.key}. If it only sums up the'
                    " others, remove it or put # before it.",
                )
            kept.append(record)
        else:
            skip_row(table.grid, row, "outside the table", findings)
    table.records = kept


def _summers(table: Table) -> set[str]:
    """Beside `win` or `spr`, the patterns `sum` and `sum_peak` are seasons."""
    if table.sheet not in ("patterns", "periods"):
        return set()
    names = {name: _words(name) for r in table.records if (name := table.text(r, table.key))}
    if all(map(_SHORT_SEASONS.isdisjoint, names.values())):
        return set()
    return {loosely(name) for name, words in names.items() if "sum" in words}


class _TotalRows:
    def __init__(self, table: Table, real: Collection[str]) -> None:
        self.table = table
        self.real = {*real, *summers} if (summers := _summers(table)) else real
        present = [column for column in table.columns if column.name in table.named]
        self.numbers = [column.name for column in present if column.numeric]
        self.amounts = ["weight"] if "weight" in self.numbers else self.numbers
        self.required_ids = [c.name for c in present if c.kind == "id" and c.required]
        self.ids = [c.name for c in present if c.kind == "id" and c.name not in ("value", "unit")]
        self.present = [column.name for column in present]
        self.labelled = {at for _, at in (*table.named.values(), *table.spare)}
        self.right = max(self.labelled, default=0)
        self.ids_at = {table.named[name][1] for name in self.required_ids}
        # The short sheets have no plain rows: there, sums show totals that no word does.
        is_long = (
            self.ids_at and self.numbers and table.sheet not in ("patterns", "periods", "budgets")
        )
        self.figure_at = table.named[self.numbers[0]][1] if is_long else -1

    def is_real(self, value: Any) -> bool:
        return loosely(as_text(value)) in self.real

    def lacks_id(self, record: Record, name: str) -> bool:
        value = self.table.raw(record, name)
        if not isinstance(value, str):
            return value is None
        key = name_key(value)
        return (key in _NO_ID or key == name_key(name)) and not self.is_real(value)

    def repeats_header(self, record: Record) -> bool:
        raw, named = self.table.raw, self.table.named
        return all(
            str(raw(record, name)).lstrip("# ") == str(raw(named, name)).lstrip("# ")
            for name in record
        )

    def has_only_a_switch(self, record: Record) -> bool:
        """As under a column of tick boxes that is longer than the table."""
        return all(self.table.raw(record, name) is None for name in self.present)

    def is_remark(self, cells: list[Any], lone_unit: bool = True) -> bool:
        """A line of prose under the table, alone in its row or merged across it."""
        text = cells[0]
        if not isinstance(text, str) or any(cell != text for cell in cells):
            return False
        if not lone_unit and is_unit(text):
            return False
        if sum(column.required for column in self.table.columns) == 1:
            return ": " in text  # a row of one cell can also be data, as in the sheet nodes
        return text.lstrip().startswith(("#", "*", "```")) or len(text.split()) > 2 or ":" in text

    def is_plain(self, cells: dict[int, Any]) -> bool:
        """Whether it is ids and figures alone, as most rows of a large case are."""
        return (
            self.figure_at in cells
            and self.ids_at <= cells.keys() <= self.labelled
            and is_number(cells[self.figure_at])
            and all(map(_is_plain, cells.values()))
        )

    def is_units(self, record: Record, first: bool) -> bool:
        texts = []
        for name in self.numbers or ["value"]:
            value = self.table.raw(record, name)
            if value is not None and (not isinstance(value, str) or is_number(value)):
                return False
            texts += [value] if value else []
        units = [text for text in texts if is_unit(text)]
        if all(self.lacks_id(record, name) for name in self.required_ids):
            return bool(units or (first and texts))
        if first and texts and self.numbers and self._has_units_for_ids(record):
            return True
        # "60 veh/h" beside an id is a value typed with its unit, which is a fault.
        plain = [text for text in units if not re.search(r"\d", text)]
        return (
            bool(self.numbers and first and plain)
            and 2 * len(units) >= len(texts)
            and not any(self.is_real(self.table.raw(record, name)) for name in self.required_ids)
        )

    def _has_units_for_ids(self, record: Record) -> bool:
        """As `year` under period."""
        ids = (self.table.text(record, name) for name in self.required_ids)
        return all(len(text) > 1 and is_unit(text) and not self.is_real(text) for text in ids)

    def may_be_total(self, record: Record, above: list[Record]) -> bool:
        """A budget, period or pattern that sums the others, under a name that may mean so."""
        table = self.table
        if table.sheet not in ("budgets", "patterns", "periods"):
            return False
        own = table.raw(record, table.key)
        # These are also natural ids, above all for a budget.
        if says_total(own) or _ALL.match(as_text(own)):
            others = [each for each in table.records[:1000] if each is not record]
            if not others:  # the total of rows that were deleted
                return says_total(own) and not any(self._number(record, n) for n in self.amounts)
            is_doubtful = table.sheet == "budgets" or not self.is_real(own)
            if is_doubtful and (
                self._adds_up(record, above, self.amounts)
                or self._adds_up(record, others, self.amounts, True)
            ):
                return True
        if "weight" not in self.numbers or len(above) < 2 or record is not table.records[-1]:
            return False
        name = table.text(record, table.key)
        dated = [bool(re.search(r"\d", table.text(each, table.key))) for each in (record, *above)]
        odd = dated == [False] + [True] * len(above)
        summed = self._adds_up(record, above, ["weight"], whole_table=True)
        ends = {table.text(each, table.key).casefold() for each in (above[0], above[-1])}
        spans = ends <= set(_words(name)) or name_key(name) in ("year", "annual")
        return not self.is_real(name) and (
            (odd and name_key(name) in _STATISTICS)
            or (summed and (odd or spans or name_key(name) in _STATISTICS))
        )

    def is_total(self, record: Record, above: list[Record]) -> bool:
        table, cells = self.table, self.table.grid.rows[row_of(record)]
        said = [name for name in self.ids if says_total(table.raw(record, name))]
        if not said and not any(map(says_total, cells.values())):
            if self._says_all(record):
                return len(above) > 1 and self._adds_up(record, above, self.amounts, True)
            unnamed = all(table.raw(record, name) is None for name in self.ids)
            return unnamed and len(above) > 1 and self._adds_up(record, above)
        if any(self.lacks_id(record, name) for name in self.required_ids):
            return True
        if table.sheet in ("links", "lines"):
            if table.raw(record, "from") == table.raw(record, "to"):
                return bool(said)
            said = [name for name in said if name == table.key]
        unproven = [name for name in said if not self.is_real(table.raw(record, name))]
        if not unproven or len(table.records) == 1:
            return False
        if unproven != [table.key]:
            return table.sheet != "parameters" or name_key(table.raw(record, "name")) in TOTALS
        # The id of an asset, a pattern or a period is free text, such as "Total depot".
        if table.key not in self.required_ids:
            return name_key(table.raw(record, table.key)) in TOTALS and self._adds_up(record, above)
        return (
            table.sheet in ("buses", "nodes")
            or name_key(table.raw(record, table.key)) in TOTALS
            or self._adds_up(record, above, ["weight"])
        )

    def _says_all(self, record: Record) -> bool:
        """`All` or `All years`, which is a total only if its numbers bear that out."""
        texts = [self.table.text(record, name) for name in self.required_ids]
        return bool(texts) and all(_ALL.match(text) and not self.is_real(text) for text in texts)

    def _adds_up(
        self,
        record: Record,
        above: list[Record],
        names: Collection[str] = (),
        whole_table: bool = False,
    ) -> bool:
        """Whether its numbers are the sums of those of the last few rows, or of all."""
        number = self._number
        rest = {name: value for name in names or self.numbers if (value := number(record, name))}
        whole = dict(rest)
        for each in reversed(above[-1000:] if rest else []):
            rest = {name: value - number(each, name) for name, value in rest.items()}
            if all(
                isclose(whole[name] - rest[name], whole[name], rel_tol=1e-3) for name in rest
            ) and (each is above[0] or not whole_table):
                return True
        return False

    def _number(self, record: Record, name: str) -> float:
        """Its decimal mark is not yet known. Either serves to compare sums."""
        for mark in ".,":
            with suppress(BadCell):
                return read_number(self.table.raw(record, name) or 0, mark)
        return 0.0

    def refuse_overflow(self, row: int, findings: Findings) -> None:
        grid = self.table.grid
        cells = grid.rows[row]
        if grid.delimiter == "," and any(at > self.right and readings(cells[at]) for at in cells):
            findings.fault(
                grid.cell(row, None),
                "the row has more numbers than the header has names. If a number holds a comma, "
                "put it in quotation marks or write it with a decimal point.",
            )
