"""`autofc demo`: a small project to try, with made-up figures."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.cli import demo_group, screen
from autofc.cli.shortcut import write_shortcut
from autofc.errors import OutputError, quoted
from autofc.report.excel import styles
from autofc.report.excel.book import Book
from autofc.report.excel.sheet import Column, figure_columns
from autofc.series import Kind, combine

CONFIG = """\
# A demonstration: every figure in the workbook is simulated.
# autofc finds the subtotals, the margin, the tax rate and the links between the
# three statements for itself.
name: demo
company: Example Insurance Ltd
input: actuals.xlsx
horizon: 10                         # quarters

series:
  - pattern: "*"                    # every line
  - {name: Motor claims, ratio_to: Motor premiums}
  - {name: Other claims, follows: {series: Home premiums, by: 1}}
  - {name: Technology, follows: none}
  - {name: Investment income, drivers: Base rate}

formulas:
  - {name: Loss ratio %, formula: "[Total claims] / [Total premiums]"}

conditions:
  - {name: Minimum cash, test: "[Cash] >= 4000"}
  - {name: Loan covenant, test: "[Total equity] / sum([Total premiums], 4) >= 29%"}

overrides:
  - {series: Technology, period: 2027Q1, percent: 8, reason: New policy system}

scenarios:
  - name: Rates stay high
    drivers: [{series: Base rate, from: 2026Q4, add: 0.01}]
  - name: Price war
    overrides:
      - {series: Motor premiums, from: 2026Q4, percent: -6, reason: Rivals cut prices}
      - {series: Marketing, period: 2027, add: 600, reason: Campaign to hold share}
