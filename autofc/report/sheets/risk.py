"""Risk: the lines ranked by their shares of the variance of each year's profit."""

import math

from autofc.report.excel import styles
from autofc.report.excel.charts import Trace, add_data, draw, reserve
from autofc.report.excel.sheet import Column, figure_columns
from autofc.report.sheets.common import Report
from autofc.simulation.risk import NETTED, net_shares

MOST_CHARTED = 10
_SHARE = styles.number("0%")


def add_risk(report: Report) -> None:
    label = report.calendar.year_label
    risks = {year: net_shares(lines) for year, lines in report.accounts.risks.items()}
    if not any(len(shares) > 1 for shares in risks.values()):
        return
    caption = f"The shares add up to 100%. {NETTED}"
    title = f"Where the risk to {report.accounts.headline.profit} lies"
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
