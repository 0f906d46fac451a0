"""Combine a ledger's debits and credits into one column of signed amounts.

The input has either Debit and Credit columns, or an amount column and a column that marks each
amount as a debit or a credit. No row moves, so later messages still name the right row.
"""

import re
from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple

from autofc.errors import InputError
from autofc.reading.grid import Cell, Grid, cell_text
from autofc.reading.ledgers.columns import (
    AMOUNT,
    CLOSING,
    FOREIGN,
    OPENING,
    SAMPLE,
    body_sample,
    heading_rows,
)
from autofc.reading.numbers import decimal_of_cells, is_dash, is_number, parse_number
from autofc.reading.periods.labels import any_label
from autofc.reading.settings import Decimal, ReadSettings
from autofc.reading.tables.headings import find_column

DEBIT = re.compile(r"(?<![^\W\d_])(d[eé]bits?|dr|soll|debe|dare|debet)(?![^\W\d_])\.?", re.I)
CREDIT = re.compile(r"(?<![^\W\d_])(cr[eé]dits?|cr|haben|haber|avere|kredit)(?![^\W\d_])\.?", re.I)
_SIGNS = dict.fromkeys(("d", "dr", "db", "debit", "débit", "s", "soll"), 1.0)
_SIGNS |= dict.fromkeys(("c", "cr", "credit", "crédit", "h", "haben"), -1.0)
_SIGNS |= {"1": 1.0, "+1": 1.0, "+": 1.0, "-1": -1.0, "-": -1.0}
_SIDE = re.compile(r"sens|side|sign|(d|dr|debit|s|soll)\W{0,3}(c|cr|credit|h|haben)\b.*", re.I)
_AMOUNT = re.compile(r"amount|value|betrag|umsatz|montant|importe|balance", re.IGNORECASE)
_AMOUNT_WORDS = re.compile(r"(amount|amt|total|period|net|movement|[A-Z]{3}|[\W_])*", re.I)


class ColumnPair(NamedTuple):
    debit: int
    credit: int
    heading: str  # the heading for the column of debits less credits


class Netted(NamedTuple):
    grid: Grid
    has_sides: bool = True  # whether the file had debits and credits, which `grid` has netted
    is_by_period: bool = False  # whether each period had its own debit and credit columns


def netted(grid: Grid, settings: ReadSettings) -> Netted:
    """The grid with any debits and credits netted: debits positive and credits negative."""
    if bool(settings.debit) != bool(settings.credit):
        raise InputError("`debit` and `credit` go together. Name both columns, or neither.")
    if (settings.values or settings.keys) and not settings.debit:
        return Netted(grid, has_sides=False)
    for row, headings in heading_rows(grid):
        if pairs := _pairs(grid, row, settings):
            is_by_period = len(pairs) > 1 and all(
                not pair.heading or any_label(pair.heading) for pair in pairs
            )
            return Netted(_with_pairs(grid, row, pairs, is_by_period, settings), True, is_by_period)
        if marked := _amount_and_marker(grid, row, headings):
            return Netted(_with_marker(grid, row, *marked, settings))
    if settings.debit:
        raise InputError(
            f"{grid.where} has no columns '{settings.debit}' and '{settings.credit}' in one row. "
            "Check `debit` and `credit`."
        )
    return Netted(grid, has_sides=False)


def _pairs(grid: Grid, row: int, settings: ReadSettings) -> list[ColumnPair]:
    texts = {at: cell_text(cell) for at, cell in enumerate(grid.rows[row]) if cell is not None}
    if settings.debit and settings.credit:
        if settings.debit.strip().casefold() not in map(str.casefold, texts.values()):
            return []
        sides = (
            find_column(grid, texts, settings.debit, "debit"),
            find_column(grid, texts, settings.credit, "credit"),
        )
        if not DEBIT.fullmatch(settings.debit):
            return [ColumnPair(*sides, AMOUNT)]
    pairs, taken = [], set[int]()
    for debit in (at for at, text in texts.items() if len(text) < 40 and DEBIT.search(text)):
        rest = DEBIT.sub("", texts[debit])
        beside = (at for at in (debit + 1, debit - 1) if at not in taken)
        for credit in (at for at in beside if CREDIT.search(texts.get(at, ""))):
            if CREDIT.sub("", texts[credit]) == rest and credit not in taken:
                taken |= {debit, credit}
                pairs.append(
                    ColumnPair(debit, credit, _pair_heading(grid, row, debit, credit, rest))
                )
                break
    amounts = [pair for pair in pairs if pair.heading != "?"]
    return [pair for pair in amounts if not FOREIGN.search(texts[pair.debit])] or amounts


def _pair_heading(grid: Grid, row: int, debit: int, credit: int, rest: str) -> str:
    """The heading for the column that nets a pair of debit and credit columns.

    It is '' if the row above already names the pair's period. It is '?' if the headings show that
    the columns are not ledger amounts, as with 'Debit card' and 'Credit card'.
    """
    above = [grid.rows[row - 1][at] for at in (debit, credit)] if row else []
    if not rest.strip() and any(map(any_label, above)):
        return ""
    text = rest.strip(" _-()") or next((cell_text(cell) for cell in above if cell), "")
    if any_label(text) or OPENING.search(text) or CLOSING.search(text):
        return text
    return AMOUNT if _AMOUNT_WORDS.fullmatch(rest) and "card" not in rest.lower() else "?"


