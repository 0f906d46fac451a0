"""Risk: the lines ranked by their shares of the variance of each year's profit."""

import math

from autofc.report.excel import styles
from autofc.report.excel.charts import Trace, add_data, draw, reserve
from autofc.report.excel.sheet import Column, figure_columns
from autofc.report.sheets.common import Report

MOST_CHARTED = 10
_SHARE = styles.number("0%")


def add_risk(report: Report) -> None:
    risks, label = report.accounts.risks, report.calendar.year_label
    if not any(len(shares) > 1 for shares in risks.values()):
        return
    caption = "The shares add up to 100%. A negative one offsets the others, as costs do revenue."
    title = f"Where the risk to {report.accounts.headline.profit} lies"
    sheet = report.book.sheet("Risk", title, caption, portrait=True)
    sheet.set_widths([40, *[13] * 5])
    year, first = next(iter(risks.items()))
    sheet.section(f"Shares of the variance in {label(year)}")
    space = reserve(sheet, cm=19)
    columns = [Column("Line"), *figure_columns(map(label, risks), _SHARE)]
    names = list(dict.fromkeys(name for shares in risks.values() for name in shares))
    largest = sorted(names, key=lambda name: -abs(first.get(name, 0)))[:MOST_CHARTED]
    drawn = [name for name in names if name in largest]
    figures = [[shares.get(name, math.nan) for name in drawn] for shares in risks.values()]
    data = add_data(sheet, columns, drawn, figures)
    others = (name for name in names if name not in largest)
    sheet.add_all([name, *(shares.get(name) for shares in risks.values())] for name in others)
    draw(sheet, data, space, [0, *first.values()], bars=[Trace(2, styles.BLUE, listed=False)])
