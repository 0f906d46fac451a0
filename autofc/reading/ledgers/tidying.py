"""Undo the layout of a printed ledger, so that each posting has its own date and account."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from autofc.reading.grid import Cell, Grid, cell_text
from autofc.reading.ledgers.columns import OPENING, AccountColumns
from autofc.reading.numbers import is_number

_TOTAL = re.compile(r"total( for)? (.+?)( with sub-?accounts)?", re.IGNORECASE)
_SUMMARY = re.compile(r"total|balance|\bsum|net movement", re.IGNORECASE)
MOST_SPACERS = 5  # So many rows without a date may part a line from the one above it.
OFTEN = 0.2  # Dates stand once for an entry if so many of the postings have none.


@dataclass
class _Group:
    """An account that heads its postings, and the rows that it spans with its sub-accounts."""

    name: str
    first: int
    last: int = 0
    path: str = ""


def is_summary(cells: tuple[Cell, ...]) -> bool:
    return any(isinstance(cell, str) and _SUMMARY.search(cell) for cell in cells)


def is_opening(cells: tuple[Cell, ...]) -> bool:
    return any(isinstance(cell, str) and OPENING.search(cell) for cell in cells)


def without_side_table(grid: Grid, first: int, date: int) -> Grid:
    """The grid up to the empty column that parts a ledger from a short table beside it."""
    body = grid.rows[first:]
    for gap in range(date + 2, grid.width - 1):
        if not grid.heading(first, gap) and all(cells[gap] is None for cells in body):
            counts = [len(cells) - gap - cells[gap:].count(None) for cells in body]
            if max(counts) > 1 and not any(counts[len(body) // 2 :]):
                return replace(grid, rows=[cells[:gap] for cells in grid.rows])
    return grid


def with_dates_repeated(grid: Grid, first: int, date: int, columns: AccountColumns) -> Grid:
    """The grid with an entry's date on all of its lines, if the file gives it only on the first."""
    if not columns.account or (amount := columns.movement) is None:
        return grid
    account = columns.account[0]
    undated = [
        row
        for row, cells in enumerate(grid.rows[first:], first)
        if cells[date] is None and cells[account] is not None and is_number(cells[amount])
        if not (is_summary(cells) and _is_only_a_label(cells))
    ]
    if len(undated) < OFTEN * (len(grid.rows) - first):
        return grid
    rows = list(grid.rows)
    for row in undated:
        above = (rows[at][date] for at in range(row - 1, max(first, row - MOST_SPACERS) - 1, -1))
        rows[row] = _with(rows[row], date, next(filter(None, above), None))
    return replace(grid, rows=rows)


def _is_only_a_label(cells: tuple[Cell, ...]) -> bool:
    """Whether a row starts with a word for a total, unlike an account with one in its name."""
    text = next((cell for cell in cells if isinstance(cell, str)), "")
    return bool(_SUMMARY.match(text))


def _with(cells: tuple[Cell, ...], column: int, cell: Cell) -> tuple[Cell, ...]:
    return (*cells[:column], cell, *cells[column + 1 :])


def with_accounts_of_headings(
    grid: Grid, first: int, undated: list[int], account: int | None, is_in_full: bool
) -> Grid:
    """The grid with each row's account, if accounts head their postings.

    It goes in the column `account`, or in a new last one. A sub-account has its parents before it,
    as in 'Motor:Fuel', if `is_in_full` or if its own name is not enough.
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
        rows[first - 1] = _with(rows[first - 1], column, "Account")
    for group, stop in zip(groups, [*(g.first for g in groups[1:]), len(rows)], strict=True):
        name = group.path if is_in_full or names[group.name] > 1 else group.name
        seen[name] += 1
        name += f" ({seen[name]})" * (seen[name] > 1)
        for row in range(group.first + 1, stop):
            if account is None or rows[row][column] is not None or is_opening(rows[row]):
                is_label = account is not None and is_opening(rows[row][column : column + 1])
                label = rows[row][column] if is_label and row in undated else None
                rows[row] = _with(rows[row], column, name)
                if label:  # The words that mark an opening balance move to the free first column.
                    rows[row] = _with(rows[row], int(not column), label)
    return replace(grid, rows=rows)


def _groups(grid: Grid, undated: list[int]) -> list[_Group]:
    """A heading is a row with a name alone. The last total that bears its name ends it."""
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
