"""Totals' accuracy and limits, on real statements and random walks: python -m benchmarks.statements

The statements are read from the folder that AUTOFC_REFERENCE_DATA names.
"""

from typing import Any

import numpy as np
import pandas as pd

import autofc
from autofc.stats.accuracy import covered
from benchmarks.accounts import HORIZON, table
from benchmarks.accuracy import COLUMNS, scores
from benchmarks.competitions import Case

ORIGINS = ("2015Q4", "2016Q3", "2017Q2", "2018Q4", "2019Q2")
FEWEST = 20  # quarters of history
PROFIT = "Operating income"
METHODS: dict[str, dict[str, Any]] = {
    "On its own": {"structure": "none"},
    "Sum of its parts": {"reconcile": "bottom_up"},
    "As a statement (the default)": {},
}


def statements(origin: str) -> pd.DataFrame:
    """Five lines of each company that has them, to eight quarters past the origin.

    Expenses are all that lies between the gross profit and the operating income.
    """
    accounts, lines = table("us_accounts")[: pd.Period(origin) + HORIZON], dict[str, pd.Series]()
    for company in dict.fromkeys(name.partition("|")[0] for name in accounts):
        names = [f"{company}|{line}" for line in ("revenue", "cost_of_sales", "operating_income")]
        if not set(names) <= set(accounts):
            continue
        whole = accounts[names].notna().all(axis=1)[::-1].cummin()[::-1]
        if whole.sum() >= FEWEST + HORIZON:
            revenue, cost, profit = (accounts[name][whole] for name in names)
            company_lines = {
                "Revenue": revenue,
                "Cost of sales": cost,
                "Gross profit": revenue - cost,
            }
            company_lines["Expenses"] = revenue - cost - profit
            lines |= {
                f"{company} {name}": row for name, row in (company_lines | {PROFIT: profit}).items()
            }
    return pd.DataFrame(lines)


def profit_scores(settings: dict[str, Any]) -> str:
    forecasts, cases, found = [], [], 0
    for origin in ORIGINS:
        data = statements(origin)
        result = autofc.forecast(data[:-HORIZON], **settings)
        rows = result.forecasts.set_index("series")[COLUMNS]
        for name in (name for name in data if name.endswith(PROFIT)):
            values = data[name].dropna().to_numpy()
            cases.append(Case(name, values[:-HORIZON], values[-HORIZON:]))
            forecasts.append(rows.loc[name].to_numpy())
            found += bool(result[name].parts)
    return f"{len(cases)} | {found} | {scores(np.array(forecasts), cases, 4)}"


def walk_coverage(parts: int, correlation: float, count: int = 150) -> tuple[float, float]:
    """The share of outcomes inside the 80% limits: of totals of random walks, and of the parts."""
    rng = np.random.default_rng(parts)
    common, separate = rng.normal(size=(48, count, 1)), rng.normal(size=(48, count, parts))
    walks = 1000 + 10 * np.cumsum(
        np.sqrt(correlation) * common + np.sqrt(1 - correlation) * separate, 0
    )
    names = [f"{total}-{part}" for total in range(count) for part in range(parts)]
    data = pd.DataFrame(walks.reshape(48, -1), pd.period_range("2010", periods=48, freq="Q"), names)
    totals = [{"name": f"Total {total}", "add": f"{total}-*"} for total in range(count)]
    rows = autofc.forecast(data[:-HORIZON], totals=totals).forecasts
    actuals = np.hstack([walks.sum(axis=2), walks.reshape(48, -1)])[-HORIZON:].T.ravel()
    inside = covered(rows.lower_80.to_numpy(), rows.upper_80.to_numpy(), actuals)
    return inside[: count * HORIZON].mean(), inside[count * HORIZON :].mean()


def main() -> None:
    print(f"| {PROFIT} | Cases | Found as totals | MASE | sMAPE | MSIS | 80% cover | 95% cover |")
    print("|---" * 8 + "|")
    for name, settings in METHODS.items():
        print(f"| {name} | {profit_scores(settings)} |", flush=True)
    print("\n| Random walks | Correlation | Totals inside 80% limits | Parts inside |")
    print("|---" * 4 + "|")
    for parts, correlation in ((2, 0.0), (5, 0.0), (5, 0.6), (10, 0.0)):
        totals, alone = walk_coverage(parts, correlation)
        print(f"| {parts} | {correlation} | {totals:.1%} | {alone:.1%} |", flush=True)


if __name__ == "__main__":
    main()
