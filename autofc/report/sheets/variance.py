"""Variance: the period, the quarter, the year to date and the year, with the commentary."""

from autofc.report.commentary import commentary
from autofc.report.excel import styles
from autofc.report.excel.sheet import Column
from autofc.report.page.context import Page
from autofc.report.sheets.common import SERIES, Cells, Report
from autofc.report.sheets.statement import variance_format
from autofc.results.variance import Variances, has_variances, stretches

BASES = ("budget", "last forecast", "last year")


def add_variance(report: Report) -> None:
    """A table for each stretch, with a pair of columns for each comparison that some line has."""
    accounts, result = report.accounts, report.result
    names = [row.name for rows in accounts.sheets.values() for row in rows]
    if not (names and has_variances(accounts, result.comparison)):
        return
    caption = "F is favourable and A adverse. An open year is its actuals plus the forecast."
    sheet = report.book.sheet("Variance", "Variance", caption)
    sheet.set_widths([38, *[15] * 7])
    for sentence in commentary(Page(result)):
        sheet.paragraph(sentence)
    variances = Variances(accounts, result.timeline, result.comparison)
    for stretch in stretches(result.timeline):
        figures, known = variances.table(names, stretch)
        sheet.section(stretch.label)
        is_open = stretch.periods[-1] > result.timeline.origin
        words = [
            w for at in known for w in (BASES[at - 1].capitalize(), f"Against {BASES[at - 1]}")
        ]
        words.insert(0, "Outlook" if is_open else "Actual")
        sheet.header([SERIES, *(Column(word, styles.WHOLE) for word in words)])
        for name, row in zip(names, figures.tolist(), strict=True):
            series, is_total = result[name], accounts.is_total(name)
            marked = variance_format(report.formats[name], accounts.directions[name].sign)
            gap = styles.number(marked, bold=is_total)._replace(colour=styles.GREEN)
            cells: Cells = [(row[0], report.figures(series, is_open))]
            for at in known:
                cells += [(row[at], report.figures(series)), (row[0] - row[at], gap)]
            report.add_linked(sheet, series, cells)
