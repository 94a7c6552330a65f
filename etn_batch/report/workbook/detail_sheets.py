"""The long tables: a sheet each, or a CSV file where a sheet would be too long."""

from collections.abc import Callable
from functools import partial
from itertools import islice
from pathlib import Path

from etn_batch.report.files import Say, beside_if_locked, remove_if_ours
from etn_batch.report.tables.alternatives import alternatives_table, has_alternatives
from etn_batch.report.tables.details import DETAILS, detail_table
from etn_batch.report.tables.insights import with_plans
from etn_batch.report.tables.prices import limits_table, prices_table
from etn_batch.report.tables.stored_run import StoredRun, Table
from etn_batch.report.workbook.layouts import Book
from etn_batch.report.workbook.sheet_writer import Page
from etn_batch.saving import write_csv

# A longer table goes to a CSV file: a sheet could not hold it, or would be slow to open.
MOST_DETAIL_ROWS = 50_000
# So does one that periods and patterns make longer than this for each plan, so that the workbook
# and the time to write it do not grow with them.
MOST_ROWS_A_PLAN = 3_000
WIDTHS = {"asset": 18, "verdict": 14, "limit": 24, "note": 56, "instead": 120}


def _snapshots(book: Book) -> int:
    return max(len(book.manifest.case.periods), 1) * max(len(book.manifest.case.patterns), 1)


def _most_rows(book: Book, header: list[str]) -> int:
    if _snapshots(book) == 1 or {"period", "pattern"}.isdisjoint(header):
        return MOST_DETAIL_ROWS
    return min(MOST_ROWS_A_PLAN * len(with_plans(book.results)), MOST_DETAIL_ROWS)


def add_details(book: Book, say: Say) -> None:
    case = book.manifest.case
    snapshots = _snapshots(book) * len(with_plans(book.results))
    for name, detail in DETAILS.items():
        header, rows = detail_table(book.results, name)
        path = book.results.folder / f"{name}.csv"
        if snapshots * detail.size(case) > _most_rows(book, header):
            _as_file_only(book, say, detail.title, path, partial(detail_table, name=name))
            continue
        remove_if_ours(path, ",".join(header))
        if getattr(case, detail.needs):
            _fill(_page(book, detail.title, header), detail.about, (header, rows), detail.columns)


def add_alternatives(book: Book, say: Say) -> None:
    share = f"{100 * (book.manifest.analysis.alternatives or 0):g}%"
    about = (
        f"Needed: with none of it, every plan is proven over {share} dearer. extra_cost is that of"
        " the best plan found without it; a cheaper one may exist."
    )
    formats = dict.fromkeys(("extra_cost", "extra_cost_at_least"), book.money)
    wanted = has_alternatives(book.results)
    _also_as_file(book, say, wanted, "Alternatives", about, alternatives_table, formats)


def add_prices(book: Book, say: Say) -> None:
    wanted = book.manifest.analysis.prices
    about = "With the plan fixed: the cost of one more unit of load, and the saving of one less."
    _also_as_file(book, say, wanted, "Prices", about, prices_table, {})
    about = "The limits that each plan is at, and what one more unit of each would save."
    _also_as_file(book, say, wanted, "Limits", about, limits_table, {"value": "#,##0.000"})


def _also_as_file(
    book: Book,
    say: Say,
    wanted: bool,
    title: str,
    about: str,
    table: Callable[[StoredRun], Table],
    formats: dict[str, str],
) -> None:
    path, (header, rows) = book.results.folder / f"{title.lower()}.csv", table(book.results)
    if not wanted:
        remove_if_ours(path, ",".join(header))
        return
    most = _most_rows(book, header)
    if len(first := list(islice(rows, most + 1))) > most:
        _as_file_only(book, say, title, path, table)
    else:
        beside_if_locked(path, lambda path: write_csv(path, header, iter(first)), say)
        _fill(_page(book, title, header), about, (header, iter(first)), formats)


def _page(book: Book, title: str, header: list[str]) -> Page:
    widths = (WIDTHS.get(column) or max(len(column) + 5, 12) for column in header[1:])
    leading = sum(column in ("period", "pattern", "asset") for column in header)
    return book.page(title, [book.name_width, *widths], (2, 2 + leading))


def _as_file_only(
    book: Book, say: Say, title: str, path: Path, table: Callable[[StoredRun], Table]
) -> None:
    # Each attempt makes the table anew, since one on a locked file uses up its rows.
    path = beside_if_locked(path, lambda path: write_csv(path, *table(book.results)), say)
    book.page(title, []).line(
        f"This table is too long for a sheet, so it is in {path.name}, beside this workbook."
    )


def _fill(page: Page, about: str, table: Table, formats: dict[str, str]) -> None:
    header, rows = table
    page.line(about, "about")
    page.header(header)
    for row in rows:
        page.add(
            *(
                page.verdict(value)
                if name == "verdict"
                else page.cell(value, "", formats.get(name, ""))
                for name, value in zip(header, row, strict=True)
            )
        )
    page.filter_from(2, len(header))
