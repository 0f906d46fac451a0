"""A series' drivers, events and calendar effects as columns of a regression."""

from collections.abc import Container
from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.config.settings import SeriesSettings
from autofc.errors import SeriesError, listing
from autofc.fitting.calendar_effects import allowed, calendar_columns
from autofc.models.events import SHAPE_NAMES, Event
from autofc.models.history import History
from autofc.notes import Note, status_of, warning
from autofc.periods import Calendar
from autofc.series import Series
from autofc.stats.seasonality import fill_gaps
from autofc.timeline import Timeline


def event_name(event: Event, calendar: Calendar) -> str:
    return event.name or f"{SHAPE_NAMES[event.shape]} {calendar.code(event.period)}"


def regressor_columns(
    series: Series,
    settings: SeriesSettings,
    calendar: Calendar,
    stop: int,
    used: Container[str] = (),
) -> dict[str, Floats]:
    """The column of each driver and event, by name, from the series' start up to period `stop`.

    Calendar effects are included if they are in `used` and the settings still allow them.
    """
    periods = range(series.start, stop)
    columns = {d.name: _driver(d, series, periods, calendar) for d in settings.drivers}
    columns |= {event_name(e, calendar): e.pattern(periods) for e in settings.events}
    effects = (name for name in allowed(settings, calendar) if name in used)
    return columns | calendar_columns(effects, calendar, periods)


def _driver(driver: Series, series: Series, periods: range, calendar: Calendar) -> Floats:
    if status_of(driver.notes) == "failed":
        raise SeriesError(f"Its driver '{driver.name}' cannot be used. {driver.notes[0].text}")
    values = driver.at(periods)
    needed = np.append(~np.isnan(series.values), np.ones(len(periods) - len(series.values), bool))
    if lacking := np.flatnonzero(np.isnan(values) & needed).tolist():
        remedy = "shorten `horizon`" if lacking[-1] >= len(series.values) else "set a later `start`"
        raise SeriesError(
            f"Its driver '{driver.name}' has no value for "
            f"{listing(calendar.label(periods[at]) for at in lacking)}. Fill them in, or {remedy}."
        )
    return np.nan_to_num(values)


def estimable(history: History, differencing: tuple[int, int]) -> tuple[list[str], list[Note]]:
    """The names of the regressors that can be estimated, and a warning for each of the others.

    A regressor is dropped if it is collinear with the others, or if differencing leaves nothing of
    it. `differencing` is the lowest (d, D) of any candidate model. Regressors with fixed
    coefficients are always kept.
    """
    seen = np.flatnonzero(~np.isnan(history.values))
    kept, design, notes = [], np.ones((len(seen), 1)), []
    lost = history.lost_in_differences(*differencing)
    for name, column in history.estimated.items():
        scaled = column[seen] / (np.abs(column[seen]).max() or 1.0)
        left = scaled - design @ np.linalg.lstsq(design, scaled, rcond=None)[0]
        if np.abs(left).max() <= 1e-7:
            reason = "within the history it does not vary, or only repeats other terms"
            notes.append(warning(f"'{name}' was left out: {reason}.", cause=f"collinear:{name}"))
        elif name in lost:
            text = (
                f"'{name}' was left out: differencing leaves nothing of it, so its effect cannot "
                "be estimated. Allow fewer differences under `arima`, or give its `coefficient`."
            )
            notes.append(warning(text, cause=f"differenced_away:{name}"))
        else:
            kept.append(name)
            design = np.column_stack([design, scaled])
    return [*kept, *history.fixed], notes


def events_within(
    events: tuple[Event, ...], series: Series, calendar: Calendar
) -> tuple[tuple[Event, ...], list[Note]]:
    """The events dated up to the last actual, and a warning for each later event."""
    reason = (
        f"it comes after the last actual, {calendar.label(series.last)}, so its size cannot be "
        "estimated. To put it in the forecast, use `overrides`"
    )
    future = [event for event in events if event.period > series.last]
    names = [event_name(event, calendar) for event in future]
    notes = [warning(f"'{n}' was left out: {reason}.", cause=f"future_event:{n}") for n in names]
    return tuple(event for event in events if event not in future), notes


def usual_course(driver: Series, timeline: Timeline) -> Series:
    """A driver extrapolated from its past, ignoring the user's assumptions.

    Each future value is that of a year before, plus the average yearly change.
    """
    known = driver.between(last=timeline.origin)
    values = fill_gaps(known.values)
    lag = timeline.calendar.season if len(values) > timeline.calendar.season else 1
    rise = float(np.mean(values[lag:] - values[:-lag]))
    leads = np.arange(timeline.periods.stop - 1 - known.last)
    future = values[-lag:][leads % lag] + rise * (1 + leads // lag)
    return replace(known, values=np.append(values, future))
