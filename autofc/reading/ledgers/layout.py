"""Recognise a list of dated transactions, and find its dates, keys and amounts."""

import re
from collections import Counter
from typing import NamedTuple

from autofc.errors import InputError
from autofc.reading.grid import Cell, Grid, cell_text
from autofc.reading.numbers import is_number
from autofc.reading.periods.dating import CLOSING_DAYS
from autofc.reading.periods.labels import Label, any_label, written_label
from autofc.reading.settings import NeedsSettingsError, ReadSettings
from autofc.reading.tables.headings import (
    KEY_HEADING,
    METADATA_HEADING,
    NAME_HEADING,
    VALUE_HEADING,
    find_column,
    is_date_part,
    is_mostly_text,
)

HEADING_SEARCH, WIDEST = 30, 100  # rows; columns
SAMPLE = 1500  # rows from the top, and as many again from all over
ROWS_A_SERIES = 8  # with fewer, a further key would split the figures too finely
_TIME = re.compile(r"[ T]\d{1,2}:\d\d.*")
_ACCOUNT = re.compile(r"account|\bgl\b|nominal|ledger|category|\bline\b|product", re.IGNORECASE)
_REMARK = re.compile(r"descr|memo|narrat|\bref|invoice|\bdoc|detail|\btext|journal|entry", re.I)
_NOT_AMOUNT = re.compile(r"balance|price|\brate\b|%", re.IGNORECASE)


class Ledger(NamedTuple):
    grid: Grid
    first: int  # the row after the headings
    headings: dict[int, str]
    date: int
    keys: list[int]
    values: list[int]


def without_time(cell: Cell) -> Cell:
    return _TIME.sub("", cell) if isinstance(cell, str) and ":" in cell else cell


def date_label(cell: Cell) -> Label | None:
    label = any_label(without_time(cell))
    return label if label and label.kind in ("date", "slashed") else None


