"""The Data sheet, for pivot tables: a row for each entity or department, account and period."""

from autofc.report.excel import styles
from autofc.report.excel.sheet import Column
from autofc.report.sheets.common import Report
from autofc.results.result import books_of

CAPTION = "Each account of each member, with no totals. Sum the last column for the profit."


def add_data(report: Report) -> None:
    accounts, timeline, calendar = report.accounts, report.result.timeline, report.calendar
    lines = books_of(report.result).lines
    shown = (name for name in accounts.ledger.cells if name not in accounts.ledger.foreign)
    cells = {name: lines[name] for name in shown if name in accounts.outcomes}
    dimensions = list(dict.fromkeys(key for c in cells.values() for key, _ in c.id.coordinates))
    if not dimensions:
        return
    periods = range(calendar.periods_of_year(timeline.years[0]).start, timeline.periods.stop)
    dates = [(calendar.code(p), calendar.year_label(calendar.fiscal_year(p))) for p in periods]
    sheet = report.book.sheet("Data", "Data", CAPTION)
    texts = [*dimensions, "Section", "Account", "Type", "Eliminated", "Period", "Year", "Basis"]
    figures = (Column(heading, styles.WHOLE) for heading in ("Amount", "Effect on profit"))
    sheet.main_header([*(Column(text, styles.TEXT) for text in texts), *figures])
    for name, line in cells.items():
        outcome, members = accounts.outcomes[name], dict(line.id.coordinates)
        section, is_eliminated = accounts.ledger.cells[name]
        about = [*map(members.get, dimensions), section, line.id.account, line.account.type]
        about.append("Yes" if is_eliminated else "No")
        effect = accounts.directions[name].sign * (line.account.type in ("income", "expense"))
        sheet.add_all(
            [
                *about,
                *date,
                "Forecast" if period > outcome.history.last else "Actual",
                value,
                effect * value + 0.0,
            ]
            for period, date, value in zip(
                periods, dates, outcome.path(periods).tolist(), strict=True
            )
        )
