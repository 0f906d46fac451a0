"""The geometry of the page's charts, in per cent of their width and height."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.periods import Calendar
from autofc.report.excel.charts import axis_span, span_of
from autofc.report.page.context import FigureFormat, Page
from autofc.simulation.conditions import ConditionOutlook
from autofc.simulation.outcome import Outcome

# How many periods of history a chart shows, keyed by the number of periods in a year.
FAN_HISTORY = {1: 15, 4: 20, 12: 36}
SPARK_HISTORY = {1: 8, 4: 12, 12: 24}
MOST_LABELS = 6


class ChartScale(NamedTuple):
    periods: range
    low: float
    high: float

    def x(self, period: int) -> float:
        return round(100 * (period - self.periods.start) / max(len(self.periods) - 1, 1), 1)

    def y(self, value: float) -> float:
        return round(100 * (self.high - value) / (self.high - self.low), 1)

    def line(self, first: int, values: Floats) -> str:
        """An SVG path through values from period `first`, broken where one is missing."""
        steps, is_drawing = [], False
        for point in self._points(first, values):
            if point:
                steps.append(f"L{point}" if is_drawing else f"M{point}h0")
            is_drawing = bool(point)
        return "".join(steps)

    def dots(self, first: int, values: Floats) -> str:
        """An SVG path with a dot for each value."""
        return "".join(f"M{point}h0" for point in self._points(first, values) if point)

    def band(self, first: int, lower: Floats, upper: Floats) -> str:
        """An SVG path around the space between two lines."""
        pairs = zip(self._points(first, upper), self._points(first, lower), strict=True)
        known = [pair for pair in pairs if all(pair)]
        corners = [top for top, _ in known] + [bottom for _, bottom in reversed(known)]
        return f"M{'L'.join(corners)}Z" if known else ""

    def _points(self, first: int, values: Floats) -> list[str]:
        """Each value's SVG coordinates, or "" for a value that is missing or outside the chart."""
        across, start = _x_texts(len(self.periods)), first - self.periods.start
        tenths = np.rint((self.high - values) * (1000 / (self.high - self.low))).tolist()
        return [
            across[at] + _tenths_text(y) if 0 <= at < len(across) and math.isfinite(y) else ""
            for at, y in enumerate(tenths, start)
        ]


@lru_cache(maxsize=128)
def _x_texts(periods: int) -> list[str]:
    return [f"{round(100 * at / max(periods - 1, 1), 1):g} " for at in range(periods)]


@lru_cache(maxsize=2048)
def _tenths_text(tenths: float) -> str:
    return f"{tenths / 10 + 0:g}"


class Lines(NamedTuple):
    """The SVG paths that every chart has."""

    actual: str
    forecast: str
    bands: list[str]  # the shaded area of each prediction interval, widest first
    scenarios: list[str]  # a path for each scenario, empty if the scenario does not move the line


class Readout(NamedTuple):
    """The figures behind a chart's tooltip, which the page's script formats."""

    figures: FigureFormat
    first: int  # the chart's first period
    actuals: int  # how many entries at the start of `values` are actuals
    span: tuple[float, float]  # the minimum and maximum of the y-axis
    values: list[float | None]
    limits: list[list[float | None]]  # the lower and upper bounds of each prediction interval
    earlier: list[float | None]  # earlier runs' forecasts, by period
    # Each scenario's values, or an empty list if they equal the base case's.
    scenarios: list[list[float | None]]


class Fan(NamedTuple):
    lines: Lines
    last_run: str
    earlier: str  # an SVG path with a dot for each earlier run's one-step forecast
    origin: float
    x_labels: list[tuple[float, str]]
    y_labels: list[tuple[float, str]]
    readout: Readout
    threshold: str = ""
    # The bands and the threshold line to draw when each scenario is selected.
    scenario_bands: Sequence[list[str]] = ()
    scenario_thresholds: Sequence[str] = ()


