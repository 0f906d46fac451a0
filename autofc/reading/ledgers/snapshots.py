"""Recognise a list of accounts for one period, such as a month's trial balance."""

import re
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from autofc.reading.captions import Dated, period_named
from autofc.reading.grid import HEADING_SEARCH, Cell, Grid, cell_text
from autofc.reading.ledgers.columns import (
    ACCOUNT,
    AMOUNT,
    CLOSING,
    MOVEMENT,
    OPENING,
    SECTION,
    TOTAL,
)
from autofc.reading.ledgers.sides import CREDIT, DEBIT
from autofc.reading.numbers import is_number
from autofc.reading.periods.labels import any_label, marked_label, written_label
from autofc.reading.tables.headings import VALUE_HEADING
from autofc.reading.tables.table import check_no_shifted_rows

FEWEST_ACCOUNTS = 2
_TO_DATE = re.compile(r"\W*\b(ytd|year[ -]to[ -]date|cumulative)\b\W*", re.IGNORECASE)
_DATE_HEADING = re.compile(
    r"(.*[ _])?(date|\w*datum|period|month|year|as (at|of))([ _].*)?", re.IGNORECASE
)
_NAME_HEADING = re.compile(
    r"(n/c|code|no\.?|number|name|description|line|item|category)?", re.IGNORECASE
)
Row = tuple[Cell, ...]


class ListHeadings(NamedTuple):
    """The heading row of a list of accounts for one period, and what its columns hold.

    Some headings in `texts` are renamed, so that the parser of long-format tables (one row per
    account and period) recognises the right columns.
    """

    texts: tuple[str | None, ...]
    account: tuple[int, ...]  # the columns of the account's code, its name, or both
    figures: tuple[int, ...]
    dates: tuple[int, ...]  # the columns that may hold the period
    has_sides: bool
    period: Dated | None  # the period, if the heading of the only column of figures names one


class Snapshot(NamedTuple):
    """A list of accounts with their figures for one period."""

    grid: Grid
    top: int  # the row of the headings
    headings: ListHeadings
    rows: list[int]  # the rows with figures, except for a trial balance's totals

    @property
    def dated(self) -> Dated | None:
        """The list's period, from a heading or else from its date columns."""
        first = self.grid.rows[self.rows[0]]
        written = " ".join(cell_text(first[at]) for at in self.headings.dates)
        return self.headings.period or (period_named(written) if written else None)

    def body(self) -> list[Row]:
        """The rows with figures. In a statement, repeated names are made unique by a number."""
        rows, at = [self.grid.rows[row] for row in self.rows], self.headings.account[0]
        has_only_names = sum(map(bool, self.headings.texts)) == len(self.headings.figures) + 1
        if self.headings.has_sides or not has_only_names:
            return rows
        seen = Counter[Cell]()
        for place, cells in enumerate(rows):
            seen[cells[at]] += 1
            if (count := seen[cells[at]]) > 1:
                rows[place] = (*cells[:at], f"{cell_text(cells[at])} ({count})", *cells[at + 1 :])
        return rows


def snapshot_of(grid: Grid) -> Snapshot | None:
    """The grid as a list of accounts for a single period, or None if it is not one."""
    tops = enumerate(grid.rows[:HEADING_SEARCH])
    found = ((top, _headings(cells)) for top, cells in tops if cells.count(None) < len(cells))
    top, headings = next(((top, each) for top, each in found if each), (0, None))
    if not headings or any(_has_periods(cells) for cells in grid.rows[:top]):
        return None
    rows = _rows_with_figures(grid, top, headings)
    dates = (len({grid.rows[row][at] for row in rows}) for at in headings.dates)
    if len(rows) < FEWEST_ACCOUNTS or any(count > 1 for count in dates):
        return None
    if any(map(written_label, grid.rows[rows[0]])) and not headings.dates:
        return None
    check_no_shifted_rows(grid, rows, len(headings.texts) - 1)
    return Snapshot(grid, top, headings, rows)


def _has_periods(cells: Row) -> bool:
    """Whether a row has three or more periods, as the heading row of a wide table does."""
    return sum(bool(written_label(cell)) for cell in cells) > 2


def _rows_with_figures(grid: Grid, top: int, headings: ListHeadings) -> list[int]:
    body, named = grid.rows[top + 1 :], slice(headings.account[0], headings.account[-1] + 1)
    filled = {row for at in headings.figures for row, c in enumerate(body) if c[at] is not None}
    names = ((row, body[row][named]) for row in sorted(filled))
    return [top + 1 + row for row, cells in names if _is_an_account(cells, headings.has_sides)]


@lru_cache(maxsize=4096)
def _is_an_account(names: Row, has_sides: bool) -> bool:
    first = next(filter(None, map(cell_text, names)), "")
    return bool(first) and not (has_sides and TOTAL.fullmatch(first.rstrip(":")))


@lru_cache(maxsize=256)
def _headings(cells: Row) -> ListHeadings | None:
    """Read a row as headings. None unless it has headings for both accounts and figures."""
    texts = dict(enumerate(map(cell_text, cells[: max(_filled(cells), default=0) + 1])))
    labelled = [at for at in texts if written_label(cells[at]) or marked_label(cells[at])]
    if any(is_number(text) and not any_label(text) for text in texts.values()) or len(labelled) > 2:
        return None
    figures = [at for at, text in texts.items() if at not in labelled and _heads_figures(text)]
    period = None
    if not figures and len(labelled) == 1:
        figures, labelled, period = labelled, [], period_named(texts[labelled[0]])
    # Rename the columns that are to be ignored: those headed by a period (comparatives) and, if
    # there are year-to-date columns, all other columns of figures.
    to_date = [at for at in figures if _TO_DATE.search(texts[at])]
    for at in (*labelled, *(at for at in figures if to_date and at not in to_date)):
        texts[at] = f"Unused {at}"
    texts |= {at: _TO_DATE.sub("", texts[at]) or AMOUNT for at in to_date}
    if not (figures := to_date or figures):
        return None
    dates = tuple(at for at in texts if at not in figures and _DATE_HEADING.fullmatch(texts[at]))
    others = [at for at in texts if at not in (*figures, *dates)]
    named = [at for at in others if _names_accounts(texts[at])]
    if not (
        named := [at for at in named if texts[at]] or [at for at in named[:1] if at < figures[0]]
    ):
        return None
    has_sides = any(DEBIT.search(texts[at]) for at in figures)
    if len(figures) == 1 and not has_sides:
        texts[figures[0]] = AMOUNT
    written = tuple(text or None for text in texts.values())
    return ListHeadings(written, tuple(named[:2]), tuple(figures), dates, has_sides, period)


def _names_accounts(text: str) -> bool:
    return bool(
        _NAME_HEADING.fullmatch(text) or (ACCOUNT.search(text) and not SECTION.search(text))
    )


def _filled(cells: Row) -> list[int]:
    return [at for at, cell in enumerate(cells) if cell is not None]


def _heads_figures(text: str) -> bool:
    if len(text) >= 40 or "trial" in text.lower():
        return False
    patterns = DEBIT, CREDIT, OPENING, CLOSING, MOVEMENT, _TO_DATE
    return any(each.search(text) for each in patterns) or bool(VALUE_HEADING.fullmatch(text))
