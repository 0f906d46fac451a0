"""The Budget sheet: each line's yearly figures against budget, and any unused budget lines."""

from autofc.notes import without_markup
from autofc.report.excel import styles
from autofc.report.excel.sheet import Column, figure_columns
from autofc.report.sheets.common import SERIES, Cells, Report
from autofc.results.series_result import SeriesResult
from autofc.simulation.budget import gap_words
from autofc.simulation.outcome import BudgetYear

_VERDICTS = {"favourable": styles.STATUS["ok"], "adverse": styles.Style(colour=styles.RED)}


def add_budget(report: Report) -> None:
    accounts, noun = report.accounts, report.calendar.noun
    if not (accounts.budgets.years or accounts.budgets.unmatched):
        return
    caption = "The variance is outlook less budget. A line follows its budget only if you ask."
    sheet = report.book.sheet("Budget", "Outlook against budget", caption)
    figures = ["Actual to date", "Outlook", "Budget", "Variance", "Variance %"]
    rates = ["Chance of making it", f"Needed each {noun}", f"Forecast each {noun}"]
    columns = [SERIES, Column("Year"), *figure_columns(figures), Column("Verdict")]
    sheet.main_header([*columns, *figure_columns(rates), Column("Remarks", width=52)], frozen=2)
    years = [
        (year, row.name) for row in accounts.layout for year in accounts.outcomes[row.name].budget
    ]
    for year, name in sorted(years, key=lambda pair: (not pair[0].periods_left, pair[0].year)):
        report.add_linked(sheet, report.result[name], _cells(report, report.result[name], year))
    for line, place, reason in accounts.budgets.unmatched:
        remarks = f"{without_markup(reason)} It is at {place}."
        row = [line, None, *[None] * len(figures), "Not used", *[None] * len(rates), remarks]
        sheet.add(row, styles.MUTED)


def _cells(report: Report, series: SeriesResult, year: BudgetYear) -> Cells:
    plain, left = report.figures(series), year.periods_left
    expected = (
        (year.outlook - year.actual_to_date) / left if year.run_rate == year.run_rate else None
    )
    way = f"{'More' if year.sign > 0 else 'Less'} is taken to be better; set ‘favourable’ if not."
    remarks = " ".join(filter(None, [gap_words(year), year.basis, way * year.is_assumed]))
    return [
        (report.calendar.year_label(year.year), styles.TEXT),
        (year.actual_to_date, plain),
        (year.outlook, report.figures(series, forecast=left > 0)),
        (year.budget, plain),
        (year.variance, report.moves(series)),
        (year.variance / abs(year.budget) if year.budget else None, styles.CHANGE),
        (year.verdict.capitalize(), _VERDICTS.get(year.verdict, styles.TEXT)),
        (year.chance if left else None, styles.number("0%")),
        (year.run_rate, plain),
        (expected, report.figures(series, forecast=True)),
        (remarks, styles.MUTED),
    ]
