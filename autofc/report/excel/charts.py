"""Native Excel charts of cells on the same sheet."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from openpyxl.drawing.spreadsheet_drawing import AnchorMarker, TwoCellAnchor

from autofc.arrays import Floats
from autofc.report.excel import styles
from autofc.report.excel.chart_xml import CellRange, Plotted, axes, chart_of, layers, legend
from autofc.report.excel.row_templates import Value
from autofc.report.excel.sheet import Column, Sheet

ROW_CM = 0.529  # the default height of a row, in cm
CHARACTER_CM = 0.183  # the size in cm of one unit of column width
MOST_LABELS = 12
LINE_CHART_ROWS = 16


class Trace(NamedTuple):
    """How to draw one column of a chart's data. If `colour` is None, the series is invisible."""

    column: int
    colour: str | None
    dashed: bool = False
    listed: bool = True  # whether the legend lists it
    width: float = 2.0


class Data(NamedTuple):
    """A chart's table. Column 1 has the x-axis labels, and the headings name the series."""

    rows: range  # the numbers of the table's rows on the sheet
    columns: list[tuple[Value, ...]]  # each column's heading, followed by its values
    number_format: str  # the format of the first column of figures, which the y-axis also uses


def add_data(
    sheet: Sheet,
    columns: Sequence[Column],
    labels: Iterable[Value],
    figures: ArrayLike,
    height: float | None = None,
) -> Data:
    """Write a table that can be charted: the labels, and then each row of `figures` as a column."""
    sheet.header(columns, height=height)
    rows = [
        [label, *row] for label, row in zip(labels, np.transpose(figures).tolist(), strict=True)
    ]
    by_column = zip((column.heading for column in columns), *rows, strict=True)
    return Data(sheet.add_all(rows), list(by_column), columns[1].style.number_format)


class Space(NamedTuple):
    """The area of a sheet that is reserved for a chart."""

    anchor: str | TwoCellAnchor
    width: float  # cm
    rows: int


def reserve(sheet: Sheet, rows: int = LINE_CHART_ROWS, cm: float | None = None) -> Space:
    """Leave blank rows for a chart that is `cm` wide, or by default as wide as the columns."""
    space = Space(f"A{sheet.row + 1}", cm or sheet.width * CHARACTER_CM, rows)
    sheet.skip(rows)
    return space


def draw(
    sheet: Sheet,
    data: Data,
    space: Space,
    extent: Iterable[ArrayLike],
    lines: Sequence[Trace] = (),
    areas: Sequence[Trace] = (),
    bars: Sequence[Trace] = (),
    label_every: int = 1,
    title: str = "",
) -> None:
    """Add a chart of lines over stacked areas or bars. Its y-axis spans the values of `extent`.

    Only the management pack's charts have a `title`. In those, the actual and forecast bars overlap
    fully, so that they look like one series.
    """
    if not (span := span_of(extent)):
        return
    name, first = sheet.worksheet.title, data.rows[0]

    def plotted(trace: Trace) -> Plotted:
        heading, *values = data.columns[trace.column - 1]
        cells = CellRange(name, first, trace.column, values)
        above = CellRange(name, first - 1, trace.column, [heading])
        return Plotted(cells, trace.colour, trace.width, trace.dashed, above)

    kinds = {"area": areas, "bar": bars, "line": lines}
    labels = CellRange(name, first, 1, data.columns[0][1:])
    plot = layers({k: list(map(plotted, kinds[k])) for k in kinds}, labels, 100 * bool(title))
    ticks, step = axis_span(*span), math.ceil(len(data.rows) / label_every / MOST_LABELS)
    plot += axes(ticks, _tick_format(data.number_format, ticks[2]), label_every * step)
    chart = chart_of(plot, legend([trace.listed for trace in (*areas, *bars, *lines)]), title)
    chart.width, chart.height = space.width, space.rows * ROW_CM
    sheet.worksheet.add_chart(chart, space.anchor)


def between(row: int, column: int, rows: int = 1, columns: int = 1) -> TwoCellAnchor:
    """An anchor that makes a chart fill a block of cells, and move and resize with them."""
    top, left = row - 1, column - 1
    corners = AnchorMarker(left, 0, top), AnchorMarker(left + columns, 0, top + rows)
    return TwoCellAnchor("twoCell", *corners)


def draw_sparkline(sheet: Sheet, column: int, path: CellRange, actuals: int) -> None:
    """Draw a sparkline in a cell of the last row. The first `actuals` values are drawn darker."""
    if span := span_of([np.array(path.values, float)]):
        low, high = span if span[1] - span[0] > 1e-9 * abs(span[1]) else axis_span(*span)[:2]
        past = path._replace(values=path.values[:actuals])
        lines = [Plotted(path, styles.SKY, 1.25), Plotted(past, styles.NAVY, 1.25)]
        plot = layers({"line": lines}, None) + axes((low, high, high - low))
        sheet.worksheet.add_chart(chart_of(plot, is_bare=True), between(sheet.row, column))


def add_line_chart(
    sheet: Sheet, space: Space, columns: Sequence[Column], labels: Iterable[Value], lines: Floats
) -> None:
    """Write the rows of `lines` as the columns of a table, and chart them."""
    traces = [Trace(at + 2, styles.PALETTE[at], width=1.75) for at in range(len(lines))]
    draw(sheet, add_data(sheet, columns, labels, lines), space, lines, traces)


def span_of(arrays: Iterable[ArrayLike]) -> tuple[float, float] | None:
    """The least and the greatest of the finite values, if there are any."""
    values = np.hstack(list(arrays))
    known = values[np.isfinite(values)]
    return (float(known.min()), float(known.max())) if len(known) else None


def axis_span(low: float, high: float) -> tuple[float, float, float]:
    """An axis's round minimum and maximum, and a step of 1, 2 or 5 times a power of ten."""
    if high - low <= 1e-9 * abs(high):
        low, high = low - (abs(low) / 10 or 1), high + (abs(high) / 10 or 1)
    power = 10.0 ** math.floor(math.log10((high - low) / 7))
    step = next(power * size for size in (1, 2, 5, 10) if (high - low) / (power * size) <= 7.001)
    return math.floor(low / step) * step, math.ceil(high / step) * step, step


def _tick_format(number_format: str, step: float) -> str:
    """A number format with just enough decimal places to tell the ticks apart."""
    if "E+" in number_format:
        return number_format
    percent, thousands = "%" in number_format, styles.scale_of(number_format)[0]
    places = max(0, 3 * thousands - math.floor(math.log10(step) + 1e-9) - 2 * percent)
    unit = "%" * percent + '"×"' * ("×" in number_format)
    return "#,##0" + ("." + "0" * places if places else "") + "," * thousands + unit