"""
# ACTUALS, BUDGETED and ASSUMED count quarters from the start of FIRST_YEAR: to the end of the
# actuals, to the end of the budget, and to the end of the assumed base rate.
FIRST_YEAR, ACTUALS, BUDGETED, ASSUMED = 2016, 42, 48, 52
CYBER_OPENS, PET_CLOSES = 26, 39
MONEY = "GBP 000"


def demo_command(folder: Path, is_group: bool) -> int:
    data, config = folder / ("books" if is_group else "actuals.xlsx"), folder / "plan.yaml"
    for path in (data, config):
        if path.exists():
            raise OutputError(f"{path} exists already. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if is_group:
            demo_group.write_group(data)
        else:
            demo_workbook().save(data)
        config.write_text(demo_group.CONFIG if is_group else CONFIG, encoding="utf-8")
        write_shortcut(folder)
    except OSError as error:
        raise OutputError(f"{folder}: {error.strerror}. Choose another folder.") from None
    screen.say(f"Wrote {data} and {config}. Next: autofc run {quoted(config)}")
    return 0


class _Row(NamedTuple):
    values: Floats
    unit: str = MONEY
    kind: Kind = "flow"
    is_total: bool = False


def demo_workbook() -> Book:
    """A P&L with year columns and a budget, a balance sheet, a cash flow and an assumed rate."""
    book, rng = Book("Simulated management accounts"), np.random.default_rng(7)
    rates = np.interp(
        np.arange(ASSUMED), [0, 16, 17, 24, 31, 36, 51], [0.5, 0.8, 0.1, 0.1, 5.2, 5, 3]
    )
    lines = _lines(rng, rates[:BUDGETED] / 100)
    _add_statement(book, rows := _statement(lines))
    booked = {name: row.values[:ACTUALS] for name, row in rows.items() if row}
    sheets = _other_statements(
        booked | {"Claims reserves": lines["Claims reserves"][:ACTUALS]}, rng
    )
    for name, figures in zip(("Balance sheet", "Cash flow"), sheets, strict=True):
        sheet = book.sheet(name, f"{name} of a simulated insurer", MONEY)
        sheet.main_header([Column("Line"), *figure_columns(map(_label, range(ACTUALS)))])
        sheet.add_all([line, *values.tolist()] for line, values in figures.items())
    sheet = book.sheet("Assumptions", "Assumptions", "Simulated.")
    sheet.main_header([Column("Quarter"), Column("Base rate", styles.number("0.00%"))])
    sheet.add_all([_label(at), round(rate / 100, 4)] for at, rate in enumerate(rates.tolist()))
    return book


def _lines(rng: np.random.Generator, rates: Floats) -> dict[str, Floats]:
    """Simulate each line. The quarters after the actuals hold a smooth, optimistic budget."""
    times = np.arange(BUDGETED)
    is_actual = times < ACTUALS

    def line(level: float, growth: float, swing: float, peak: int, noise: float) -> Floats:
        walk, errors = rng.normal(0, noise, (2, BUDGETED)) * is_actual
        season = swing * np.cos(np.pi / 2 * (times - peak))
        return level * np.exp(growth * times + np.cumsum(walk) / 2 + season + errors)

    lines = {
        "Motor premiums": line(21_000, 0.011, 0.04, 0, 0.01) * np.where(is_actual, 1, 1.015),
        "Home premiums": line(12_500, 0.008, 0.03, 2, 0.01),
        "Cyber premiums": line(30, 0.085, 0.02, 0, 0.03) * np.where(times < CYBER_OPENS, np.nan, 1),
        "Pet premiums": line(1_600, -0.012, 0.02, 1, 0.02)
        * np.where(times > PET_CLOSES, np.nan, 1),
    }
    premiums = np.nansum(list(lines.values()), axis=0)
    lines["Motor claims"] = lines["Motor premiums"] * line(0.66, 0, 0.06, 3, 0.015)
    lines["Other claims"] = (premiums - lines["Motor premiums"]) * line(0.55, 0, 0.1, 0, 0.03)
    lines["Commission"] = premiums * line(0.11, 0, 0, 0, 0.01)
    lines["Staff costs"] = line(3_000, 0.011, 0.01, 1, 0.008) * np.where(is_actual, 1, 0.985)
    lines["Technology"] = line(800, 0.019, 0.02, 3, 0.02)
    lines["Marketing"] = line(700, 0.006, 0.15, 0, 0.04)
    lines["Investment income"] = (350 + 22_000 * rates) * line(1, 0, 0, 0, 0.015)
    lines["Claims reserves"] = line(88_000, 0.01, 0.01, 0, 0.006)
    lines["Headcount"] = line(310, 0.006, 0, 0, 0.006)
    return {name: values.round() for name, values in lines.items()}


def _statement(lines: dict[str, Floats]) -> dict[str, _Row | None]:
    """The P&L's rows by name, in order. A section heading maps to None."""
    rows: dict[str, _Row | None] = {}

    def section(heading: str, names: list[str], total: str = "") -> Floats:
        rows[heading] = None
        rows.update({name: _Row(lines[name]) for name in names})
        summed = np.nansum([lines[name] for name in names], axis=0)
        rows.update({total: _Row(summed, is_total=True)} if total else {})
        return summed

    premiums = section("Revenue", [name for name in lines if "premiums" in name], "Total premiums")
    claims = section("Cost of insurance", ["Motor claims", "Other claims"], "Total claims")
    gross = premiums - claims - lines["Commission"]
    rows["Commission"], rows["Gross profit"] = _Row(lines["Commission"]), _Row(gross, is_total=True)
    rows["Gross margin %"] = _Row(gross / premiums, "%", "rate")
    expenses = section("Expenses", ["Staff costs", "Technology", "Marketing"], "Total expenses")
    profit = gross - expenses + section("Other", ["Investment income"])
    tax = (0.25 * profit).round()
    rows["Profit before tax"], rows["Tax"] = _Row(profit, is_total=True), _Row(tax)
    rows["Net income"], rows["People"] = _Row(profit - tax, is_total=True), None
    rows["Headcount"] = _Row(lines["Headcount"], "FTE", "balance")
    return rows


