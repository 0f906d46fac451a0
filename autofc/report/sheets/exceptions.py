"""Exceptions: the few series that need a person, worst first."""

from autofc.notes import without_markup
from autofc.report.excel import styles
from autofc.report.excel.sheet import Column
from autofc.report.sheets.common import SERIES, Report, finding_cells


def add_exceptions(report: Report) -> None:
    result = report.result
    if not (result.concerns or result.notices):
        return
    sheet = report.book.sheet(
        "Exceptions", "Exceptions", "What needs a person this time, worst first."
    )
    sheet.main_header([SERIES, Column("Status"), Column("Finding", width=110)])
    for notice in result.notices:
        sheet.add(
            ["Whole run", "Warning", without_markup(notice)],
            [styles.TEXT, styles.STATUS["warning"], styles.WRAPPED],
        )
    for name, status, text in result.concerns:
        if name in report.formats:
            report.add_linked(sheet, result[name], finding_cells(status, text))
        else:
            sheet.add(
                [name, "Dropped", text], [styles.WRAPPED, styles.STATUS[status], styles.WRAPPED]
            )
