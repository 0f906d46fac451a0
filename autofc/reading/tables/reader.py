"""Read a table that has a row or a column for each period."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

from autofc.errors import InputError, listing
from autofc.periods import MONTHS, Calendar
from autofc.proposals import Proposal
from autofc.reading.contents import Reading, TableCells, TableLayout
from autofc.reading.facts import ReadTable
from autofc.reading.grid import UNSAVED_FORMULA, FiscalDate, Grid, cell_text
from autofc.reading.numbers import detect_decimal, parse_number
from autofc.reading.periods.dating import ResolvedPeriods, months_of, resolve_periods
from autofc.reading.periods.labels import any_label, year_label
from autofc.reading.periods.marks import estimates_among
from autofc.reading.settings import Decimal, ReadSettings
from autofc.reading.tables.layout import find_table
from autofc.reading.tables.line_values import LineReader
from autofc.reading.tables.long import long_lines
from autofc.reading.tables.mending import heading_notices, with_headings_mended
from autofc.reading.tables.omissions import omissions_of
from autofc.reading.tables.stray_rows import without_stray_rows
from autofc.reading.tables.table import DatedTable, LineCells, NoTableError, Reason, TableLines
from autofc.reading.tables.wide import wide_lines
from autofc.reading.tables.year_by_quarter import unfold_years
from autofc.reading.year_end import DATES, proposed

_OPENING = re.compile(r"start|begin|commenc|opening|^from$", re.IGNORECASE)
_WHOLE_YEAR = re.compile(r"(full |total )?(fy|year|annual|total)( total)?", re.IGNORECASE)
_DATED = ("date", "slashed", "month")
# To tell a decimal mark from a thousands separator, consecutive figures of a series are assumed to
# differ by less than this factor.
MAX_CHANGE_FACTOR = 10
TITLE_CELLS = 8  # A title is looked for in this many rows and columns.


def read_table(grid: Grid, settings: ReadSettings) -> ReadTable:
    table, found = _table_with_lines(grid, settings)
    if not any(line.rows for line in found.lines):
        raise NoTableError(f"{grid.where} has periods but no figures beside them. Check `range`.")
    heading = table.grid.heading(min(table.axis.labels), table.axis.column)
    if not settings.dates and _OPENING.search(heading) and len(heading) < 25:
        settings = replace(settings, dates="start")
    dating = resolve_periods(dict.fromkeys(table.axis.labels.values()), settings, table.describe)
    calendar, decimal = dating.calendar, settings.decimal or _decimal_mark(table.grid, found.lines)
    periods = {row: dating.periods[label] for row, label in table.axis.labels.items()}
    years = {} if found.key_columns else _year_rows(table, periods, calendar, settings)
    layout = TableLayout(_title(table, found), grid.saved, table.axis.first.kind in _DATED)
    reader = LineReader(table, found, periods, calendar, decimal, settings, layout)
    names = {line.column: settings.prefix + line.name for line in found.lines if line.rows}
    read = ReadTable(
        reader.facts(years, _budget_months(table, settings)),
        calendar,
        (_describe_reading(reader, dating),),
        None if found.key_columns else TableCells(table.grid, names, periods),
        () if settings.fiscal_year_end else tuple(_year_ends(table)),
        tuple(heading_notices(table, periods, calendar)),
    )
    return unfold_years(read, found.lines, settings) if calendar.season == 1 else read


def _table_with_lines(grid: Grid, settings: ReadSettings) -> tuple[DatedTable, TableLines]:
    """Find the table in the grid, and the cells of each series in it.

    Mistyped period labels are corrected only in a wide table (a row or column for each series),
    since only there do the periods run in order.
    """
    table, is_summed = _table_with_saved_values(grid, settings), settings.duplicates == "sum"
    if not ((found := long_lines(table, settings)) or is_summed):
        table = with_headings_mended(table)
    table = without_stray_rows(table, is_summed)
    return table, _without_estimates(found or wide_lines(table, settings))


def _title(table: DatedTable, found: TableLines) -> str:
    """The text above the table's headings and in their top left corner, joined into one string."""
    grid, column = table.grid, table.axis.column
    if grid.transposed:
        cells = [cell for row in grid.rows[:TITLE_CELLS] for cell in row[: column + 1]]
    else:
        top = min(found.headings, default=0)
        cells = [cell for row in grid.rows[:top][:TITLE_CELLS] for cell in row[:TITLE_CELLS]]
    return " | ".join(cell for cell in cells if isinstance(cell, str) and not any_label(cell))


def _table_with_saved_values(grid: Grid, settings: ReadSettings) -> DatedTable:
    try:
        table = find_table(grid, settings)
    except InputError as error:
        _require_saved_formulas(grid, range(len(grid.rows)), type(error))
        raise
    labels = table.grid.column(table.axis.column)
    unlabelled = [row for row, cell in enumerate(labels) if cell == UNSAVED_FORMULA]
    _require_saved_formulas(table.grid, [*unlabelled, *table.rows], InputError)
    return table


def _require_saved_formulas(grid: Grid, rows: Iterable[int], kind: type[InputError]) -> None:
    cells = [
        grid.address(row, column)
        for row in rows
        if UNSAVED_FORMULA in grid.rows[row]
        for column, cell in enumerate(grid.rows[row])
        if cell == UNSAVED_FORMULA
    ]
    if cells:
        raise kind(
            f"{grid.where}: the formulas in {listing(cells)} have no saved value. Open the "
            "workbook in Excel and save it."
        ) from None


