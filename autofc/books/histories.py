"""Prepare an input series for modelling.

This fills its blanks, turns year-to-date figures into amounts per period, trims it to the
configured span, and aggregates it to the run's frequency.
"""

import datetime as dt
from collections.abc import Collection
from dataclasses import replace
from statistics import median_high

import numpy as np

from autofc.arrays import Floats
from autofc.books.discovery.blanks import (
    blank_warnings,
    opens_year,
    warning_of_year_to_date,
    with_nil_seasons,
)
from autofc.config.modelling import Modelling
from autofc.errors import ConfigError, counted
from autofc.notes import info, warning
from autofc.periods import Calendar, month_number
from autofc.reading.dataset import Dataset
from autofc.series import Begun, Kind, Series, combine


def history_of(
    name: str, dataset: Dataset, modelling: Modelling, kind: Kind, origin: int | None
) -> Series:
    """The history of the series `name`, converted to the dataset's frequency.

    Blanks that mean zero are filled as far as `origin`, the last period with actuals.
    """
    read = dataset.series[name]
    series, calendar = read.series_if(kind, modelling.blank), read.calendar
    if origin is not None:
        closing = calendar.period_of(dataset.calendar.last_month(origin))
        series = _with_zeros(series, modelling, kind, calendar, closing)
    if modelling.cumulative:
        series = _by_period(series, calendar)
    first, last = span_used(series, calendar, dataset, modelling)
    used = series.between(first, last).noting(*read.notes(first, last, modelling.blank))
    if kind == "flow" and "cumulative" not in modelling.model_fields_set:
        used = warning_of_year_to_date(used, calendar)
    if kind == "flow" and "blank" not in modelling.model_fields_set:
        used = used.noting(*blank_warnings(used, calendar))
    used = aggregate(used, calendar, dataset.calendar, kind)
    if last < series.last and len(used.values):
        whole = aggregate(series.between(), calendar, dataset.calendar, kind)
        used = replace(used, held_out=whole.at(range(used.last + 1, whole.last + 1)))
    # `launch` marks the period before which a line was zero. A rate gets none, since it is unknown
    # before its first figure, rather than zero.
    if kind == "rate":
        return used
    launch = calendar.last_month(read.series.start + int(np.isnan(read.series.values).argmin()))
    return replace(used, launch=dataset.calendar.period_of(launch))


def period_of_today(calendar: Calendar) -> int:
    today = dt.date.today()
    return calendar.period_of(month_number(today.year, today.month))


def future_figures(last: int, today: int, calendar: Calendar) -> str:
    return (
        f"Figures run to {calendar.label(last)}, which is still to come, so they cannot all be "
        f"actuals. Set `end` to the last actual period, as in `end: {calendar.code(today - 1)}`."
    )


def noting_future_figures(series: Series, calendar: Calendar) -> Series:
    """Add a warning to the series if it has figures for periods after today.

    The warning's urgency is 0, because a notice for the whole run reports the same problem.
    """
    today = period_of_today(calendar)
    if len(series.values) and series.last > today:
        return series.noting(warning(future_figures(series.last, today, calendar), urgency=0))
    return series


def span_used(
    series: Series, calendar: Calendar, dataset: Dataset, modelling: Modelling
) -> tuple[int, int]:
    """The first and last periods that `start` and `end` allow, on the series' own calendar."""
    first, last = series.start, series.last
    if modelling.start:
        first = calendar.period_of(dataset.months(modelling.start, "start")[0])
    if modelling.end:
        last = calendar.period_of(dataset.months(modelling.end, "end")[-1])
    if modelling.start and modelling.end and first > last:
        raise ConfigError("`start` is after `end`. Swap them.")
    return first, last


def _with_zeros(
    series: Series, modelling: Modelling, kind: Kind, calendar: Calendar, closing: int
) -> Series:
    """Replace the blanks that mean zero with zeros, as far as the period `closing`.

    With `blank: zero`, every blank means zero. If `blank` is not set, a flow's blanks mean zero in
    a month or quarter that is blank every year, or if the flow has just one amount a year.
    """
    if series.last >= closing and not np.isnan(series.values).any():
        return series
    periods = range(series.start, max(closing, series.between().last) + 1)
    values = series.at(periods)
    blank = np.isnan(values)
    if modelling.blank == "zero" and blank.any():
        filled = (
            _fill_year_to_date(values, periods, calendar)
            if modelling.cumulative
            else np.nan_to_num(values)
        )
        note = info(f"{counted(int(blank.sum()), 'blank')} read as nil (`blank: zero`).")
        return replace(series, values=filled).noting(note)
    is_open = (
        kind == "flow" and not modelling.cumulative and "blank" not in modelling.model_fields_set
    )
    return with_nil_seasons(series, values, calendar) if is_open else series


