"""Write the management pack as a workbook, with one sheet for each printed page."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from autofc.report.amounts import AmountFormat
from autofc.report.excel import styles
from autofc.report.excel.book import Book
from autofc.report.excel.charts import Data, Space, Trace, between, draw
from autofc.report.excel.sheet import Sheet
from autofc.report.excel.styles import Style
from autofc.report.pack.blocks import (
    CHART_ROWS,
    LINE_LENGTH,
    LOW,
    MOST_ROWS,
    PackCell,
    PackChart,
    PackCharts,
    PackPage,
    PackTable,
    PackText,
)
from autofc.report.pack.pages import Pack

# The label column and the figure columns together fill the width of one page.
LABEL_WIDTH, FIGURE_WIDTH, FIGURE_COLUMNS = 33, 11.9, 9
LABEL_LENGTH = 36  # the characters of a row's label that fit on one line
LINE_HEIGHT, TALLEST_ROW = 13.0, 19.0  # the least and greatest height of a one-line row, in points
PAGE_HEIGHT = 450  # the height of a page below its title, in points
_LINE_COLOURS = {"Budget": "E08A1E", "Last year": "8C8C8C", "Limit": styles.RED, LOW: "9A5FB5"}
CHANCE = '[<0.01]"under 1%";[>0.99]"over 99%";0%'
_HEADING = styles.HEADER._replace(align="right", vertical="bottom")
_TITLE = styles.SECTION._replace(size=11)


def write_pack(pack: Pack, path: Path) -> None:
    book = Book(pack.company, font_size=10)
    for page in pack.pages:
        PackSheet(book, pack, page).finish()
    book.save(path)


def number_format(cell: PackCell, amounts: AmountFormat) -> str:
    """A cell's Excel number format.

    The format supplies a variance's F (favourable) or A (adverse), so the cell stays a number.
    """
    forms = {"amount": amounts.number_format, "share": "0.0%", "chance": CHANCE}
    if cell.form == "growth":
        return styles.CHANGE.number_format
    if cell.form not in ("variance", "points"):
        return forms.get(cell.form, cell.form)
    shown = '0.0" pts"' if cell.form == "points" else amounts.number_format
    up, down = ('" F"', '" A"')[:: cell.favour] if cell.favour else ("", "")
    return '"–"' if is_nil(cell, amounts) else f"+{shown}{up};-{shown}{down}"


def is_nil(cell: PackCell, amounts: AmountFormat) -> bool:
    return not (round(cell.value, 1) if cell.form == "points" else amounts.rounded(cell.value))


class PackSheet:
    """Writes a page of the management pack as a sheet, with chart data below the print area."""

    def __init__(
        self, book: Book, pack: Pack, page: PackPage, contents: Sequence[str] = ()
    ) -> None:
        self._amounts, self._charts = pack.amounts, list[tuple[PackChart, Space]]()
        self.sheet: Sheet = book.sheet(page.name, f"{pack.company}: {page.title}", pack.caption)
        rows = sum(block.height for block in page.blocks)
        self._row_height = min(max(PAGE_HEIGHT / rows, LINE_HEIGHT), TALLEST_ROW)
        self._spare = MOST_ROWS + 3 - rows  # spare rows, which let long labels wrap
        self.sheet.set_widths([LABEL_WIDTH, *[FIGURE_WIDTH] * FIGURE_COLUMNS])
        if contents:
            self.sheet.add_contents(contents)
        for block in page.blocks:
            if isinstance(block, PackTable):
                self._table(block)
            elif isinstance(block, PackText):
                self._text(block)
            else:
                self._reserve(block)

    def finish(self) -> None:
        self.sheet.end_of_print(is_one_page=True)
        if self._charts:
            self.sheet.skip(2)
            self.sheet.add(["The figures behind the charts"], styles.CAPTION, fit=False)
        for chart, space in self._charts:
            self._draw(chart, space)

    def _title(self, text: str) -> None:
        self.sheet.add(
            [text or None], _TITLE, fit=False, height=(1.7 if text else 0.6) * LINE_HEIGHT
        )

    def _table(self, table: PackTable) -> None:
        self._title(table.title)
        self.sheet.add([None, *table.headings], _HEADING, fit=False)
        for row in table.items:
            label = Style(wrap=True, bold=row.is_total, overlined=row.is_total, vertical="center")
            each = (self._style(cell, label) for cell in row.cells)
            values = (cell.value for cell in row.cells)
            text, height = self._label(row.label)
            self.sheet.add([text, *values], [label, *each], fit=False, height=height)

    def _label(self, text: str) -> tuple[str, float]:
        """A row's label and height. A long label takes two lines while the page has room."""
        if len(text) <= LABEL_LENGTH:
            return text, self._row_height
        self._spare -= 1
        if self._spare < 0:
            return text[: LABEL_LENGTH - 1] + "…", self._row_height
        return text if len(text) < 2 * LABEL_LENGTH - 6 else text[
            : 2 * LABEL_LENGTH - 8
        ] + "…", 2 * LINE_HEIGHT

    def _style(self, cell: PackCell, label: Style) -> Style:
        style = styles.number(number_format(cell, self._amounts), cell.is_forecast, label.bold)
        favour = (
            0 if np.isnan(cell.value) or is_nil(cell, self._amounts) else cell.favour * cell.value
        )
        colour = styles.GREEN if favour > 0 else styles.RED if favour < 0 else style.colour
        return style._replace(colour=colour, overlined=label.overlined, vertical="center")

    def _text(self, text: PackText) -> None:
        self._title(text.title)
        style = styles.STATUS["warning"] if text.is_warning else styles.PLAIN
        for paragraph in text.items:
            height = LINE_HEIGHT * (len(paragraph) // LINE_LENGTH) + self._row_height
            self.sheet.add(
                [paragraph], style._replace(wrap=True, ruled=False), fit=False, height=height
            )
            self.sheet.merge(1, 1 + FIGURE_COLUMNS)

    def _reserve(self, block: PackCharts) -> None:
        """Leave room for a row of charts, anchored to cells so that they fit in any font."""
        edges = {1: (0, 10), 2: (0, 4, 10), 3: (0, 2, 6, 10)}[len(block.items)]
        self._title("")
        for chart, (left, right) in zip(block.items, pairwise(edges), strict=True):
            cells = between(self.sheet.row + 1, left + 1, CHART_ROWS, right - left)
            self._charts.append((chart, Space(cells, 0, CHART_ROWS)))
        for _ in range(CHART_ROWS):
            self.sheet.add([None], styles.CAPTION, fit=False, height=self._row_height)

    def _draw(self, chart: PackChart, space: Space) -> None:
        lines = {"Actual": chart.actual, "Forecast": chart.forecast, **chart.others}
        form = number_format(PackCell(0, chart.form), self._amounts)
        columns = [(chart.title, *chart.labels), *((k, *v.tolist()) for k, v in lines.items())]
        heading, *rows = zip(*columns, strict=True)
        self.sheet.add(heading, styles.TEXT._replace(bold=True), fit=False)
        first = self.sheet.row + 1
        for row in rows:
            self.sheet.add(row, [styles.TEXT, *[styles.number(form)] * len(lines)], fit=False)
        data = Data(range(first, self.sheet.row + 1), columns, form)
        colours = styles.NAVY, styles.MID_BLUE if chart.has_bars else styles.BLUE
        pairs = zip(colours, (chart.actual, chart.forecast), strict=True)
        main = [Trace(at, c, at == 3) for at, (c, x) in enumerate(pairs, 2) if np.isfinite(x).any()]
        others = [
            Trace(at, _LINE_COLOURS[key], width=1.5) for at, key in enumerate(chart.others, start=4)
        ]
        extent = [*lines.values(), *[np.zeros(1)] * chart.has_bars]
        traces, bars = (others, main) if chart.has_bars else (others + main, [])
        draw(self.sheet, data, space, extent, traces, bars=bars, title=chart.title)
