"""Format the management pack's table cells and charts for printing from the web page."""

from typing import NamedTuple

import numpy as np

from autofc.report.amounts import AmountFormat
from autofc.report.excel.charts import axis_span, span_of
from autofc.report.pack.blocks import PackCell, PackChart
from autofc.report.pack.sheets import is_nil, number_format
from autofc.report.page.charts import ChartScale, y_labels
from autofc.report.page.context import BLANK, FigureFormat, PageCell, tone_of
from autofc.tabular import chance_text

MOST_LABELS = 4


class Drawing(NamedTuple):
    paths: dict[str, str]  # SVG paths, by their names in the legend
    bar_width: float  # in per cent of the chart's width; 0 for a line chart
    x_labels: list[tuple[float, str]]
    y_labels: list[tuple[float, str]]


def pack_cell(amounts: AmountFormat, cell: PackCell) -> PageCell:
    if np.isnan(cell.value):
        return PageCell("")
    if cell.form == "chance":
        return PageCell(chance_text(cell.value))
    figures = _format(amounts, cell)
    if cell.form not in ("variance", "points", "growth"):
        return PageCell(figures.plain(cell.value))
    if cell.form != "growth" and is_nil(cell, amounts):
        return PageCell(BLANK)
    favour = cell.favour * cell.value
    mark = " F" if favour > 0 else " A" if favour < 0 else ""
    size = figures.plain(cell.value) + " pts" * (cell.form == "points")
    return PageCell("+" * (cell.value > 0) + size + mark, tone_of(favour))


def _format(amounts: AmountFormat, cell: PackCell) -> FigureFormat:
    form = {"variance": "amount", "points": "0.0", "growth": "share"}.get(cell.form, cell.form)
    return FigureFormat.of(number_format(cell._replace(form=form), amounts))


def drawing(amounts: AmountFormat, chart: PackChart) -> Drawing | None:
    lines = {"Actual": chart.actual, "Forecast": chart.forecast, **chart.others}
    if not (span := span_of([*lines.values(), *[np.zeros(1)] * chart.has_bars])):
        return None
    low, high, step = axis_span(*span)
    scale, count = ChartScale(range(-1, len(chart.labels) + 1), low, high), len(chart.labels)
    paths = {key: scale.line(0, values) for key, values in lines.items()}
    width = 70 / (count + 1) * chart.has_bars
    for key in ("Actual", "Forecast") * chart.has_bars:
        tops = ((scale.x(at), scale.y(x)) for at, x in enumerate(lines[key].tolist()) if x == x)
        paths[key] = "".join(
            f"M{x - width / 2:.1f} {scale.y(0)}V{y}h{width:.1f}V{scale.y(0)}Z" for x, y in tops
        )
    across = [(scale.x(at), chart.labels[at]) for at in range(0, count, -(-count // MOST_LABELS))]
    figures = _format(amounts, PackCell(0, chart.form))
    return Drawing(paths, width, across, y_labels(scale, step, figures))
