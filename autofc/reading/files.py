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
from autofc.reading.contents import BudgetLine, Omission, ReadTable
from autofc.reading.formats import load_grids
from autofc.reading.formats.frames import frame_grid
from autofc.reading.grid import Grid, cell_text
from autofc.reading.namesakes import named_by_sheet
from autofc.reading.settings import ReadSettings
from autofc.reading.sheet_formulas import with_formulas
from autofc.reading.tables.omissions import count_in_grid
from autofc.reading.tables.table import NoTableError

_BUDGET = re.compile(r"\b(budget|plan|aop)\b", re.IGNORECASE)
FEW_FIGURES = 12  # on a sheet that cannot be read, which is then no table of series
MANY_FIGURES = 60  # on a sheet with no table, whose loss is then worth a warning
MAIN_SHEET = 3  # times the figures that were read, on a first sheet that could not be
Results = list[tuple[Grid, ReadTable | InputError]]


class ReadInput(NamedTuple):
    """The tables read from one file or DataFrame, with the settings that applied."""

    tables: list[ReadTable]
    settings: ReadSettings
    checksums: dict[str, str]
    path: Path | None = None  # None for a frame


def read_file(path: Path, settings: ReadSettings) -> ReadInput:
    """Read the sheets that `settings` names, or else every visible one with a usable table."""
    found, checksums = load_grids(path, settings)
    grids = list(found)
    if settings.sheet:
        tables = [read_grid(grid, settings) for grid in grids]
    else:
        tables = _usable_tables(
            [own for own in grids if not _has_other_use(own, settings)], settings
        )
    if not tables:
        raise InputError(f"{path} has no visible sheet. Set `sheet`.")
    tables = [table._replace(cells=None) for table in with_formulas(tables, grids)]
    if settings.duplicates != "sum":
        tables = named_by_sheet(tables)
    return ReadInput(tables, _with_year_end(settings, tables), checksums, path)


def read_frame(data: Any, settings: ReadSettings) -> ReadInput:
    """Read a pandas Series or DataFrame as one table."""
    try:
        table = read_grid(frame_grid(data), settings)
    except NoTableError:
        raise InputError(
            "The data has no periods, or no figures. Give it a date column, or an index such as "
            "pd.period_range('2015Q1', periods=len(data), freq='Q')."
        ) from None
    return ReadInput([table], _with_year_end(settings, [table]), {})


def _with_year_end(settings: ReadSettings, tables: list[ReadTable]) -> ReadSettings:
    """`settings` with the fiscal year end that a table has shown, if one has."""
    shown = (own.calendar.fiscal_year_end for own in tables)
    year_end = next((month for month in shown if month != 12), settings.fiscal_year_end)
    return replace(settings, fiscal_year_end=year_end)


def _has_other_use(grid: Grid, settings: ReadSettings) -> bool:
    """Whether the config names the sheet for something else, or it is a list of overrides."""
    if grid.sheet is None:
        return False
    headings = [{cell_text(cell).lower() for cell in row[:20]} for row in grid.rows[:10]]
    return grid.sheet.casefold() in map(str.casefold, settings.other_uses) or any(
        {"series", "reason"} <= row and row & {"period", "from"} for row in headings
    )


def _usable_tables(grids: list[Grid], settings: ReadSettings) -> list[ReadTable]:
    """The tables that share a calendar. The first lists the other sheets, and has any budget's."""
    results: Results = [(grid, _attempt(grid, settings)) for grid in grids if not grid.is_hidden]
    shown = _with_year_end(settings, [own for _, own in results if isinstance(own, ReadTable)])
    if shown != settings and len(results) > 1:  # the other sheets share that fiscal year
        results = [
            (grid, _attempt(grid, shown) if _lacks(own, shown) else own) for grid, own in results
        ]
    results, budgets = _without_budget_sheets(results, shown)
    kept = _of_one_calendar([own for _, own in results if isinstance(own, ReadTable)], settings)
    _require_main_sheet(results, kept)
    if not kept:
        return []
    others = [(grid, own) for grid, own in results if not any(own is table for table in kept)]
    hidden = [grid for grid in grids if grid.is_hidden]
    omissions = [own._replace(is_of_file=True) for own in _passed_over(others, hidden)]
    first = kept[0]._replace(reading=kept[0].reading.omitting(*omissions))
    return [first._replace(budgets=(*first.budgets, *budgets)), *kept[1:]]


