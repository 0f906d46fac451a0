"""Turns a grid of cells into dated series."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from autofc.errors import InputError, listing
from autofc.periods import MONTHS, Calendar
from autofc.reading.contents import BudgetLine, Omission, Reading, ReadTable, TableCells, TableFacts
from autofc.reading.grid import UNSAVED_FORMULA, FiscalDate, Grid, cell_text, check_cell_limit
from autofc.reading.ledgers.columns import account_columns, require_one_currency
from autofc.reading.ledgers.layout import find_ledger
from autofc.reading.ledgers.period_numbers import with_numbered_periods
from autofc.reading.ledgers.sides import netted
from autofc.reading.ledgers.transactions import read_ledger
from autofc.reading.ledgers.trial_balances import for_a_list, with_accounts
from autofc.reading.numbers import count_in_grid, detect_decimal
from autofc.reading.periods.dating import ResolvedPeriods, months_of, resolve_periods
from autofc.reading.periods.labels import any_label, clear_label_cache, year_label
from autofc.reading.periods.marks import estimates_among
from autofc.reading.settings import Decimal, ReadSettings
from autofc.reading.tables.layout import find_table
from autofc.reading.tables.line_values import LineReader
from autofc.reading.tables.long import long_lines
from autofc.reading.tables.omissions import omissions_of
from autofc.reading.tables.table import DatedTable, LineCells, NoTableError, Reason, TableLines
from autofc.reading.tables.wide import wide_lines
from autofc.reading.tables.year_by_quarter import unfold_years

_OPENING = re.compile(r"start|begin|commenc|opening|^from$", re.IGNORECASE)
_WHOLE_YEAR = re.compile(r"(full |total )?(fy|year|annual|total)( total)?", re.IGNORECASE)
_DATED = ("date", "slashed", "month")
TITLE_CELLS = 8  # A title is looked for in so many rows and columns.


def read_grid(whole: Grid, settings: ReadSettings) -> ReadTable:
    """Find the table in a grid, and return its series, calendar and how it was read."""
    grid = whole.cropped(settings.range) if settings.range else whole
    read = _read_any(grid, settings)
    clear_label_cache()
    if grid is not whole and (outside := count_in_grid(whole) - count_in_grid(grid)):
        omission = Omission(f"{outside:,} numbers outside `range`", outside)
        return read._replace(reading=read.reading.omitting(omission))
    return read


def _read_any(grid: Grid, settings: ReadSettings) -> ReadTable:
    """Read dated postings, a table of accounts by period, or a table of anything else."""
    sides = netted(grid, settings)
    grid, settings = with_numbered_periods(sides.grid if sides else grid, settings)
    is_wide = bool(sides and sides.is_by_period)
    columns = None if is_wide else account_columns(grid, settings)
    is_named = bool(settings.values or settings.debit or settings.keys)
    if not is_wide and (ledger := find_ledger(grid, settings, columns, bool(sides))):
        if ledger.columns and not is_named:
            require_one_currency(grid, ledger.columns)
        return read_ledger(ledger, settings)
    if not (columns or is_wide):
        return _read_table(grid, settings)
    asked = settings
    if columns:
        grid, settings = for_a_list(grid, columns, settings, bool(sides))
    table = with_accounts(_read_table(grid, settings), grid, columns, asked, bool(sides))
    if columns and table.series[0].account and not is_named:
        require_one_currency(grid, columns)
    return table


def _read_table(grid: Grid, settings: ReadSettings) -> ReadTable:
    table = _table_with_saved_values(grid, settings)
    found = _without_estimates(long_lines(table, settings) or wide_lines(table, settings))
    if not (lines := [line for line in found.lines if line.rows]):
        raise NoTableError(f"{grid.where} has periods but no figures beside them. Check `range`.")
    settings, learnt = _with_what_the_table_shows(table, settings)
    dating = resolve_periods(dict.fromkeys(table.axis.labels.values()), settings, table.describe)
    calendar, decimal = dating.calendar, settings.decimal or _decimal_mark(table.grid, found.lines)
    periods = {row: dating.periods[label] for row, label in table.axis.labels.items()}
    check_cell_limit(sum(_period_count(line, periods) for line in lines), grid.file)
    years = {} if found.key_columns else _year_rows(table, periods, calendar, settings)
    facts = TableFacts(_title(table, found), grid.saved, table.axis.first.kind in _DATED)
    reader = LineReader(
        table, found, periods, max(periods.values()), years, calendar, decimal, settings, facts
    )
    names = {line.column: settings.prefix + line.name for line in lines}
    read = ReadTable(
        calendar,
        [reader.read(line) for line in lines],
        _describe_reading(reader, dating, learnt),
        None if found.key_columns else TableCells(table.grid, names, periods),
        tuple(_budgets(reader)),
    )
    return unfold_years(read, lines, settings) if calendar.season == 1 else read


def _title(table: DatedTable, found: TableLines) -> str:
    """The text above the table's headings, and that in the corner where they start."""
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


