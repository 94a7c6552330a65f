"""The long tables: a sheet each, or a CSV file where a sheet would be too long."""

from etn_batch.report.files import Say, beside_if_locked, remove_if_ours
from etn_batch.report.tables.details import DETAILS, detail_table, situation_columns
from etn_batch.report.tables.insights import with_plans
from etn_batch.report.workbook.layouts import Book
from etn_batch.saving import write_csv

# A longer table goes to a CSV file: a sheet could not hold it, or would be slow to open.
MOST_DETAIL_ROWS = 50_000


def add_details(book: Book, say: Say) -> None:
    case = book.manifest.case
    situations = (
        max(len(case.periods), 1) * max(len(case.patterns), 1) * len(with_plans(book.results))
    )
    leading = len(situation_columns(case))
    for name, detail in DETAILS.items():
        header, rows = detail_table(book.results, name)
        path = book.results.folder / f"{name}.csv"
        page = book.page(
            detail.title,
            [book.name_width, *(max(len(column) + 5, 12) for column in header[1:])],
            (2, 2 + leading),
        )
        if situations * detail.size(case) > MOST_DETAIL_ROWS:
            written = beside_if_locked(path, lambda path: write_csv(path, header, rows), say)
            page.line(
                f"This table has more than {MOST_DETAIL_ROWS:,} rows, so it is in {written.name},"
                " beside this workbook."
            )
            continue
        remove_if_ours(path, ",".join(header))
        page.line(detail.about, "about")
        page.header(header)
        formats = ["", *[""] * leading, *detail.columns.values()]
        for row in rows:
            page.values(row, formats)
        page.filter_from(2, len(header))
