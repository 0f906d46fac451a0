"""Read files into one set of uniquely named series on one calendar."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from autofc.errors import ConfigError, InputError
from autofc.periods import SEASONS, Calendar, Frequency
from autofc.reading.assemble import read_grid
from autofc.reading.budgets import budget_of_grid
from autofc.reading.dating import months_of
from autofc.reading.formats import load_grids
from autofc.reading.formats.frames import frame_grid
from autofc.reading.grid import Grid, cell_text
from autofc.reading.labels import any_label
from autofc.reading.layout import NoTableError
from autofc.reading.outcome import BudgetLine, Reading, ReadSeries, ReadTable
from autofc.reading.settings import ReadSettings
from autofc.reading.sheet_formulas import with_formulas

_BUDGET = re.compile(r"\b(budget|plan|aop)\b", re.IGNORECASE)


class Source(NamedTuple):
    """The tables read from one file or DataFrame, with the settings that applied."""

    tables: list[ReadTable]
    settings: ReadSettings
    checksums: dict[str, str]
    path: Path | None = None  # None for a frame


def read_file(path: Path, settings: ReadSettings) -> Source:
    """Read the sheets that `settings` names, or else every visible sheet with a table."""
    found, checksums = load_grids(path, settings)
    grids = list(found)
    wanted = [grid for grid in grids if settings.sheet or not _has_other_use(grid, settings)]
    planned = [] if settings.sheet else [own for own in wanted if _BUDGET.search(own.sheet or "")]
    planned = planned if len(planned) < len(wanted) else []
    tables, passed_over = _read_grids(
        [own for own in wanted if not any(own is other for other in planned)], settings
    )
    budgets: list[BudgetLine] = []
    for grid in planned:
        lines = _budget_sheet(grid, tables, settings)
        more = ([], {}) if lines else _read_grids([grid], settings)
        budgets, tables, passed_over = budgets + lines, tables + more[0], passed_over | more[1]
    if not tables:
        nothing = InputError(f"{path} has no visible sheet. Set `sheet`.")
        raise next(iter(passed_over.values()), nothing)
    order = [grid.sheet for grid in grids]
    tables.sort(key=lambda table: order.index(table.reading.sheet))
    tables = [table._replace(cells=None) for table in with_formulas(tables, grids)]
    sheets = tuple(f"sheet '{sheet}', which has no table" for sheet in passed_over)
    reading = replace(tables[0].reading, skipped=tables[0].reading.skipped + sheets)
    tables[0] = tables[0]._replace(reading=reading, budgets=(*tables[0].budgets, *budgets))
    return Source(tables, _with_year_end(settings, tables[0]), checksums, path)


def _read_grids(
    grids: list[Grid], settings: ReadSettings
) -> tuple[list[ReadTable], dict[str | None, InputError]]:
    """The grids' tables, and why each of the other sheets has none."""
    tables, passed_over = [], dict[str | None, InputError]()
    for grid in grids:
        try:
            tables.append(read_grid(grid, settings))
        except NoTableError as error:
            if settings.sheet:
                raise
            passed_over[grid.sheet] = error
    return tables, passed_over


def _budget_sheet(grid: Grid, tables: list[ReadTable], settings: ReadSettings) -> list[BudgetLine]:
    """The lines of a sheet named Budget, if it has some of the other sheets' lines."""
    names = {own.series.name.casefold() for table in tables for own in table.series}
    lines = budget_of_grid(grid, settings)
    return lines if any(line.name.casefold() in names for line in lines) else []


def _with_year_end(settings: ReadSettings, table: ReadTable) -> ReadSettings:
    """`settings` with the fiscal year end that the table's pandas periods gave, if they did."""
    year_end = table.calendar.fiscal_year_end
    return settings if year_end == 12 else replace(settings, fiscal_year_end=year_end)


def _has_other_use(grid: Grid, settings: ReadSettings) -> bool:
    """Whether the config names the sheet for something else, or it is a list of overrides."""
    if grid.sheet is None:
        return False
    headings = [{cell_text(cell).lower() for cell in row[:20]} for row in grid.rows[:10]]
    return grid.sheet.casefold() in map(str.casefold, settings.other_uses) or any(
        {"series", "reason"} <= row and row & {"period", "from"} for row in headings
    )


def read_frame(data: Any, settings: ReadSettings) -> Source:
    """Read a pandas Series or DataFrame as one table."""
    try:
        table = read_grid(frame_grid(data), settings)
    except NoTableError:
        raise InputError(
            "The data has no periods, or no figures. Give it a date column, or an index such as "
            "pd.period_range('2015Q1', periods=len(data), freq='Q')."
        ) from None
    return Source([table], _with_year_end(settings, table), {})