def charted_periods(page: Page) -> range:
    """The periods that any chart may show."""
    histories = (page.accounts.outcomes[name].history for name in page.anchors)
    starts = [history.start for history in histories if len(history.values)]
    starts += (outlook.periods.start for outlook in page.accounts.conditions)
    return range(min(starts, default=page.timeline.origin), page.timeline.periods.stop)


def sparkline(page: Page, name: str) -> Lines | None:
    outcome = page.accounts.outcomes[name]
    periods = _periods(outcome, SPARK_HISTORY[page.calendar.season])
    span = outcome.forecast and span_of(case[name].path(periods) for case in page.cases)
    if not span:
        return None
    low, high = span if span[1] - span[0] > 1e-9 * abs(span[1]) else axis_span(*span)[:2]
    return _lines(page, name, ChartScale(periods, low, high))


def fan_chart(page: Page, name: str) -> Fan | None:
    outcome, calendar = page.accounts.outcomes[name], page.calendar
    if not (forecast := outcome.forecast):
        return None
    periods = _periods(outcome, max(FAN_HISTORY[calendar.season], len(forecast.point)))
    comparison, dots = page.result.comparison, np.full(len(periods), np.nan)
    before = comparison.forecasts.get(name) if comparison else None
    last_run = before.at(periods) if before else dots.copy()
    for past in (past for past in outcome.past_forecasts if past.period in periods):
        dots[periods.index(past.period)] = past.forecast
    paths = [case[name].path(periods) for case in page.cases]
    forecasts = [case[name].forecast or forecast for case in page.cases]
    limits = [side[-1] for each in forecasts for side in (each.lower, each.upper)]
    if not (span := span_of([*paths, *limits, last_run, dots])):
        return None
    low, high, step = axis_span(*span)
    scale, figures = ChartScale(periods, low, high), page.figures(name)
    earlier = np.where(np.isnan(dots), last_run, dots)
    each_limit = [side for _, *sides in forecast.bands for side in sides]
    is_moved = any(each is not forecast for each in forecasts)
    return Fan(
        _lines(page, name, scale)._replace(bands=_bands(outcome, scale)),
        scale.line(periods.start, last_run),
        scale.dots(periods.start, dots),
        scale.x(outcome.history.last),
        _x_labels(page.calendar, scale.periods),
        y_labels(scale, step, figures),
        _readout(figures, scale, outcome.history.last, paths, each_limit, earlier),
        scenario_bands=[_bands(case[name], scale) for case in page.cases[1:] if is_moved],
    )


def threshold_chart(
    page: Page, outlooks: list[ConditionOutlook], figures: FigureFormat
) -> Fan | None:
    """A chart of a tested figure, such as a covenant ratio, against its threshold.

    `outlooks` holds the forecast of the test in the base case, and then in each scenario.
    """
    base, origin = outlooks[0], page.timeline.origin
    known = np.flatnonzero(np.isfinite(base.figures))
    # A ratio's prediction intervals can be huge, so the y-axis covers only the narrowest one.
    span = span_of(
        r for each in outlooks for r in (each.figures, each.thresholds, *each.limits[:2])
    )
    if not (span and len(known)):
        return None
    low, high, step = axis_span(*span)
    scale, past = ChartScale(base.periods[known[0] :], low, high), origin + 1 - base.periods.start
    first, last = base.periods.start, base.figures[past - 1 : past]

    def bands_of(outlook: ConditionOutlook) -> list[str]:
        limits = [np.append(last, row).clip(low, high) for row in outlook.limits]
        return [scale.band(origin, *limits[at : at + 2]) for at in range(0, len(limits), 2)][::-1]

    bands, *other_bands = map(bands_of, outlooks)
    threshold, *other_thresholds = (scale.line(first, each.thresholds) for each in outlooks)
    forecast, *others = (scale.line(origin, each.figures[past - 1 :]) for each in outlooks)
    scenarios = [path * (path != forecast) for path in others]
    lines = Lines(scale.line(first, base.figures[:past]), forecast, bands, scenarios)
    paths = [each.figures[known[0] :] for each in outlooks]
    readout = _readout(figures, scale, origin, paths, list(base.limits), np.zeros(0))
    labels = _x_labels(page.calendar, scale.periods), y_labels(scale, step, figures)
    return Fan(
        lines, "", "", scale.x(origin), *labels, readout, threshold, other_bands, other_thresholds
    )


