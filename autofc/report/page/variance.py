"""The page's variances: the leading lines over each stretch of the year."""

from typing import NamedTuple

from autofc.report.page.context import BLANK, Page, PageCell, tone_of
from autofc.results.variance import Variances, has_variances, stretches

BASES = ("Against budget", "Against last forecast", "Against last year")


class VarianceTable(NamedTuple):
    label: str
    headings: list[str]
    rows: list[tuple[str, list[PageCell]]]


def variance_tables(page: Page, leading: list[str]) -> list[VarianceTable]:
    """The subtotals of the profit, or else the `leading` lines. The workbook has every line."""
    accounts, comparison = page.accounts, page.result.comparison
    if not (accounts.is_statement and has_variances(accounts, comparison)):
        return []
    profit = accounts.headline.profit or ""
    wanted = {
        n
        for n in (profit, *accounts.graph.upstream(profit))
        if n in accounts.outcomes and accounts.is_total(n)
    }
    names = [row.name for row in page.rows if row.name in (*wanted, *leading) and not row.within]
    variances, tables = Variances(accounts, page.timeline, comparison), []
    for stretch in stretches(page.timeline) if names else ():
        figures, known = variances.table(names, stretch)
        first = "Outlook" if stretch.periods[-1] > page.timeline.origin else "Actual"
        rows = [
            (
                name,
                [
                    PageCell(page.figures(name).plain(row[0])),
                    *(_gap(page, name, row[0] - row[at]) for at in known),
                ],
            )
            for name, row in zip(names, figures.tolist(), strict=True)
        ]
        tables.append(VarianceTable(stretch.label, [first, *(BASES[at - 1] for at in known)], rows))
    return tables


def _gap(page: Page, name: str, gap: float) -> PageCell:
    text, favour = page.figures(name).signed(gap), page.accounts.directions[name].sign * gap
    return (
        PageCell(text)
        if text == BLANK
        else PageCell(f"{text} {'F' if favour > 0 else 'A'}", tone_of(favour))
    )
