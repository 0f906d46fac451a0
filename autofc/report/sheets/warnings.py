"""Warnings: every note on every series, worst first."""

from autofc.report.excel.sheet import Column
from autofc.report.sheets.common import SERIES, Report, finding_cells


def add_warnings(report: Report) -> None:
    if not any(series.notes for series in report.result):
        return
    caption = "Failed: no forecast. Warning: look before you rely on it. Note: for the record."
    sheet = report.book.sheet("Warnings", "Warnings", caption)
    sheet.main_header([SERIES, Column("Status"), Column("Finding", width=110)])
    for severity in ("failed", "warning", "info"):
        for series in report.result:
            for note in series.notes:
                if note.severity == severity:
                    report.add_linked(sheet, series, finding_cells(severity, note.text))