def _with_what_the_table_shows(
    table: DatedTable, settings: ReadSettings
) -> tuple[ReadSettings, list[str]]:
    """The settings, with `fiscal_year_end` and `dates` filled in where the table shows them."""
    first, learnt = min(table.axis.labels), []
    heading = table.grid.heading(first, table.axis.column)
    if not settings.dates and _OPENING.search(heading) and len(heading) < 25:
        settings = replace(settings, dates="start")
    if not settings.fiscal_year_end and (month := table.year_end or _pandas_year_end(table)):
        source = "the dates of the quarters show" if table.year_end else "the pandas frequency says"
        learnt.append(
            f"fiscal years end in {MONTHS[month - 1]}, as {source} (set `fiscal_year_end` if not)"
        )
        settings = replace(settings, fiscal_year_end=month)
    return settings, learnt


def _pandas_year_end(table: DatedTable) -> int | None:
    """The year-end month that the frequency of the table's pandas periods names, if any."""
    grid = table.grid
    cells = (grid.rows[row][column] for column in table.period_columns for row in table.axis.labels)
    months = sorted({cell.fiscal_year_end for cell in cells if isinstance(cell, FiscalDate)})
    if len(months) > 1:
        raise InputError(
            f"{grid.where} has periods of years that end in different months "
            f"({listing(MONTHS[month - 1] for month in months)}). Set `fiscal_year_end`."
        )
    return months[0] if months else None


def _period_count(line: LineCells, periods: dict[int, int]) -> int:
    dated = [periods[row] for row in line.rows]
    return max(dated) - min(dated) + 1


def _decimal_mark(grid: Grid, lines: list[LineCells]) -> Decimal:
    def locate(text: str) -> tuple[int, int]:
        places = ((row, line.column) for line in lines for row in line.rows)
        return next((row, column) for row, column in places if grid.rows[row][column] == text)

    cells = (grid.rows[row][line.column] for line in lines for row in line.rows)
    return detect_decimal(grid, (cell for cell in cells if isinstance(cell, str)), locate)


def _budgets(reader: LineReader) -> Iterator[BudgetLine]:
    """The lines' budgets. Where a period has two figures, the later is taken as a revision."""
    table, settings = reader.table, reader.settings
    months = _budget_months(table, settings)
    for line in reader.found.lines if months else ():
        figures: dict[range, float] = {}
        for row in line.budget_rows:
            if (number := reader.number(row, line)) is not None:
                before = figures.get(months[row], 0.0) if settings.duplicates == "sum" else 0.0
                figures[months[row]] = before + number
        if figures:
            place = table.grid.place(line.budget_rows[0], line.column)
            yield BudgetLine(settings.prefix + line.name, figures, line.source, place)


def _budget_months(table: DatedTable, settings: ReadSettings) -> dict[int, range]:
    """The months that each row of the budget covers. Its dates are read as the actuals' are."""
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


def _describe_reading(reader: LineReader, dating: ResolvedPeriods, learnt: list[str]) -> Reading:
    table, found, calendar, grid = reader.table, reader.found, reader.calendar, reader.table.grid
    columns = [table.axis.column, *{line.column for line in found.lines}, *found.key_columns]
    top = min(found.headings[: 1 if found.key_columns else None], default=table.rows[0])
    conventions = [grid.described, *dating.conventions, *learnt, *found.conventions]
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
        span=calendar.span(min(dating.periods.values()), reader.last),
        series=sum(bool(line.rows) for line in found.lines),
        conventions=tuple(filter(None, conventions)),
        omissions=tuple(omissions_of(table, found)),
    )


def _year_rows(
    table: DatedTable, periods: dict[int, int], calendar: Calendar, settings: ReadSettings
) -> dict[int, int]:
    """The rows that hold a year of actuals, each with that year's last period."""
    grid, axis, rows = table.grid, table.axis, {}
    if calendar.season == 1:
        return {}
    for row in range(max(min(periods) - 1, 0), len(grid.rows)):
        if table.has_period(row):
            continue
        cell = grid.rows[row][axis.column]
        if label := year_label(cell):
            rows[row] = calendar.period_of(months_of(label, settings)[-1])
        elif row - 1 in periods and _WHOLE_YEAR.fullmatch(cell_text(cell)):
            rows[row] = periods[row - 1]
    actual = set(periods.values())
    return {row: period for row, period in rows.items() if period in actual}
