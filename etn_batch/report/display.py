"""The HTML that a notebook shows. Every text is escaped here."""

from collections.abc import Iterable
from html import escape
from itertools import islice
from typing import Any

from etn_batch.amounts import amount
from etn_batch.report.tables.stored_run import Table

MOST_ROWS = 30


def section(title: str, *parts: str) -> str:
    # These classes keep Jupyter from reading the text between two $ as mathematics.
    opening = '<div class="tex2jax_ignore mathjax_ignore">'
    return f"{opening}<p><strong>{escape(title)}</strong></p>{''.join(parts)}</div>"


def paragraphs(lines: Iterable[str], colour: str = "inherit") -> str:
    text = "<br>".join(map(escape, lines))
    return f'<p style="color: {colour}">{text}</p>' if text else ""


def folded(title: str, content: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{content}</details>"


def html_table(table: Table) -> str:
    """The first rows, without the columns that are blank in all of them."""
    header, rest = table
    rows = [list(map(_text, row)) for row in islice(rest, MOST_ROWS)]
    shown = [at for at in range(len(header)) if any(row[at] for row in rows)]

    def line(tag: str, cells: list[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cells[at])}</{tag}>' for at in shown)}</tr>"

    body, more = "".join(line("td", row) for row in rows), sum(1 for _ in rest)
    return (
        f'<table style="margin-left: 0"><thead>{line("th", header)}</thead><tbody>{body}</tbody>'
        f"</table>{paragraphs([f'And {more:,} more.'] * bool(more))}"
    )


def _text(value: Any) -> str:
    return amount(value) if isinstance(value, float) else "" if value is None else str(value)