@dataclass(frozen=True)
class Dataset:
    """The series of all inputs, by name, and the calendar that they share."""

    calendar: Calendar
    series: dict[str, ReadSeries]
    readings: tuple[Reading, ...]
    checksums: dict[str, str]  # SHA-256, by path
    settings: ReadSettings  # of the first input, which periods typed in the config follow
    budgets: tuple[BudgetLine, ...] = ()

    @cached_property
    def ends(self) -> dict[str, int]:
        """The last whole period of each series that has a value."""
        ends = {}
        for name, read in self.series.items():
            if len(known := np.flatnonzero(~np.isnan(read.series.values))):
                last = read.series.start + int(known[-1])
                ends[name] = self.calendar.period_of(read.calendar.last_month(last) + 1) - 1
        return ends

    def months(self, text: str, key: str) -> range:
        """The month numbers that a period typed in the config covers. Errors name `key`."""
        label = any_label(text.strip())
        if label is None or not label.year or label.kind == "slashed":
            raise ConfigError(
                f"`{key}`: '{text}' is not a period. Write 2019Q3, 2019-09 or FY19 Q1."
            )
        return months_of(label, self.settings)

    def periods(self, text: str, key: str) -> range:
        """The numbers of the periods in a period or year typed in the config."""
        months = self.months(text, key)
        last = self.calendar.period_of(months[-1])
        return range(last + 1 - max(len(months) // self.calendar.months, 1), last + 1)

    def period(self, text: str, key: str) -> int:
        """The number of a single period typed in the config. Errors name `key`."""
        months = self.months(text, key)
        if len(months) > self.calendar.months:
            raise ConfigError(
                f"`{key}`: '{text}' is longer than a {self.calendar.noun}. Name just one."
            )
        return self.calendar.period_of(months[-1])


def combine_sources(given: Iterable[Source]) -> Dataset:
    """Merge inputs into a dataset. Raises InputError if calendars or series names clash."""
    sources, series = _share_year_end(list(given)), dict[str, ReadSeries]()
    wanted = next(filter(None, (source.settings.frequency for source in sources)), None)
    tables = [table for source in sources for table in source.tables]
    calendar = _calendar_at(tables[0], wanted)
    for table in tables:
        if _calendar_at(table, wanted) != calendar:
            raise InputError(
                f"{_describe_table(tables[0])} and {_describe_table(table)} do not share a "
                "calendar. Under `input` choose a `sheet`, or give them one `frequency` and "
                "`fiscal_year_end`."
            )
    for source in sources:
        for entry in (entry for table in source.tables for entry in table.series):
            name = entry.series.name
            series[name] = _sum_duplicates(series[name], entry, source) if name in series else entry
    checksums = {path: digest for source in sources for path, digest in source.checksums.items()}
    readings = tuple(table.reading for table in tables)
    budgets = tuple(line for table in tables for line in table.budgets)
    return Dataset(calendar, series, readings, checksums, sources[0].settings, budgets)


def _share_year_end(sources: list[Source]) -> list[Source]:
    """The sources, with any file that has no fiscal year end read again under that of another."""
    year_end = next(filter(None, (source.settings.fiscal_year_end for source in sources)), None)
    return [
        read_file(source.path, replace(source.settings, fiscal_year_end=year_end))
        if year_end and source.path and not source.settings.fiscal_year_end
        else source
        for source in sources
    ]


def _calendar_at(table: ReadTable, wanted: Frequency | None) -> Calendar:
    """The table's calendar at the `wanted` frequency, aligned with the fiscal year end."""
    own = table.calendar
    if wanted is None or wanted == own.frequency:
        return own
    if SEASONS[wanted] > own.season:
        raise InputError(f"{_describe_table(table)} cannot be made {wanted}. Change `frequency`.")
    early = (12 - own.fiscal_year_end) % (12 // SEASONS[wanted])
    if early % own.months != own.early:
        raise InputError(
            f"{_describe_table(table)} has no period that ends with the year. "
            "Set `fiscal_year_end`."
        )
    return replace(own, frequency=wanted, early=early)


def _describe_table(table: ReadTable) -> str:
    reading = table.reading
    sheet = f"sheet '{reading.sheet}', " if reading.sheet else ""
    return f"{reading.file} ({sheet}{reading.frequency}, {reading.span})"


def _sum_duplicates(first: ReadSeries, second: ReadSeries, source: Source) -> ReadSeries:
    one, two = first.series, second.series
    if source.settings.duplicates != "sum" or first.calendar != second.calendar:
        raise InputError(
            f"Two series are named '{one.name}': one starts at {first.place}, the other at "
            f"{second.place}. Rename one; or under `input` choose a `sheet`, give a `prefix`, "
            "or set `duplicates: sum` to add them up."
        )
    periods = range(min(one.start, two.start), max(one.last, two.last) + 1)
    both = np.array([one.at(periods), two.at(periods)])
    values = np.where(np.isnan(both).all(axis=0), np.nan, np.nansum(both, axis=0))
    summed = replace(one, start=periods.start, values=values)
    remarks = first.remarks + second.remarks
    return replace(first, series=summed, remarks=remarks, years=None, formula=None)
