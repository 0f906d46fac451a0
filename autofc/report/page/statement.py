"""The financial statement on the web page: a row for each line, with a small chart."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from markupsafe import Markup

from autofc.books.rows import LayoutRow
from autofc.report.page.cells import elements
from autofc.report.page.charts import Lines, sparkline
from autofc.report.page.context import (
    BLANK,
    FigureFormat,
    Page,
    PageCell,
    finite,
    switched,
)
from autofc.results.accounts import Accounts
from autofc.results.statement import (
    StatementColumn,
    headed,
    is_forecast,
    statement_columns,
    statement_value,
)
from autofc.tabular import chance_text

MOST_COLUMNS = 12
PERIODS_BEFORE, PERIODS_AHEAD = 2, 4  # periods shown around the last actual


class PageColumn(NamedTuple):
    column: StatementColumn
    rank: str  # a narrow screen drops the `minor` columns, and then the `middle` ones


class Row(NamedTuple):
    line: LayoutRow
    section: str  # the heading above the row: its entity, statement and section
    is_total: bool
    status: str
    spark: Lines | None
    cells: Markup
    folds: bool  # whether this row is a total whose parts can be collapsed


def page_columns(page: Page) -> list[PageColumn]:
    timeline = page.timeline
    year = page.calendar.fiscal_year(timeline.origin + 1)
    booked_to = page.accounts.booked_to(page.accounts.headline.lines, timeline)
    columns = [
        PageColumn(column, _rank(column, year))
        for column in headed(statement_columns(page.accounts, timeline), booked_to, page.calendar)
        if not column.is_period or -PERIODS_BEFORE < column.when - timeline.origin <= PERIODS_AHEAD
    ]
    # To fit a laptop, drop the periods furthest from the last actual, and then the quarters.
    ahead, past, quarters = (
        [c for c in columns if c.column.what == what] for what in ("forecast", "actual", "quarter")
    )
    spare, excess = [*ahead[:0:-1], *past[:-1]], max(len(columns) - MOST_COLUMNS, 0)
    if quarters and excess > len(spare):
        spare, excess = [*quarters, *spare], max(excess, len(quarters))
    columns = [column for column in columns if column not in spare[:excess]]
    major = sum(shown.rank == "major" for shown in columns)
    # Without budget columns, a phone's screen has room to show last year too.
    wanted = {("last year", year - 1)} if major < 2 else set()
    if not major:
        wanted |= {("actual", timeline.origin), ("forecast", timeline.origin + 1)}
    return [
        shown._replace(rank="major") if shown.column[:2] in wanted else shown for shown in columns
    ]


def _rank(column: StatementColumn, year: int) -> str:
    """How important a column is on a narrow screen. `year` is the first fiscal year forecast."""
    if column.is_period or column.what == "quarter":
        return "minor"
    if column.when == year:
        return "major"
    return "middle" if column.when < year or column.what == "outlook" else "minor"


def statement_rows(page: Page, columns: list[PageColumn]) -> list[Row]:
    rows, cases = [], [replace(page.accounts, outcomes=case) for case in page.cases]
    folds = {name for row in page.rows for name in row.within}
    for line in page.rows:
        name, titles = line.name, (line.statement.member, line.statement.name, line.section)
        section = " · ".join(dict.fromkeys(filter(None, titles)))
        outcome, cell = page.accounts.outcomes[name], partial(_cell, page, name, page.figures(name))
        figures = (switched(cases, partial(cell, column)) for column, _ in columns)
        classes = (rank + " ahead" * is_forecast(outcome, c, page.timeline) for c, rank in columns)
        cells = elements("td", zip(figures, classes, strict=True))
        is_total, spark = page.accounts.is_total(name), sparkline(page, name)
        status = page.result[name].status
        rows.append(Row(line, section, is_total, status, spark, cells, name in folds))
    return rows


def members_by_dimension(page: Page) -> dict[str, list[str]]:
    """For each dimension, such as entity or region, the values that have their own statement."""
    found = defaultdict(list)
    for statement in dict.fromkeys(row.statement[-2:] for row in page.rows if row.statement.member):
        found[statement[0]].append(statement[1])
    return found


def _cell(
    page: Page, name: str, figures: FigureFormat, column: StatementColumn, case: Accounts
) -> PageCell:
    value = statement_value(case, name, column, page.timeline)
    if finite(value) is None:
        return PageCell(BLANK)
    if column.what == "chance":
        return PageCell(chance_text(value).replace("under ", "<").replace("over ", ">"), "", value)
    if column.what == "variance":
        return figures.variance(value, page.accounts.directions[name].sign)
    return PageCell(figures.plain(value), "", value)
