"""Whether the chance of making a budget means what it says: python -m benchmarks.budgets

The accounts are read from the folder that AUTOFC_REFERENCE_DATA names.
"""

import numpy as np
import pandas as pd

import autofc
from benchmarks.accounts import table

ORIGINS = ("2014Q4", "2015Q2", "2016Q1", "2017Q3", "2018Q4", "2019Q2")
GROWTHS = (0.0, 0.05, 0.1)  # of the budget on last year
FEWEST = 16  # quarters of history


def trials(origin: pd.Period) -> pd.DataFrame:
    """Each line's stated chance of each budget for the year in progress, and whether it made it."""
    year = (origin + 1).year
    accounts = table("us_accounts")[: pd.Period(f"{year}Q4")]
    is_whole = accounts[origin - FEWEST + 1 :].notna().all()
    accounts = accounts.loc[:, is_whole]
    last_year, outcome = accounts[-8:-4].sum(), accounts[-4:].sum()
    found = []
    for growth in GROWTHS:
        budget = last_year + growth * last_year.abs()
        result = autofc.forecast(
            accounts[:origin], 4, structure="none", kind="flow", budget=budget.to_frame(f"FY{year}")
        )
        rows = result.budget.set_index("series")
        gaps = (outcome - budget)[rows.index] * np.where(rows.favourable == "up", 1, -1)
        found.append(pd.DataFrame({"chance": rows.chance, "made": gaps >= 0}))
    return pd.concat(found)


def main() -> None:
    every = pd.concat(trials(pd.Period(origin)) for origin in ORIGINS)
    print("| Stated chance | Budgets | Mean chance | Share that made it |\n" + "|---" * 4 + "|")
    for fifth, rows in every.groupby(np.minimum(every.chance.to_numpy() * 5 // 1, 4)):
        span = f"{fifth / 5:.0%} to {(fifth + 1) / 5:.0%}"
        print(f"| {span} | {len(rows):,} | {rows.chance.mean():.1%} | {rows.made.mean():.1%} |")


if __name__ == "__main__":
    main()
