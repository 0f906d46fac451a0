"""Accuracy on companies' accounts and state taxes: python -m benchmarks.accounts

The data is read from the folder that AUTOFC_REFERENCE_DATA names.
"""

import argparse
import os
from functools import cache
from pathlib import Path

import pandas as pd

from benchmarks.accuracy import HEADING, add_peer_options, rows
from benchmarks.competitions import Case

SETS = {"us_accounts": "US accounts", "sp500": "S&P 500", "state_taxes": "State taxes"}
HORIZON = 8
ROOT = Path(__file__).parent.parent
FOLDER = Path(os.environ.get("AUTOFC_REFERENCE_DATA", ROOT.parent / "shared" / "data"), "accounts")


@cache
def table(name: str) -> pd.DataFrame:
    """One set, with every quarter down the rows and a column for each series."""
    wide = pd.read_csv(FOLDER / f"{name}.csv").pivot(
        index="period", columns="series", values="value"
    )
    wide.index = pd.PeriodIndex(wide.index, freq="Q")
    return wide.reindex(pd.period_range(wide.index.min(), wide.index.max()))


def cases(name: str) -> list[Case]:
    """The set's fixed windows: a history, and the eight quarters after it."""
    windows = pd.read_csv(FOLDER / "windows.csv").query("set == @name")
    found = []
    for _, series, first, origin in windows.itertuples(index=False):
        values = table(name)[series][first : pd.Period(origin) + HORIZON].to_numpy(float)
        found.append(Case(f"{series} {origin}", values[:-HORIZON].copy(), values[-HORIZON:].copy()))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_peer_options(parser)
    given = parser.parse_args()
    print(HEADING)
    for name, title in SETS.items():
        for method, count, figures in rows(cases(name), "quarterly", given.peers, 0):
            print(f"| {title} | {method} | {count} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