def find_ledger(grid: Grid, settings: ReadSettings) -> Ledger | None:
    """The grid as a ledger, if it has a column with several dates in many of its months.

    Raises InputError if it is one, and `frequency` does not say what to add it up to.
    """
    if settings.layout == "across" or not (found := _date_column(grid, settings)):
        return None
    date, first = found
    headings = {c: cell_text(grid.rows[first - 1][c]) if first else "" for c in range(grid.width)}
    body = range(first, len(grid.rows))
    rows = sorted({*body[:SAMPLE], *body[:: max(1, len(body) // SAMPLE)]})
    sample = [grid.rows[row] for row in rows]
    if not _has_days([cells[date] for cells in sample], is_named=bool(settings.period)):
        return None
    others = [c for c in headings if c != date and not is_date_part(headings[c], grid, c, rows)]
    others = [
        c for c in others if not any(written_label(without_time(cells[c])) for cells in sample[:20])
    ]
    keys = [find_column(grid, headings, own, "keys") for own in settings.keys]
    values = [find_column(grid, headings, own, "values") for own in settings.values]
    values = values or _value_columns(sample, headings, [c for c in others if c not in keys])
    keys = keys or _key_columns(sample, headings, [c for c in others if c not in values], len(body))
    ledger = Ledger(grid, first, headings, date, keys, values)
    if values and not settings.frequency:
        raise _frequency_needed(ledger)
    return ledger if values else None


def _date_column(grid: Grid, settings: ReadSettings) -> tuple[int, int] | None:
    """The column that `period` names or else the first of dates, and the row after its heading."""
    top = max((settings.header or 0) - grid.top, 0)
    head = [
        (row, cells)
        for row, cells in enumerate(grid.rows[top : top + 2 * HEADING_SEARCH], top)
        if any(cells)
    ]
    for column in range(min(grid.width, WIDEST)):
        dated = [row for row, cells in head if _is_posting(cells, column)]
        if len(dated) < 4 or 2 * len(dated) < sum(row >= dated[0] for row, _ in head):
            continue
        above = (row for row in range(dated[0] - 1, -1, -1) if grid.rows[row][column] is not None)
        first = next(above, -1) + 1
        heading = cell_text(grid.rows[first - 1][column]) if first else ""
        names = heading.casefold(), grid.column_name(column).split()[-1].casefold()
        is_written = written_label(without_time(grid.rows[dated[0]][column])) or "date" in names[0]
        if settings.period.strip().casefold() in names if settings.period else is_written:
            return column, first
    return None


def _is_posting(cells: tuple[Cell, ...], column: int) -> bool:
    """A date in a title has no amount beside it."""
    others = (cell for at, cell in enumerate(cells[:WIDEST]) if at != column)
    return bool(date_label(cells[column])) and any(map(is_number, others))


def _has_days(cells: list[Cell], is_named: bool) -> bool:
    """Whether the dates are finer than months. One mistyped date does not make them so."""
    dates = {label for cell in set(cells) if (label := date_label(cell))}
    by_order = [
        [
            (
                own.year,
                *((own.day, own.part) if swap and own.kind == "slashed" else (own.part, own.day)),
            )
            for own in dates
        ]
        for swap in (False, True)
    ]
    possible = [own for own in by_order if all(month <= 12 for _, month, _ in own)] or by_order[:1]
    return all(_are_irregular(own, is_named) for own in possible)


def _are_irregular(dates: list[tuple[int, int, int]], is_named: bool) -> bool:
    mid_month = {day for *_, day in dates if CLOSING_DAYS < day < 28 - CLOSING_DAYS}
    # Periods of whole weeks close on either side of a month's end.
    months = Counter(
        12 * year + month - (not mid_month and day <= CLOSING_DAYS) for year, month, day in dates
    )
    repeats = len(dates) - len(months)
    return repeats >= max(3, len(months) / 4) or (is_named and len(mid_month) > 2)


def _value_columns(
    sample: list[tuple[Cell, ...]], headings: dict[int, str], columns: list[int]
) -> list[int]:
    """The columns of amounts: no codes, running balances or prices, if there is anything else."""
    numeric = [
        column
        for column in columns
        if any(is_number(cells[column]) for cells in sample)
        and not is_mostly_text(cells[column] for cells in sample)
        and not any(own.search(headings[column]) for own in (_REMARK, _ACCOUNT))
        and not KEY_HEADING.fullmatch(headings[column])
    ]
    plain = [column for column in numeric if VALUE_HEADING.fullmatch(headings[column])]
    return (
        plain
        or [column for column in numeric if not _NOT_AMOUNT.search(headings[column])]
        or numeric
    )


def _key_columns(
    sample: list[tuple[Cell, ...]], headings: dict[int, str], columns: list[int], count: int
) -> list[int]:
    """The column that names the account; or failing one, the text that falls into few groups."""

    def groups(chosen: list[int]) -> int:
        return len({tuple(cells[column] for column in chosen) for cells in sample})

    def is_named(column: int) -> bool:
        return bool(_ACCOUNT.search(headings[column]) or NAME_HEADING.fullmatch(headings[column]))

    def is_text(column: int) -> bool:
        return is_mostly_text(cells[column] for cells in sample)

    columns = [
        c
        for c in columns
        if not (_REMARK.search(headings[c]) or METADATA_HEADING.fullmatch(headings[c]))
    ]
    columns = [c for c in columns if (is_named(c) or is_text(c)) and 2 * groups([c]) <= len(sample)]
    keys: list[int] = []
    for column in sorted(columns, key=lambda c: (not is_named(c), not is_text(c))):
        more = groups([*keys, column])
        if not keys or (
            not is_named(keys[0]) and groups(keys) < more <= min(count / ROWS_A_SERIES, 100)
        ):
            keys.append(column)
    return sorted(keys)


def _frequency_needed(ledger: Ledger) -> InputError:
    grid = ledger.grid

    def names(columns: list[int]) -> list[str]:
        return [ledger.headings[c] or grid.column_name(c).split()[-1] for c in columns]

    keys = {
        "period": names([ledger.date])[0],
        "keys": names(ledger.keys),
        "values": names(ledger.values),
    }
    return NeedsSettingsError(
        f"{grid.where} has several dates a month, as transactions do. To add them up, set "
        "`frequency: quarterly` or `monthly` under `input`; `period`, `keys` and `values` choose "
        "the columns. Prices need `kind: rate` too, and balances `kind: balance`. `autofc init` "
        "writes such a config.",
        {"frequency": "quarterly", **{key: own for key, own in keys.items() if own}},
    )
