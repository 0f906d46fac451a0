"""Build and choose calendar regressors: Easter, and the number of weekdays or days in a period."""

import datetime as dt
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.config.settings import CalendarEffect, SeriesSettings
from autofc.models.history import History
from autofc.models.treatment.disturbances import EXAMINED
from autofc.periods import Calendar
from autofc.stats.evidence import evidence_for
from autofc.stats.seasonality import fill_gaps

# How much a calendar effect must reduce −2 log-likelihood to be chosen automatically. Pure noise
# achieves this about once in 20,000 tries.
CLEAR_GAIN = 16.0
# The largest plausible elasticity of a series to a calendar regressor. An extra day can hardly add
# more than twice an average day's amount, so a larger estimated effect is rejected.
MOST_ELASTICITY = 2.0
YEARS = range(1583, 4100)  # the years for which Easter's date can be computed


class Regressor(NamedTuple):
    effect: CalendarEffect
    # What a rise of 1 in the regressor means, such as "each weekday", for messages to the user.
    unit: str
    window: int = 0  # how many days before Easter Sunday the effect covers


# Saved models refer to these keys, so do not rename them. The Easter windows of 1, 8 and 15 days
# are those of the US Census Bureau's X-13 seasonal adjustment program.
REGRESSORS = {
    "calendar: weekdays": Regressor("weekdays", "each weekday"),
    "calendar: days": Regressor("days", "each day"),
    "calendar: Easter weekend": Regressor("easter", "the Easter weekend", 1),
    "calendar: 8 days to Easter": Regressor("easter", "the 8 days before Easter", 8),
    "calendar: 15 days to Easter": Regressor("easter", "the 15 days before Easter", 15),
}


def allowed(settings: SeriesSettings, calendar: Calendar) -> list[str]:
    """The calendar regressors that a series may have. Only flows with dated periods have any."""
    if settings.kind != "flow" or calendar.season == 1 or calendar.is_numbered:
        return []
    wanted = settings.calendar
    return [name for name, each in REGRESSORS.items() if wanted == "auto" or each.effect in wanted]


def calendar_columns(names: Iterable[str], calendar: Calendar, periods: range) -> dict[str, Floats]:
    return {name: _column(name, calendar, periods) for name in names}


def chosen_columns(
    history: History, settings: SeriesSettings, calendar: Calendar, periods: range
) -> dict[str, Floats]:
    """The calendar regressors that the settings list or, under `auto`, that the history supports.

    They are added one at a time, the strongest first. `periods` runs to the end of the forecast.
    """
    is_auto, chosen = settings.calendar == "auto", dict[str, Floats]()
    names = allowed(settings, calendar)
    if not names or (is_auto and not _can_show_effects(history, calendar, periods)):
        return chosen
    columns = calendar_columns(names, calendar, periods)
    while columns:
        gains = _gains(history, columns, chosen, is_auto)
        if is_auto and not gains.max() > CLEAR_GAIN:
            break
        name = list(columns)[int(gains.argmax())]
        chosen[name], effect = columns[name], REGRESSORS[name].effect
        columns = {other: x for other, x in columns.items() if REGRESSORS[other].effect != effect}
    return chosen


def _can_show_effects(history: History, calendar: Calendar, periods: range) -> bool:
    years = (calendar.last_month(period) // 12 for period in (periods[0] - 1, periods[-1] + 1))
    return history.shows_season and 0 not in history.observed and all(y in YEARS for y in years)


def _gains(
    history: History, columns: dict[str, Floats], chosen: dict[str, Floats], is_strict: bool
) -> Floats:
    """How much each of `columns` would reduce −2 log-likelihood, if added as a regressor.

    With `is_strict`, each column is scored without the one period that most favours it, and a
    column whose estimated effect is implausible scores zero.
    """
    span = slice(max(len(history) - EXAMINED[history.season], 0), len(history))
    if len(history.observed) < 2 * history.season:
        return np.zeros(len(columns))
    values = fill_gaps(history.values)[span]
    is_one_sign = history.lowest > 0 or history.highest < 0
    values = np.log(np.abs(values)) if is_one_sign else values / (np.abs(values).mean() or 1.0)
    tried = np.array([column[span] for column in columns.values()])
    known = np.array([x[span] for x in (history.regressors | chosen).values()])
    gaps = np.isnan(history.values[span])
    found = evidence_for(values, history.season, tried, known.reshape(-1, len(values)), gaps)
    if not is_strict:
        return found.gains
    elasticities = found.coefficients * tried.mean(axis=1)
    least = [0 if REGRESSORS[name].effect == "days" else -MOST_ELASTICITY for name in columns]
    is_possible = (least < elasticities) & (elasticities < MOST_ELASTICITY)
    return np.where(is_possible, found.gains_without_one, 0.0)


@lru_cache(maxsize=1024)
def _column(name: str, calendar: Calendar, periods: range) -> Floats:
    """One calendar regressor's values. The array is cached and shared, so do not modify it."""
    months = calendar.last_month(np.arange(periods.start - 1, periods.stop)) + 1
    edges = (np.datetime64("0000-01") + months).astype("datetime64[D]")
    effect, _, window = REGRESSORS[name]
    if effect == "weekdays":
        return np.busday_count(edges[:-1], edges[1:]).astype(float)
    if effect == "days":
        return np.diff(edges).astype(float)
    sundays = np.array([*map(_easter, range(months[0] // 12, months[-1] // 12 + 1))], edges.dtype)
    days = np.sort(np.subtract.outer(sundays, np.arange(1, window + 1)), axis=None)
    return np.diff(days.searchsorted(edges)) / window


def _easter(year: int) -> dt.date:
    from dateutil.easter import easter

    return easter(year)
