"""Read one file or DataFrame: which of its sheets hold the series, and what is passed over."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from autofc.errors import InputError, listing
from autofc.periods import SEASONS, Calendar
from autofc.reading.assemble import read_grid
from autofc.reading.budgets import budget_of_grid
from autofc.reading.cell_formulas.hollow_cells import without_hollow_cells
from autofc.reading.cell_formulas.lines import with_formulas
from autofc.reading.cell_formulas.uncalculated import with_results
from autofc.reading.contents import BudgetLine, Omission, ReadTable
from autofc.reading.formats import load_grids
from autofc.reading.formats.frames import frame_grid
from autofc.reading.grid import Grid
from autofc.reading.ledgers.charts import is_a_chart, with_side_tables
from autofc.reading.namesakes import named_by_sheet
from autofc.reading.numbers import count_in_grid
from autofc.reading.records import has_headings
from autofc.reading.settings import ReadSettings
from autofc.reading.tables.numbered import numbered_table
from autofc.reading.tables.table import NoTableError

_BUDGET = re.compile(r"\b(budget|plan|aop)\b", re.IGNORECASE)
FEW_FIGURES = 12  # An unreadable sheet with fewer figures than this earns no warning.
MANY_FIGURES = 60  # A sheet with no table earns a warning if it has more figures than this.
MAIN_SHEET = 3  # An unreadable first sheet stops the run if it is this many times the rest.
Results = list[tuple[Grid, ReadTable | InputError]]


class ReadInput(NamedTuple):
    """The tables read from one file or DataFrame, with the settings that applied."""

    tables: list[ReadTable]
    settings: ReadSettings
    checksums: dict[str, str]
    path: Path | None = None  # A DataFrame has no path.
    form_sheets: tuple[str, ...] = ()  # These are filled-in forms that the config does not name.


def read_file(path: Path, settings: ReadSettings) -> ReadInput:
    """Read the sheets that `settings` names, or else every visible one with a usable table."""
    found, checksums = load_grids(path, settings)
    grids = without_hollow_cells(list(map(with_results, found)))
    try:
        tables = _dated_tables(grids, settings)
    except NoTableError:  # Numbered rows are a last resort, since many a list has them.
        shown = (
            grid for grid in grids if not (grid.is_hidden or _holds_no_actuals(grid, settings))
        )
        if not (tables := list(filter(None, (numbered_table(grid, settings) for grid in shown)))):
            raise
    if not tables:
        raise InputError(f"{path} has no visible sheet. Set `sheet`.")
    tables = [table._replace(cells=None) for table in with_formulas(tables, grids)]
    if settings.duplicates != "sum":
        tables = named_by_sheet(tables)
    unnamed = (g for g in grids if not (settings.sheet or g.is_hidden or _is_named(g, settings)))
    forms = tuple(str(grid.sheet) for grid in unnamed if _is_a_form(grid))
    return ReadInput(tables, _with_year_end(settings, tables), checksums, path, forms)


def _dated_tables(grids: list[Grid], settings: ReadSettings) -> list[ReadTable]:
    if settings.sheet:
        return [read_grid(grid, settings) for grid in grids]
    return _usable_tables([g for g in grids if not _holds_no_actuals(g, settings)], settings)


def read_frame(data: Any, settings: ReadSettings) -> ReadInput:
    """Read a pandas Series or DataFrame as one table."""
    try:
        table = read_grid(grid := frame_grid(data), settings)
    except NoTableError:
        if numbered := numbered_table(grid, settings, counts_rows=True):
            return ReadInput([numbered], settings, {})
        raise InputError(
            "The data has no periods, or no figures. Give it a date column, or an index such as "
            "pd.period_range('2015Q1', periods=len(data), freq='Q')."
        ) from None
    return ReadInput([table], _with_year_end(settings, [table]), {})


def _with_year_end(settings: ReadSettings, tables: list[ReadTable]) -> ReadSettings:
    """`settings` with the first year end other than December that a table has shown."""
    shown = (table.calendar.fiscal_year_end for table in tables)
    year_end = next((month for month in shown if month != 12), settings.fiscal_year_end)
    return replace(settings, fiscal_year_end=year_end)


def _is_named(grid: Grid, settings: ReadSettings) -> bool:
    """Whether the config names the sheet for something other than actuals."""
    return str(grid.sheet).casefold() in map(str.casefold, settings.other_uses)


def _is_a_form(grid: Grid) -> bool:
    return has_headings(grid, str(grid.sheet).strip().capitalize())


def _holds_no_actuals(grid: Grid, settings: ReadSettings) -> bool:
    lists_overrides = grid.sheet is not None and has_headings(grid, "Overrides")
    return _is_named(grid, settings) or lists_overrides or _is_a_form(grid)


def _usable_tables(grids: list[Grid], settings: ReadSettings) -> list[ReadTable]:
    """The tables that share a calendar. The first carries the file's budgets and omissions."""
    results: Results = [(grid, _attempt(grid, settings)) for grid in grids if not grid.is_hidden]
    shown = _with_year_end(settings, _tables(results))
    if shown != settings and len(results) > 1:  # One sheet's fiscal year holds for the others.
        for at, (grid, read) in enumerate(results):
            year_end = None if isinstance(read, InputError) else read.calendar.fiscal_year_end
            if year_end != shown.fiscal_year_end:
                results[at] = grid, _attempt(grid, shown)
    results, budgets = _without_budget_sheets(results, shown)
    results = _with_side_tables(results)
    kept = _of_one_calendar(_tables(results), settings)
    _require_main_sheet(results, kept)
    if not kept:
        return []
    others = [(grid, read) for grid, read in results if not any(read is table for table in kept)]
    hidden = [grid for grid in grids if grid.is_hidden]
    omissions = [omission._replace(is_of_file=True) for omission in _passed_over(others, hidden)]
    first = kept[0]._replace(reading=kept[0].reading.omitting(*omissions))
    return [first._replace(budgets=(*first.budgets, *budgets)), *kept[1:]]


