"""`autofc demo --group`: the trial balances of a made-up group with a foreign subsidiary."""

import csv
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from autofc.arrays import Floats
from autofc.periods import Calendar, month_number

CONFIG = """\
# A demonstration: every figure in the folder is simulated.
# Its chart of accounts, exchange rates and budget are found by their names.
name: group
company: Example Group
input: books                        # next month, add one more file for each entity
currency: GBP
horizon: 15                         # months
eliminate: ["Intercompany *"]

formulas:                           # each holds for the group and for every member
  - {name: Gross margin %, formula: "[Gross profit] / [Revenue]"}

conditions:
  - {name: Margin floor, test: "[Gross margin %] >= 45%"}

overrides:
  - {series: England / Rent, from: 2027-01, percent: 12, reason: Lease review}

scenarios:
  - name: Germany slows
    overrides: [{series: Germany, from: 2026-10, percent: -8}]
  - name: Euro weakens
    drivers: [{series: EUR, from: 2026-10, percent: -10}]
"""
FIRST, ACTUALS, MONTHS = month_number(2023, 1), 45, 48
# Each entity's currency and starting monthly sales.
ENTITIES = {"England": ("GBP", 600e3), "Scotland": ("GBP", 210e3), "Germany": ("EUR", 480e3)}
PARENT, FOREIGN = "England", "Germany"
CHART = {
    1000: ("Bank", "Current assets"),
    1100: ("Trade debtors", "Current assets"),
    1500: ("Equipment", "Fixed assets"),
    2000: ("Trade creditors", "Current liabilities"),
    3000: ("Share capital", "Capital and reserves"),
    3100: ("Retained earnings", "Capital and reserves"),
    4000: ("Product sales", "Revenue"),
    4100: ("Service sales", "Revenue"),
    4900: ("Intercompany sales", "Revenue"),
    5000: ("Materials", "Cost of sales"),
    5100: ("Delivery", "Cost of sales"),
    5900: ("Intercompany purchases", "Cost of sales"),
    6000: ("Salaries", "Staff costs"),
    6100: ("Pensions", "Staff costs"),
    7000: ("Rent", "Overheads"),
    7100: ("Marketing", "Overheads"),
    7500: ("Depreciation", "Depreciation"),
}
BANK, DEBTORS, EQUIPMENT, CREDITORS, CAPITAL, RETAINED, FIRST_PNL_CODE = list(CHART)[:7]
IC_SALES, IC_PURCHASES, DEPRECIATION = 4900, 5900, 7500
# Each account's average monthly debit, as a share of that month's sales or of the sales trend.
SHARES_OF_SALES = {4000: -0.8, 4100: -0.2, 5000: 0.38, 5100: 0.07}
SHARES_OF_TREND = {6000: 0.3, 6100: 0.03, 7000: 0.07, 7100: 0.06}
_MONTHS = Calendar("monthly")
Movements = dict[int, Floats]  # by account code: debits less credits in each month


def write_group(folder: Path) -> None:
    rng = np.random.default_rng(11)
    closing = (0.87 * np.exp(np.cumsum(rng.normal(0, 0.012, MONTHS + 1)))).round(4)
    average = ((closing[1:] + closing[:-1]) / 2).round(4)
    books = {entity: _trading(rng, size) for entity, (_, size) in ENTITIES.items()}
    bought = (-0.06 * books[FOREIGN][4000] * rng.normal(1, 0.05, MONTHS)).round()
    _post(books[FOREIGN], IC_PURCHASES, BANK, bought)
    _post(books[PARENT], BANK, IC_SALES, (bought * average).round())
    for entity, movements in books.items():
        for at, balances in enumerate(_trial_balances(movements)):
            _write_trial_balance(folder, entity, FIRST + at, balances)
    months = map(_MONTHS.code, range(FIRST, FIRST + ACTUALS))
    rates = zip(months, ["EUR"] * MONTHS, average.tolist(), closing[1:].tolist(), strict=False)
    _write(folder / "rates.csv", [("period", "currency", "average", "closing"), *rates])
    chart = ((code, *account) for code, account in CHART.items())
    _write(folder / "chart.csv", [("Code", "Account name", "Section"), *chart])
    _write(folder / "budget.csv", _budget(books))


def _post(movements: Movements, debit: int, credit: int, amounts: Floats) -> None:
    movements[debit], movements[credit] = movements[debit] + amounts, movements[credit] - amounts


def _trading(rng: np.random.Generator, size: float) -> Movements:
    """Simulate an entity's monthly postings.

    Sales and cost of sales are paid a month later. Everything else is paid in the same month.
    """
    times, movements = np.arange(MONTHS), defaultdict[int, Floats](lambda: np.zeros(MONTHS))
    trend = size * np.exp(np.cumsum(rng.normal(0.005, 0.008, MONTHS)))
    sales = trend * (1 + 0.12 * np.cos((times - 11) * np.pi / 6))
    for code, share in (SHARES_OF_SALES | SHARES_OF_TREND).items():
        debits = (
            share * (sales if code in SHARES_OF_SALES else trend) * rng.normal(1, 0.025, MONTHS)
        ).round()
        _post(movements, code, other := DEBTORS if share < 0 else CREDITORS, debits)
        _post(
            movements, other, BANK, np.append(0, debits[:-1]) if code in SHARES_OF_SALES else debits
        )
    _post(movements, BANK, CAPITAL, 3 * size * (times == 0))
    _post(movements, EQUIPMENT, BANK, (1.5 * size * (times == 0) + 0.025 * trend).round())
    _post(movements, DEPRECIATION, EQUIPMENT, (0.02 * trend).round())
    return movements


def _trial_balances(movements: Movements) -> Iterator[dict[int, float]]:
    """Yield each month's closing balances. Each new year moves profit to retained earnings."""
    balances = dict.fromkeys(CHART, 0.0)
    for at in range(ACTUALS):
        for code in (code for code in CHART if code >= FIRST_PNL_CODE and at % 12 == 0):
            balances[RETAINED], balances[code] = balances[RETAINED] + balances[code], 0.0
        for code, debits in movements.items():
            balances[code] += float(debits[at])
        yield balances


def _write_trial_balance(folder: Path, entity: str, month: int, balances: dict[int, float]) -> None:
    title = f"Trial balance for {_MONTHS.label(month)}, in {ENTITIES[entity][0]}"
    rows = [(c, CHART[c][0], max(x, 0) or "", max(-x, 0) or "") for c, x in balances.items() if x]
    path = folder / entity / f"TB {_MONTHS.code(month)}.csv"
    _write(path, [(title,), ("Code", "Account", "Debit", "Credit"), *rows])


def _budget(books: dict[str, Movements]) -> Iterator[Sequence[object]]:
    """The budget's rows: the final simulated year plus 1%, rounded, in each entity's currency."""
    yield (
        "Entity",
        "Code",
        "Account",
        *map(_MONTHS.label, range(FIRST + MONTHS - 12, FIRST + MONTHS)),
    )
    for entity, movements in books.items():
        for code in sorted(code for code in movements if code >= FIRST_PNL_CODE):
            yield entity, code, CHART[code][0], *np.abs(1.01 * movements[code][-12:]).round(-2)


def _write(path: Path, rows: Iterable[Sequence[object]]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
