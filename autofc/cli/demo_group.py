"""`autofc demo --group`: the trial balance of a made-up group, with its chart and its budget."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from autofc.report.excel import styles
from autofc.report.excel.book import Book
from autofc.report.excel.sheet import Column, figure_columns

CONFIG = """\
# A demonstration: every figure in the workbook is simulated.
# The chart of accounts and the budget are found on their own sheets.
name: group
input: {path: ledger.xlsx, account: Code, dimensions: [Entity, Department]}
horizon: 15                         # months
eliminate: ["Intercompany *"]

formulas:                           # each holds for the group and for every member
  - {name: Gross margin %, formula: "[Gross profit] / [Revenue]"}

conditions:
  - {name: Margin floor, test: "[Gross margin %] >= 45%"}

overrides:
  - {series: UK / Retail / Rent, from: 2027-01, percent: 12, reason: Lease review}

scenarios:
  - name: Germany slows
    overrides: [{series: Germany, from: 2026-10, percent: -8}]
"""
FIRST_YEAR, ACTUALS, MONTHS = 2023, 45, 48
ENTITIES, DEPARTMENTS = {"UK": 1.0, "Germany": 0.7, "Spain": 0.35}, {"Retail": 1.0, "Online": 0.5}
# Each account has a code, a name, a section, and a usual debit as a share of sales.
CHART = (
    ("4000", "Product sales", "Revenue", -0.8),
    ("4100", "Service sales", "Revenue", -0.2),
    ("4900", "Intercompany sales", "Revenue", 0.0),
    ("5000", "Materials", "Cost of sales", 0.38),
    ("5100", "Delivery", "Cost of sales", 0.07),
    ("5900", "Intercompany purchases", "Cost of sales", 0.0),
    ("6000", "Salaries", "Staff costs", 0.22),
    ("6100", "Pensions", "Staff costs", 0.02),
    ("7000", "Rent", "Overheads", 0.06),
    ("7100", "Marketing", "Overheads", 0.05),
    ("7200", "Software", "Overheads", 0.02),
    ("8000", "Interest paid", "Finance", 0.01),
)
Cell = tuple[str, str, str, str]


def group_workbook() -> Book:
    book, cells = Book("Simulated group"), dict(_cells(np.random.default_rng(11)))
    sheet = book.sheet("Ledger", "Postings of a simulated group", "It describes no real company.")
    texts = ("Entity", "Department", "Code", "Account name", "Month")
    sheet.main_header([*map(Column, texts), *figure_columns(("Debit", "Credit"))])
    for cell, values in cells.items():
        for at, net in enumerate(values[:ACTUALS].tolist()):
            month = f"{FIRST_YEAR + at // 12}-{at % 12 + 1:02}"
            sheet.add([*cell, month, max(net, 0) or None, max(-net, 0) or None])
    sheet = book.sheet("Chart", "Chart of accounts")
    sheet.main_header([Column("Code"), Column("Account name"), Column("Section")])
    sheet.add_all([*account[:3]] for account in CHART)
    sheet = book.sheet("Budget", "Budget by entity")
    sheet.main_header([Column("Line"), Column("FY2026", styles.WHOLE)])
    for entity, (code, name, _, _) in product(ENTITIES, CHART):
        years = [v[-12:].sum() for cell, v in cells.items() if cell[::2] == (entity, code)]
        if years:
            sheet.add([f"{entity} / {name}", round(1.01 * abs(float(sum(years))), -3)])
    return book


def _cells(rng: np.random.Generator) -> Iterator[tuple[Cell, np.ndarray]]:
    """Each cell's debits less credits. The UK sells to the other two, who book the purchase."""
    times, bought = np.arange(MONTHS), np.zeros(MONTHS)
    for (entity, size), (department, share) in product(ENTITIES.items(), DEPARTMENTS.items()):
        trend = 400_000 * size * share * np.exp(np.cumsum(rng.normal(0.005, 0.008, MONTHS)))
        sales = trend * (1 + 0.12 * np.cos((times - 11) * np.pi / 6))
        for code, name, _, usual in (account for account in CHART if account[3]):
            base = sales if code < "6" else trend
            debits = usual * base * rng.normal(1, 0.025, MONTHS)
            yield (entity, department, code, name), debits.round()
        if entity != "UK" and department == "Retail":
            purchases = (0.05 * sales * rng.normal(1, 0.05, MONTHS)).round()
            bought += purchases
            yield (entity, department, *CHART[5][:2]), purchases
    yield ("UK", "Retail", *CHART[2][:2]), -bought
