"""Native charts, with the figures behind them."""

from itertools import pairwise
from typing import Any

from openpyxl.chart import BarChart, Reference, ScatterChart, Series
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.drawing.line import LineProperties

from etn_batch.report.tables.insights import axis_effects, with_plans
from etn_batch.report.tables.stored_run import Outcome
from etn_batch.report.workbook.comparison import COST_WORDS
from etn_batch.report.workbook.layouts import Book
from etn_batch.report.workbook.sheet_writer import Page
from etn_batch.sweep.config.axes import Value, as_text, is_text_axis
from etn_batch.sweep.store.result import COST_PARTS

INVESTMENTS = dict(zip(COST_PARTS[4:], ("2F5597", "ED9B33", "548235", "7F7F7F"), strict=True))
# Past this many scenarios, bars are too thin to tell apart, and are drawn as one band.
MOST_BARS = 60
ROWS_PER_CHART = 22


def add_charts(book: Book) -> None:
    if not (planned := with_plans(book.results)):
        return
    page = book.page("Charts", [])
    page.sheet.sheet_view.showGridLines = False
    data = book.page("Chart data", [book.name_width, *[16] * 4])
    charts = [
        _investment(book, data, planned),
        *(_cost_along(book, data, e.axis, e.mean_cost) for e in axis_effects(book.results)),
    ]
    page.sheet.add_chart(charts[0], "A1")
    for index, chart in enumerate(charts[1:]):
        page.sheet.add_chart(chart, f"{'AI'[index % 2]}{ROWS_PER_CHART + 4 + 17 * (index // 2)}")


def _short_name(book: Book, outcome: Outcome) -> str:
    if outcome.entry.one_off or not book.manifest.axes:
        return outcome.entry.name
    values = outcome.entry.values.items()
    return " / ".join(
        f"{100 * v:+g}%"
        if book.axis_formats[axis]
        else as_text(v)
        if is_text_axis(axis)
        else f"{v:g}"
        for axis, v in values
        if v is not None
    )


def _investment(book: Book, data: Page, planned: list[Outcome]) -> Any:
    data.header(("scenario", *(COST_WORDS[part] for part in INVESTMENTS)))
    for each in planned:
        data.values(
            (_short_name(book, each), *(each.result.costs[part] for part in INVESTMENTS)),
            ("", *[book.money] * 4),
        )
    chart = BarChart(
        grouping="stacked", overlap=100, gapWidth=50 if len(planned) <= MOST_BARS else 0
    )
    chart.add_data(Reference(data.sheet, 2, 1, 5, data.rows), titles_from_data=True)
    chart.set_categories(Reference(data.sheet, 1, 2, 1, data.rows))
    for series, colour in zip(chart.series, INVESTMENTS.values(), strict=True):
        series.graphicalProperties = GraphicalProperties(
            solidFill=colour, ln=LineProperties(noFill=True)
        )
    chart.x_axis.tickLblSkip = -(-len(planned) // 40)
    chart.legend.position = "b"
    return _finish(
        chart,
        "Investment by kind of asset",
        " / ".join(book.manifest.axes) or "scenario",
        "investment",
        book,
        29,
        12,
    )


def _cost_along(book: Book, data: Page, axis: str, mean_cost: dict[Value, float]) -> Any:
    data.add()
    data.header((axis, "mean total cost"))
    first = data.rows + 1
    for value, cost in mean_cost.items():
        shown = as_text(value) if is_text_axis(axis) else value
        data.values((shown, cost), (book.axis_formats[axis], book.money))
    values, costs = (Reference(data.sheet, column, first, column, data.rows) for column in (1, 2))
    if is_text_axis(axis):
        chart = _bars(values, costs)
    else:
        chart = _line(values, costs, list(mean_cost), book.axis_formats[axis])
    chart.legend = None
    # From zero, so that the axes' effects can be compared by eye.
    chart.y_axis.scaling.min = 0 if min(mean_cost.values()) > 0 else None
    averaged = "mean total cost" if len(book.manifest.axes) > 1 else "total cost"
    return _finish(chart, f"Cost by {axis}", axis, averaged, book, 14.2, 8)


def _bars(values: Reference, costs: Reference) -> Any:
    chart = BarChart(gapWidth=80, varyColors=False)
    chart.add_data(costs)
    chart.set_categories(values)
    chart.series[0].graphicalProperties = GraphicalProperties(solidFill="2F5597")
    return chart


def _line(values: Reference, costs: Reference, points: list[float], number_format: str) -> Any:
    series = Series(costs, values)
    series.smooth = False
    series.graphicalProperties.line = LineProperties(solidFill="2F5597", w=24000)
    series.marker.symbol = "circle" if len(points) <= MOST_BARS else "none"
    series.marker.graphicalProperties = GraphicalProperties(solidFill="2F5597")
    chart = ScatterChart(scatterStyle="lineMarker")
    chart.series.append(series)
    chart.x_axis.number_format = number_format or "General"
    chart.x_axis.majorGridlines = None
    chart.x_axis.scaling.min, chart.x_axis.scaling.max = min(points), max(points)
    steps = {round(b - a, 12) for a, b in pairwise(points)}
    if len(steps) == 1 and len(points) <= 10:
        chart.x_axis.majorUnit = steps.pop()
    chart.y_axis.crosses = "min"
    return chart


def _finish(
    chart: Any, title: str, across: str, up: str, book: Book, width: float, height: float
) -> Any:
    chart.title, chart.x_axis.title, chart.y_axis.title = title, across, up
    for titled in (chart, chart.x_axis, chart.y_axis):
        titled.title.overlay = False
    chart.x_axis.delete = chart.y_axis.delete = False
    chart.y_axis.number_format = "#,##0" if book.money.count("0") < 4 else book.money
    chart.y_axis.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill="E0E0E0"))
    chart.width, chart.height, chart.roundedCorners = width, height, False
    return chart
