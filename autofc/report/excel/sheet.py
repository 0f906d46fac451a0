"""One sheet, written row by row."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import Any, NamedTuple

from openpyxl.formatting.rule import ColorScaleRule
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.pagebreak import Break

from autofc.report.excel import styles
from autofc.report.excel.page_breaks import (
    DEFAULT_HEIGHT,
    SMALLEST_SCALE,
    column_ends,
    largest_scale,
    page_ends,
    page_height,
)
from autofc.report.excel.row_templates import RowBuffer, RowTemplate, Value, blanks_to_none
from autofc.report.excel.styles import Style
from autofc.report.excel.text import legal_text

MOST_ROWS = 1_048_576
TRIMMED = "This sheet stops here, at Excel's last row. The CSV files are complete."
SHORT_TEXT = 9  # Text of up to this many characters fits any column without wrapping.
MAX_FITTED_WIDTH = 48  # the widest that an auto-fitted column may be, in characters
CHARACTERS_PER_DIGIT = 1.22  # how many characters of ordinary text fit in one digit's width
MARGIN = 2.5
LINE_HEIGHT = 13  # points
MAX_ROW_HEIGHT = 400
WIDER_FONT = 1.4  # Columns come out this many times wider on a machine without Calibri.


class Column(NamedTuple):
    """A table column's heading, cell style and width."""

    heading: str
    style: Style = styles.TEXT
    width: float | None = None  # None fits the width to the contents


def figure_columns(headings: Iterable[str], style: Style = styles.WHOLE) -> list[Column]:
    """Right-aligned columns of numbers. A row may be given other styles when it is added."""
    return [Column(heading, style) for heading in headings]


