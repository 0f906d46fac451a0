"""Read a batch of postings (Buchungsstapel) exported from DATEV, the German accounting software.

The first row describes the batch and the second has the headings. Each later row is a posting that
names an account and a contra account. Fields are identified by their position.
"""

import datetime as dt
from bisect import bisect_right
from collections import Counter
from dataclasses import replace

import numpy as np

from autofc.errors import InputError
from autofc.reading.contents import LineLayout
from autofc.reading.facts import ReadTable
from autofc.reading.grid import Cell, Grid, cell_text
from autofc.reading.periods.labels import numeric_label, valid_date
from autofc.reading.year_end import DATES, proposed

# The positions of fields in the first row, which describes the batch.
CATEGORY, YEAR_START, CODE_LENGTH, FIRST_DAY, CURRENCY, STANDARD_CHART = 2, 12, 13, 14, 21, 26
# The positions of fields in a posting's row.
AMOUNT, SIDE, AMOUNT_CURRENCY, BASE_AMOUNT, ACCOUNT, CONTRA, DATE = 0, 1, 2, 4, 6, 7, 9
REFERENCE, TEXT, REVERSAL = 10, 13, 117
_HEADINGS = {
    AMOUNT: "Umsatz", SIDE: "Soll/Haben", AMOUNT_CURRENCY: "WKZ", ACCOUNT: "Konto",
    CONTRA: "Gegenkonto", DATE: "Date", REFERENCE: "Reference", TEXT: "Text",
}  # fmt: skip
_FIXED, _CASH, _OTHER_ASSETS = (
    ("Assets", "Fixed assets"),
    ("Assets", "Cash"),
    ("Assets", "Other assets"),
)
_DEBTORS, _CREDITORS = ("Assets", "Receivables"), ("Liabilities", "Payables")
_OTHER_DEBTS, _EQUITY = ("Liabilities", "Other liabilities"), ("Equity",)
_SALES, _GOODS = ("Income", "Revenue"), ("Expenses", "Cost of sales")
_COSTS = ("Expenses", "Operating expenses")
_GAINS, _LOSSES = ("Income", "Other income"), ("Expenses", "Other expenses")
# The financial statement sections in the German standard charts of accounts, SKR03 (key 3) and
# SKR04 (key 4). Each section is keyed by its first account code.
_SECTIONS: dict[int, dict[int, tuple[str, ...]]] = {
    3: {
        0: _FIXED, 600: _OTHER_DEBTS, 800: _EQUITY, 950: _OTHER_DEBTS, 980: _OTHER_ASSETS,
        990: _OTHER_DEBTS, 1000: _CASH, 1300: _OTHER_ASSETS, 1400: _DEBTORS, 1500: _OTHER_ASSETS,
        1600: _CREDITORS, 1700: _OTHER_DEBTS, 1800: _EQUITY, 2000: _LOSSES, 2500: _GAINS,
        3000: _GOODS, 3970: _OTHER_ASSETS, 4000: _COSTS, 7000: _OTHER_ASSETS, 8000: _SALES,
        9000: _EQUITY,
    },
    4: {
        0: _FIXED, 1000: _OTHER_ASSETS, 1200: _DEBTORS, 1300: _OTHER_ASSETS, 1600: _CASH,
        1900: _OTHER_ASSETS, 2000: _EQUITY, 3000: _OTHER_DEBTS, 3300: _CREDITORS,
        3400: _OTHER_DEBTS, 4000: _SALES, 5000: _GOODS, 6000: _COSTS, 7000: _GAINS, 7200: _LOSSES,
        9000: _EQUITY,
    },
}  # fmt: skip
GROSS_NOTICE = (
    "A DATEV batch has gross amounts, from which DATEV itself takes the VAT. Income and costs "
    "therefore include any VAT that has no posting of its own."
)


def _header(grid: Grid, field: int) -> str:
    return grid.text(0, field) if field < grid.width else ""


def _is_a_batch(grid: Grid) -> bool:
    is_datev = len(grid.rows) > 2 and grid.width > DATE and _header(grid, 0) in ("EXTF", "DTVF")
    return is_datev and _header(grid, CATEGORY) == "21"


def _header_number(grid: Grid, field: int) -> int | None:
    """A header field of one or two digits, as a number."""
    return int(text) if (text := _header(grid, field)).isdecimal() and len(text) <= 2 else None


