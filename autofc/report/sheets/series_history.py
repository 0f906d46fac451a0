"""The parts of a series' sheet on its history: the fit, residual tests and seasonal adjustment."""

import numpy as np

from autofc.arrays import Floats
from autofc.report.excel import styles
from autofc.report.excel.charts import Space, Trace, add_data, draw, reserve
from autofc.report.excel.sheet import Column, Sheet, figure_columns
from autofc.report.sheets.common import Report, p_value
from autofc.results.fitted import FITTED_COLUMNS, fitted_columns
from autofc.results.series_result import SeriesResult
from autofc.stats.correlogram import autocorrelations, white_noise_bound
from autofc.stats.residual_tests import ljung_box_by_lag, residual_tests
from autofc.stats.tails import (
    chi_squared_tail,
    for_each,
)

_FREEDOM = Column("Degrees of freedom", styles.WHOLE)


def add_tests(sheet: Sheet, series: SeriesResult, residuals: Floats) -> None:
    """Add the tests and correlogram of the top-ranked model's residuals on the current data."""
    model = series.ranked[0]
    lags, terms = model.figure("lags"), model.terms
    sheet.section("Residuals of rank 1")
    p_column = Column("p-value", styles.THREE_PLACES)
    sheet.header(
        [Column("Test"), Column("Statistic", styles.TWO_PLACES), _FREEDOM, p_column], height=28
    )
    for test, statistic, degrees, p in residual_tests(residuals, terms, int(lags)):
        each = [styles.TEXT, styles.TWO_PLACES, styles.WHOLE, p_value(p, series)]
        sheet.add([test, statistic, degrees, p], each)
    text = "Autocorrelation by lag. Bars between the dashed lines are no more than chance."
    if model.has_cancelling_factors:
        text += " An AR and an MA factor nearly cancel, so a smaller model may do as well."
    sheet.paragraph(text, styles.CAPTION)
    space, bound = reserve(sheet, rows=10), white_noise_bound(residuals)
    count = max(series.lags, min(int(lags), int(np.isfinite(residuals).sum()) - 1))
    correlations = autocorrelations(residuals, count)
    statistics = ljung_box_by_lag(residuals, count)
    freedoms = np.arange(1.0, count + 1) - terms
    freedoms[freedoms < 1] = np.nan
    figures = [correlations, statistics, freedoms, for_each(chi_squared_tail, freedoms, statistics)]
    figures += [np.full(count, side) for side in (bound, -bound)]
    columns = [Column("Lag"), Column("Autocorrelation", styles.THREE_PLACES)]
    columns += [Column("Ljung-Box", styles.TWO_PLACES), _FREEDOM, p_column]
    columns += [Column(f"{side} bound", styles.THREE_PLACES) for side in ("Upper", "Lower")]
    data = add_data(sheet, columns, range(1, count + 1), figures, 28)
    reach = 1.1 * max(bound, np.abs(correlations).max())
    bounds = [Trace(column, styles.RED, dashed=True, listed=False, width=1) for column in (6, 7)]
    bars = [Trace(2, styles.BLUE, listed=False)]
    draw(sheet, data, space, (-reach, reach), bounds, bars=bars)


def add_history(report: Report, sheet: Sheet, series: SeriesResult) -> None:
    """Add charts of the one-step errors and the trend, and a table of the whole history.

    The table lies outside the sheet's print area.
    """
    columns, spaces = fitted_columns(series), dict[str, Space]()
    titles = {
        "residual": "One-step errors of rank 1",
        "trend": "Trend and seasonally adjusted (STL)",
    }
    for key, title in titles.items():
        if key in columns and np.isfinite(columns[key]).any():
            sheet.section(title)
            spaces[key] = reserve(sheet, rows=12)
    sheet.end_of_print()
    sheet.section("The whole history")
    headings = figure_columns((FITTED_COLUMNS[key] for key in columns), report.figures(series))
    labels = map(report.calendar.label, series.history.periods)
    data = add_data(sheet, [Column("Period"), *headings], labels, [*columns.values()], 28)

    def trace(key: str, colour: str, width: float = 2.0) -> Trace:
        return Trace(2 + list(columns).index(key), colour, listed=key != "residual", width=width)

    season = report.calendar.season
    if space := spaces.get("residual"):
        bars = [trace("residual", styles.BLUE)]
        draw(sheet, data, space, [columns["residual"]], bars=bars, label_every=season)
    if space := spaces.get("trend"):
        lines = [
            trace("actual", styles.MID_BLUE, 1),
            trace("seasonally_adjusted", styles.BLUE, 1.25),
            trace("trend", styles.NAVY),
        ]
        draw(sheet, data, space, [columns["actual"], columns["trend"]], lines, label_every=season)
