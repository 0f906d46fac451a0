"""The geometry of the page's charts, in per cent of their width and height."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.report.excel.charts import axis_span, span_of
from autofc.report.page.context import FigureFormat, Page
from autofc.simulation.conditions import ConditionOutlook
from autofc.simulation.outcome import Outcome

FAN_HISTORY = {1: 15, 4: 20, 12: 36}  # periods, by season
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
        steps, command = [], "M"
        for period, value in enumerate(values.tolist(), first):
            if is_known := value == value and period in self.periods:
                steps.append(
                    f"{command}{self.x(period):g} {self.y(value):g}"
                    + ("h0" if command == "M" else "")
                )
            command = "L" if is_known else "M"
        return "".join(steps)

    def band(self, first: int, lower: Floats, upper: Floats) -> str:
        """An SVG path around the space between two lines."""
        known = np.flatnonzero(np.isfinite(lower + upper)).tolist()
        corners = [(at, upper[at]) for at in known] + [(at, lower[at]) for at in known[::-1]]
        points = (f"{self.x(first + at):g} {self.y(float(value)):g}" for at, value in corners)
        return f"M{'L'.join(points)}Z" if known else ""


class Lines(NamedTuple):
    """The paths that every chart has."""

    actual: str
    forecast: str
    bands: list[str]  # widest first
    scenarios: list[str]  # empty for one that does not move the line


class Hover(NamedTuple):
    """What the pointer shows at one period."""

    x: float
    y: float
    title: str
    texts: list[str]
    scenarios: list[str]


class Fan(NamedTuple):
    lines: Lines
    last_run: str
    earlier: str  # a dot for each earlier run's forecast of its next period
    origin: float
    x_labels: list[tuple[float, str]]
    y_labels: list[tuple[float, str]]
    hovers: list[Hover]
    threshold: str = ""
    scenario_bands: Sequence[list[str]] = ()  # The limits in each scenario stand in for the base's.
    scenario_thresholds: Sequence[str] = ()  # So does the threshold.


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
    for past in (own for own in outcome.past_forecasts if own.period in periods):
        dots[periods.index(past.period)] = past.forecast
    paths = [case[name].path(periods) for case in page.cases]
    forecasts = [case[name].forecast or forecast for case in page.cases]
    limits = [side[-1] for each in forecasts for side in (each.lower, each.upper)]
    if not (span := span_of([*paths, *limits, last_run, dots])):
        return None
    low, high, step = axis_span(*span)
    scale, figures = ChartScale(periods, low, high), page.figures(name)
    earlier = np.where(np.isnan(dots), last_run, dots)
    is_moved = any(each is not forecast for each in forecasts)
    return Fan(
        _lines(page, name, scale)._replace(bands=_bands(outcome, scale)),
        scale.line(periods.start, last_run),
        "".join(scale.line(period, dots[[at]]) for at, period in enumerate(periods)),
        scale.x(outcome.history.last),
        _x_labels(page, scale),
        y_labels(scale, step, figures),
        [] if page.is_plain(name) else _hovers(page, name, scale, earlier),
        scenario_bands=[_bands(case[name], scale) for case in page.cases[1:] if is_moved],
    )


def threshold_chart(
    page: Page, outlooks: list[ConditionOutlook], figures: FigureFormat
) -> Fan | None:
    """A condition's figure with its limits, against its threshold. The base comes first."""
    base, origin = outlooks[0], page.timeline.origin
    known = np.flatnonzero(np.isfinite(base.figures))
    # A ratio's limits can run off to infinity, so the chart stops at the narrowest of them.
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
    hovers = [
        Hover(
            scale.x(period), scale.y(value), page.calendar.label(period), [figures.plain(value)],
            [figures.plain(other) * (other != value) for other in in_scenarios],
        )
        for period, value, *in_scenarios in zip(
            base.periods, *(each.figures.tolist() for each in outlooks), strict=True
        )
        if value == value
    ]  # fmt: skip
    return Fan(
        lines, "", "", scale.x(origin), _x_labels(page, scale), y_labels(scale, step, figures),
        hovers, threshold, other_bands, other_thresholds,
    )  # fmt: skip


def _periods(outcome: Outcome, history: int) -> range:
    return range(max(outcome.history.start, outcome.periods.start - history), outcome.periods.stop)


def _lines(page: Page, name: str, scale: ChartScale) -> Lines:
    """The forecast sets out from the last actual."""
    outcome, *others = (case[name] for case in page.cases)
    assert outcome.forecast
    last = outcome.history.last
    future = range(last, scale.periods.stop)
    return Lines(
        scale.line(scale.periods.start, outcome.history.at(scale.periods)),
        scale.line(last, outcome.path(future)),
        [],
        ["" if own is outcome else scale.line(last, own.path(future)) for own in others],
    )


def _bands(outcome: Outcome, scale: ChartScale) -> list[str]:
    last, value = outcome.history.last, outcome.history.values[-1:]
    return [
        scale.band(last, np.append(value, lower), np.append(value, upper))
        for _, lower, upper in (outcome.forecast.bands[::-1] if outcome.forecast else ())
    ]


def _x_labels(page: Page, scale: ChartScale) -> list[tuple[float, str]]:
    calendar = page.calendar
    opening = [p for p in scale.periods if calendar.fiscal_year(p) != calendar.fiscal_year(p - 1)]
    if len(opening) < 2:
        return [(scale.x(p), calendar.label(p)) for p in (scale.periods[0], scale.periods[-1])]
    shown = opening[:: -(-len(opening) // MOST_LABELS)]
    return [(scale.x(p), calendar.year_label(calendar.fiscal_year(p))) for p in shown]


def y_labels(scale: ChartScale, step: float, figures: FigureFormat) -> list[tuple[float, str]]:
    """Large figures are shortened, as in 180m, so that a label fits beside the chart."""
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


def _hovers(page: Page, name: str, scale: ChartScale, earlier: Floats) -> list[Hover]:
    (outcome, *others), plain = (case[name] for case in page.cases), page.figures(name).plain
    assert outcome.forecast
    paths, hovers = [own.path(scale.periods).tolist() for own in (outcome, *others)], []
    for period, before, value, *values in zip(scale.periods, earlier.tolist(), *paths, strict=True):
        if value != value:
            continue
        lead = period - outcome.periods.start
        texts = [f"{'Actual' if lead < 0 else 'Forecast'} {plain(value)}"]
        for level, lower, upper in outcome.forecast.bands if lead >= 0 else ():
            texts.append(f"{level:g}% limits {plain(lower[lead])} to {plain(upper[lead])}")
        texts += [f"Earlier forecast {plain(before)}"] if before == before else []
        moved = [plain(own) if own != value else "" for own in values]
        hovers.append(
            Hover(scale.x(period), scale.y(value), page.calendar.label(period), texts, moved)
        )
    return hovers
