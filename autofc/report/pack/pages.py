"""Build the pages of the management pack, the run's summary report for a board or managers.

The pages describe the business, and never mention statistical models.
"""

from collections.abc import Iterator
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from autofc.report.amounts import AmountFormat
from autofc.report.commentary import commentary
from autofc.report.pack.blocks import (
    MOST_ROWS,
    PackBlock,
    PackCell,
    PackCharts,
    PackPage,
    PackTable,
    PackText,
    fitted,
)
from autofc.report.pack.figures import Cells, PackFigures
from autofc.report.pack.outline import STATEMENTS, PackLine
from autofc.report.pack.outlooks import (
    cash_and_conditions,
    entities,
    lowest_cash,
    risks,
    scenarios_and_changes,
)
from autofc.results.result import Result, accounts_of
from autofc.results.statement import ESTIMATE
from autofc.results.variance import Stretch, stretches

PROFIT_AND_LOSS, _, CASH_FLOW = STATEMENTS
ROOM = MOST_ROWS - 3  # the rows available to a table that fills a page


class Pack(NamedTuple):
    """The management pack's content, shared by the workbook, web page and terminal output."""

    company: str
    caption: str  # the text under every page's title
    amounts: AmountFormat
    pages: list[PackPage]
    headlines: PackTable
    # Warnings that cash may run out, or that a covenant or similar test is or may be breached.
    at_risk: list[str]
    # The sentence on the lowest forecast cash balance. It is left out if `at_risk` already has it.
    calm: list[str]


def pack_of(result: Result) -> Pack | None:
    """Build the management pack for a run.

    Returns None unless the run has dates, a financial statement, and a revenue or profit forecast.
    """
    accounts = accounts_of(result)
    has_earnings = any(accounts.outcomes[n].forecast for n in accounts.headline[:2] if n)
    if result.timeline.calendar.is_numbered or not (accounts.has_statement and has_earnings):
        return None
    figures = PackFigures(result)
    headlines, at_risk = _headline_table(figures), risks(figures)
    calm = [text for text in lowest_cash(figures) if text not in at_risk]
    overview: list[PackBlock] = [
        headlines,
        PackText("", at_risk, is_warning=True),
        PackText("", calm),
        PackCharts(list(map(figures.chart, figures.headline))),
        PackText("Commentary", commentary(result)),
    ]
    pages = _pages(figures, overview)
    return Pack(
        _company(figures), _caption(figures), figures.amounts, pages, headlines, at_risk, calm
    )


def _pages(figures: PackFigures, overview: list[PackBlock]) -> list[PackPage]:
    year = figures.calendar.year_label(figures.year)
    pages = [
        PackPage("Overview", f"Outlook for {year}", overview),
        *(PackPage(title, title, _statement(figures, title)) for title in STATEMENTS),
        PackPage("Variances", "Variances", _variances(figures)),
        PackPage("Cash and conditions", "Cash and conditions", cash_and_conditions(figures)),
        PackPage(
            "Scenarios and changes", "Scenarios, and what changed", scenarios_and_changes(figures)
        ),
        PackPage("Entities", f"The entities in {year}", entities(figures)),
    ]
    return [page._replace(blocks=blocks) for page in pages if (blocks := fitted(page.blocks))]


def _caption(figures: PackFigures) -> str:
    unit = f" Amounts in {figures.amounts.unit}." * bool(figures.amounts.unit)
    last = figures.calendar.label(figures.booked_to)
    return f"Actuals to {last}.{unit} Shaded figures are forecasts. F is favourable, and A adverse."


def _company(figures: PackFigures) -> str:
    name = figures.result.config.company or figures.books.company or figures.result.config.name
    return (
        f"{name} (group)"
        if figures.accounts.ledger.copies and "group" not in name.lower()
        else name
    )


