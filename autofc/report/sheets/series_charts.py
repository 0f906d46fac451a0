"""The charts of a series' sheet. Their data stands at the foot of the sheet, and is not printed."""

from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.report.excel import styles
from autofc.report.excel.charts import Frame, Trace, add_data, draw
from autofc.report.excel.sheet import Column, Sheet
from autofc.report.sheets.common import Report
from autofc.results.series_result import SeriesResult
from autofc.selection.forecast import Forecast
from autofc.stats.correlogram import autocorrelations, white_noise_bound

CHARACTER_CM = 0.183  # of column width
HISTORY_SHOWN = {1: 30, 4: 32, 12: 60}  # by season


class Space(NamedTuple):
    anchor: str
    width: float
    rows: int


def reserve(sheet: Sheet, characters: float, rows: int) -> Space:
    space = Space(f"A{sheet.row + 1}", characters * CHARACTER_CM, rows)
    sheet.skip(rows)
    return space


def draw_forecast(
    report: Report, sheet: Sheet, series: SeriesResult, forecast: Forecast, space: Space
) -> None:
    calendar, history = report.calendar, series.history
    first = history.last + 1 - max(HISTORY_SHOWN[calendar.season], 2 * len(forecast.point))
    first = max(history.start, calendar.periods_of_year(calendar.fiscal_year(first))[0])
    periods = range(first, series.periods.stop)
    actuals = history.at(periods)
    # The forecast and its bands set out from the last actual.
    future = np.where(np.array(periods) >= history.last, series.path(periods), np.nan)
    edges = np.tile(np.nan_to_num(actuals, nan=history.values[-1]), (2 * len(forecast.levels), 1))
    edges[:, -len(forecast.point) :] = np.concatenate([forecast.lower[::-1], forecast.upper])
    edges, bands = np.nan_to_num(edges), _bands(forecast.levels)  # a formula can be blank
    sheet.skip()
    sheet.section("Data for the chart")
    names = ["Actual", "Forecast", "Foot of bands", *(name for name, _ in bands)]
    columns = [Column("Period"), *(Column(name, report.figures(series)) for name in names)]
    table = np.array([actuals, future, edges[0], *np.diff(edges, axis=0)]).T.tolist()
    rows = ([calendar.label(p), *row] for p, row in zip(periods, table, strict=True))
    data = add_data(sheet, columns, rows)
    middle = len(bands) // 2
    areas = [Trace(4, None, listed=False)]
    areas += [Trace(5 + at, colour, listed=at >= middle) for at, (_, colour) in enumerate(bands)]
    frame = Frame(*space, edges.min(), edges.max(), report.formats[series.name], calendar.season)
    lines = [Trace(2, styles.NAVY), Trace(3, styles.BLUE, dashed=True)]
    draw(sheet, data, frame, lines, areas=areas)


def _bands(levels: tuple[float, ...]) -> list[tuple[str, str]]:
    """Names and colours from the bottom band up, darkest in the middle."""
    dark, pale = (np.array(list(bytes.fromhex(c))) for c in (styles.MID_BLUE, styles.PALE_BLUE))
    shades = np.linspace(dark, pale, len(levels)).astype(np.uint8)
    upward = [
        (f"{level:g}% limits", shade.tobytes().hex().upper())
        for level, shade in zip(levels, shades, strict=True)
    ]
    return upward[:0:-1] + upward


def draw_correlogram(sheet: Sheet, residuals: Floats, lags: int, space: Space) -> None:
    correlations = autocorrelations(residuals, lags)
    bound = white_noise_bound(residuals)
    sheet.section("Data for the correlogram")
    names = ("Autocorrelation", "Upper bound", "Lower bound")
    columns = [Column("Lag"), *(Column(name, styles.THREE_PLACES) for name in names)]
    rows = ([lag, r, bound, -bound] for lag, r in enumerate(correlations.tolist(), 1))
    data = add_data(sheet, columns, rows)
    reach = 1.1 * max(bound, float(np.abs(correlations).max()))
    bounds = [Trace(column, styles.RED, dashed=True, listed=False, width=1) for column in (3, 4)]
    bars = [Trace(2, styles.BLUE, listed=False)]
    draw(sheet, data, Frame(*space, -reach, reach, "0.0"), bounds, bars=bars)
