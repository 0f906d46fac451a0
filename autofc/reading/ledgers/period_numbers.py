"""Rewrite numbered accounting periods as months: `FY23 P01`, or a Year and a Period column.

A 13th period holds year-end adjustments. They are added to the 12th, except for closing entries.
"""

import re
from collections import defaultdict
from dataclasses import replace
from functools import cache

from autofc.errors import InputError
from autofc.reading.grid import HEADING_SEARCH, Cell, Grid, cell_text
from autofc.reading.ledgers.columns import MAX_HEADING_COLUMNS, body_sample, heading_rows
from autofc.reading.numbers import decimal_of_cells, parse_number
from autofc.reading.periods.dating import FOUR_WEEKS
from autofc.reading.settings import ReadSettings

_YEAR, _NUMBER = r"(?:fy)? ?(?P<year>(?:19|20)?\d\d)", r"(?:p|per\.?|period) ?(?P<number>[01]?\d)"
_LABELS = tuple(
    re.compile(f"{first}[ /._-]*{second}", re.IGNORECASE)
    for first, second in ((_YEAR, _NUMBER), (_NUMBER, _YEAR))
)
_YEAR_HEADING = re.compile(r"((fiscal|financial|accounting)[ _]?)?(year|yr)|fy", re.IGNORECASE)
_PERIOD_HEADING = re.compile(
    r"((fiscal|accounting|posting|gl)[ _]?)?(periode?|per)([ _]?(no\.?|number|num))?", re.IGNORECASE
)
Numbered = tuple[int, int]  # a fiscal year, and a period's number within it
Rows = list[list[Cell]]


def with_numbered_periods(grid: Grid, settings: ReadSettings) -> tuple[Grid, ReadSettings]:
    """The grid with numbered periods rewritten as months, and the settings to read it with."""
    numbered = cache(numbered_period)
    for row, cells in enumerate(grid.rows[:HEADING_SEARCH]):
        if sum(bool(numbered(cell)) for cell in cells[:MAX_HEADING_COLUMNS]) > 2:
            return _with_months_across(grid, row, settings), settings
    for row, headings in heading_rows(grid):
        if columns := _period_columns(grid, row, headings):
            return _with_months_down(grid, row, columns, settings)
    return grid, settings


def numbered_period(cell: Cell) -> Numbered | None:
    matches = (p.fullmatch(cell.strip()) for p in _LABELS) if isinstance(cell, str) else ()
    if not (match := next(filter(None, matches), None)):
        return None
    year = int(match["year"])
    return year + 2000 * (year < 100), int(match["number"])


def _period_of_cells(*cells: Cell) -> Numbered | None:
    """The period in one cell such as 'FY23 P01', or in two cells: a year and a period number."""
    if len(cells) == 1:
        return numbered_period(cells[0])
    year, number = (cell_text(cell).removesuffix(".0") for cell in cells)
    return numbered_period(f"{year} P{number.lstrip('Pp').lstrip('0') or 0}") if number else None


def _period_columns(grid: Grid, row: int, headings: dict[int, str]) -> tuple[int, ...]:
    years = [at for at, text in headings.items() if _YEAR_HEADING.fullmatch(text)]
    periods = [at for at, text in headings.items() if _PERIOD_HEADING.fullmatch(text)]
    if not periods or any("date" in text.lower() for text in headings.values()):
        return ()
    sample = body_sample(grid, row)
    for columns in ((periods[0],), (*years[:1], periods[0])):
        written = {tuple(cells[at] for at in columns) for cells in sample}
        found = [period for cells in written if (period := _period_of_cells(*cells))]
        # If no period number is above 4, the periods are quarters and must not be read as months.
        if 2 * len(found) > len(written) and max(number for _, number in found) > 4:
            return columns
    return ()


def _month(period: Numbered, settings: ReadSettings) -> str:
    year, number = period
    year_end = settings.fiscal_year_end or 12
    year += year_end < 12 and settings.fiscal_year_named_by == "start"
    year, month = divmod(12 * (year - 1) + year_end + min(max(number, 1), 12) - 1, 12)
    return f"{year}-{month + 1:02}"


def _adjustment(figures: dict[Numbered, float], period: Numbered) -> float | None:
    """A line's figure in period 13; None if it is a closing entry, which brings the year to nil."""
    year = [figure for (other, _), figure in figures.items() if other == period[0]]
    is_closing = abs(sum(year)) < 1e-9 * sum(map(abs, year)) + 0.005 and len(year) > 1
    return None if is_closing else figures[period]


