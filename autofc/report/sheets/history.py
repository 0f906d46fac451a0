"""The sheets that compare this run with earlier ones."""

from autofc.batch.years import growth
from autofc.report.excel import styles
from autofc.report.excel.patterns import Value
from autofc.report.excel.sheet import Column
from autofc.report.sheets.common import SERIES, Report

_OUTSIDE = styles.STATUS["warning"]


def add_movements(report: Report) -> None:
    comparison, calendar = report.result.comparison, report.calendar
    if not (comparison and any(comparison.movements.values())):
        return
    caption = f"Since the run with actuals to {calendar.label(comparison.origin)}. "
    caption += "The four causes add up to the change."
    sheet = report.book.sheet("Changes", "Change since last run", caption)
    causes = ("Restated history", "New actuals", "Re-selected models", "Overrides")
    headings = ("Last run", *causes, "This run", "Change", "Change %")
    sheet.main_header(
        [SERIES, Column("Year"), *(Column(h, styles.WHOLE) for h in headings)], frozen=2
    )
    for name, movements in comparison.movements.items():
        series, moves = report.result[name], report.moves(report.result[name])
        each = [
            styles.TEXT,
            report.figures(series),
            *[moves] * 4,
            report.figures(series, True),
            moves,
            styles.CHANGE,
        ]
        for year, previous, *parts, current in movements:
            # Rounding noise would show as a signed zero.
            parts = [
                part * (abs(part) > 1e-12 * abs(current)) for part in (*parts, current - previous)
            ]
            values = [previous, *parts[:-1], current, parts[-1], growth(previous, current)]
            report.add_linked(sheet, series, [calendar.year_label(int(year)), *values], each)


def add_misses(report: Report) -> None:
    comparison, calendar = report.result.comparison, report.calendar
    if not (comparison and any(comparison.misses.values())):
        return
    caption = "A miss is actual less forecast. The track record is of every kept run's next period."
    sheet = report.book.sheet("Actual vs forecast", "Actual against forecast", caption)
    now = [
        Column(h, styles.WHOLE)
        for h in ("Forecast", "Actual", "Miss", "Miss %", "Lower limit", "Upper limit")
    ]
    track = [
        Column("Runs", styles.WHOLE),
        Column("Typical miss", styles.SHARE),
        Column("Average miss", styles.CHANGE),
    ]
    track += [Column("Inside limits", styles.number("0%")), Column("Bias")]
    sheet.main_header([SERIES, Column("Period"), *now, Column("Outcome"), *track], frozen=2)
    for name, misses in comparison.misses.items():
        series, record = report.result[name], comparison.tracks.get(name)
        plain, bias = report.figures(series), record and record.bias and f"Too {record.bias}"
        history: list[Value] = [*record[:4], bias or "None"] if record else [None] * 5
        for miss in misses:
            values: list[Value] = [
                calendar.label(miss.period),
                miss.forecast,
                miss.actual,
                miss.actual - miss.forecast,
            ]
            values += [growth(miss.forecast, miss.actual), miss.lower, miss.upper]
            values += ["Inside" if miss.is_inside else "Outside", *history]
            each = [
                styles.TEXT,
                report.figures(series, True),
                plain,
                report.moves(series),
                styles.CHANGE,
                plain,
                plain,
            ]
            each += [
                styles.TEXT if miss.is_inside else _OUTSIDE,
                *(column.style for column in track[:-1]),
            ]
            report.add_linked(sheet, series, values, [*each, _OUTSIDE if bias else styles.MUTED])


def add_differences(report: Report) -> None:
    comparison = report.result.comparison
    if not (comparison and comparison.differences):
        return
    caption = "Series added or dropped, values restated, and new rank-1 models."
    sheet = report.book.sheet("Data and model changes", "Data and model changes", caption)
    sheet.main_header([SERIES, *map(Column, ("Change", "Period", "Last run", "This run"))])
    order = ["Dropped", "Added", "Restated", "Rank-1 model"]
    for name, what, period, before, after in sorted(
        comparison.differences, key=lambda d: order.index(d.what)
    ):
        style = (
            styles.varied(report.figures(report.result[name]), align="left")
            if what == "Restated"
            else styles.WRAPPED
        )
        label = None if period is None else report.calendar.label(period)
        sheet.add(
            [name, what, label, before, after],
            [styles.WRAPPED, styles.TEXT, styles.TEXT, style, style],
        )
