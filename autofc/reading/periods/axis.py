"""Find the column of a grid that holds its periods. To find a row, transpose the grid."""

import re
from calendar import monthrange
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from autofc.reading.grid import Cell, Grid, cell_text
from autofc.reading.numbers import is_error
from autofc.reading.periods.blocks import chosen_block
from autofc.reading.periods.dating import CLOSING_DAYS, is_mid_month, with_order_shown
from autofc.reading.periods.labels import Label, any_label, month_index, whole_number, written_label
from autofc.reading.periods.numeric import numeric_periods
from autofc.reading.periods.sequence import PeriodSequence
from autofc.reading.settings import ReadSettings

LabelsByColumn = dict[int, dict[int, Label]]  # by column, then row
# Periods written as bare numbers are looked for only in this many filled columns from the left.
NUMERIC_SEARCH = 12
# A separate column of years may be up to this many columns left of its quarters or months.
YEAR_SEARCH = 3
_PART_HEADINGS = {"quarter": r"(fiscal |f)?(quarter|qtr|q)\.?", "month": r"(month|mth|mon)\.?"}


@dataclass(frozen=True)
class Axis:
    """A column of periods, with the label of each row that has one."""

    column: int
    labels: dict[int, Label]
    year_column: int | None = None  # the column of years, if separate from the quarters or months
    numeric: bool = False

    @cached_property
    def distinct(self) -> int:
        """The number of different periods."""
        return len(set(self.labels.values()))

    def paired_with(self, other: "Axis") -> list[tuple[Label, Label]]:
        """The labels of both axes in each row where both have one."""
        return [(x, other.labels[row]) for row, x in self.labels.items() if row in other.labels]

    @property
    def first(self) -> Label:
        return next(iter(self.labels.values()))

    @property
    def score(self) -> tuple[bool, bool, int, bool]:
        """A sort key that is highest for the likeliest period column.

        Quarters rank above years, text above bare numbers, and calendar above fiscal periods.
        """
        credible = self.distinct > 2
        written = credible and not self.numeric
        return credible and self.first.kind != "year", written, self.distinct, not self.first.fiscal


def find_label_cells(grid: Grid) -> LabelsByColumn:
    """The period label of each cell that is a date or text like 'Q1 2024', by column and row."""
    found: LabelsByColumn = defaultdict(dict)
    for row, cells in enumerate(grid.rows):
        for column, cell in enumerate(cells):
            if cell is not None and type(cell) is not float and (label := written_label(cell)):
                found[column][row] = label
    return found


def find_axes(grid: Grid, columns: LabelsByColumn, settings: ReadSettings) -> list[Axis]:
    """An `Axis` for every column that holds two or more different periods."""
    axes = []
    for column, labels in sorted(columns.items()):
        if len(labels) > 1:
            dated = {row: label for row, label in labels.items() if label.year}
            closing = _axis_with_years(grid, column, _closing_days(dated))
            axes += closing or [
                Axis(column, chosen_block(_without_codes(dated), grid, column, settings))
            ]
            axes += _axis_with_years(grid, column, {r: x for r, x in labels.items() if not x.year})
    axes = [axis for axis in axes if not any(_is_code_beside(axis, other) for other in axes)]
    spelled_out = any(axis.distinct > 2 and axis.score[0] for axis in axes)
    for column in _first_filled_columns(grid):
        # A column that is full of written labels cannot also hold periods as bare numbers.
        if len(columns.get(column, ())) > 0.9 * len(grid.rows):
            continue
        cells = grid.column(column)
        axes += _axis_with_years(grid, column, _numbered_quarters_or_months(cells))
        if labels := numeric_periods(cells, only_years=spelled_out):
            axes.append(Axis(column, labels, numeric=True))
    return [axis for axis in axes if axis.distinct > 1]


def _closing_days(labels: dict[int, Label]) -> dict[int, Label]:
    """Reread labels like 'Mar. 31' as month ends without a year, and not as March 2031.

    Empty unless every label is of that kind.
    """
    for label in labels.values():
        if label.kind != "month" or label.year != 2000 + monthrange(2001, label.part)[1]:
            return {}
    return {row: label._replace(year=0) for row, label in labels.items()}


def _without_codes(labels: dict[int, Label]) -> dict[int, Label]:
    """Drop labels like Q319, which may be codes, unless they form a run of consecutive quarters."""
    compact = sorted({month_index(label) for label in labels.values() if label.is_compact})
    in_turn = sum(later - earlier == 3 for earlier, later in pairwise(compact))
    if not compact or (in_turn > 1 and 2 * in_turn >= len(compact)):
        return labels
    return {row: label for row, label in labels.items() if not label.is_compact}


def _is_code_beside(axis: Axis, other: Axis) -> bool:
    """Whether labels like Q319 in `axis` are really codes, such as product codes, not quarters.

    They are if, on average, each appears beside more than three different periods in `other`.
    """
    if other.distinct < 3 or not other.score[0] or not _is_compact(axis) or _is_compact(other):
        return False
    pairs = set(axis.paired_with(other))
    return len(pairs) > 3 * axis.distinct


def _is_compact(axis: Axis) -> bool:
    return all(label.is_compact for label in axis.labels.values())


def _first_filled_columns(grid: Grid) -> Iterator[int]:
    found = 0
    for column in range(grid.width):
        if found < NUMERIC_SEARCH and any(row[column] is not None for row in grid.rows):
            found += 1
            yield column


