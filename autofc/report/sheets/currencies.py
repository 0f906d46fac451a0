"""The Currencies sheet: group growth as reported and at constant currency, and exchange rates."""

from autofc.books.graph import rate_name
from autofc.reading.rates import KINDS
from autofc.report.excel import styles
from autofc.report.excel.sheet import Column, Sheet, figure_columns
from autofc.report.sheets.common import SERIES, Cells, Report
from autofc.results.exchange import Exchange, compared_stretches
from autofc.results.result import books_of

CAPTION = (
    "Constant currency puts each period at the rate of a year before. The limits of the forecast "
    "leave out the risk that rates move."
)
_RATE = "0.0000##"


def add_currencies(report: Report) -> None:
    if report.accounts.ledger.translations:
        currency = books_of(report.result).currency
        sheet = report.book.sheet("Currencies", f"Group: currencies, in {currency}", CAPTION)
        sheet.set_widths([38, *[15] * 6])
        _add_growth(report, sheet)
        _add_rates(report, sheet)


def _add_growth(report: Report, sheet: Sheet) -> None:
    accounts, result = report.accounts, report.result
    exchange = Exchange(accounts, result.timeline, result.comparison)
    whole = (row.name for key, rows in accounts.sheets.items() if not key.member for row in rows)
    names = [n for n in whole if accounts.is_total(n) or n in accounts.headline.lines]
    headings = ["Against last year", "Of which exchange rates", "At constant currency"]
    headings += ["Growth", "Growth at constant currency"]
    for stretch in compared_stretches(result.timeline):
        if len(stretch.periods) < report.calendar.season and stretch.span != "year_to_date":
            continue
        first = sheet.row + 1
        sheet.section(stretch.label)
        sheet.header([SERIES, *figure_columns(headings)])
        for name in (n for n in names if exchange.parts(n) and accounts.outcomes[n].kind == "flow"):
            shown = [*[report.moves(result[name])] * 3, styles.CHANGE, styles.CHANGE]
            cells: Cells = list(zip(exchange.of(name, stretch, "last_year"), shown, strict=True))
            report.add_linked(sheet, result[name], cells)
        sheet.keep_together(first)


def _add_rates(report: Report, sheet: Sheet) -> None:
    timeline, calendar = report.result.timeline, report.calendar
    codes = dict.fromkeys(report.accounts.ledger.foreign.values())
    names = [rate_name(code, kind) for code in codes for kind in KINDS]
    periods = range(calendar.periods_of_year(timeline.years[0]).start, timeline.periods.stop)
    rates = (report.accounts.path(name, periods).tolist() for name in names)
    sheet.section("Rates for one unit")
    sheet.header([Column(calendar.noun.capitalize()), *figure_columns(names, styles.number(_RATE))])
    sheet.add_all(map(list, zip(map(calendar.label, periods), *rates, strict=True)))
