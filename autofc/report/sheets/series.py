"""One sheet for each series: its chart, its numbers and the model behind them.

The whole history, the workings and the chart's data are at the bottom, and are not printed.
"""

import math
from itertools import zip_longest

import numpy as np

from autofc.models.arima.equations import SIGN_NOTE
from autofc.notes import without_markup
from autofc.report.excel import styles
from autofc.report.excel.charts import Space, Trace, add_data, draw, reserve
from autofc.report.excel.row_templates import Value
from autofc.report.excel.sheet import Column, Sheet, figure_columns
from autofc.report.excel.styles import Style
from autofc.report.sheets.common import STATUS_WORDS, Report, limit_headings
from autofc.report.sheets.models import COEFFICIENT_COLUMNS, coefficient_rows
from autofc.report.sheets.series_history import add_history, add_tests
from autofc.report.sheets.series_steps import add_bridge, add_change, add_families
from autofc.report.sheets.series_workings import WorkingsTable
from autofc.report.sheets.tables import add_table
from autofc.results.series_result import SeriesResult, outcome_of
from autofc.selection.blend_report import BlendReport
from autofc.selection.explanation import RankedModel
from autofc.selection.forecast import Forecast, forecast_rows
from autofc.simulation.years import growth

LEAST_COLUMNS = 8
LABEL_COLUMNS = 3
# How many periods of history the chart shows, keyed by the number of periods in a year.
HISTORY_SHOWN = {1: 30, 4: 32, 12: 60}


def add_series(report: Report, series: SeriesResult, forecast: Forecast) -> None:
    title = report.accounts.titled(series.name)
    title += f" ({series.history.unit})" if series.history.unit else ""
    sheet = report.book.sheet(report.sheet_names[series.name], title, series.words, portrait=True)
    _set_widths(report, sheet, series, forecast)
    sheet.add(["← Summary"], styles.LINK._replace(ruled=False))
    sheet.link("Summary")
    for note in series.notes:
        style = styles.STATUS[note.severity]._replace(bold=False, ruled=False)
        sheet.paragraph(f"{STATUS_WORDS[note.severity]}: {without_markup(note.text)}", style)
    chart = reserve(sheet, rows=18)
    _add_numbers(report, sheet, series, forecast)
    add_bridge(report, sheet, series)
    add_change(report, sheet, series)
    _add_source(report, sheet, series)
    if series.lags and series.ranked and series.residuals is not None:
        add_tests(sheet, series, series.residuals)
    for model in series.ranked[1:]:
        if model.equation:
            _add_model(sheet, model)
    for table in series.details:
        add_table(sheet, table)
    add_history(report, sheet, series)
    audit = outcome_of(series).search.audit
    for equation in audit.equations if audit else ():
        WorkingsTable(report, sheet, series, equation).add()
    draw_forecast(report, sheet, series, forecast, chart)


def _set_widths(report: Report, sheet: Sheet, series: SeriesResult, forecast: Forecast) -> None:
    """Give the sheet columns of equal width, as many as its widest table needs."""
    size = 10 * np.nan_to_num(np.abs([forecast.upper, forecast.lower])).max()
    width = max(15, styles.display_width(size, report.formats[series.name]) + 3)
    extras = sum(line is not None for line in (series.rank_one, series.statistical))
    tables = [len(table.columns) for table in series.details]
    tables += [1 + 2 * len(series.blend.families)] if series.blend else []
    count = max(LEAST_COLUMNS, 3 + extras + 2 * len(forecast.levels), *tables)
    sheet.set_widths([width] * count)


def _add_source(report: Report, sheet: Sheet, series: SeriesResult) -> None:
    """Add the sections that explain how the series was forecast.

    It may come from a weighted blend of models, a joint model of several series, a formula or a
    single model.
    """
    if series.blend:
        ends = report.calendar.label(series.periods[0]), report.calendar.label(series.periods[-1])
        add_blend(sheet, series.blend, ends, report.figures(series))
        add_families(report, sheet, series)
    if outcome_of(series).group:
        sheet.section(series.model)
        sheet.paragraph("Its group's sheet has the tests and the coefficients.")
    if series.formula:
        sheet.section("Made up of")
        sheet.paragraph(series.formula)
    if series.ranked:
        _add_model(sheet, series.ranked[0])


def _add_numbers(report: Report, sheet: Sheet, series: SeriesResult, forecast: Forecast) -> None:
    calendar, periods = report.calendar, series.periods
    figures = [Column("Forecast", report.figures(series, forecast=True))]
    figures += [Column(name, report.figures(series)) for name in limit_headings(forecast.levels)]
    before = series.path(range(periods.start - calendar.season, periods.stop - calendar.season))
    extras = {Column("Year on year", styles.CHANGE): list(map(growth, before, forecast.point))}
    if series.statistical is not None:
        extras[Column("Statistical", report.figures(series))] = series.statistical.tolist()
    if series.rank_one is not None:
        heading = "On its own" if outcome_of(series).group else "Rank 1 alone"
        extras[Column(heading, report.figures(series))] = series.rank_one.tolist()
    sheet.section(f"Forecast ({series.basis})")
    sheet.header([Column("Period"), *figures, *extras])
    others = [column.style for column in (*figures[1:], *extras)]
    firsts = report.forecast_styles(series, periods)
    rows = zip(periods, firsts, forecast_rows(forecast), *extras.values(), strict=True)
    for period, style, row, *more in rows:
        sheet.add([calendar.label(period), *row, *more], [styles.TEXT, style, *others])