def _periods(outcome: Outcome, history: int) -> range:
    return range(max(outcome.history.start, outcome.periods.start - history), outcome.periods.stop)


def _lines(page: Page, name: str, scale: ChartScale) -> Lines:
    """The SVG paths of a series' chart. The forecast starts at the last actual, to join them."""
    outcome, *others = (case[name] for case in page.cases)
    assert outcome.forecast
    last = outcome.history.last
    future = range(last, scale.periods.stop)
    return Lines(
        scale.line(scale.periods.start, outcome.history.at(scale.periods)),
        scale.line(last, outcome.path(future)),
        [],
        ["" if other is outcome else scale.line(last, other.path(future)) for other in others],
    )


def _bands(outcome: Outcome, scale: ChartScale) -> list[str]:
    last, value = outcome.history.last, outcome.history.values[-1:]
    return [
        scale.band(last, np.append(value, lower), np.append(value, upper))
        for _, lower, upper in (outcome.forecast.bands[::-1] if outcome.forecast else ())
    ]


@lru_cache(maxsize=128)
def _x_labels(calendar: Calendar, periods: range) -> list[tuple[float, str]]:
    scale = ChartScale(periods, 0, 1)
    opening = [p for p in scale.periods if calendar.fiscal_year(p) != calendar.fiscal_year(p - 1)]
    if len(opening) < 2:
        return [(scale.x(p), calendar.label(p)) for p in (scale.periods[0], scale.periods[-1])]
    shown = opening[:: -(-len(opening) // MOST_LABELS)]
    return [(scale.x(p), calendar.year_label(calendar.fiscal_year(p))) for p in shown]


def y_labels(scale: ChartScale, step: float, figures: FigureFormat) -> list[tuple[float, str]]:
    """The y-axis labels and their positions. Large figures are shortened, as in 180m."""
    largest = max(abs(scale.low), abs(scale.high))
    if not figures.thousands and 1e5 <= largest < 1e15 and step >= largest / 1000:
        thousands = int(np.log10(largest) // 3)
        figures = figures._replace(
            thousands=thousands, suffix=("k", "m", "bn", "tn")[thousands - 1]
        )
    if figures.places >= 0:
        places = (
            3 * figures.thousands - int(np.floor(np.log10(step) + 1e-9)) - 2 * figures.is_percentage
        )
        figures = figures._replace(places=max(places, 0))
    ticks = scale.low + step * np.arange(round((scale.high - scale.low) / step) + 1)
    return [(scale.y(tick), figures.plain(tick)) for tick in ticks.tolist()]


def _readout(
    figures: FigureFormat,
    scale: ChartScale,
    last_actual: int,
    paths: list[Floats],
    limits: list[Floats],
    earlier: Floats,
) -> Readout:
    """The figures for a chart's tooltip.

    `paths` has the series' values in the base case, and then in each scenario.
    """
    unit = (100 if figures.is_percentage else 1) / 1000**figures.thousands

    def shown(values: Floats) -> list[float | None]:
        scaled = values * unit if figures.places < 0 else (values * unit).round(figures.places)
        each = [
            (int(x) if x % 1 == 0 else x) if math.isfinite(x) else None for x in scaled.tolist()
        ]
        return each if each.count(None) < len(each) else []

    (base, *others), span = paths, (scale.low * unit, scale.high * unit)
    return Readout(
        figures, scale.periods.start, last_actual + 1 - scale.periods.start,
        span, shown(base), list(map(shown, limits)), shown(earlier),
        [[] if np.array_equal(path, base, True) else shown(path) for path in others],
    )  # fmt: skip
