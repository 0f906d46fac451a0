"""Risk: the lines ranked by their shares of the variance of each year's profit."""

from autofc.report.excel import styles
from autofc.report.excel.charts import (
    LINE_CHART_ROWS,
    Frame,
    Trace,
    add_data,
    draw,
    reserve_line_chart,
)
from autofc.report.excel.sheet import Column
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
    anchor = reserve_line_chart(sheet, f"Shares of the variance in {label(year)}")
    columns = [Column("Line"), *(Column(label(each), _SHARE) for each in risks)]
    names = list(dict.fromkeys(name for shares in risks.values() for name in shares))
    largest = sorted(names, key=lambda name: -abs(first.get(name, 0)))[:MOST_CHARTED]
    rows = {name: [name, *(shares.get(name) for shares in risks.values())] for name in names}
    data = add_data(sheet, columns, (rows[name] for name in names if name in largest))
    sheet.add_all(rows[name] for name in names if name not in largest)
    frame = Frame(anchor, 19, LINE_CHART_ROWS, min(0, *first.values()), max(first.values()), "0%")
    draw(sheet, data, frame, [], bars=[Trace(2, styles.BLUE, listed=False)])
