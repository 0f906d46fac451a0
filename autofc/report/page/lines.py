"""Each line's section of the page: its chart, its figures, and the reasons for its forecast."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from autofc.books.rows import LayoutRow
from autofc.errors import counted, listing
from autofc.models.network.member import Network
from autofc.report.page.cells import elements
from autofc.report.page.charts import Fan, fan_chart
from autofc.report.page.context import (
    BLANK,
    FigureFormat,
    Page,
    PageCell,
    switched,
)
from autofc.results.series_result import SeriesResult
from autofc.selection.explanation import RankedModel
from autofc.simulation.outcome import Outcome

MOST_EARLIER = 8


class LinePart(NamedTuple):
    series: SeriesResult
    member: str
    method: str
    chart: Fan | None
    # Each period's label, with HTML cells for its forecast and its widest prediction interval.
    forecasts: list[tuple[str, Markup]]
    earlier: list[list[str]]  # rows of earlier forecasts: period, forecast, actual and error
    why: list[str]
    equation: str  # empty unless the forecast comes from a single equation
    track_record: str


def line_part(page: Page, row: LayoutRow) -> LinePart:
    name = row.name
    outcome, figures, label = page.accounts.outcomes[name], page.figures(name), page.calendar.label
    forecasts = list(_forecast_rows(page, name, figures))
    earlier = [
        [label(period), figures.plain(point), figures.plain(actual), figures.signed(actual - point)]
        for period, point, *_, actual in outcome.past_forecasts[-MOST_EARLIER:]
    ]
    method = " · ".join(filter(None, (outcome.history.unit, outcome.explanation.words)))
    chart, why = fan_chart(page, name), list(_why(page, outcome))
    series = page.result[name]
    equation = best.equation if (best := _only_model(outcome)) else ""
    return LinePart(
        series, row.statement.member, method, chart, forecasts, earlier, why, equation,
        _track_record(page, name),
    )  # fmt: skip


def _only_model(outcome: Outcome) -> RankedModel | None:
    """The top-ranked model if the forecast comes from it alone, and otherwise None."""
    explanation = outcome.explanation
    is_alone = outcome.forecast and not (explanation.blend or outcome.formula)
    return explanation.ranked[0] if is_alone and explanation.ranked else None


def _track_record(page: Page, name: str) -> str:
    if not (score := page.scores.get(name)):
        return ""
    gap, level = page.figures(name).gap, page.timeline.levels[-1]
    return (
        f"In {counted(score.outcomes, 'forecast')} from earlier {page.calendar.noun}s, the method "
        f"missed by {gap(score.issued)} on average. Repeating the year before would have missed by "
        f"{gap(score.last_year)}. The {level:g}% limits held {score.held} of the outcomes."
    )


def _forecast_rows(page: Page, name: str, figures: FigureFormat) -> Iterator[tuple[str, Markup]]:
    """Yield each period's label, and HTML cells for its forecast and widest prediction interval."""
    periods = page.accounts.outcomes[name].periods
    tables = [_figure_table(case[name], figures, len(periods)) for case in page.cases]
    for period, *rows in zip(periods, *tables, strict=True):
        cells = (switched(texts, PageCell) for texts in zip(*rows, strict=True))
        yield (
            page.calendar.label(period),
            elements("td", zip(cells, ("ahead", "", ""), strict=True)),
        )


def _figure_table(outcome: Outcome, figures: FigureFormat, leads: int) -> list[list[str]]:
    if not (forecast := outcome.forecast):
        return [[BLANK] * 3] * leads
    table = np.array([forecast.point, forecast.lower[-1], forecast.upper[-1]]).T
    return [list(map(figures.plain, row)) for row in table.tolist()]


def _why(page: Page, outcome: Outcome) -> Iterator[str]:
    """Where the forecast comes from, in sentences."""
    explanation = outcome.explanation
    if not outcome.forecast:
        return
    if outcome.formula:
        yield f"It is worked out from other lines: {outcome.formula}."
    else:
        values = int(np.count_nonzero(~np.isnan(outcome.history.values)))
        history = counted(values, page.calendar.noun)
        yield f"{explanation.words}. It rests on {history} of history."
    if best := _only_model(outcome):
        yield best.reason
    if blend := explanation.blend:
        plain = {Network.title: "a neural network"}
        shares = (f"{plain.get(n, n)} {share:.0%}" for n, share in blend.families if share >= 0.005)
        yield f"The weights are {listing(shares)}."
    if outcome.drivers and not outcome.formula:
        yield f"It is driven by {listing(driver.name for driver in outcome.drivers)}."
    if outcome.statistical is not None:
        moved = float(np.nansum(outcome.forecast.point - outcome.statistical))
        is_flow = outcome.kind == "flow"
        by = f" by {page.figures(outcome.name).signed(moved)} in all" if is_flow else ""
        yield f"Overrides{'' if outcome.overrides else ' of other lines'} move it{by}."
