"""One sheet, written row by row."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from openpyxl.formatting.rule import ColorScaleRule
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.pagebreak import Break

from autofc.report.excel import styles
from autofc.report.excel.patterns import Pattern, Value, shown
from autofc.report.excel.rows import Rows
from autofc.report.excel.styles import Style

MOST_ROWS = 1_048_576
TRIMMED = "This sheet stops here, at Excel's last row. The CSV files are whole."
SHORT = 9  # characters that fit any column
WIDEST = 48  # characters, for a column that is fitted to its text
NARROWER = 1.22  # characters of ordinary text in the width of a digit
MARGIN = 2.5
LINE_HEIGHT = 13  # points
HIGHEST = 400


class Column(NamedTuple):
    heading: str
    style: Style = styles.TEXT
    width: float | None = None  # unset: fitted


class Sheet:
    def __init__(self, number_of: Callable[[Style], int], worksheet: Any, portrait: bool) -> None:
        self.number_of, self.worksheet, self.rows, self.row = number_of, worksheet, Rows(), 0
        self._patterns: dict[tuple[object, ...], Pattern] = {}
        self._fitted: dict[int, float] = {}
        self._fixed: dict[int, float] = {}
        self._columns: Sequence[Column] = ()
        self._filter_from: int | None = None
        worksheet.sheet_view.showGridLines = False
        worksheet.sheet_properties.pageSetUpPr.fitToPage = True
        setup, margins = worksheet.page_setup, worksheet.page_margins
        setup.orientation = "portrait" if portrait else "landscape"
        setup.paperSize, setup.fitToHeight = worksheet.PAPERSIZE_A4, 0
        margins.left = margins.right = margins.top = 0.5
        margins.bottom, margins.footer = 0.7, 0.3
        worksheet.oddFooter.left.text, worksheet.oddFooter.right.text = "&A", "Page &P of &N"

    def add(
        self,
        values: Sequence[Value],
        style: Style | list[Style] | None = None,
        fit: bool = True,
        height: float | None = None,
    ) -> None:
        """One more row; in the current columns' styles unless given others. NaN is left blank."""
        if self.row >= MOST_ROWS:
            return
        self.row += 1
        if self.row == MOST_ROWS:
            values, style, fit = [TRIMMED], styles.STATUS["warning"], False
        if style is None:
            style = [column.style for column in self._columns]
        each = style if isinstance(style, list) else [style] * len(values)
        cells = shown(values)
        if (pattern := self._patterns.get(key := (*each, *map(type, cells)))) is None:
            pattern = self._patterns[key] = Pattern(cells, each, self.number_of)
        if fit:
            pattern.measure(cells)
        height = height or self._wrapped_height(pattern, cells)
        self.rows.add(self.row, pattern.xml(self.row, cells), len(cells), height)

    def _wrapped_height(self, pattern: Pattern, cells: list[Any]) -> float | None:
        """Not every spreadsheet fits rows to wrapped text on opening, and none fits merged ones."""
        lines = 1
        for at in pattern.wrapped:
            if len(cells[at]) > SHORT:
                lines = max(lines, _lines(cells[at], self._fixed.get(at + 1, WIDEST + MARGIN)))
        return _height(lines) if lines > 1 else None

    def add_all(self, rows: Iterable[Sequence[Value]]) -> range:
        """Rows in the current columns' styles. Returns their numbers."""
        first = self.row + 1
        for values in rows:
            self.add(values)
        return range(first, self.row + 1)

    def skip(self, rows: int = 1) -> None:
        self.row += rows

    def set_widths(self, widths: Sequence[float | None]) -> None:
        self._fixed |= {column: width for column, width in enumerate(widths, start=1) if width}

    def header(self, columns: Sequence[Column], span: int = 1, height: float | None = None) -> None:
        """Headings, aligned as their columns are. The first may `span` several."""
        self._columns = columns
        self.set_widths([column.width for column in columns])
        aligned = [styles.HEADER._replace(align=column.style.align) for column in columns]
        aligned[0] = aligned[0]._replace(wrap=span == 1)
        self.add([column.heading for column in columns], aligned, fit=False, height=height)
        self.merge(1, span)
        for at, column in enumerate(columns, start=1):
            longest = max(map(len, column.heading.split()), default=0)
            self._fitted[at] = max(self._fitted.get(at, 0), longest, len(column.heading) / 2 + 1)

    def main_header(self, columns: Sequence[Column], frozen: int = 1) -> None:
        """The header of a sheet's one table: frozen, filtered, and on every printed page."""
        self.skip(max(0, 3 - self.row))
        longest = max(len(column.heading) for column in columns)
        self.header(columns, height=_height(3 if longest > 9 else 2))  # room for the filter buttons
        self.worksheet.freeze_panes = f"{get_column_letter(frozen + 1)}{self.row + 1}"
        self.worksheet.print_title_rows = f"{self.row}:{self.row}"
        self._filter_from = self.row

    def section(self, heading: str, new_page: bool = False) -> None:
        if new_page:
            self.worksheet.row_breaks.append(Break(self.row))
        self.add([heading], styles.SECTION, fit=False, height=28)

    def paragraph(self, text: str, style: Style = styles.PLAIN) -> None:
        """Text across all the fixed-width columns."""
        height = _height(_lines(text, sum(self._fixed.values())))
        self.add([text], style._replace(wrap=True), fit=False, height=height)
        self.merge(1, len(self._fixed))

    def merge(self, first: int, last: int) -> None:
        """Join these columns of the latest row."""
        if first < last:
            cells = f"{get_column_letter(first)}{self.row}:{get_column_letter(last)}{self.row}"
            self.worksheet.merged_cells.add(cells)

    def link(self, target: str) -> None:
        """Make the first cell of the latest row lead to another sheet."""
        self.rows.link(self.row, target)

    def shade_by_sign(self, rows: range, columns: range, reach: float) -> None:
        """Blue below zero and red above, fully so at `reach`."""
        ends = (f"{get_column_letter(columns[at])}{rows[at]}" for at in (0, -1))
        rule = ColorScaleRule(
            "num", -reach, "FF7FA9DB", "num", 0, "FFFFFFFF", "num", reach, "FFE8897D"
        )
        self.worksheet.conditional_formatting.add(":".join(ends), rule)

    def end_of_print(self) -> None:
        self.worksheet.print_area = f"A1:{get_column_letter(len(self._fixed))}{self.row}"

    def finish(self) -> None:
        for pattern in self._patterns.values():
            for column, length in pattern.lengths():
                self._fitted[column] = max(length, self._fitted.get(column, 0))
        widths = {column: min(length, WIDEST) + MARGIN for column, length in self._fitted.items()}
        for at, (heading, *_) in enumerate(self._columns, start=1):
            # A heading that only just fits on one line would touch its neighbour.
            if len(heading) / NARROWER < widths[at] + 0.5:
                widths[at] = max(widths[at], len(heading) / NARROWER + 2)
        for column, width in (widths | self._fixed).items():
            self.worksheet.column_dimensions[get_column_letter(column)].width = width
        if self._filter_from:
            last = f"{get_column_letter(len(self._columns))}{self.row}"
            self.worksheet.auto_filter.ref = f"A{self._filter_from}:{last}"


def _lines(text: str, width: float) -> int:
    """Lines that wrapped text needs."""
    room = NARROWER * (width - MARGIN)
    return 1 if len(text) <= room else math.ceil(len(text) / (room - 3))


def _height(lines: int) -> float:
    return min(LINE_HEIGHT * lines + 2, HIGHEST)