def _attempt(grid: Grid, settings: ReadSettings) -> ReadTable | InputError:
    try:
        return read_grid(grid, settings)
    except InputError as error:
        return error


def _lacks(result: ReadTable | InputError, settings: ReadSettings) -> bool:
    return (
        isinstance(result, InputError)
        or result.calendar.fiscal_year_end != settings.fiscal_year_end
    )


def _without_budget_sheets(
    results: Results, settings: ReadSettings
) -> tuple[Results, list[BudgetLine]]:
    """A sheet named Budget is one if it has some of the other sheets' lines."""
    if not any(_BUDGET.search(grid.sheet or "") for grid, _ in results):
        return results, []
    tables = (
        own
        for grid, own in results
        if isinstance(own, ReadTable) and not _BUDGET.search(grid.sheet or "")
    )
    names = {read.series.name.casefold() for table in tables for read in table.series}
    kept, budgets = Results(), list[BudgetLine]()
    for grid, own in results:
        try:
            lines = (
                budget_of_grid(grid, settings) if names and _BUDGET.search(grid.sheet or "") else []
            )
        except InputError as error:
            lines, own = [], error
        if any(line.name.casefold() in names for line in lines):
            budgets += lines
        else:
            kept.append((grid, own))
    return kept, budgets


def _of_one_calendar(tables: list[ReadTable], settings: ReadSettings) -> list[ReadTable]:
    """Those that can have the `frequency` asked for; or else months or quarters, by most series."""
    if len(tables) < 2:
        return tables
    tables = [table for table in tables if _has_a_history(table)] or tables
    if settings.frequency:
        return [
            own for own in tables if own.calendar.season >= SEASONS[settings.frequency]
        ] or tables
    counts = Counter[Calendar]()
    for table in tables:
        counts[table.calendar] += len(table.series)
    chosen = max(counts, key=lambda own: (own.season > 1, counts[own], own.season))
    return [table for table in tables if table.calendar == chosen]


def _has_a_history(table: ReadTable) -> bool:
    """A list of contents or of events has dates too, but one figure at most for each name."""
    return any(np.count_nonzero(~np.isnan(read.series.values)) > 1 for read in table.series)


def _require_main_sheet(results: Results, kept: list[ReadTable]) -> None:
    """Raise a sheet's error if nothing was read, or only what seems to summarise it."""
    errors = [(grid, own) for grid, own in results if isinstance(own, InputError)]
    faulty = [(grid, own) for grid, own in errors if not isinstance(own, NoTableError)]
    if not kept and errors:
        raise (max(faulty, key=lambda pair: count_in_grid(pair[0])) if faulty else errors[0])[1]
    read = sum(read.series.values.size for table in kept for read in table.series) if faulty else 0
    leading = next((grid for grid, own in results if not isinstance(own, NoTableError)), None)
    for grid, error in faulty:
        is_yearly, figures = kept[0].calendar.season == 1, count_in_grid(grid)
        if (grid is leading and figures > max(MAIN_SHEET * read, MANY_FIGURES)) or (
            is_yearly and figures > read
        ):
            raise error


def _passed_over(results: Results, hidden: list[Grid]) -> Iterator[Omission]:
    empty, by_frequency = list[Grid](), dict[str, list[Grid]]()
    for grid, own in results:
        if isinstance(own, ReadTable) and _has_a_history(own):
            by_frequency.setdefault(own.calendar.frequency, []).append(grid)
        elif isinstance(own, ReadTable | NoTableError):
            empty.append(grid)
        else:
            text = f"{_sheets([grid])}, which cannot be read. {str(own).rstrip('.')}"
            yield Omission(text, figures := count_in_grid(grid), figures >= FEW_FIGURES)
    if empty:
        counts = list(map(count_in_grid, empty))
        text = f"{_sheets(empty)}, where no table was found"
        yield Omission(text, sum(counts), max(counts) > MANY_FIGURES)
    for frequency, grids in by_frequency.items():
        text = f"{_sheets(grids)}, with other periods ({frequency}); `sheet` and `frequency` choose"
        yield Omission(text, sum(map(count_in_grid, grids)), is_notable=True)
    if hidden:
        yield Omission(f"the hidden {_sheets(hidden)}; `sheet` can name one")


def _sheets(grids: list[Grid]) -> str:
    return f"sheet{('s' if len(grids) > 1 else '')} " + listing(
        (f"'{grid.sheet}'" for grid in grids), 12
    )
