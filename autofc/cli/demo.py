"""`autofc demo`: a small project to try, with made-up figures."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.cli import screen
from autofc.errors import OutputError
from autofc.report.excel import styles
from autofc.report.excel.book import Book
from autofc.report.excel.sheet import Column
from autofc.series import Kind, combine

CONFIG = """\
# A demonstration: every figure in the workbook is simulated.
# autofc finds the subtotals, the margin, the tax rate and the balances for itself.
name: demo
input: actuals.xlsx
horizon: 10                         # quarters

series:
  - pattern: "*"                    # every line
  - {name: Motor claims, ratio_to: Motor premiums}
  - {name: Investment income, drivers: Base rate}

formulas:
  - {name: Loss ratio %, formula: "[Total claims] / [Total premiums]"}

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
FIRST_YEAR, ACTUALS, BUDGETED, ASSUMED = 2016, 42, 48, 52  # quarters from the first
CYBER_OPENS, PET_CLOSES = 26, 39
MONEY = "GBP 000"


def demo_command(folder: Path) -> int:
    data, config = folder / "actuals.xlsx", folder / "plan.yaml"
    for path in (data, config):
        if path.exists():
            raise OutputError(f"{path} exists already. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        demo_workbook().save(data)
        config.write_text(CONFIG, encoding="utf-8")
    except OSError as error:
        raise OutputError(f"{folder}: {error.strerror}. Choose another folder.") from None
    screen.say(f"Wrote {data} and {config}. Next: autofc run {config}")
    return 0


class _Row(NamedTuple):
    values: Floats
    unit: str = MONEY
    kind: Kind = "flow"
    is_total: bool = False


def demo_workbook() -> Book:
    """Actuals, year columns and a budget on one sheet, and an assumed interest rate on another."""
    book, rng = Book("Simulated management accounts"), np.random.default_rng(7)
    rates = np.interp(
        np.arange(ASSUMED), [0, 16, 17, 24, 31, 36, 51], [0.5, 0.8, 0.1, 0.1, 5.2, 5, 3]
    )
    _add_statement(book, _statement(_lines(rng, rates[:BUDGETED] / 100)))
    sheet = book.sheet("Assumptions", "Assumptions", "Simulated.")
    sheet.main_header([Column("Quarter"), Column("Base rate", styles.number("0.00%"))])
    sheet.add_all([_label(at), round(rate / 100, 4)] for at, rate in enumerate(rates.tolist()))
    return book


def _lines(rng: np.random.Generator, rates: Floats) -> dict[str, Floats]:
    """The booked lines. Past the actuals they are the budget, which has no noise and some hope."""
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
    """The rows in their order. A heading has no figures."""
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
    rows["Net income"], rows["Balances"] = _Row(profit - tax, is_total=True), None
    rows["Claims reserves"] = _Row(lines["Claims reserves"], kind="balance")
    rows["Headcount"] = _Row(lines["Headcount"], "FTE", "balance")
    return rows


def _add_statement(book: Book, rows: dict[str, _Row | None]) -> None:
    caption = "Every figure is simulated, and describes no real company."
    sheet = book.sheet("P&L", "Management accounts of a simulated insurer", caption)
    marks = [None, None, *_with_years(["Actual"] * ACTUALS + ["Budget"] * (BUDGETED - ACTUALS))]
    sheet.add(marks, styles.with_changes(styles.CAPTION, align="right"))
    labels = [
        label
        for first in range(0, BUDGETED, 4)
        for label in (*map(_label, range(first, first + 4)), f"FY{FIRST_YEAR + first // 4}")
    ]
    sheet.main_header(
        [Column("Line"), Column("Unit"), *(Column(label, styles.WHOLE) for label in labels)]
    )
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


def _with_years(marks: list[str]) -> list[str]:
    """The marks of the quarters, with each year marked as its last quarter is."""
    return [
        mark
        for first in range(0, len(marks), 4)
        for mark in (*marks[first : first + 4], marks[first + 3])
    ]


def _label(quarter: int) -> str:
    return f"Q{quarter % 4 + 1} {FIRST_YEAR + quarter // 4}"
