"""Fiscal-year figures: actuals to date plus forecast."""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.books.graph import Graph
from autofc.formulas.expression import (
    Expression,
    Lookup,
    Number,
    Previous,
    evaluate,
    has_window,
    rewritten,
    window_of,
)
from autofc.series import Kind, combine, combining_weights
from autofc.timeline import Timeline


def year_values(graph: Graph, name: str, at: Lookup, periods: range, season: int) -> Floats:
    """A line's figure for each year of `season` periods. `at` looks up any line's values."""

    def combined(line: str, years: range) -> Floats:
        first = periods.start + season * years.start
        values = at(line, range(first, first + season * len(years)))
        starts = range(0, values.shape[-1], season)
        return np.array([combine(values[..., s : s + season], graph.kinds[line]) for s in starts]).T

    if name not in graph.year_formulas or season == 1:
        return combined(name, range(len(periods) // season))

    @cache
    def years_of(line: str, years: range) -> Floats:
        if line in graph.year_formulas:
            return evaluate(graph.year_formulas[line], years_of, years, season)
        return combined(line, years)

    return years_of(name, range(len(periods) // season))


def span_value(graph: Graph, name: str, at: Lookup, periods: range, season: int) -> float:
    """A line's figure for a period, a quarter, a year to date or a year."""
    if name not in graph.year_formulas or len(periods) in (1, season):
        return float(year_values(graph, name, at, periods, len(periods))[0])

    def figure(line: str, span: range) -> float:
        return span_value(graph, line, at, span, season)

    return part_year_ratio(graph, name, periods, season, figure, at)


def part_year_ratio(
    graph: Graph,
    name: str,
    periods: range,
    season: int,
    figure: Callable[[str, range], float],
    at: Lookup,
) -> float:
    """Calculate the ratio `name` over `periods`, which cover only part of a year.

    `figure` returns an input line's value over a range of periods. A ratio in days, such as debtor
    days, uses the average flow per period. A rolling sum in the formula, such as the last twelve
    months' sales, takes its value in the last of `periods`.
    """
    formula, line, count = graph.year_formulas[name], graph.derived.get(name), len(periods)
    written = line.expression if line and not line.share else formula

    def trailing(part: Expression) -> Expression | None:
        is_one = window_of(part) or (isinstance(part, Previous) and has_window(part))
        return Number(float(evaluate(part, at, periods[-1:])[0])) if is_one else None

    def lookup(source: str, back: range) -> Floats:
        shift = back.start if back.start % season == 0 else back.start // count * count
        value = figure(source, range(periods.start + shift, periods.stop + shift))
        is_averaged = written != formula and graph.kinds[source] == "flow"
        return np.array([value / count if is_averaged else value])

    return float(evaluate(rewritten(written, trailing), lookup, range(1))[0])


def reported_periods(timeline: Timeline) -> range:
    """The periods of `timeline.years`, and of the year before them."""
    season, years = timeline.calendar.season, timeline.years
    first = timeline.calendar.periods_of_year(years[0]).start
    return range(first - season, first + season * len(years))


@lru_cache(maxsize=64)
def year_weights(
    kind: Kind, season: int, first: int, leads: int, years: int
) -> tuple[Floats, Ints]:
    """The weight of each forecast period in each year's figure, as period × year.

    There are `leads` forecast periods, starting `first` periods after the start of the first year.
    That year is used only to calculate growth, so it gets no column. Also returns the columns of
    the years that depend on more than one forecast period.
    """
    places = first + np.arange(leads)
    weights = combining_weights(kind, season)[places % season]
    weights = weights[:, None] * (places[:, None] // season == np.arange(1, years))
    return weights, np.flatnonzero(np.count_nonzero(weights, axis=0) > 1)


def year_table(figures: Floats, limits: Floats) -> Floats:
    """A table with a row for each year of `reported_periods` after the first.

    A row has the figure, its growth, and then the lower and upper bound of each prediction
    interval. The first year's figure is used only for the second year's growth.
    """
    limits[::2] = np.minimum(limits[::2], figures[1:])
    limits[1::2] = np.maximum(limits[1::2], figures[1:])
    growths = list(map(growth, figures[:-1].tolist(), figures[1:].tolist()))
    return np.array([figures[1:], growths, *limits]).T


def growth(before: float, after: float) -> float:
    """The change as a fraction of `before`. NaN if `before` is zero or the sign changes."""
    return (after - before) / abs(before) if before * after >= 0 and before != 0 else np.nan
