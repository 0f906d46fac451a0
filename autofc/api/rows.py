"""Map the rows of a scikit-learn X or y to periods, by their dates or else by their order."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from autofc import limits
from autofc.api.inputs import columns_of, numbers, values_of
from autofc.arrays import Floats, Ints
from autofc.errors import ConfigError, InputError
from autofc.periods import Calendar, month_number
from autofc.reading.dataset import Dataset
from autofc.reading.files import Input
from autofc.reading.inputs import read_dataset
from autofc.reading.periods.dating import CLOSING_DAYS
from autofc.reading.settings import ReadSettings
from autofc.series import Series
from autofc.stats.seasonality import fill_gaps

_DATE_TYPES = ("datetime64", "datetime", "date", "period")  # pandas' `inferred_type` for dates
_IRREGULAR = "The rows are not months, quarters or years. Resample them, or drop their dates."


def split_dates(frame: pd.DataFrame) -> tuple[pd.Index | None, pd.DataFrame]:
    """Split a frame into its dates and its other columns. Dates in the index take precedence."""
    columns = [pd.Index(column) for _, column in frame.items()]
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    dated = (each for each in (*levels, *columns) if each.inferred_type in _DATE_TYPES)
    return next(dated, None), frame.loc[
        :, [each.inferred_type not in _DATE_TYPES for each in columns]
    ]


def dates_of(y: Any) -> pd.Index | None:
    """The dates in a Series' index, which may also be labels such as 2025Q3."""
    if not isinstance(y, pd.Series):
        return None
    return y.index if y.index.inferred_type == "string" else split_dates(y.to_frame())[0]


@dataclass(frozen=True)
class Rows:
    """The periods of the rows that a forecaster was fitted to, and the calendar of those rows."""

    calendar: Calendar
    periods: Ints  # the period number of each row
    # The dates as a dataset, used to parse periods given in settings. None if there are no dates.
    dataset: Dataset | None = None
    # Dates in a 52/53-week year drift around month ends. Subtracting this many days puts each date
    # in the period that it stands for.
    day_shift: int = 0

    @classmethod
    def numbered(cls, count: int, calendar: Calendar) -> "Rows":
        return cls(calendar, calendar.season + np.arange(count))

    @classmethod
    def dated(cls, dates: pd.Index) -> "Rows":
        """Build the rows from their dates, which are read as `autofc.forecast` reads them."""
        if dates.hasnans or dates.has_duplicates:
            raise InputError("Each row needs a date of its own, but one is missing or repeated.")
        places = pd.Series(np.arange(len(dates), dtype=float), dates.rename("Period"), name="row")
        try:
            dataset = read_dataset([Input.of_frame(places, ReadSettings())])
        except InputError as error:  # The reader's message names config keys, which do not apply.
            raise InputError(_IRREGULAR) from error
        series = next(iter(dataset.series.values())).series
        order = np.argsort(series.values)[: len(dates)]
        if not np.array_equal(series.values[order], places):
            raise InputError(_IRREGULAR)
        calendar, periods = dataset.calendar, series.start + order
        # Labels such as 2025Q3 name their periods directly, so they need no `day_shift`.
        if dates.inferred_type not in _DATE_TYPES:
            return cls(calendar, periods, dataset)
        shifts = 0, CLOSING_DAYS, -CLOSING_DAYS
        days = max(shifts, key=lambda days: np.sum(_periods(dates, calendar, days) == periods))
        return cls(calendar, periods, dataset, days)

    @property
    def span(self) -> range:
        return range(self.periods.min(), self.periods.max() + 1) if len(self.periods) else range(0)

    def series_of(self, y: Any) -> Series:
        """Convert `y`, with one value per row, to a series. A period that has no row is NaN."""
        values = numbers(y, "The series")
        if values.shape[:1] != self.periods.shape:
            raise InputError(f"X has {len(self.periods)} rows, and y must have as many.")
        data = values_of(self._by_period(values), None)
        name = str(getattr(y, "name", None) or data.name)
        return Series(name, self.span.start + data.skipped, data.values)

    def drivers_of(self, columns: pd.DataFrame, start: int) -> dict[str, Floats]:
        """Each driver's values from period `start`, with periods that have no row filled in."""
        used = np.flatnonzero(self.periods >= start)
        known = columns_of(columns.iloc[used[used < len(columns)]], 0, len(used))
        gapped = {name: self._by_period(values, used) for name, values in known.items()}
        return {
            name: fill_gaps(values[start - self.span.start :]) for name, values in gapped.items()
        }

    def _by_period(self, values: Floats, chosen: Ints | slice = slice(None)) -> Floats:
        by_period = np.full((len(self.span), *values.shape[1:]), np.nan)
        by_period[self.periods[chosen] - self.span.start] = values
        return by_period

    def place(self, dates: pd.Index | None, count: int) -> Ints:
        """The periods of the rows to predict. Without dates, they follow the fitted rows."""
        if dates is None or self.calendar.is_numbered:
            return self.span.stop + np.arange(count)
        if dates.hasnans:
            raise InputError("Each row needs a date, but one is missing.")
        periods = _periods(dates, self.calendar, self.day_shift)
        if (periods < self.span.start).any():
            first = self.calendar.label(self.span.start)
            raise InputError(f"A row is dated before the history, which starts in {first}.")
        if (periods >= self.span.stop + limits.LEADS).any():
            raise InputError(f"A row is dated over {limits.LEADS} periods after the history.")
        return periods

    def period(self, text: str, key: str) -> int:
        """Parse the period that the user gave as `text` for the setting `key`."""
        if self.dataset is None:
            raise ConfigError(f"`{key}` needs dates. Give X or y a dated index.")
        return self.dataset.period(text, key)


def _periods(dates: pd.Index, calendar: Calendar, day_shift: int) -> Ints:
    if not isinstance(dates, pd.PeriodIndex):
        return calendar.period_of(_months(pd.DatetimeIndex(dates) - pd.Timedelta(days=day_shift)))
    first, last = (_months(dates.asfreq("D", end)) for end in ("start", "end"))
    if (last + 1 - first != calendar.months).any():
        raise InputError(f"Each row must be a {calendar.noun}, but these are {dates.dtype}.")
    return calendar.period_of(last)


def _months(dates: Any) -> Ints:
    return np.asarray(month_number(dates.year, dates.month), np.int64)
