"""What links, conditions and following are worth: python -m benchmarks.three_statements

The workbooks and accounts are read from the folder that AUTOFC_REFERENCE_DATA names.
"""

import argparse
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import autofc
from autofc.books.discovery.behaviour import slope_of
from autofc.books.discovery.links import Linker
from autofc.runs.sources import plan_source
from autofc.series import Series
from benchmarks.accounts import FOLDER, HORIZON, table
from benchmarks.companies import company

HELD_OUT, COMPANIES, HISTORY = 4, 600, 32
ORIGINS = ("2015Q4", "2017Q2", "2018Q4")
FLOORS, BATCH = (0.5, 0.65, 0.8, 0.9, 1.0), 8
FOLLOWERS = ("cost_of_sales", "receivables", "payables", "inventory", "sga", "rnd")


def headline_errors(path: Path) -> dict[str, tuple[float, float]]:
    """The error of each headline figure as a share of its size, with links and without."""
    plan = plan_source(path)
    last_month = plan.timeline.calendar.last_month(plan.timeline.origin - HELD_OUT)
    end = f"{last_month // 12}-{last_month % 12 + 1:02}"
    with TemporaryDirectory() as folder:
        config = Path(folder, "held_out.yaml")
        config.write_text(f"input: {path}\nhorizon: {HELD_OUT}\ndefaults: {{end: {end}}}")
        linked = autofc.run(config)
        with mock.patch.object(Linker, "link"):
            plain = autofc.run(config)
    errors = {}
    for role, name in zip(("Revenue", "Net income", "Cash"), plan.books.headline, strict=False):
        if name and all(name in {s.name for s in run if s.forecast} for run in (linked, plain)):
            actuals = plan.histories[name].at(linked.timeline.periods)
            paths = (run[name].path(linked.timeline.periods) for run in (linked, plain))
            one, other = (
                np.nansum(np.abs(p - actuals)) / np.nansum(np.abs(actuals)) for p in paths
            )
            errors[role] = one, other
    return errors


def links() -> None:
    errors = defaultdict(list)
    for path in sorted((FOLDER.parent / "books").glob("*.xlsx")):
        for role, pair in headline_errors(path).items():
            errors[role].append(pair)
    print("| Line | Workbooks | Mean error with links | Without | Ratio |\n" + "|---" * 5 + "|")
    for role, pairs in errors.items():
        linked, plain = np.mean(pairs, axis=0)
        print(f"| {role} | {len(pairs)} | {linked:.1%} | {plain:.1%} | {linked / plain:.2f} |")


def breaches() -> None:
    """Each simulated company has five floors for its cash, around its last figure."""
    rows = []
    for seed in range(COMPANIES):
        data = company(seed, HISTORY + HORIZON)
        floors = data["Cash"].iloc[HISTORY - 1] + np.array([-3000, -1500, -500, 0, 500])
        rows.append(_breaches_of(data, {"Cash": floors}))
    _show_calibration(pd.concat(rows))


def real_breaches() -> None:
    """Each US company has five floors for its cash, from half of its last figure to all of it."""
    rows, accounts = [], table("us_accounts").filter(like="|cash")
    for origin in map(pd.Period, ORIGINS):
        known = (accounts[origin - 19 : origin + HORIZON] > 0).all()
        cash = accounts.loc[: origin + HORIZON, known]
        for names in np.array_split(cash.columns, len(cash.columns) // BATCH):
            floors = {name: cash.loc[origin, name] * np.array(FLOORS) for name in names}
            rows.append(_breaches_of(cash[names], floors, structure="none"))
    _show_calibration(pd.concat(rows))


def _breaches_of(data: pd.DataFrame, floors: dict[str, np.ndarray], **keys: Any) -> pd.DataFrame:
    """The stated chance of a breach by each of the last periods, and whether there was one."""
    pairs = [(name, floor) for name in floors for floor in floors[name]]
    tests = [{"name": f"Floor {at}", "test": f"[{n}] >= {x}"} for at, (n, x) in enumerate(pairs)]
    stated = autofc.forecast(data[:-HORIZON], jobs=1, conditions=tests, **keys).conditions
    happened = np.ravel([data[name][-HORIZON:].cummin() < floor for name, floor in pairs])
    return pd.DataFrame({"chance": stated.chance_by_then, "breached": happened})


def _show_calibration(every: pd.DataFrame) -> None:
    print("| Stated chance | Cases | Mean chance | Share breached |\n" + "|---" * 4 + "|")
    for fifth, part in every.groupby(np.minimum(every.chance.to_numpy() * 5 // 1, 4)):
        span = f"{fifth / 5:.0%} to {(fifth + 1) / 5:.0%}"
        print(f"| {span} | {len(part):,} | {part.chance.mean():.1%} | {part.breached.mean():.1%} |")


def following() -> None:
    errors = defaultdict[str, list[tuple[float, float]]](list)
    for origin in map(pd.Period, ORIGINS):
        accounts = table("us_accounts")[origin - 19 : origin + HORIZON].dropna(axis=1)
        history = table("us_accounts").loc[:origin, accounts.columns]
        result = autofc.forecast(history, HORIZON, structure="none")
        for name in accounts:
            firm, _, kind = name.partition("|")
            if kind in FOLLOWERS and (revenue := f"{firm}|revenue") in accounts:
                pair = _following_errors(result[name], result[revenue], kind, accounts[-HORIZON:])
                errors[kind] += [pair] if np.isfinite(pair).all() else []
    print("| Line | Cases | MASE alone | Told the true revenue | Change |\n" + "|---" * 5 + "|")
    for kind, pairs in errors.items():
        alone, told = np.mean(pairs, axis=0)
        print(f"| {kind} | {len(pairs)} | {alone:.2f} | {told:.2f} | {told / alone - 1:+.0%} |")


def _following_errors(
    line: autofc.SeriesResult, revenue: autofc.SeriesResult, kind: str, later: pd.DataFrame
) -> tuple[float, float]:
    if not (line.forecast and revenue.forecast):
        return np.nan, np.nan
    history: Series = line.history
    slope, _ = slope_of(
        history, revenue.history, 4, kind == "cost_of_sales", kind in FOLLOWERS[1:4]
    )
    move = later[revenue.name].to_numpy() / revenue.forecast.point - 1
    told = line.forecast.point * np.maximum(1 + slope * move, 0)
    scale = np.nanmean(np.abs(history.values[4:] - history.values[:-4])) or np.nan
    alone, followed = (
        np.abs(p - later[line.name].to_numpy()).mean() for p in (line.forecast.point, told)
    )
    return alone / scale, followed / scale


def main() -> None:
    parts = {part.__name__: part for part in (links, breaches, real_breaches, following)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    for name in [only] if (only := parser.parse_args().only) else parts:
        parts[name]()


if __name__ == "__main__":
    main()