def _numbered_quarters_or_months(cells: list[Cell]) -> dict[int, Label]:
    """Read 1 to 4 under a heading like "Quarter", or 1 to 12 under "Month", as periods.

    Returns a label, with no year yet, for each such row.
    """
    top = next((row for row, cell in enumerate(cells[:1000]) if whole_number(cell) is not None), 0)
    heading = cell_text(cells[top - 1]).lower() if top else ""
    for kind, most in (("quarter", 4), ("month", 12)):
        if re.fullmatch(_PART_HEADINGS[kind], heading):
            numbers = {row: whole_number(cells[row]) or 0 for row in range(top, len(cells))}
            blank = Label("quarter" if kind == "quarter" else "month", 0)
            return {row: blank._replace(part=n) for row, n in numbers.items() if 1 <= n <= most}
    return {}


def _axis_with_years(grid: Grid, column: int, parts: dict[int, Label]) -> list[Axis]:
    """Combine quarters or months that have no year with a nearby column of years.

    Returns a list of one axis, or an empty list if no such column is found.
    """
    if len(parts) < 2:
        return []
    months = sum(label.kind == "month" for label in parts.values())
    kind = "month" if 2 * months > len(parts) else "quarter"
    parts = {row: label for row, label in parts.items() if label.kind == kind}
    for beside in [*range(column - 1, column - 1 - YEAR_SEARCH, -1), column + 1, column]:
        if 0 <= beside < grid.width and (labels := _attach_years(grid.column(beside), parts)):
            return [Axis(column, _in_fiscal_years(labels, grid.column(beside)), year_column=beside)]
    return []


def _in_fiscal_years(labels: dict[int, Label], years: list[Cell]) -> dict[int, Label]:
    """The labels, marked as fiscal if the months under one year's heading run past December."""
    steps = [
        (later.part - earlier.part, years[row] is None)
        for (_, earlier), (row, later) in pairwise(labels.items())
        if later.kind == "month" and later.year == earlier.year
    ]
    is_forecast_only = 2 * sum(step > 0 for step, _ in steps) > len(steps)
    if not (is_forecast_only and any(is_under and step in (-9, -11) for step, is_under in steps)):
        return labels
    return {row: label._replace(fiscal=True, needs_year_end=True) for row, label in labels.items()}


def _attach_years(years: list[Cell], parts: dict[int, Label]) -> dict[int, Label]:
    """Give each quarter or month the nearest year at or above its row. Empty if that fails."""
    joined, year, fiscal = {}, None, False
    for row, cell in enumerate(years[: max(parts) + 1]):
        label = any_label(cell)
        if label and label.kind == "year":
            year = label
        elif row in parts and cell is not None and label != parts[row] and not is_error(cell):
            return {}
        elif year is None and isinstance(cell, str):
            fiscal = bool(re.fullmatch(r"fy|(fiscal|financial) y(ea)?r", cell.strip().lower()))
        if row in parts:
            if year is None:
                return {}
            is_fiscal = year.fiscal or fiscal or parts[row].fiscal
            joined[row] = parts[row]._replace(
                year=year.year, fiscal=is_fiscal, spans_years=year.spans_years
            )
    return joined


def dated_quarters(
    axis: Axis, beside: list[Axis], settings: ReadSettings
) -> tuple[Axis, int | None]:
    """Choose the period column when a table has both quarter names, like Q1 2024, and dates.

    Returns the chosen axis, and the month of the fiscal year end if the dates show it. The names
    are preferred, since the dates of future quarters are often guesses.
    """
    if not beside:
        return axis, None
    ordered = (replace(each, labels=with_order_shown(each.labels)) for each in (*beside, axis))
    by_kind = {other.first.kind: other for other in ordered}
    quarters, dates = by_kind.get("quarter"), by_kind.get("date")
    if not (quarters and dates):
        return axis, None
    named, dated = PeriodSequence.of(quarters.labels), PeriodSequence.of(dates.labels)
    if (offset := _offset(quarters, dates)) is None:
        return quarters if dated.regularity < named.regularity / 2 else axis, None
    year_end = (offset - 1) % 12 + 1
    has_more_dates = max(map(len, dated.runs)) > quarters.distinct + 2
    if has_more_dates or settings.fiscal_year_end not in (None, year_end):
        return axis, None
    labels = {row: _closing_date(month_index(q) + offset) for row, q in quarters.labels.items()}
    return replace(quarters, labels=labels), year_end


def _offset(quarters: Axis, dates: Axis) -> int | None:
    """How many months the table's quarters end after the calendar quarters of the same names.

    For example, 3 if Q1 2024 is dated 30 June 2024. None unless most rows agree.
    """
    pairs = dates.paired_with(quarters)
    if len(pairs) < 3 or all(date.day == 1 for date, _ in pairs):
        return None
    offsets = Counter(
        month_index(date) - (date.day <= CLOSING_DAYS) - month_index(quarter)
        for date, quarter in pairs
        if date.kind == "date" and not is_mid_month(date.day)
    )
    offset, count = offsets.most_common(1)[0] if offsets else (0, 0)
    return offset if count > 0.6 * len(pairs) and abs(offset) < 12 else None


def _closing_date(index: int) -> Label:
    year, month = divmod(index - 1, 12)
    return Label("date", year, month + 1, monthrange(year, month + 1)[1])
