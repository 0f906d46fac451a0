"""Put the tables of all inputs into one set of uniquely named series on one calendar."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from autofc.errors import ConfigError, InputError
from autofc.periods import SEASONS, Calendar, Frequency
from autofc.reading.contents import BudgetLine, Chart, Reading, ReadSeries, ReadTable
from autofc.reading.files import ReadInput, read_file
from autofc.reading.namesakes import joined
from autofc.reading.periods.dating import months_of
from autofc.reading.periods.labels import any_label
from autofc.reading.settings import ReadSettings


@dataclass(frozen=True)
class Dataset:
    """The series of all inputs, by name, and the calendar that they share."""

    calendar: Calendar
    series: dict[str, ReadSeries]
    readings: tuple[Reading, ...]
    checksums: dict[str, str]  # These are the SHA-256 digests of the files, by path.
    settings: ReadSettings  # Periods typed in the config follow these, the first input's settings.
    budgets: tuple[BudgetLine, ...] = ()
    chart: Chart | None = None
    form_sheets: tuple[tuple[Path, str], ...] = ()  # See `ReadInput`.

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
        if self.calendar.is_numbered:
            return self._numbered_months(text.strip(), key)
        label = any_label(text.strip())
        if label is None or not label.year or label.kind == "slashed":
            raise ConfigError(
                f"`{key}`: '{text}' is not a period. Write 2019Q3, 2019-09 or FY19 Q1."
            )
        return months_of(label, self.settings)

    def _numbered_months(self, text: str, key: str) -> range:
        if not (found := re.fullmatch(r"(cycle )?(\d{1,6})", text, re.IGNORECASE)):
            raise ConfigError(f"`{key}`: '{text}' is not a period. This input numbers them from 1.")
        if found[1]:
            return range(12 * int(found[2]), 12 * int(found[2]) + 12)
        return self.calendar.months_of(self.calendar.parse(found[2]))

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


def combine_sources(given: Iterable[ReadInput]) -> Dataset:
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
            series[name] = joined(series[name], entry, source.settings) if name in series else entry
    checksums = {path: digest for source in sources for path, digest in source.checksums.items()}
    readings = tuple(table.reading for table in tables)
    budgets = tuple(line for table in tables for line in table.budgets)
    chart = next((table.chart for table in tables if table.chart), None)
    sheets = tuple((s.path, sheet) for s in sources if s.path for sheet in s.form_sheets)
    return Dataset(
        calendar, series, readings, checksums, sources[0].settings, budgets, chart, sheets
    )


def _share_year_end(sources: list[ReadInput]) -> list[ReadInput]:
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
    calendar = table.calendar
    if wanted is None or wanted == calendar.frequency:
        return calendar
    if SEASONS[wanted] > calendar.season:
        raise InputError(f"{_describe_table(table)} cannot be made {wanted}. Change `frequency`.")
    early = (12 - calendar.fiscal_year_end) % (12 // SEASONS[wanted])
    if early % calendar.months != calendar.early:
        raise InputError(
            f"{_describe_table(table)} has no period that ends with the year. "
            "Set `fiscal_year_end`."
        )
    return replace(calendar, frequency=wanted, early=early)


def _describe_table(table: ReadTable) -> str:
    reading = table.reading
    sheet = f"sheet '{reading.sheet}', " if reading.sheet else ""
    return f"{reading.file} ({sheet}{reading.frequency}, {reading.span})"