def _decimal(grid: Grid, row: int, columns: list[int], settings: ReadSettings) -> Decimal:
    body = range(row + 1, len(grid.rows))
    places = product(body[:: max(1, len(body) // SAMPLE)], columns)
    return settings.decimal or decimal_of_cells(grid, places)


def _with_pairs(
    grid: Grid, row: int, pairs: list[ColumnPair], is_by_period: bool, settings: ReadSettings
) -> Grid:
    decimal = _decimal(grid, row, [at for pair in pairs for at in pair[:2]], settings)

    def net(debit: Cell, credit: Cell) -> Cell:
        """Debit less credit. A mistyped cell is returned as it is, to be reported later."""
        total = 0.0
        for sign, cell in ((1, debit), (-1, credit)):
            if cell is not None:
                number = cell if type(cell) is float else parse_number(cell, decimal)
                if number is None and not is_dash(cell):
                    return cell
                total += sign * (number or 0.0)
        return total

    body = grid.rows[row + 1 :]
    used = [p for p in pairs if any(c[p.debit] or c[p.credit] for c in body)]
    # A blank in a trial balance means nil, up to the last period that has any figures.
    nil = set(pairs[: pairs.index(used[-1]) + 1]) if is_by_period and used else set()
    rows = [list(cells) for cells in grid.rows[: row + 1]]
    for at, (debit, credit, heading) in enumerate(pairs):
        is_repeat = heading == AMOUNT and any(p.heading == AMOUNT for p in pairs[:at])
        rows[row][debit], rows[row][credit] = f"Net {at}" if is_repeat else heading or None, None
        if not heading:
            rows[row - 1][debit] = rows[row - 1][debit] or rows[row - 1][credit]
            rows[row - 1][credit] = None
    for at, text in enumerate(rows[row]):
        if text == AMOUNT and all(at != pair.debit for pair in pairs):
            rows[row][at] = f"{text} as given"
    done = list(map(tuple, rows))
    for cells in map(list, body):
        has_figures = bool(nil) and any(is_number(cells[at]) for p in pairs for at in p[:2])
        for pair in pairs:
            debit_cell, credit_cell = cells[pair.debit], cells[pair.credit]
            if debit_cell is not None or credit_cell is not None or (has_figures and pair in nil):
                cells[pair.debit], cells[pair.credit] = net(debit_cell, credit_cell), None
        done.append(tuple(cells))
    return replace(grid, rows=done, formulas={})


def _amount_and_marker(grid: Grid, row: int, headings: dict[int, str]) -> tuple[int, int] | None:
    """The column of amounts, and the one that marks each as a debit or a credit."""
    if not (amounts := [at for at, text in headings.items() if _AMOUNT.search(text)]):
        return None
    sample = body_sample(grid, row)
    for column in headings:
        marks = {cell_text(cell).lower().rstrip(".") for cell in {c[column] for c in sample}} - {""}
        signs = {_SIGNS.get(mark) for mark in marks}
        # Letters for both sides, such as D and C, are enough to identify the column. Other marks,
        # such as 1, also need a heading like 'D/C'.
        is_plain = signs == {1, -1} and all(map(str.isalpha, marks))
        if is_plain or (signs and None not in signs and _SIDE.fullmatch(headings[column])):
            amounts.sort(key=lambda at: any(p.search(headings[at]) for p in (CLOSING, FOREIGN)))
            return amounts[0], column
    return None


def _with_marker(grid: Grid, row: int, amount: int, marker: int, settings: ReadSettings) -> Grid:
    decimal = _decimal(grid, row, [amount], settings)
    sign_of = cache(lambda cell: _SIGNS.get(cell_text(cell).lower().rstrip(".")))
    rows = [list(cells) for cells in grid.rows[row:]]
    # If most credits are negative, the amounts already have signs, so the Dr/Cr column is ignored.
    numbers = [parse_number(cells[amount], decimal) for cells in rows]
    credits = [
        n for n, cells in zip(numbers, rows, strict=True) if n and sign_of(cells[marker]) == -1
    ]
    is_signed = 2 * sum(number < 0 for number in credits) > len(credits)
    for at, (cells, number) in enumerate(zip(rows, numbers, strict=True)):
        sign = sign_of(cells[marker])
        if number and not sign and cells[marker] is not None:
            raise InputError(
                f"{grid.describe(row + at, marker)} is neither debit nor credit. Correct it."
            )
        if number is not None:
            cells[amount] = number if is_signed else number * (sign or 1.0)
        cells[marker] = None
    rows[0][amount] = AMOUNT
    return replace(grid, rows=[*grid.rows[:row], *map(tuple, rows)], formulas={})
