"""Native Excel charts of cells on the same sheet."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from openpyxl.chart import AreaChart, BarChart, LineChart, Reference, Series
from openpyxl.chart.data_source import AxDataSource, StrRef
from openpyxl.chart.legend import LegendEntry
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.chart.text import RichText, Text
from openpyxl.chart.title import Title
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.spreadsheet_drawing import TwoCellAnchor
from openpyxl.drawing.text import (
    CharacterProperties,
    Paragraph,
    ParagraphProperties,
    RegularTextRun,
    RichTextProperties,
)

from autofc.arrays import Floats
from autofc.report.excel import styles
from autofc.report.excel.row_templates import Value
from autofc.report.excel.sheet import Column, Sheet
from autofc.report.excel.text import legal_text

POINT = 12_700  # in the drawing's units
ROW_CM = 0.529  # the height of a default row
CHARACTER_CM = 0.183  # of column width
MOST_LABELS = 12
LINE_CHART_ROWS = 16
AUTOMATIC_ANGLE = -60_000_000


class Trace(NamedTuple):
    """One column of a chart's data. Without a colour it is drawn invisibly."""

    column: int
    colour: str | None
    dashed: bool = False
    listed: bool = True  # in the legend
    width: float = 2.0


class Data(NamedTuple):
    """A chart's table. Its first column has the x-axis labels, and its headings the legend's."""

    rows: range  # on the sheet
    columns: list[tuple[Value, ...]]  # each with its heading first
    number_format: str  # of its first figures, which the y-axis follows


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
    """Blank rows for a chart."""

    anchor: str | TwoCellAnchor
    width: float  # cm
    rows: int


def reserve(sheet: Sheet, rows: int = LINE_CHART_ROWS, cm: float | None = None) -> Space:
    """Leave room for a chart, which is as wide as the sheet's columns unless given a width."""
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
    """Add a chart of lines over stacked areas or bars. Its y-axis spans the values of `extent`."""
    if not (span := span_of(extent)):
        return
    layers = []
    if areas:
        layers.append((AreaChart(grouping="stacked"), areas))
    if bars:
        layers.append((BarChart(gapWidth=60, overlap=100 if lines or title else None), bars))
    if lines:
        layers.append((LineChart(), lines))
    for layer, traces in layers:
        layer.varyColors = False
        layer.series = [_series(sheet, data, trace, layer.tagname) for trace in traces]
    chart = layers[0][0]
    for layer, _ in layers[1:]:
        chart += layer
    chart.width, chart.height = space.width, space.rows * ROW_CM
    _format_chart(chart, data, span, label_every)
    if title:
        chart.title = Title(Text(rich=_chart_text(title)), overlay=False)
    _legend(chart, [trace for _, traces in layers for trace in traces])
    sheet.worksheet.add_chart(chart, space.anchor)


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


def _series(sheet: Sheet, data: Data, trace: Trace, kind: str) -> Any:
    rows, column = data.rows, data.columns[trace.column - 1]
    cells = Reference(sheet.worksheet, trace.column, rows[0] - 1, trace.column, rows[-1])
    series = Series(cells, title_from_data=True)
    labels = Reference(sheet.worksheet, 1, rows[0], 1, rows[-1])
    series.cat = AxDataSource(strRef=StrRef(str(labels)))
    sheet.charted[series.tx.strRef.f], sheet.charted[series.val.numRef.f] = column[:1], column[1:]
    sheet.charted[str(labels)] = data.columns[0][1:]
    if kind == "lineChart":
        dash = "sysDash" if trace.dashed else None
        line = LineProperties(w=int(trace.width * POINT), solidFill=trace.colour, prstDash=dash)
        series.graphicalProperties, series.smooth = GraphicalProperties(ln=line), False
        series.marker.symbol = "none"
    else:
        fill = {"solidFill": trace.colour} if trace.colour else {"noFill": True}
        series.graphicalProperties = GraphicalProperties(ln=LineProperties(noFill=True), **fill)
        series.invertIfNegative = False
    return series


def _format_chart(chart: Any, data: Data, span: tuple[float, float], label_every: int) -> None:
    chart.roundedCorners, chart.display_blanks = False, "gap"
    chart.graphical_properties = GraphicalProperties(ln=LineProperties(noFill=True))
    x_axis, y_axis = chart.x_axis, chart.y_axis
    for axis in (x_axis, y_axis):
        axis.delete, axis.txPr = False, _chart_font()
    x_axis.axPos, x_axis.tickLblPos, x_axis.majorTickMark = "b", "low", "out"
    step = label_every * math.ceil(len(data.rows) / label_every / MOST_LABELS)
    x_axis.tickLblSkip = x_axis.tickMarkSkip = step
    x_axis.graphicalProperties = GraphicalProperties(ln=LineProperties(solidFill="A6A6A6"))
    y_axis.scaling.min, y_axis.scaling.max, y_axis.majorUnit = axis_span(*span)
    y_axis.number_format = _tick_format(data.number_format, y_axis.majorUnit)
    y_axis.numFmt.sourceLinked, y_axis.crossBetween = False, "between"
    y_axis.graphicalProperties = GraphicalProperties(ln=LineProperties(noFill=True))
    y_axis.majorGridlines.spPr = GraphicalProperties(
        ln=LineProperties(w=6350, solidFill=styles.RULE)
    )


def _tick_format(number_format: str, step: float) -> str:
    """A number format with just enough decimal places to tell the ticks apart."""
    if "E+" in number_format:
        return number_format
    percent, thousands = "%" in number_format, styles.scale_of(number_format)[0]
    places = max(0, 3 * thousands - math.floor(math.log10(step) + 1e-9) - 2 * percent)
    unit = "%" * percent + '"×"' * ("×" in number_format)
    return "#,##0" + ("." + "0" * places if places else "") + "," * thousands + unit


def _legend(chart: Any, traces: list[Trace]) -> None:
    if not any(trace.listed for trace in traces):
        chart.legend = None
        return
    chart.legend.position, chart.legend.txPr, chart.legend.overlay = "b", _chart_font(), False
    hidden = [at for at, trace in enumerate(traces) if not trace.listed]
    chart.legend.legendEntry = [LegendEntry(at, delete=True) for at in hidden]


def _chart_font() -> RichText:
    letters = CharacterProperties(sz=1000, solidFill=styles.GREY)
    paragraph = Paragraph(pPr=ParagraphProperties(defRPr=letters), endParaRPr=letters)
    paragraph.r = []
    return RichText(bodyPr=RichTextProperties(rot=AUTOMATIC_ANGLE), p=[paragraph])


def _chart_text(text: str) -> RichText:
    letters = CharacterProperties(sz=1100, b=True, solidFill=styles.NAVY)
    return RichText(p=[Paragraph(r=[RegularTextRun(letters, legal_text(text))])])
