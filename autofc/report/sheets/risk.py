"""The Risk sheet, which ranks lines by their share of the uncertainty (variance) in profit."""

import math

from autofc.report.excel import styles
from autofc.report.excel.charts import Trace, add_data, draw, reserve
from autofc.report.excel.sheet import Column, Sheet, figure_columns
from autofc.report.sheets.common import Report
from autofc.simulation.risk import NETTED

MOST_CHARTED = 10
_SHARE = styles.number("0%")


def add_risk(report: Report) -> None:
    accounts, label = report.accounts, report.calendar.year_label
    groups = {year: accounts.risks_by_account(year) for year in accounts.risks}
    risks = {y: {a: sum(lines.values()) for a, lines in groups[y].items()} for y in groups}
    if not any(len(lines) > 1 for lines in accounts.risks.values()):
        return
    caption = f"The shares add up to 100%. {NETTED}"
    title = f"Where the risk to {accounts.headline.profit} lies" + " in the group" * bool(
        accounts.ledger.copies
    )
    sheet = report.book.sheet("Risk", title, caption, portrait=True)
    sheet.set_widths([40, *[13] * 5])
    year, first = next(iter(risks.items()))
    sheet.section(f"Shares of the variance in {label(year)}")
    space = reserve(sheet, cm=19)
    columns = [Column("Line"), *figure_columns(map(label, risks), _SHARE)]
    names = list(dict.fromkeys(name for shares in risks.values() for name in shares))
    drawn = names[:MOST_CHARTED]
    figures = [[shares.get(name, math.nan) for name in drawn] for shares in risks.values()]
    data = add_data(sheet, columns, drawn, figures)
    others = names[MOST_CHARTED:]
    sheet.add_all([name, *(shares.get(name) for shares in risks.values())] for name in others)
    draw(sheet, data, space, [0, *first.values()], bars=[Trace(2, styles.BLUE, listed=False)])
    if accounts.ledger.accounts:
        _add_entities(sheet, columns, list(groups.values()))


def _add_entities(
    sheet: Sheet, columns: list[Column], years: list[dict[str, dict[str, float]]]
) -> None:
    sheet.section("Expand an account to see its entities")
    sheet.header(columns)
    for account in dict.fromkeys(account for year in years for account in year):
        lines = [year.get(account, {}) for year in years]
        sheet.add([account, *(sum(shares.values()) for shares in lines)])
        with sheet.folded():
            for name in dict.fromkeys(name for shares in lines for name in shares):
                sheet.add([f"    {name}", *(shares.get(name) for shares in lines)])
