"""Overrides: judgement beside the statistics, and whether it has helped."""

from autofc.report.excel import styles
from autofc.report.excel.sheet import Column
from autofc.report.sheets.common import SERIES, Cells, Report
from autofc.results.tables import override_rows


def add_overrides(report: Report) -> None:
    rows = list(override_rows(report.result.series, report.result.comparison))
    if not rows:
        return
    caption = "Those in force, and those of the last run whose period now has an actual."
    sheet = report.book.sheet("Overrides", "Overrides", caption)
    figures = [
        Column(heading, styles.WHOLE)
        for heading in ("Statistical", "Final", "Difference", "Actual")
    ]
    sheet.main_header(
        [SERIES, Column("Period"), *figures, Column("Verdict"), Column("Reason", width=60)]
    )
    for name, period, statistical, final, actual, verdict, reason in rows:
        series = report.result[name]
        cells: Cells = [
            (report.calendar.label(period), styles.TEXT),
            (statistical, report.figures(series)),
            (final, report.overridden(series)),
            (final - statistical, report.moves(series)),
            (actual, report.figures(series)),
            (verdict.capitalize(), styles.TEXT),
            (reason, styles.WRAPPED),
        ]
        report.add_linked(sheet, series, cells)
