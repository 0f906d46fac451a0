"""Groups against single series, on simulated systems and accounts: python -m benchmarks.groups

The accounts are read from the folder that AUTOFC_REFERENCE_DATA names.
"""

from typing import Any

import numpy as np
import pandas as pd

import autofc
from autofc.arrays import Floats
from benchmarks.accounts import HORIZON, table
from benchmarks.accuracy import COLUMNS, scores
from benchmarks.competitions import Case

LENGTH, DRAWS = 40, 150
COUPLED = np.array([[0.5, 0.2, 0.0], [0.3, 0.4, 0.1], [0.0, 0.3, 0.5]])
SYSTEMS = ("Stationary", "Random walks with drift", "VAR in differences", "Cointegrated")
RELATED = {
    "Revenue and cost of sales": ("revenue", "cost_of_sales"),
    "Revenue, cost of sales and operating income": ("revenue", "cost_of_sales", "operating_income"),
}
ORIGIN, FEWEST = "2017Q4", 28


def simulated(kind: str, size: int, rng: np.random.Generator) -> Floats:
    """Period × series, with shocks that are correlated between the series."""
    shocks = rng.normal(size=(50 + LENGTH + HORIZON, size)) + 0.7 * rng.normal(
        size=(50 + LENGTH + HORIZON, 1)
    )
    values, coupled = np.zeros_like(shocks), COUPLED[:size, :size]
    for at in range(2, len(values)):
        last, change = values[at - 1], values[at - 1] - values[at - 2]
        expected = {
            "Stationary": coupled @ last,
            "Random walks with drift": last + 0.5,
            "VAR in differences": last + 0.2 + 0.7 * coupled @ change,
            "Cointegrated": last + 0.5 + 0.4 * (last[0] - last),
        }
        values[at] = expected[kind] + shocks[at]
    return 500 + values[50:]


def scored(data: pd.DataFrame, **settings: Any) -> tuple[str, float]:
    """The scores of the last quarters' forecasts, and the share of them that a group made."""
    result = autofc.forecast(data[:-HORIZON], HORIZON, structure="none", **settings)
    columns = {name: data[name].dropna().to_numpy() for name in data}
    cases = [Case(name, column[:-HORIZON], column[-HORIZON:]) for name, column in columns.items()]
    forecasts = result.forecasts[COLUMNS].to_numpy().reshape(len(cases), HORIZON, -1)
    return scores(forecasts, cases, 4), float(
        np.mean([series.model.startswith("V") for series in result])
    )


def groups_of(data: pd.DataFrame, **keys: str) -> list[dict[str, str]]:
    owners = dict.fromkeys(name.partition("|")[0] for name in data)
    return [{"name": owner, "series": f"{owner}|*", **keys} for owner in owners]


def related_lines(lines: tuple[str, ...]) -> pd.DataFrame:
    accounts, found = table("us_accounts")[: pd.Period(ORIGIN) + HORIZON], []
    for company in dict.fromkeys(name.partition("|")[0] for name in accounts):
        if set(names := [f"{company}|{line}" for line in lines]) <= set(accounts):
            whole = accounts[names].notna().all(axis=1)[::-1].cummin()[::-1]
            found += [accounts[names][whole]] * int(whole.sum() >= FEWEST + HORIZON)
    return pd.concat(found, axis=1).sort_index()


def main() -> None:
    print("| Set | Method | Series | In a group | MASE | sMAPE | MSIS | 80% cover | 95% cover |")
    print("|---" * 9 + "|")
    rng = np.random.default_rng(0)
    quarters = pd.period_range("2005", periods=LENGTH + HORIZON, freq="Q")
    sets = {
        kind: pd.concat(
            [
                pd.DataFrame(simulated(kind, 2 + at % 2, rng), quarters).add_prefix(f"{at}|")
                for at in range(DRAWS)
            ],
            axis=1,
        )
        for kind in SYSTEMS
    }
    for name, data in (
        sets | {name: related_lines(lines) for name, lines in RELATED.items()}
    ).items():
        for method, groups in (("Group", groups_of(data)), ("Single", [])):
            figures, share = scored(data, groups=groups)
            print(f"| {name} | {method} | {data.shape[1]} | {share:.0%} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
