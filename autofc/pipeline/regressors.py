"""A series' drivers and events as columns of a regression."""

import numpy as np

from autofc.arrays import Floats
from autofc.config.settings import SeriesSettings
from autofc.errors import SeriesError, listing
from autofc.models.events import SHAPE_NAMES, Event
from autofc.notes import Note, status_of, warning
from autofc.periods import Calendar
from autofc.series import Series


def event_name(event: Event, calendar: Calendar) -> str:
    return event.name or f"{SHAPE_NAMES[event.shape]} {calendar.code(event.period)}"


def regressor_columns(
    series: Series, settings: SeriesSettings, calendar: Calendar, stop: int
) -> dict[str, Floats]:
    """From the series' start to just before period `stop`."""
    periods = range(series.start, stop)
    columns = {d.name: _driver(d, series, periods, calendar) for d in settings.drivers}
    return columns | {event_name(e, calendar): e.pattern(periods) for e in settings.events}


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


def estimable(columns: dict[str, Floats], values: Floats) -> tuple[dict[str, Floats], list[Note]]:
    """Those that the history can tell from a constant and from each other."""
    seen = np.flatnonzero(~np.isnan(values))
    kept, design, notes = {}, np.ones((len(seen), 1)), []
    for name, column in columns.items():
        own = column[seen] / (np.abs(column[seen]).max() or 1.0)
        left = own - design @ np.linalg.lstsq(design, own, rcond=None)[0]
        if np.abs(left).max() > 1e-7:
            kept[name], design = column, np.column_stack([design, own])
        else:
            reason = "within the history it does not vary, or only repeats other terms"
            notes.append(warning(f"'{name}' was left out: {reason}."))
    return kept, notes