def _add_model(sheet: Sheet, model: RankedModel) -> None:
    sheet.section(f"Rank {model.rank}: {model.label}", new_page=model.rank == 1)
    sheet.paragraph(f"The best of its family. {model.reason}" if model.rank > 1 else model.reason)
    sheet.paragraph(model.equation, styles.PLAIN._replace(bold=True))
    sheet.header(COEFFICIENT_COLUMNS)
    for values, each in coefficient_rows(model):
        sheet.add(values, each)
    if any("ma1" in coefficient.name for coefficient in model.coefficients):
        sheet.paragraph(SIGN_NOTE, styles.CAPTION)
    if any(math.isnan(coefficient.standard_error) for coefficient in model.coefficients):
        sheet.paragraph(
            "An estimate on a boundary, or fixed, has no standard error.", styles.CAPTION
        )
    if model.trace:
        _add_trace(sheet, model)


def _add_trace(sheet: Sheet, model: RankedModel) -> None:
    sheet.skip()
    shares = [Column("Explains", styles.SHARE), Column("Total so far", styles.SHARE)]
    sheet.header([Column("Lag tried"), *shares, Column("Outcome")])
    total = 0.0
    for step in model.trace:
        total += step.share * step.entered
        name = f"Lag {step.lag}" + (" (forced)" if step.forced else "")
        sheet.add([name, step.share, total, "Entered" if step.entered else "Left out"])


def add_blend(sheet: Sheet, blend: BlendReport, ends: tuple[str, str], figures: Style) -> None:
    """Add a section on a blend of models: its weights, and the models with the most weight.

    `ends` holds the labels of the first and last forecast periods.
    """
    sheet.section(blend.label)
    weight = Column("Weight", styles.SHARE)
    headings = ("Family", "Transformation", "Differencing")
    sheet.header(
        [column for heading in headings for column in (Column(heading, styles.WRAPPED), weight)]
    )
    for shares in zip_longest(blend.families, blend.transforms, blend.differencing):
        row: list[Value] = [value for share in shares for value in share or (None, None)]
        sheet.add(row)
    sheet.skip()
    gap = [Column("")] * (LABEL_COLUMNS - 1)
    columns = [Column("Heaviest members"), *gap, weight, *figure_columns(ends, figures)]
    sheet.header(columns, span=LABEL_COLUMNS)
    for label, *numbers, _ in blend.heaviest:
        sheet.add([label, *[None] * len(gap), *numbers])
        sheet.merge(1, LABEL_COLUMNS)
    sheet.paragraph(
        "Members of equal weight each stand for several similar candidates.", styles.CAPTION
    )
    for title, description in blend.descriptions.items():
        sheet.paragraph(f"{title}: {description}.", styles.CAPTION)


def draw_forecast(
    report: Report, sheet: Sheet, series: SeriesResult, forecast: Forecast, space: Space
) -> None:
    calendar, history = report.calendar, series.history
    first = history.last + 1 - max(HISTORY_SHOWN[calendar.season], 2 * len(forecast.point))
    first = max(history.start, calendar.periods_of_year(calendar.fiscal_year(first))[0])
    periods = range(first, series.periods.stop)
    actuals = history.at(periods)
    # The forecast and its bands start at the last actual, so that the lines join.
    future = np.where(np.array(periods) >= history.last, series.path(periods), np.nan)
    edges = np.tile(np.nan_to_num(actuals, nan=history.values[-1]), (2 * len(forecast.levels), 1))
    edges[:, -len(forecast.point) :] = np.concatenate([forecast.lower[::-1], forecast.upper])
    # A line that is calculated by a formula may have NaN bounds, which are drawn as 0.
    edges, bands = np.nan_to_num(edges), _bands(forecast.levels)
    sheet.skip()
    sheet.section("Data for the chart")
    names = ["Actual", "Forecast", "Foot of bands", *(name for name, _ in bands)]
    columns = [Column("Period"), *figure_columns(names, report.figures(series))]
    figures = [actuals, future, edges[0], *np.diff(edges, axis=0)]
    data = add_data(sheet, columns, map(calendar.label, periods), figures)
    middle = len(bands) // 2
    areas = [Trace(4, None, listed=False)]
    areas += [Trace(5 + at, colour, listed=at >= middle) for at, (_, colour) in enumerate(bands)]
    lines = [Trace(2, styles.NAVY), Trace(3, styles.BLUE, dashed=True)]
    draw(sheet, data, space, edges, lines, areas, label_every=calendar.season)


def _bands(levels: tuple[float, ...]) -> list[tuple[str, str]]:
    """The name and colour of each shaded band of the prediction intervals, from the bottom up.

    The middle band is the narrowest interval, and is the darkest.
    """
    dark, pale = (np.array(list(bytes.fromhex(c))) for c in (styles.MID_BLUE, styles.PALE_BLUE))
    shades = np.linspace(dark, pale, len(levels)).astype(np.uint8)
    upward = [
        (f"{level:g}% limits", shade.tobytes().hex().upper())
        for level, shade in zip(levels, shades, strict=True)
    ]
    return upward[:0:-1] + upward