def _fill_year_to_date(values: Floats, periods: range, calendar: Calendar) -> Floats:
    """Fill each blank in year-to-date figures with the figure before, or 0 at a year's start."""
    filled = values.copy()
    for at in np.flatnonzero(np.isnan(values)).tolist():
        filled[at] = filled[at - 1] if at and not opens_year(periods[at], calendar) else 0.0
    return filled


def _by_period(series: Series, calendar: Calendar) -> Series:
    """Turn year-to-date figures into amounts per period. The period after a blank is unknown."""
    opens = [opens_year(period, calendar) for period in series.periods]
    values = np.where(opens, series.values, np.diff(series.values, prepend=np.nan))
    note = info(f"Year-to-date figures were turned into an amount for each {calendar.noun}.")
    return replace(series, values=values).noting(note)


_HOW = {"flow": "summed", "balance": "taken at the close", "rate": "averaged"}


def fine_periods(period: int, coarse: Calendar, fine: Calendar) -> range:
    stop = fine.period_of(coarse.last_month(period)) + 1
    return range(stop - fine.season // coarse.season, stop)


def aggregate(series: Series, fine: Calendar, coarse: Calendar, kind: Kind) -> Series:
    """Aggregate a series into longer periods. Incomplete ones are NaN, or dropped at the ends."""
    if fine == coarse or not len(series.values):
        return series
    first, last = (coarse.period_of(fine.last_month(end)) for end in (series.start, series.last))
    parts = range(fine_periods(first, coarse, fine).start, fine_periods(last, coarse, fine).stop)
    values = combine(series.at(parts).reshape(last - first + 1, -1), kind)
    notes = [info(f"{fine.noun.capitalize()}s were {_HOW[kind]} (`kind: {kind}`).")]
    begun = _partial_period(series, fine_periods(last, coarse, fine), fine, kind)
    begun = begun if len(values) > 1 and not np.isnan(values[-2]) else None
    for period in dict.fromkeys((first, last)):
        if np.isnan(values[period - first]) and not (begun and period == last):
            notes.append(info(f"{coarse.label(period)} is incomplete, and was left out."))
    return replace(series, start=first, values=values, begun=begun).between().noting(*notes)


def _partial_period(series: Series, parts: range, fine: Calendar, kind: Kind) -> Begun | None:
    """The actuals so far in an incomplete last period, such as two months of a quarter.

    The result also estimates what share of the whole period they make up. For a flow, that is the
    share that the same months had a year earlier, if it is known.
    """
    booked = series.at(range(parts.start, series.last + 1))
    if len(booked) == len(parts) or np.isnan(booked).any():
        return None
    share, span = len(booked) / len(parts), fine.span(parts.start, series.last)
    if kind != "flow":
        return Begun(booked[-1] if kind == "balance" else booked.sum() / len(parts), share, span)
    before = np.abs(series.at(range(parts.start - fine.season, parts.stop - fine.season)))
    share = before[: len(booked)].sum() / before.sum() if before.sum() > 0 else share
    return Begun(float(booked.sum()), float(share), span)


def closing_period(
    chosen: Collection[str], dataset: Dataset, aside: Collection[str] = ()
) -> int | None:
    """The last period that the accounts cover, or None if there are no series.

    It is the latest period in which a series in `chosen` ends, or the median end of all the series
    if that is later. The series in `aside` are ignored.
    """
    if not (ends := {n: end for n, end in dataset.ends.items() if n not in aside}):
        return None
    return max(median_high(ends.values()), *(ends[name] for name in chosen if name in ends), 0)


def not_yet_open(series: Series, origin: int) -> Series:
    """The history of a line that has not started trading: one zero, in the last actual period."""
    return replace(series, start=origin, values=np.zeros(1), launch=origin)


def closed(series: Series, last: int, origin: int) -> Series:
    """Mark a series as discontinued after the period `last`.

    If its figures reach `last`, later blanks become zeros, as far as the last actual (`origin`).
    """
    if not len(series.values) or series.last < last:
        return replace(series, closed_after=last)
    values = series.at(range(series.start, max(origin, series.last) + 1))
    after = slice(max(last + 1 - series.start, 0), None)
    values[after] = np.nan_to_num(values[after])
    return replace(series, values=values, closed_after=last)
