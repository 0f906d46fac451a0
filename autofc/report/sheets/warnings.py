"""The Exceptions sheet, of series that need review, and the Warnings sheet, of every note."""

from autofc.report.excel import styles
from autofc.report.sheets.common import FINDING, SERIES, Report, finding_cells


def add_exceptions(report: Report) -> None:
    result = report.result
    if not (result.concerns or result.notices):
        return
    sheet = report.book.sheet(
        "Exceptions", "Exceptions", "What needs your attention this time, worst first."
    )
    sheet.main_header([SERIES, *FINDING])
    for notice in result.notices:
        sheet.add_cells([("Whole run", styles.TEXT), *finding_cells("warning", notice)])
    conditions = {outlook.condition.name for outlook in report.accounts.conditions}
    for name, status, text in result.concerns:
        if name in report.formats:
            report.add_linked(sheet, result[name], finding_cells(status, text))
        else:
            word = "Condition" if name in conditions else "Dropped"
            sheet.add([name, word, text], [styles.WRAPPED, styles.STATUS[status], styles.WRAPPED])


def add_warnings(report: Report) -> None:
    omitted = [omission for reading in report.result.readings for omission in reading.left_out]
    if not (omitted or any(series.notes for series in report.result)):
        return
    caption = "Failed: no forecast. Warning: look before you rely on it. Note: for the record."
    sheet = report.book.sheet("Warnings", "Warnings", caption)
    sheet.main_header([SERIES, *FINDING])
    for severity in ("failed", "warning", "info"):
        for omission in omitted:
            if severity == ("warning" if omission.is_notable else "info"):
                cells = finding_cells(severity, omission.text)
                sheet.add_cells([("The input", styles.TEXT), *cells])
        for series in report.result:
            for note in series.notes:
                if note.severity == severity:
                    report.add_linked(sheet, series, finding_cells(severity, note.text))