def _without_estimates(found: TableLines) -> TableLines:
    if not (places := estimates_among([line.keys for line in found.lines])):
        return found
    lines = [line for at, line in enumerate(found.lines) if at not in places]
    unused = {found.lines[at].column: (found.lines[at].name, Reason.ESTIMATES) for at in places}
    return replace(found, lines=lines, unused=found.unused | unused)


def _year_ends(table: DatedTable) -> Iterator[Proposal]:
    """Propose the fiscal year end implied by quarters' dates, or by a pandas period frequency."""
    if table.year_end:
        yield proposed(table.year_end, "the dates of the quarters show it", DATES, "layout")
    grid = table.grid
    cells = (grid.rows[row][column] for column in table.period_columns for row in table.axis.labels)
    months = sorted({cell.fiscal_year_end for cell in cells if isinstance(cell, FiscalDate)})
    if len(months) > 1:
        raise InputError(
            f"{grid.where} has periods of years that end in different months "
            f"({listing(MONTHS[month - 1] for month in months)}). Set `fiscal_year_end`."
        )
    yield from (proposed(month, "the pandas frequency says so", DATES) for month in months)


def _decimal_mark(grid: Grid, lines: list[LineCells]) -> Decimal:
    """The decimal mark of the figures that are stored as text.

    If it is ambiguous and the grid has numeric cells, the size of neighbouring figures decides.
    """

    def locate(text: str) -> tuple[int, int]:
        places = ((row, line.column) for line in lines for row in line.rows)
        return next((row, column) for row, column in places if grid.rows[row][column] == text)

    cells = (grid.rows[row][line.column] for line in lines for row in line.rows)
    try:
        return detect_decimal(grid, (cell for cell in cells if isinstance(cell, str)), locate)
    except InputError:
        marks = {mark for line in lines for mark in _marks_by_size(grid, line)}
        if len(marks) != 1 or not any(isinstance(c, float) for row in grid.rows for c in row):
            raise
        return marks.pop()


def _marks_by_size(grid: Grid, line: LineCells) -> Iterator[Decimal]:
    """Yield the likely decimal mark of each ambiguous figure, such as 1,060.

    A mark is likely if it gives the figure a size similar to that of an unambiguous neighbour.
    """
    cells = (grid.rows[row][line.column] for row in line.rows)
    both = ((parse_number(cell, "point"), parse_number(cell, "comma")) for cell in cells)
    for pair in pairwise((point, comma) for point, comma in both if point and comma):
        for (point, comma), (plain, same) in (pair, pair[::-1]):
            if point != comma and plain == same:
                if 1 / MAX_CHANGE_FACTOR < point / plain < MAX_CHANGE_FACTOR:
                    yield "point"
                if 1 / MAX_CHANGE_FACTOR < comma / plain < MAX_CHANGE_FACTOR:
                    yield "comma"


def _budget_months(table: DatedTable, settings: ReadSettings) -> dict[int, range]:
    """The months that each budget row covers. Its date is read the same way as the actuals'."""
    months = {
        row: months_of(label, settings)
        for row, label in table.budget.items()
        if label.kind in ("year", "quarter")
    }
    if dated := {row: label for row, label in table.budget.items() if row not in months}:
        both = replace(table, axis=replace(table.axis, labels=table.axis.labels | dated))
        dating = resolve_periods(dict.fromkeys(both.axis.labels.values()), settings, both.describe)
        months |= {row: dating.calendar.months_of(dating.periods[dated[row]]) for row in dated}
    return months


def _describe_reading(reader: LineReader, dating: ResolvedPeriods) -> Reading:
    table, found, calendar, grid = reader.table, reader.found, reader.calendar, reader.table.grid
    columns = [table.axis.column, *{line.column for line in found.lines}, *found.key_columns]
    top = min(found.headings[: 1 if found.key_columns else None], default=table.rows[0])
    conventions = [grid.described, *dating.conventions, *found.conventions]
    if table.budget:
        ends = (grid.address(end(table.budget), table.axis.column) for end in (min, max))
        conventions.append(f"a budget under {' to '.join(dict.fromkeys(ends))}")
    if reader.decimal == "comma" or grid.delimiter:
        conventions.append(f"decimal {reader.decimal}")
    return Reading(
        file=grid.file,
        sheet=grid.sheet,
        range=f"{grid.address(top, min(columns))}:{grid.address(table.rows[-1], max(columns))}",
        layout="long" if found.key_columns else "across" if grid.transposed else "down",
        frequency=calendar.frequency,
        span=calendar.span(min(reader.periods.values()), max(reader.periods.values())),
        series=sum(bool(line.rows) for line in found.lines),
        conventions=tuple(filter(None, conventions)),
        omissions=tuple(omissions_of(table, found)),
    )


def _year_rows(
    table: DatedTable, periods: dict[int, int], calendar: Calendar, settings: ReadSettings
) -> dict[int, range]:
    """Map each row of yearly totals, in a monthly or quarterly table, to the months it covers."""
    grid, axis, rows = table.grid, table.axis, {}
    for row in range(max(min(periods) - 1, 0), len(grid.rows)) if calendar.season > 1 else ():
        if table.has_period(row):
            continue
        cell = grid.rows[row][axis.column]
        if label := year_label(cell):
            rows[row] = months_of(label, settings)
        elif row - 1 in periods and _WHOLE_YEAR.fullmatch(cell_text(cell)):
            stop = calendar.last_month(periods[row - 1]) + 1
            rows[row] = range(stop - 12, stop)
    return rows
