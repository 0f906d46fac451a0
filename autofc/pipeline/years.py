"""Fiscal-year figures: actuals to date plus forecast."""

import numpy as np

from autofc.arrays import Floats
from autofc.selection.forecast import Forecast
from autofc.series import Kind, Series, combine, combining_weights, values_at
from autofc.timeline import Timeline


def year_figures(history: Series, forecast: Forecast, kind: Kind, timeline: Timeline) -> Floats:
    """For each of `timeline.years`: the figure, growth, then lower and upper limits by level.

    Errors at different leads partly cancel, so the distances to the limits combine as standard
    errors do, through their correlation. A year with one period left keeps that period's limits.
    """
    season, years = timeline.calendar.season, timeline.years
    first = timeline.calendar.periods_of_year(years[0]).start
    path = np.append(history.values, forecast.point)
    laid = values_at(path, history.start, range(first - season, first + season * len(years)))
    figures = combine(laid.reshape(-1, season), kind)
    places = np.arange(len(forecast.point)) + history.last + 1 - first
    weights = combining_weights(kind, season)[places % season]
    weights = weights * (places // season == np.arange(len(years))[:, None])
    reaches = np.stack([forecast.lower, forecast.upper], axis=1).reshape(-1, 1, len(places))
    reaches = (reaches - forecast.point) * weights
    widths = np.sqrt(np.maximum((reaches @ forecast.correlation * reaches).sum(axis=2), 0))
    widths = np.maximum.accumulate(widths.reshape(-1, 2, len(years))) * [[-1], [1]]
    growths = list(map(growth, figures[:-1].tolist(), figures[1:].tolist()))
    return np.vstack([figures[1:], growths, figures[1:] + widths.reshape(-1, len(years))]).T


def growth(before: float, after: float) -> float:
    """A percentage change means nothing from zero or across it."""
    return (after - before) / abs(before) if before * after >= 0 and before != 0 else np.nan
