"""The Forecasts, Limits and Years sheets, with series in rows and periods or years in columns."""

import numpy as np

from autofc.report.excel import styles
from autofc.report.excel.sheet import Column, figure_columns
from autofc.report.sheets.common import (
    MOST_EDITABLE,
    SERIES,
    WHO_AND_WHY,
    Cells,
    Report,
    figure_row,
    limit_headings,
    year_basis,
)
from autofc.report.stamp import FigureColumn, FigureSheet

# How many actuals are shown, keyed by the number of periods in a year.
RECENT_ACTUALS = {1: 4, 4: 4, 12: 6}


def add_forecasts(report: Report) -> None:
    timeline, calendar = report.result.timeline, report.calendar
    recent = RECENT_ACTUALS[calendar.season]
    periods = range(timeline.origin + 1 - recent, timeline.periods.stop)
    caption = "Recent actuals on white; forecasts shaded and in italics."
    if any(series.overrides for series in report.result):
        caption += " Overrides are gold."
    sheet = report.book.sheet("Forecasts", "Forecasts", caption)
    band = styles.with_changes(styles.HEADER, align="center")
    for_actuals = styles.with_changes(band, fill=styles.GREY)
    for_forecasts = styles.with_changes(band, fill=styles.BLUE)
    sheet.add(
        [None, "Actual", *[None] * (recent - 1), "Forecast", *[None] * (timeline.horizon - 1)],
        [styles.CAPTION, *[for_actuals] * recent, *[for_forecasts] * timeline.horizon],
        fit=False,
    )
    sheet.merge(2, 1 + recent)
    sheet.merge(2 + recent, 1 + len(periods))
    stamp = report.stamp if len(report.result) <= MOST_EDITABLE else None
    notes = WHO_AND_WHY if stamp else []
    sheet.main_header([SERIES, *figure_columns(map(calendar.label, periods)), *notes])
    sheet.unprinted = len(notes)
    if stamp:
        described = [FigureColumn("", label := calendar.label(p), label, p) for p in periods]
        rows = [figure_row(each.name, each, each.path(periods).tolist()) for each in report.result]
        stamp.figures.append(FigureSheet("Forecasts", SERIES.heading, described, rows))
    for series in report.result:
        each = report.forecast_styles(series, periods)
        report.add_linked(
            sheet, series, list(zip(series.path(periods).tolist(), each, strict=True))
        )


def add_limits(report: Report) -> None:
    timeline = report.result.timeline
    levels, periods = timeline.levels, timeline.periods
    caption = (
        f"The outcome should fall between the {levels[-1]:g}% limits {levels[-1]:g} times in 100."
    )
    sheet = report.book.sheet("Limits", "Limits", caption)
    columns = figure_columns(map(report.calendar.label, periods))
    sheet.main_header([SERIES, Column("Line"), *columns], frozen=2)
    names = [f"Upper {level:g}%" for level in reversed(levels)]
    names += ["Forecast", *(f"Lower {level:g}%" for level in levels)]
    for series in report.result:
        if forecast := series.forecast:
            lines = np.concatenate([forecast.upper[::-1], [forecast.point], forecast.lower])
            for name, line in zip(names, lines[:, -len(periods) :].tolist(), strict=True):
                # Only the last row of each series has a border under it.
                style = styles.with_changes(
                    report.figures(series, name == "Forecast"), ruled=name == names[-1]
                )
                label = styles.with_changes(styles.TEXT, ruled=style.ruled, fill=style.fill)
                sheet.add([series.name, name, *line], [label, label, *[style] * len(periods)])


def add_years(report: Report) -> None:
    timeline, calendar = report.result.timeline, report.calendar
    level, closed = timeline.levels[-1], calendar.fiscal_year(timeline.origin + 1) - 1
    if timeline.years[-1] == closed or calendar.season == 1:
        return
    caption = "Actuals to date plus forecast. The limits allow for errors that offset each other."
    sheet = report.book.sheet("Years", "Years", caption)
    headings = [f"{calendar.year_label(closed)} actual"]
    for year in timeline.years[1:]:
        headings += [f"{calendar.year_label(year)} outlook", "Growth", *limit_headings((level,))]
    sheet.main_header([SERIES, Column("Year is"), *figure_columns(headings)])
    for series in report.result:
        if series.years is not None:
            plain, shaded = report.figures(series), report.figures(series, forecast=True)
            limit = styles.with_changes(plain, colour=styles.GREY)
            is_actual = series.history.last >= calendar.periods_of_year(closed)[-1]
            last_year = float(series.years[0, 0]) if is_actual else None
            cells: Cells = [(year_basis(series), styles.MUTED), (last_year, plain)]
            for figure, change, *_, lower, upper in series.years[1:].tolist():
                cells += [(figure, shaded), (change, styles.CHANGE), (lower, limit), (upper, limit)]
            report.add_linked(sheet, series, cells)
