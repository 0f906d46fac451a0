"""Fiscal-year figures: actuals to date plus forecast."""

from functools import cache, lru_cache

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.books.graph import Graph
from autofc.formulas.expression import Lookup, evaluate
from autofc.series import Kind, combine, combining_weights
from autofc.simulation.outcome import Outcome
from autofc.simulation.series_paths import own_paths
from autofc.stats.normal import interval_z_scores
from autofc.stats.sampling import quantiles_of
from autofc.timeline import Timeline


def year_values(graph: Graph, name: str, at: Lookup, periods: range, season: int) -> Floats:
    """A line's figure for each run of `season` periods. `at` gives any line's periods."""

    @cache
    def years_of(line: str, years: range) -> Floats:
        if line in graph.year_formulas and season > 1:
            return evaluate(graph.year_formulas[line], years_of, years, season)
        first = periods.start + season * years.start
        values = at(line, range(first, first + season * len(years)))
        return combine(values.reshape(*values.shape[:-1], len(years), season), graph.kinds[line])

    return years_of(name, range(len(periods) // season))


def reported_periods(timeline: Timeline) -> range:
    """The periods of `timeline.years`, and of the year before them."""
    season, years = timeline.calendar.season, timeline.years
    first = timeline.calendar.periods_of_year(years[0]).start
    return range(first - season, first + season * len(years))


def year_table(paths: Floats, levels: tuple[float, ...]) -> Floats:
    """From paths of the years of `reported_periods`, a row for each year but the first.

    A row has the figure, its growth, and then the lower and upper limits by level.
    """
    figures = paths if paths.ndim == 1 else paths[0]
    return _table(figures, quantiles_of(paths[..., 1:], interval_z_scores(levels)))


def own_year_table(outcome: Outcome, timeline: Timeline) -> Floats:
    """`year_table` for a series that depends on no other.

    A year that turns on one period has that period's limits.
    """
    assert outcome.forecast
    forecast = outcome.forecast
    season = timeline.calendar.season
    periods = reported_periods(timeline)
    figures = combine(outcome.path(periods).reshape(-1, season), outcome.kind)
    first = outcome.periods.start - periods.start
    weights, several = _year_weights(outcome.kind, season, first, len(forecast.point), len(figures))
    reaches = np.empty((2 * len(timeline.levels), len(figures) - 1))
    reaches[::2] = (forecast.lower - forecast.point) @ weights
    reaches[1::2] = (forecast.upper - forecast.point) @ weights
    if len(several):
        errors = (own_paths(outcome) - forecast.point) @ weights.take(several, 1)
        reaches[:, several] = quantiles_of(errors, interval_z_scores(timeline.levels))
    return _table(figures, figures[1:] + reaches)


@lru_cache(maxsize=64)
def _year_weights(
    kind: Kind, season: int, first: int, leads: int, years: int
) -> tuple[Floats, Ints]:
    """Each lead's weight in each year but the first; and the years that turn on several leads."""
    places = first + np.arange(leads)
    weights = combining_weights(kind, season)[places % season]
    weights = weights[:, None] * (places[:, None] // season == np.arange(1, years))
    return weights, np.flatnonzero(np.count_nonzero(weights, axis=0) > 1)


def _table(figures: Floats, limits: Floats) -> Floats:
    limits[::2], limits[1::2] = (
        np.minimum(limits[::2], figures[1:]),
        np.maximum(limits[1::2], figures[1:]),
    )
    growths = list(map(growth, figures[:-1].tolist(), figures[1:].tolist()))
    return np.array([figures[1:], growths, *limits]).T


def growth(before: float, after: float) -> float:
    """A percentage change means nothing from zero or across it."""
    return (after - before) / abs(before) if before * after >= 0 and before != 0 else np.nan