def _attempt(grid: Grid, settings: ReadSettings) -> ReadTable | InputError:
    try:
        return read_grid(grid, settings)
    except InputError as error:
        return error


def _tables(results: Results) -> list[ReadTable]:
    return [result for _, result in results if isinstance(result, ReadTable)]


def _with_side_tables(results: Results) -> Results:
    """Give each ledger the chart and the members' names that other sheets hold, and drop those."""
    ledgers = [table for table in _tables(results) if table.series and table.series[0].account]
    others = [grid for grid, result in results if not any(result is table for table in ledgers)]
    described = [with_side_tables(table, others) for table in ledgers]
    used = {sheet for _, sheets in described for sheet in sheets}
    tables = {id(old): new for old, (new, _) in zip(ledgers, described, strict=True)}
    return [(g, tables.get(id(result), result)) for g, result in results if g.sheet not in used]


def _without_budget_sheets(
    results: Results, settings: ReadSettings
) -> tuple[Results, list[BudgetLine]]:
    """Split off each sheet that is named like a budget and has a line of the other sheets."""
    actuals = [(grid, result) for grid, result in results if not _BUDGET.search(grid.sheet or "")]
    reads = [read for table in _tables(actuals) for read in table.series]
    names = {read.series.name.casefold() for read in reads}
    has_accounts = any(read.account for read in reads)  # Their budget may be by section or member.
    kept, budgets = Results(), list[BudgetLine]()
    for grid, result in results:
        is_candidate = names and _BUDGET.search(grid.sheet or "")
        try:
            lines = budget_of_grid(grid, settings) if is_candidate else []
        except InputError as error:
            lines, result = [], error
        if any(has_accounts or line.name.casefold() in names for line in lines):
            budgets += lines
        else:
            kept.append((grid, result))
    return kept, budgets


def _of_one_calendar(tables: list[ReadTable], settings: ReadSettings) -> list[ReadTable]:
    """The tables that can give the `frequency` asked for, or else those of one calendar.

    Months or quarters are preferred to years, and then the calendar with the most series.
    """
    if len(tables) < 2:
        return tables
    tables = [table for table in tables if _has_a_history(table)] or tables
    if settings.frequency:
        season = SEASONS[settings.frequency]
        return [table for table in tables if table.calendar.season >= season] or tables
    counts = Counter[Calendar]()
    for table in tables:
        counts[table.calendar] += len(table.series)
    chosen = max(counts, key=lambda cal: (cal.season > 1, counts[cal], cal.season))
    return [table for table in tables if table.calendar == chosen]


def _has_a_history(table: ReadTable) -> bool:
    """Whether a series has two figures. A dated list of contents or events has no such one."""
    return any(np.count_nonzero(~np.isnan(read.series.values)) > 1 for read in table.series)


def _require_main_sheet(results: Results, kept: list[ReadTable]) -> None:
    """Raise a sheet's error if no sheet was read, or only ones that seem to summarise it."""
    errors = [(grid, result) for grid, result in results if isinstance(result, InputError)]
    faulty = [(grid, error) for grid, error in errors if not isinstance(error, NoTableError)]
    if not kept and errors:
        if not faulty and (chart := next(filter(is_a_chart, (g for g, _ in errors)), None)):
            raise InputError(
                f"{chart.where} is a chart of accounts, with no periods. Run the ledger, and name "
                "this file under `chart` in its config."
            )
        raise (max(faulty, key=lambda pair: count_in_grid(pair[0])) if faulty else errors[0])[1]
    read = sum(read.series.values.size for table in kept for read in table.series) if faulty else 0
    with_tables = [grid for grid, result in results if not isinstance(result, NoTableError)]
    for grid, error in faulty:
        is_yearly, figures = kept[0].calendar.season == 1, count_in_grid(grid)
        is_main = grid is with_tables[0] and figures > max(MAIN_SHEET * read, MANY_FIGURES)
        if is_main or (is_yearly and figures > read):
            raise error


def _passed_over(results: Results, hidden: list[Grid]) -> Iterator[Omission]:
    empty, by_frequency = list[Grid](), dict[str, list[Grid]]()
    for grid, result in results:
        if isinstance(result, ReadTable) and _has_a_history(result):
            by_frequency.setdefault(result.calendar.frequency, []).append(grid)
        elif isinstance(result, ReadTable | NoTableError):
            empty.append(grid)
        else:
            text = f"{_sheets([grid])}, which cannot be read. {str(result).rstrip('.')}"
            yield Omission(text, figures := count_in_grid(grid), figures >= FEW_FIGURES)
    if empty:
        counts = list(map(count_in_grid, empty))
        text = f"{_sheets(empty)}, where no table was found"
        yield Omission(text, sum(counts), max(counts) > MANY_FIGURES)
    for frequency, grids in by_frequency.items():
        text = f"{_sheets(grids)}, with other periods ({frequency}); `sheet` and `frequency` choose"
        yield Omission(
            text, sum(map(count_in_grid, grids)), is_notable=True, is_of_years=frequency == "yearly"
        )
    if hidden:
        yield Omission(f"the hidden {_sheets(hidden)}; `sheet` can name one")


def _sheets(grids: list[Grid]) -> str:
    names = listing((f"'{grid.sheet}'" for grid in grids), 12)
    return f"sheets {names}" if len(grids) > 1 else f"sheet {names}"
