"""Undo the layout of a printed ledger, so that each posting has its own date and account."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from autofc.reading.grid import Cell, Grid, cell_text
from autofc.reading.ledgers.columns import OPENING, AccountColumns
from autofc.reading.numbers import is_number

_TOTAL = re.compile(r"total( for)? (.+?)( with sub-?accounts)?", re.IGNORECASE)
_SUMMARY = re.compile(r"total|balance|\bsum|net movement", re.IGNORECASE)
MAX_ROWS_TO_DATE = 5  # An undated row takes its date from at most this many rows above.
MIN_UNDATED_SHARE = 0.2  # Dates are filled down only if at least this share of the rows lacks one.


@dataclass
class _Group:
    """One account's block of rows in a ledger: a heading with its name, and then its postings."""

    name: str
    first: int
    last: int = 0
    path: str = ""


def is_summary(cells: tuple[Cell, ...]) -> bool:
    return any(isinstance(cell, str) and _SUMMARY.search(cell) for cell in cells)


def is_opening(cells: tuple[Cell, ...]) -> bool:
    return any(isinstance(cell, str) and OPENING.search(cell) for cell in cells)


def without_side_table(grid: Grid, first: int, date: int) -> Grid:
    """The grid without any short table that stands right of the ledger, past an empty column."""
    body = grid.rows[first:]
    for gap in range(date + 2, grid.width - 1):
        if not grid.heading(first, gap) and all(cells[gap] is None for cells in body):
            counts = [len(cells) - gap - cells[gap:].count(None) for cells in body]
            if max(counts) > 1 and not any(counts[len(body) // 2 :]):
                return replace(grid, rows=[cells[:gap] for cells in grid.rows])
    return grid


def with_dates_repeated(grid: Grid, first: int, date: int, columns: AccountColumns) -> Grid:
    """The grid with dates filled down, if only the first row of each journal entry has one."""
    if not columns.account or (amount := columns.movement) is None:
        return grid
    account = columns.account[0]
    undated = [
        row
        for row, cells in enumerate(grid.rows[first:], first)
        if cells[date] is None and cells[account] is not None and is_number(cells[amount])
        if not (is_summary(cells) and _starts_as_summary(cells))
    ]
    if len(undated) < MIN_UNDATED_SHARE * (len(grid.rows) - first):
        return grid
    rows = list(grid.rows)
    for row in undated:
        above = (
            rows[at][date] for at in range(row - 1, max(first, row - MAX_ROWS_TO_DATE) - 1, -1)
        )
        rows[row] = _with_cell(rows[row], date, next(filter(None, above), None))
    return replace(grid, rows=rows)


def _starts_as_summary(cells: tuple[Cell, ...]) -> bool:
    """Whether a row's first text starts with a word like 'Total', and does not just contain it."""
    text = next((cell for cell in cells if isinstance(cell, str)), "")
    return bool(_SUMMARY.match(text))


def _with_cell(cells: tuple[Cell, ...], column: int, cell: Cell) -> tuple[Cell, ...]:
    return (*cells[:column], cell, *cells[column + 1 :])


def with_accounts_of_headings(
    grid: Grid, first: int, undated: list[int], account: int | None, is_in_full: bool
) -> Grid:
    """Return the grid with each account heading copied onto the posting rows below it.

    The name goes in the column `account`, or in a new last column if that is None. A sub-account is
    written with its parents, as in 'Motor:Fuel', if `is_in_full` or if its name is not unique.
    """
    groups = _groups(grid, undated)
    firsts = (grid.rows[min(group.first + 1, len(grid.rows) - 1)] for group in groups)
    repeated = account is None or 2 * sum(
        cell_text(cells[account]) == group.name for group, cells in zip(groups, firsts, strict=True)
    ) >= len(groups)
    if len(groups) < 2 or not repeated or sum(group.name.isdigit() for group in groups) > 1:
        return grid
    names, seen = Counter(group.name for group in groups), Counter[str]()
    rows = list(grid.rows) if account is not None else [(*cells, None) for cells in grid.rows]
    column = grid.width if account is None else account
    if account is None and first:
        rows[first - 1] = _with_cell(rows[first - 1], column, "Account")
    for group, stop in zip(groups, [*(g.first for g in groups[1:]), len(rows)], strict=True):
        name = group.path if is_in_full or names[group.name] > 1 else group.name
        seen[name] += 1
        name += f" ({seen[name]})" * (seen[name] > 1)
        for row in range(group.first + 1, stop):
            if account is None or rows[row][column] is not None or is_opening(rows[row]):
                is_label = account is not None and is_opening(rows[row][column : column + 1])
                label = rows[row][column] if is_label and row in undated else None
                rows[row] = _with_cell(rows[row], column, name)
                # The account name has just overwritten a label such as 'Opening balance'. Keep that
                # label in the first column, or in the second if the account is in the first.
                if label:
                    rows[row] = _with_cell(rows[row], int(not column), label)
    return replace(grid, rows=rows)


def _groups(grid: Grid, undated: list[int]) -> list[_Group]:
    """Find each account's block of rows, in a ledger that names its accounts in heading rows.

    A block runs from the heading to the last 'Total for <account>' row. A block that lies inside
    another is a sub-account.
    """
    groups, latest = list[_Group](), dict[str, _Group]()
    for row in undated:
        texts = [cell_text(cell) for cell in grid.rows[row] if cell is not None]
        if texts and (total := _TOTAL.fullmatch(texts[0])):
            if group := latest.get(total[2]):
                group.last = row
        elif 0 < len(texts) < 3 and not any(map(is_number, texts[1:])):
            groups.append(_Group(" ".join(texts), row))
            latest[groups[-1].name] = groups[-1]
    parents: list[_Group] = []
    for group in groups:
        parents = [parent for parent in parents if parent.last > group.first]
        group.path = ":".join(each.name for each in (*parents, group))
        parents.append(group)
    return groups
