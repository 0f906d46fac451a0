"""The page's statement: a row for each line, with a small chart."""

from collections import defaultdict
from functools import partial
from typing import NamedTuple

from autofc.report.page.charts import Lines, sparkline
from autofc.report.page.context import (
    BLANK,
    FigureFormat,
    Outcomes,
    Page,
    PageCell,
    Switched,
    finite,
    switched,
)
from autofc.results.statement import (
    StatementColumn,
    is_forecast,
    statement_columns,
    statement_value,
)
from autofc.tabular import chance_text

MOST_COLUMNS = 12
PERIODS_BEFORE, PERIODS_AHEAD = 2, 4  # the rest are with each line's own chart


class PageColumn(NamedTuple):
    column: StatementColumn
    group: str  # the heading over it and its neighbours
    heading: str
    rank: str  # a narrow screen drops the `minor` columns, and then the `middle` ones


class Row(NamedTuple):
    name: str
    section: str
    is_total: bool
    status: str
    spark: Lines | None
    cells: list[tuple[Switched, bool]]  # with whether each is a forecast
    member: str  # whose statement it is in; nothing for the whole's
    within: tuple[str, ...]  # the totals that fold it away
    folds: bool
    is_spare: bool  # In a long batch, it shows only when it is looked for.


def page_columns(page: Page) -> list[PageColumn]:
    timeline, columns = page.timeline, []
    year = page.calendar.fiscal_year(timeline.origin + 1)
    for own in statement_columns(page.accounts, timeline):
        if own.what == "quarter":
            columns.append(PageColumn(own, own.band, own.word, "minor"))
        elif not own.is_period:
            is_key = own.when == year and own.what in ("outlook", "budget", "variance", "chance")
            rank = (
                "major"
                if is_key
                else "middle"
                if own.when <= year or own.what == "outlook"
                else "minor"
            )
            columns.append(PageColumn(own, own.band, own.word, rank))
        elif -PERIODS_BEFORE < own.when - timeline.origin <= PERIODS_AHEAD:
            columns.append(PageColumn(own, own.band, own.word, "minor"))
    # Later and earlier periods give way, and then the quarters, so that the table fits a laptop.
    ahead, past, quarters = (
        [c for c in columns if c.column.what == what] for what in ("forecast", "actual", "quarter")
    )
    spare, excess = [*ahead[:0:-1], *past[:-1]], max(len(columns) - MOST_COLUMNS, 0)
    if quarters and excess > len(spare):
        spare, excess = [*quarters, *spare], max(excess, len(quarters))
    columns = [column for column in columns if column not in spare[:excess]]
    if sum(own.rank == "major" for own in columns) < 2:  # with no budget, a phone has room
        wanted = {
            ("last year", year - 1),
            ("actual", timeline.origin),
            ("forecast", timeline.origin + 1),
        }
        if any(own.rank == "major" for own in columns):
            wanted = {("last year", year - 1)}
        return [own._replace(rank="major") if own.column[:2] in wanted else own for own in columns]
    return columns


def statement_rows(page: Page, columns: list[PageColumn]) -> list[Row]:
    rows = []
    folds = {name for row in page.rows for name in row.within}
    for name, section, _, _, statement, _, within in page.rows:
        section = " · ".join(
            dict.fromkeys(filter(None, (statement.member, statement.name, section)))
        )
        outcome, cell = page.accounts.outcomes[name], partial(_cell, page, name, page.figures(name))
        cells = [
            (
                switched(page.cases, partial(cell, column)),
                is_forecast(outcome, column, page.timeline),
            )
            for column, *_ in columns
        ]
        status = page.result[name].status
        is_total, spark = page.accounts.is_total(name), sparkline(page, name)
        rows.append(
            Row(
                name,
                section,
                is_total,
                status,
                spark,
                cells,
                statement.member,
                within,
                name in folds,
                name in page.spare,
            )
        )
    return rows


def members_by_dimension(page: Page) -> dict[str, list[str]]:
    """The members that have a statement on the page."""
    found = defaultdict(list)
    for statement in dict.fromkeys(row.statement[-2:] for row in page.rows if row.statement.member):
        found[statement[0]].append(statement[1])
    return found


def _cell(
    page: Page, name: str, figures: FigureFormat, column: StatementColumn, case: Outcomes
) -> PageCell:
    value = statement_value(page.accounts_in(case), name, column, page.timeline)
    if finite(value) is None:
        return PageCell(BLANK)
    if column.what == "chance":
        return PageCell(chance_text(value).replace("under ", "<").replace("over ", ">"), "", value)
    if column.what == "variance":
        return figures.variance(value, page.accounts.directions[name].sign)
    return PageCell(figures.plain(value), "", value)