def _table(
    headings: list[str],
    figures: PackFigures,
    lines: list[PackLine],
    cells: Cells,
    fewest: int = 1,
) -> PackTable:
    """A table of the lines, leaving out any column with fewer than `fewest` figures."""
    rows = figures.rows(lines, cells)
    values = np.reshape([cell.value for row in rows for cell in row.cells], (-1, len(headings)))
    is_forecast = np.reshape([c.is_forecast for row in rows for c in row.cells], values.shape) > 0
    pairs = zip(headings, (is_forecast & np.isfinite(values)).any(axis=0), strict=True)
    headings = [text.replace("Actual", ESTIMATE) if is_late else text for text, is_late in pairs]
    is_used = np.isfinite(values).sum(axis=0) >= fewest
    rows = [row._replace(cells=list(compress(row.cells, is_used))) for row in rows]
    return PackTable("", list(compress(headings, is_used)), rows)


def _headline_table(figures: PackFigures) -> PackTable:
    year = figures.whole_year(figures.year)
    if year.periods.stop > figures.timeline.periods.stop:
        return PackTable("", [], [])

    def cells(name: str) -> list[PackCell]:
        budget, before = (figures.against(name, year, each) for each in ("budget", "last_year"))
        return [figures.figure(name, year), *budget, figures.chance(name), *before]

    headings = [f"{year.label}\n{word}" for word in ("Outlook", "Budget")]
    headings += [
        "Against\nbudget",
        "Chance of\nmaking it",
        _heading(figures.whole_year(figures.year - 1)),
        "Against\nlast year",
    ]
    return _table(headings, figures, list(map(PackLine, figures.headline)), cells)


def _heading(stretch: Stretch) -> str:
    return f"{stretch.label}\n{stretch.heading}"


def _statement(figures: PackFigures, title: str) -> list[PackBlock]:
    before, year, after = (figures.whole_year(figures.year + step) for step in (-1, 0, 1))
    spans = [before, *figures.quarters, year]

    def cells(name: str) -> list[PackCell]:
        budget = figures.against(name, year, "budget")
        return [*map(partial(figures.figure, name), spans), *budget, figures.figure(name, after)]

    headings = [*map(_heading, spans), f"{year.label}\nBudget", "Against\nbudget", _heading(after)]
    lines, cash = figures.outliner.statement(title, ROOM - 1), figures.accounts.headline.cash
    if not (lines and title == CASH_FLOW):
        return [_table(headings, figures, lines, cells)]
    is_linked = cash in figures.headline and cash in figures.accounts.graph.derived
    closing = [PackLine(cash)] if cash and is_linked and PackLine(cash) not in lines else []
    # Drop the budget columns unless at least half of the cash flow's lines have a budget.
    table = _table(headings, figures, lines + closing, cells, len(lines) // 2)
    ends = [row._replace(label=f"{row.label}, closing") for row in table.items[len(lines) :]]
    return [table._replace(items=table.items[: len(lines)] + ends)]


def _variances(figures: PackFigures) -> list[PackBlock]:
    """The table of profit and loss variances, against the budget and against last year.

    It covers the latest actual period, the year to date and the full year.
    """
    found = stretches(figures.timeline)
    period, *_, year = found * 2
    to_date = [
        s for s in found if s.span == "year_to_date" and 1 < len(s.periods) < len(year.periods)
    ]
    spans = list(dict.fromkeys([period, *to_date, year]))

    def cells(name: str) -> list[PackCell]:
        return list(_variance_cells(figures, name, spans))

    headings = [h for s in spans for h in (_heading(s), "Against\nbudget", "Against\nlast year")]
    return [_table(headings, figures, figures.outliner.statement(PROFIT_AND_LOSS, ROOM), cells)]


def _variance_cells(figures: PackFigures, name: str, spans: list[Stretch]) -> Iterator[PackCell]:
    for span in spans:
        yield figures.figure(name, span)
        yield from (figures.against(name, span, basis)[1] for basis in ("budget", "last_year"))