def _require_months(grid: Grid, lines: list[dict[Numbered, float]]) -> None:
    """Refuse a four-week calendar, in which period 13 is about as large as period 12."""
    ratios = [
        figure / before
        for figures in lines
        for (year, number), figure in figures.items()
        if number == 13 and (before := figures.get((year, 12)))
    ]
    if ratios and sum(0.6 < ratio < 1.6 for ratio in ratios) > 0.7 * len(ratios):
        raise InputError(f"{grid.where} has 13 periods of similar size in a year. {FOUR_WEEKS}")


def _with_months_across(grid: Grid, row: int, settings: ReadSettings) -> Grid:
    periods = {
        at: found for at, cell in enumerate(grid.rows[row]) if (found := numbered_period(cell))
    }
    rows: Rows = [list(cells) for cells in grid.rows]
    late = {at: period for at, period in periods.items() if period[1] > 12}
    places = {period: at for at, period in periods.items()}
    if late:
        body = ((r, at) for r in range(row + 1, len(rows)) for at in periods)
        decimal = settings.decimal or decimal_of_cells(grid, body)
        lines = [
            {p: n for at, p in periods.items() if (n := parse_number(cells[at], decimal))}
            for cells in rows
        ]
        _require_months(grid, lines)
        for cells, figures in zip(rows, lines, strict=True):
            for at, period in late.items():
                if (last := places.get((period[0], 12))) is not None and period in figures:
                    adjustment = _adjustment(figures, period) or 0.0
                    cells[last] = (parse_number(cells[last], decimal) or 0.0) + adjustment
                cells[at] = None if last is not None else cells[at]
    for at, period in periods.items():
        if 1 <= period[1] <= 12:
            rows[row][at] = _month(period, settings)
    return replace(grid, rows=list(map(tuple, rows)), formulas={} if late else grid.formulas)


def _with_months_down(
    grid: Grid, row: int, columns: tuple[int, ...], settings: ReadSettings
) -> tuple[Grid, ReadSettings]:
    """Rewrite a column of numbered periods as months.

    Period 0 holds the balances brought forward, so its rows are kept only for the first year.
    """
    rows: Rows = [list(cells) for cells in grid.rows]
    period_of = cache(_period_of_cells)
    periods = {
        at: period
        for at in range(row + 1, len(rows))
        if (period := period_of(*(rows[at][column] for column in columns)))
    }
    first, numbers = min(periods.values())[0], {number for _, number in periods.values()}
    closings = _closing_rows(grid, periods, columns, settings) if max(numbers) > 12 else set()
    for at, period in periods.items():
        rows[at][columns[0]], rows[at][columns[-1]] = None, _month(period, settings)
        if at in closings or (not period[1] and period[0] > first):
            rows[at] = [None] * grid.width
    rows[row][columns[0]], rows[row][columns[-1]] = None, grid.rows[row][columns[-1]]
    is_merged = not numbers <= set(range(1, 13))
    settings = replace(settings, duplicates="sum") if is_merged else settings
    return replace(grid, rows=list(map(tuple, rows))), settings


def _closing_rows(
    grid: Grid, periods: dict[int, Numbered], columns: tuple[int, ...], settings: ReadSettings
) -> set[int]:
    """The rows of period 13 that are closing entries. The last numeric column has the amounts."""
    first = grid.rows[next(iter(periods))]
    others = [at for at in range(grid.width) if at not in columns]
    numeric = (
        at
        for at in others
        if parse_number(first[at], "point") is not None or parse_number(first[at], "comma")
    )
    value = max(numeric, default=others[-1])
    decimal = settings.decimal or decimal_of_cells(grid, ((at, value) for at in periods))
    lines: dict[tuple[Cell, ...], dict[Numbered, float]] = defaultdict(lambda: defaultdict(float))
    keys = {at: tuple(grid.rows[at][c] for c in others if c != value) for at in periods}
    for at, period in periods.items():
        lines[keys[at]][period] += parse_number(grid.rows[at][value], decimal) or 0.0
    _require_months(grid, list(lines.values()))
    late = (at for at, period in periods.items() if period[1] > 12)
    return {at for at in late if _adjustment(lines[keys[at]], periods[at]) is None}