def _other_statements(
    booked: dict[str, Floats], rng: np.random.Generator
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """A balance sheet and a cash flow that agree with the P&L, as plain figures, not formulas."""
    profit, reserves, times = booked["Net income"], booked["Claims reserves"], np.arange(ACTUALS)
    receivable = (booked["Total premiums"] * rng.normal(0.45, 0.008, ACTUALS)).round()
    flows = {
        "Profit after tax": profit,
        "Change in receivables": -np.diff(receivable, prepend=receivable[0]),
        "Change in reserves": np.diff(reserves, prepend=reserves[0]),
    }
    operating = np.sum([*flows.values()], axis=0)
    paid = -(0.8 * np.convolve(profit, np.ones(4))[:ACTUALS] * (times % 4 == 1)).round(-2)
    drawn, repaid = 12_000.0 * (times == 18), np.full(ACTUALS, -300.0)
    surplus = np.mean(operating + paid + drawn + repaid) - 120
    bought = -(surplus + 0.8 * (drawn - drawn.mean()) + rng.normal(0, 150, ACTUALS)).round()
    flows |= {"Operating cash flow": operating, "Purchase of investments": bought}
    flows |= {"Loans drawn": drawn, "Loans repaid": repaid, "Dividends paid": paid}
    flows["Net cash flow"] = operating + bought + drawn + repaid + paid
    assets = {"Investments": 118_000 - np.cumsum(bought), "Premiums receivable": receivable}
    assets["Cash"] = 6_000 + np.cumsum(flows["Net cash flow"])
    total, loan = np.sum([*assets.values()], axis=0), 15_000 + np.cumsum(drawn + repaid)
    equity, capital = total - reserves - loan, np.full(ACTUALS, 20_000.0)
    claims = {"Claims reserves": reserves, "Bank loan": loan, "Total liabilities": reserves + loan}
    claims |= {"Share capital": capital, "Retained earnings": equity - capital}
    claims |= {"Total equity": equity, "Total liabilities and equity": total}
    return assets | {"Total assets": total} | claims, flows


def _add_statement(book: Book, rows: dict[str, _Row | None]) -> None:
    caption = "Every figure is simulated, and describes no real company."
    sheet = book.sheet("P&L", "Management accounts of a simulated insurer", caption)
    marks, labels = [], []
    for first in range(0, BUDGETED, 4):
        quarters = range(first, first + 4)
        labels += [*map(_label, quarters), f"FY{FIRST_YEAR + first // 4}"]
        # A year's column is marked Actual or Budget to match its last quarter.
        marks += ["Actual" if at < ACTUALS else "Budget" for at in (*quarters, quarters[-1])]
    sheet.add([None, None, *marks], styles.with_changes(styles.CAPTION, align="right"))
    sheet.main_header([Column("Line"), Column("Unit"), *figure_columns(labels)])
    years = {name: _years(row) for name, row in rows.items() if row}
    years["Gross margin %"] = years["Gross profit"] / years["Total premiums"]
    for name, row in rows.items():
        label = styles.with_changes(styles.TEXT, bold=not row or row.is_total)
        if row is None:
            sheet.add([name], label)
            continue
        figures = np.column_stack([row.values.reshape(-1, 4), years[name]]).ravel().tolist()
        style = styles.number("0.0%" if row.kind == "rate" else "#,##0", bold=row.is_total)
        sheet.add([name, row.unit, *figures], [label, styles.MUTED, *[style] * len(figures)])


def _years(row: _Row) -> Floats:
    quarters = row.values.reshape(-1, 4)
    return np.where(
        np.isnan(quarters).all(axis=1), np.nan, combine(np.nan_to_num(quarters), row.kind)
    )


def _label(quarter: int) -> str:
    return f"Q{quarter % 4 + 1} {FIRST_YEAR + quarter // 4}"
