"""The Variance sheet: results against budget and other comparatives, with commentary.

It covers the latest period, the quarter, the year to date and the full year.
"""

import numpy as np

from autofc.arrays import Floats
from autofc.report.commentary import commentary
from autofc.report.excel import styles
from autofc.report.excel.sheet import figure_columns
from autofc.report.sheets.common import SERIES, Cells, Report
from autofc.report.sheets.statement import variance_style
from autofc.results.exchange import BASES, Exchange
from autofc.results.variance import SPLIT, Stretch, Variance, Variances, has_variances, stretches


def add_variance(report: Report) -> None:
    """Add the Variance sheet, with a table for each span of time, such as the year to date.

    Each table compares the lines with whichever are known of budget, last year and the previous
    forecast.
    """
    accounts, result = report.accounts, report.result
    names = [row.name for rows in accounts.sheets.values() for row in rows]
    if not (names and has_variances(accounts, result.comparison)):
        return
    caption = "F is favourable and A adverse. An open year is its actuals plus the forecast."
    sheet = report.book.sheet("Variance", "Variance", caption)
    sheet.set_widths([38, *[15] * 7])
    for sentence in commentary(result):
        sheet.paragraph(sentence)
    variances = Variances(accounts, result.timeline, result.comparison)
    exchange = Exchange(accounts, result.timeline, result.comparison)
    for stretch in stretches(result.timeline, accounts.booked_to(names, result.timeline)):
        figures, known = variances.table(names, stretch)
        sheet.section(stretch.label)
        words = [word for each in known.values() for word in (each.capitalize(), f"Against {each}")]
        sheet.header([SERIES, *figure_columns([stretch.heading, *words])])
        for name, row in zip(names, figures.tolist(), strict=True):
            series, gap = result[name], variance_style(report, name, report.formats[name])
            is_forecast = stretch.periods[-1] > series.history.last
            cells: Cells = [(row[0], report.figures(series, is_forecast))]
            for at in known:
                cells += [(row[at], report.figures(series)), (row[0] - row[at], gap)]
            report.add_linked(sheet, series, cells)
            parts = dict(zip(SPLIT, variances.split(name, stretch), strict=True))
            if accounts.is_total(name) or name in accounts.headline.lines:
                parts |= _by_exchange(exchange, name, stretch)
            for part, gaps in parts.items():
                if np.isfinite(gaps[list(known)]).any():
                    values = [each for at in known for each in (None, float(gaps[at]))]
                    label = f"    of which {part}"
                    sheet.add([label, None, *values], [styles.MUTED, *[gap] * (len(values) + 1)])


def _by_exchange(exchange: Exchange, name: str, stretch: Stretch) -> dict[str, Floats]:
    """A line's variances, split into the effect of exchange rates and that at constant currency."""
    if not exchange.parts(name):
        return {}
    found = {basis: exchange.of(name, stretch, basis)[1:3] for basis in BASES}
    gaps = np.array([found.get(field, (np.nan, np.nan)) for field in Variance._fields]).T
    return {"exchange rates": gaps[0], "at constant currency": gaps[1]}