def _header_date(grid: Grid, field: int) -> dt.date | None:
    label = numeric_label(_header(grid, field))
    return label.date if label and label.kind == "date" else None


def as_a_journal(grid: Grid) -> Grid:
    """Give a DATEV batch full dates and base-currency amounts. Other grids are unchanged."""
    if not _is_a_batch(grid):
        return grid
    if not (start := _header_date(grid, FIRST_DAY) or _header_date(grid, YEAR_START)):
        raise InputError(
            f"{grid.place(0, YEAR_START)} has no date, so the postings have no year. Export the "
            "batch again."
        )
    width = max(_HEADINGS) + 1
    headings = tuple(map(_HEADINGS.get, range(width)))
    rows = [_posting(grid, cells + (None,) * width, start) for cells in grid.rows[2:]]
    return replace(grid, rows=[(None,) * width, headings, *rows])


def _posting(grid: Grid, cells: tuple[Cell, ...], start: dt.date) -> tuple[Cell, ...]:
    row = [cells[at] if at in _HEADINGS else None for at in range(max(_HEADINGS) + 1)]
    currency, side = _header(grid, CURRENCY) or "EUR", cell_text(row[SIDE]).upper()
    if cells[BASE_AMOUNT] is not None and row[AMOUNT_CURRENCY] not in (None, currency):
        row[AMOUNT], row[AMOUNT_CURRENCY] = cells[BASE_AMOUNT], currency
    if len(cells) > REVERSAL and cell_text(cells[REVERSAL]).upper() in ("1", "G"):
        # A reversal swaps debit (S, Soll) and credit (H, Haben).
        row[SIDE] = {"S": "H", "H": "S"}.get(side, side)
    length = _header_number(grid, CODE_LENGTH) or 4
    for column in (ACCOUNT, CONTRA):
        # Customers and suppliers have longer codes, and are pooled in two control accounts.
        if len(code := cell_text(row[column]).lstrip("0")) > length:
            row[column] = "Debitoren" if code < "7" else "Kreditoren"
        elif code:
            row[column] = code.zfill(length)
    # The date is written as DDMM, so its year is worked out from the start of the financial year.
    if (text := cell_text(row[DATE]).zfill(4)).isdecimal() and len(text) == 4:
        day, month = int(text[:2]), int(text[2:])
        year_start = _header_date(grid, YEAR_START) or start
        year = year_start.year + ((month, day) < (year_start.month, year_start.day))
        row[DATE] = label.date if (label := valid_date(year, month, day)) else row[DATE]
    return tuple(row)


def with_datev_accounts(table: ReadTable, grid: Grid) -> ReadTable:
    """Add the financial year end and each account's section to a table read from a DATEV batch.

    A section, such as Assets > Cash, is looked up from the account's code.
    """
    if not (_is_a_batch(grid) and table.has_accounts):
        return table
    sections, start = _SECTIONS.get(_standard_chart(table, grid)), _header_date(grid, YEAR_START)
    reason = "the header of the batch says so"
    shown = (proposed((start.month - 2) % 12 + 1, reason, DATES, "layout"),) if start else ()
    table = table._replace(year_ends=shown, notices=(GROSS_NOTICE,))
    return table.with_lines(_with_sections(line, sections or {0: ()}) for line in table.facts.lines)


def _standard_chart(table: ReadTable, grid: Grid) -> int:
    """The batch's chart of accounts: 3 for SKR03, or 4 for SKR04.

    If the header does not name the chart, it is inferred from the accounts' codes and totals.
    """
    if (named := _header_number(grid, STANDARD_CHART)) is not None:
        return named
    sums, facts = Counter[str](), table.facts
    for line, total in zip(facts.lines, np.bincount(facts.line, facts.amount), strict=True):
        sums[line.account.code[:1] if line.account else ""] += total
    # Sales have codes that start with 8 in SKR03. In SKR04 they start with 4, and costs with 6.
    return 4 if sums["4"] < 0 or sums["6"] > 0 else 3


def _with_sections(line: LineLayout, sections: dict[int, tuple[str, ...]]) -> LineLayout:
    assert line.account
    code, firsts = line.account.code[:4], list(sections)
    if code.isdecimal():
        found = sections[firsts[bisect_right(firsts, int(code)) - 1]]
    else:
        found = {"Debitoren": _DEBTORS, "Kreditoren": _CREDITORS}.get(line.account.name, ())
    return replace(line, account=line.account._replace(sections=found))
