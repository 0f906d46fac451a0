"""The Track record sheet.

It compares the past errors of three forecasts: the one that autofc issued, that of the top-ranked
model alone, and a naive one that repeats the previous year.
"""

from autofc.report.excel import styles
from autofc.report.excel.sheet import Column
from autofc.report.sheets.common import SERIES, Cells, Report
from autofc.results.result import tracker_in

_HOW = (
    "Each line was forecast on its own, before reconciliation and overrides, from several origins "
    "in the last year, using only the data known at the time."
)


def add_track_record(report: Report) -> None:
    tracker, level = tracker_in(report.result), report.result.timeline.levels[-1]
    if not (scores := tracker.scores()):
        return
    sheet = report.book.sheet("Track record", "Track record", tracker.verdict())
    sheet.add([_HOW], styles.CAPTION, fit=False)
    misses = (f"Typical miss: {what}" for what in ("as issued", "rank 1", "last year again"))
    figures = ["Outcomes", *misses, f"Inside the {level:g}% limits"]
    sheet.main_header([SERIES, *(Column(h, styles.WHOLE, 15) for h in figures), Column("Limits")])
    for name, score in scores.items():
        series, least = report.result[name], min(score[1:4])
        plain = report.figures(series)
        cells: Cells = [(score.outcomes, styles.WHOLE)]
        cells += [(miss, styles.with_changes(plain, bold=miss == least)) for miss in score[1:4]]
        cells.append((score.held, styles.WHOLE))
        is_narrow = score.is_narrow(level)
        cells.append(("Too narrow", styles.STATUS["warning"]) if is_narrow else (None, styles.TEXT))
        report.add_linked(sheet, series, cells)
