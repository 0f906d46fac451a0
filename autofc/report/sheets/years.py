"""Years: actuals to date plus forecast, with limits."""

from autofc.report.excel import styles
from autofc.report.excel.sheet import Column
from autofc.report.sheets.common import SERIES, Cells, Report, year_basis


def add_years(report: Report) -> None:
    timeline, calendar = report.result.timeline, report.calendar
    level, closed = timeline.levels[-1], calendar.fiscal_year(timeline.origin + 1) - 1
    if timeline.years[-1] == closed or calendar.season == 1:
        return
    caption = "Actuals to date plus forecast. The limits allow for errors that offset each other."
    sheet = report.book.sheet("Years", "Years", caption)
    columns = [
        SERIES,
        Column("Year is"),
        Column(f"{calendar.year_label(closed)} actual", styles.WHOLE),
    ]
    for year in timeline.years[1:]:
        headings = (
            f"{calendar.year_label(year)} outlook",
            "Growth",
            f"Lower {level:g}%",
            f"Upper {level:g}%",
        )
        columns += [Column(heading, styles.WHOLE) for heading in headings]
    sheet.main_header(columns)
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
