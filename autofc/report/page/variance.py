"""The web page's tables of variances against the budget, the last forecast and last year."""

from typing import NamedTuple

import numpy as np

from autofc.report.page.context import Page, PageCell
from autofc.results.variance import SPLIT, Variances, has_variances, stretches


class VarianceTable(NamedTuple):
    label: str
    headings: list[str]
    rows: list[tuple[str, list[PageCell]]]


def variance_tables(page: Page, leading: list[str]) -> list[VarianceTable]:
    """A variance table for each of the latest period, its quarter, the year to date and the year.

    The rows are the profit, its subtotals, the lines named in `leading`, and any revenue lines that
    have a sales volume.
    """
    accounts, comparison = page.accounts, page.result.comparison
    if not (accounts.is_statement and has_variances(accounts, comparison)):
        return []
    profit = accounts.headline.profit or ""
    wanted = {
        n
        for n in (profit, *accounts.graph.upstream(profit))
        if n in accounts.outcomes and accounts.is_total(n)
    }
    sales = accounts.graph.upstream(accounts.headline.revenue or "")
    wanted |= {*leading, *sales.intersection(accounts.quantities)}
    names = [row.name for row in page.rows if row.name in wanted and not row.within]
    variances, tables = Variances(accounts, page.timeline, comparison), []
    for stretch in (
        stretches(page.timeline, accounts.booked_to(names, page.timeline)) if names else ()
    ):
        figures, known = variances.table(names, stretch)
        rows = []
        for name, row in zip(names, figures.tolist(), strict=True):
            shown, sign = page.figures(name), accounts.directions[name].sign
            gaps = (shown.variance(row[0] - row[at], sign) for at in known)
            rows.append((name, [PageCell(shown.plain(row[0])), *gaps]))
            for part, parts in zip(SPLIT, variances.split(name, stretch), strict=True):
                if np.isfinite(parts[list(known)]).any():
                    cells = [shown.variance(float(parts[at]), sign) for at in known]
                    rows.append((f"of which {part}", [PageCell(""), *cells]))
        headings = [stretch.heading, *(f"Against {basis}" for basis in known.values())]
        tables.append(VarianceTable(stretch.label, headings, rows))
    return tables