class Sheet:
    """A worksheet written from top to bottom. `row` is the number of the last row written."""

    def __init__(self, style_id_of: Callable[[Style], int], worksheet: Any, portrait: bool) -> None:
        self._style_id_of, self.worksheet, self._portrait = style_id_of, worksheet, portrait
        self.rows, self.row = RowBuffer(), 0
        self._templates: dict[tuple[object, ...], RowTemplate] = {}
        self._fitted: dict[int, float] = {}
        self._fixed: dict[int, float] = {}
        self._columns: Sequence[Column] = ()
        self._filter_from: int | None = None
        self._heights: dict[int, float] = {}
        # The rows that must be printed on the same page as the row below them.
        self._bound: set[int] = set()
        self._page_ends: set[int] = set()
        self._page_starts: set[int] = set()
        self.title = ""
        self.unprinted = 0  # how many columns on the right are left out of the print
        self.is_one_page_wide = False  # print one page wide, however small the type becomes
        # Set this if users will add rows. Number formats then apply to whole columns.
        self.takes_new_rows = False
        self._is_folded = False
        self._frozen = 0  # the number of frozen columns
        self._last_printed: int | None = None
        self.margin = MARGIN  # the padding of an auto-fitted column, in characters
        worksheet.sheet_view.showGridLines = False
        worksheet.sheet_properties.pageSetUpPr.fitToPage = True
        setup, margins = worksheet.page_setup, worksheet.page_margins
        setup.orientation = "portrait" if portrait else "landscape"
        setup.paperSize, setup.fitToHeight = worksheet.PAPERSIZE_A4, 0
        margins.left = margins.right = margins.top = 0.5
        margins.bottom, margins.footer = 0.7, 0.3
        worksheet.oddFooter.right.text = "Page &P of &N"

    def add(
        self,
        values: Sequence[Value],
        style: Style | list[Style] | None = None,
        fit: bool = True,
        height: float | None = None,
    ) -> None:
        """Append a row, in `style` or else in its columns' styles. NaN is left blank."""
        if self.row >= MOST_ROWS:
            return
        self.row += 1
        if self.row == MOST_ROWS:
            values, style, fit = [TRIMMED], styles.STATUS["warning"], False
        if style is None:
            style = [column.style for column in self._columns]
        each = style if isinstance(style, list) else [style] * len(values)
        cells = blanks_to_none(values)
        if (template := self._templates.get(key := (*each, *map(type, cells)))) is None:
            template = self._templates[key] = RowTemplate(cells, each, self._style_id_of)
        if fit:
            template.measure(cells)
        height = height or self._wrapped_height(template, cells)
        if (height or self._is_folded) and not self._filter_from:
            self._heights[self.row] = 0.0 if self._is_folded else height or 0.0
        self.rows.add(self.row, template.xml(self.row, cells), len(cells), height, self._is_folded)

    @contextmanager
    def folded(self) -> Iterator[None]:
        """Collapse the rows added in the `with` block into a group under the row above."""
        self.worksheet.sheet_properties.outlinePr.summaryBelow = False
        self.worksheet.sheet_format.outlineLevelRow = 1
        self._is_folded = True
        yield
        self._is_folded = False

    def _wrapped_height(self, template: RowTemplate, cells: list[Any]) -> float | None:
        """The height that a row's wrapped text needs; None if it fits on one line.

        Some programs do not resize rows for wrapped text, and none does so for merged cells.
        """
        lines = 1
        for at in template.wrapped:
            if len(cells[at]) > SHORT_TEXT or "\n" in cells[at]:
                width = self._fixed.get(at + 1, MAX_FITTED_WIDTH + MARGIN)
                lines = max(lines, _line_count(cells[at], width))
        return _row_height(lines) if lines > 1 else None

    def add_cells(self, cells: Iterable[tuple[Value, Style]]) -> None:
        """Append a row of values that each come with a style."""
        values, each = zip(*cells, strict=True)
        self.add(values, list(each))

    def add_all(self, rows: Iterable[Sequence[Value]]) -> range:
        """Append rows in the current columns' styles, and return their row numbers."""
        first = self.row + 1
        for values in rows:
            self.add(values)
        return range(first, self.row + 1)

    def skip(self, rows: int = 1) -> None:
        """Leave rows blank. They are kept on one page, since a chart may be drawn over them."""
        self.row += rows
        self.keep_together(self.row + 1 - rows)

    def keep_together(self, first: int) -> None:
        """Print the rows from `first` to the last one written on one page, if they fit one."""
        self._bound.update(range(first, self.row))

    @property
    def width(self) -> float:
        """The total width of the fixed-width columns, in characters."""
        return sum(self._fixed.values())

    def set_widths(self, widths: Sequence[float | None]) -> None:
        self._fixed |= {column: width for column, width in enumerate(widths, start=1) if width}

    def header(self, columns: Sequence[Column], span: int = 1, height: float | None = None) -> None:
        """Start a table with a row of headings. The first heading covers `span` columns."""
        self._columns = columns
        self.set_widths([column.width for column in columns])
        aligned = [styles.HEADER._replace(align=column.style.align) for column in columns]
        aligned[0] = aligned[0]._replace(wrap=span == 1)
        self.add([column.heading for column in columns], aligned, fit=False, height=height)
        self.merge(1, span)
        self._bound.add(self.row)
        for at, column in enumerate(columns, start=1):
            longest = max(map(len, column.heading.split()), default=0)
            self._fitted[at] = max(self._fitted.get(at, 0), longest, len(column.heading) / 2 + 1)

    def main_header(self, columns: Sequence[Column], frozen: int = 1) -> None:
        """Start the sheet's only table. Its headings are frozen, filtered and repeated in print."""
        self.skip(max(0, 3 - self.row))
        longest = max(len(column.heading) for column in columns)
        height = _row_height(3 if longest > 9 else 2)  # room for the filter buttons
        self.header(columns, height=height)
        self.freeze(frozen)
        self._filter_from = self.row

    def freeze(self, columns: int, rows: int = 1) -> None:
        """Freeze the last `rows` written and the first `columns`, and print them on each page."""
        self.worksheet.freeze_panes = f"{get_column_letter(columns + 1)}{self.row + 1}"
        self.worksheet.print_title_rows = f"{self.row + 1 - rows}:{self.row}"
        self._frozen = columns

    def section(self, heading: str, new_page: bool = False) -> None:
        if new_page:
            self._page_ends.add(self.row)
        self.add([heading], styles.SECTION, fit=False, height=28)
        self._bound.update((self.row, self.row + 1))

    def paragraph(self, text: str, style: Style = styles.PLAIN) -> None:
        """Append wrapped text, merged across all the fixed-width columns."""
        height = _row_height(_line_count(text, self.width))
        self.add([text], style._replace(wrap=True), fit=False, height=height)
        self.merge(1, len(self._fixed))

    def merge(self, first: int, last: int) -> None:
        """Merge columns `first` to `last` of the last row written."""
        if first < last:
            cells = f"{get_column_letter(first)}{self.row}:{get_column_letter(last)}{self.row}"
            self.worksheet.merged_cells.add(cells)

    def link(self, target: str) -> None:
        """Link the first cell of the last row written to the sheet named `target`."""
        self.rows.link(f"A{self.row}", target)

    def add_contents(self, targets: Sequence[str]) -> None:
        """Append a row of links to other sheets."""
        link = styles.LINK._replace(ruled=False, wrap=True, align="center", vertical="center")
        each = [styles.CAPTION._replace(vertical="center"), *[link] * len(targets)]
        self.add(["Go to:", *targets], each, fit=False, height=_row_height(2))
        for column, target in enumerate(targets, start=2):
            self.rows.link(f"{get_column_letter(column)}{self.row}", target)

    def hide(self, column: int) -> None:
        self.worksheet.column_dimensions[get_column_letter(column)].hidden = True

    def offer(self, column: int, choices: str | Sequence[str], spare: int = 0) -> None:
        """Add a drop-down list to a column of the main table, and to `spare` rows below it."""
        letter, first = get_column_letter(column), (self._filter_from or 0) + 1
        self.offer_at(f"{letter}{first}:{letter}{max(self.row + spare, first)}", choices)

    def offer_at(self, cells: str, choices: str | Sequence[str]) -> None:
        """Add a drop-down list to `cells`.

        If `choices` is a list, other entries are refused. If it is a range's address, they are
        allowed.
        """
        is_range = isinstance(choices, str)
        source = choices if is_range else f'"{",".join(choices)}"'
        validation = DataValidation("list", source, allowBlank=True, showErrorMessage=not is_range)
        validation.add(cells)
        self.worksheet.add_data_validation(validation)

    def shade_by_sign(self, rows: range, columns: range, reach: float) -> None:
        """Shade cells blue below zero and red above, at full strength from ±`reach`."""
        ends = (f"{get_column_letter(columns[at])}{rows[at]}" for at in (0, -1))
        rule = ColorScaleRule(
            "num", -reach, "FF7FA9DB", "num", 0, "FFFFFFFF", "num", reach, "FFE8897D"
        )
        self.worksheet.conditional_formatting.add(":".join(ends), rule)

    def start_page_at(self, column: int) -> None:
        """Start a new printed page at this column, if the table is too wide for one page."""
        self._page_starts.add(column)

    def end_of_print(self, is_one_page: bool = False) -> None:
        """End the print area at the last row written."""
        self.worksheet.page_setup.fitToHeight = int(is_one_page)
        self.worksheet.print_area = f"A1:{get_column_letter(len(self._fixed))}{self.row}"
        self._last_printed = self.row

    def finish(self) -> None:
        """Set the column widths and the filter range, once every row is written."""
        for template in self._templates.values():
            for column, length in template.lengths():
                self._fitted[column] = max(length, self._fitted.get(column, 0))
        widths = {
            column: min(length, MAX_FITTED_WIDTH) + self.margin
            for column, length in self._fitted.items()
        }
        for at, (heading, *_) in enumerate(self._columns, start=1):
            # Widen a column whose heading only just fits, so that it does not touch the next one.
            if "\n" not in heading and len(heading) / CHARACTERS_PER_DIGIT < widths[at] + 0.5:
                widths[at] = max(widths[at], len(heading) / CHARACTERS_PER_DIGIT + 2)
        widths |= self._fixed
        for column, width in widths.items():
            self.worksheet.column_dimensions[get_column_letter(column)].width = width
        for at, each in enumerate(self._columns if self.takes_new_rows else (), start=1):
            dimension = self.worksheet.column_dimensions[get_column_letter(at)]
            dimension.number_format = each.style.number_format
        if self._frozen:
            self._print_readably(widths)
        if self._filter_from:
            corner = f"{get_column_letter(len(self._columns))}{self.row}"
            self.worksheet.auto_filter.ref = f"A{self._filter_from}:{corner}"
        elif not (self.worksheet.print_title_rows or self.worksheet.page_setup.fitToHeight):
            width = self.width if self._last_printed else sum(widths.values())
            room, last = page_height(width or 1, self._portrait), self._last_printed or self.row
            for row in page_ends(last, self._heights, self._bound, self._page_ends, room):
                self.worksheet.row_breaks.append(Break(row))

    def _print_readably(self, by_column: dict[int, float]) -> None:
        """Set up printing: shrink the table to one page if it stays legible, or else split it."""
        worksheet, columns = self.worksheet, range(1, max(by_column) + 1 - self.unprinted)
        if self.unprinted:
            worksheet.print_area = f"A1:{get_column_letter(len(columns))}{self.row}"
        hidden = [worksheet.column_dimensions[get_column_letter(at)].hidden for at in columns]
        widths = [by_column.get(at, 0) * (not hidden[at - 1]) for at in columns]
        portrait = self._portrait
        height = sum(self._heights.values()) + DEFAULT_HEIGHT * (self.row - len(self._heights))
        if not self._filter_from and largest_scale(sum(widths), height, portrait) >= SMALLEST_SCALE:
            worksheet.page_setup.fitToHeight = 1
        elif largest_scale(sum(widths), 1, portrait) < SMALLEST_SCALE and not self.is_one_page_wide:
            ends = column_ends(widths, self._frozen, self._page_starts, portrait)
            pages = pairwise([self._frozen, *ends, len(widths)])
            widest = sum(widths[: self._frozen]) + max(sum(widths[a:b]) for a, b in pages)
            scale = largest_scale(WIDER_FONT * widest, 1, portrait)
            worksheet.page_setup.scale = int(100 * max(scale, SMALLEST_SCALE))
            # Excel would ignore the page breaks added below if fitToPage were on.
            worksheet.sheet_properties.pageSetUpPr.fitToPage = False
            # Page breaks would cut the title short, so it is printed in the page header instead.
            worksheet.print_area = f"A3:{get_column_letter(len(widths))}{max(self.row, 4)}"
            worksheet.oddHeader.left.text = "&B" + legal_text(self.title)[:160].replace("&", "&&")
            worksheet.page_margins.top, worksheet.page_margins.header = 0.7, 0.4
            worksheet.page_setup.pageOrder = "overThenDown"
            worksheet.print_title_cols = f"A:{get_column_letter(self._frozen)}"
            for end in ends:
                worksheet.col_breaks.append(Break(end))


def _line_count(text: str, width: float) -> int:
    """The number of lines that text wraps to in a column of this width."""
    room = CHARACTERS_PER_DIGIT * (width - MARGIN)
    lengths = map(len, text.split("\n"))
    return sum(1 if length <= room else math.ceil(length / (room - 3)) for length in lengths)


def _row_height(lines: int) -> float:
    return min(LINE_HEIGHT * lines + 2, MAX_ROW_HEIGHT)
