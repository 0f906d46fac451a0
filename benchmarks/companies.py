"""Simulated companies with three statements that tie, for benchmarks and tests."""

import numpy as np
import pandas as pd

PROFIT_AND_LOSS = [
    "Revenue", "Cost of sales", "Gross profit", "Overheads", "EBITDA", "Depreciation", "Interest",
    "Net profit",
]  # fmt: skip
BALANCE_SHEET = [
    "Fixed assets", "Receivables", "Cash", "Total assets", "Payables", "Bank loans",
    "Share capital", "Retained earnings", "Total liabilities and equity",
]  # fmt: skip
CASH_FLOW = [
    "Profit after tax", "Add back depreciation", "Change in receivables", "Change in payables",
    "Operating cash flow", "Capital expenditure", "Loans drawn", "Loans repaid", "Dividends paid",
    "Net cash flow",
]  # fmt: skip


def company(seed: int, quarters: int = 32) -> pd.DataFrame:
    """Every line in whole units, from 2016 on. Costs are positive, and payments negative."""
    rng, times = np.random.default_rng(seed), np.arange(quarters)

    def noise(size: float) -> np.ndarray:
        return np.exp(rng.normal(0, size, quarters))

    def change(balance: np.ndarray) -> np.ndarray:
        return np.diff(balance, prepend=balance[0])

    level = np.cumsum(rng.normal(0.008, 0.02, quarters)) + 0.05 * np.sin(times * np.pi / 2)
    revenue = (10_000 * np.exp(level) * noise(0.01)).round()
    costs = (0.6 * revenue * noise(0.012)).round()
    overheads = (2_500 * np.exp(0.008 * times) * noise(0.02)).round()
    depreciation, interest = (400 * noise(0.02)).round(), (150 * noise(0.02)).round()
    ebitda = revenue - costs - overheads
    profit = ebitda - depreciation - interest
    receivables, payables = (
        (0.5 * revenue * noise(0.03)).round(),
        (0.4 * costs * noise(0.04)).round(),
    )
    capex, dividends = -(520 * noise(0.25)).round(), -(550 * noise(0.1)).round()
    drawn, repaid = 3_000.0 * (times == 9), np.full(quarters, -150.0)
    operating = profit + depreciation - change(receivables) + change(payables)
    net = operating + capex + drawn + repaid + dividends
    fixed, cash = 12_000 - np.cumsum(capex + depreciation), 4_000 + np.cumsum(net)
    total, loans = fixed + receivables + cash, 9_000 + np.cumsum(drawn + repaid)
    capital = np.full(quarters, 1_000.0)
    rows = [
        revenue, costs, revenue - costs, overheads, ebitda, depreciation, interest, profit,
        fixed, receivables, cash, total, payables, loans, capital,
        total - payables - loans - capital, total,
        profit, depreciation, -change(receivables), change(payables), operating, capex, drawn,
        repaid, dividends, net,
    ]  # fmt: skip
    periods = pd.period_range("2016Q1", periods=quarters, freq="Q")
    return pd.DataFrame(np.array(rows).T, periods, [*PROFIT_AND_LOSS, *BALANCE_SHEET, *CASH_FLOW])
