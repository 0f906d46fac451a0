"""Accuracy on short and on lumpy monthly lines: python -m benchmarks.short_histories"""

import numpy as np
import pandas as pd

import autofc
from autofc.arrays import Floats
from benchmarks.competitions import Case, cases, long_frame, sample

LENGTHS, SERIES, LEADS = (12, 15, 18, 24, 30), 120, 12


def cuts(competition: str, length: int, seed: int = 0) -> list[Case]:
    """A stretch of each series, from a random month, with the year that follows it."""
    rng, found = np.random.default_rng([seed, length]), []
    for name, values, _ in sample(cases(competition, "monthly"), SERIES):
        end = int(rng.integers(length, len(values) - LEADS + 1))
        found.append(Case(name, values[end - length : end], values[end : end + LEADS]))
    return found


def error(points: Floats, actuals: Floats) -> float:
    """The absolute error of the year as a share of its sum, averaged over the series."""
    return float(np.mean(np.abs(points - actuals).sum(axis=1) / actuals.sum(axis=1)))


def skewed_lines(kind: str, count: int = 400) -> Floats:
    """Four years of months, as line × month: large jobs over a trickle, or lognormal amounts."""
    rng = np.random.default_rng(0)
    if kind == "Lognormal":
        return np.exp(rng.normal(0, rng.uniform(0.5, 1.2, (count, 1)), (count, 48)))
    jobs = (rng.random((count, 48)) < rng.uniform(0.15, 0.45, (count, 1))) * 100.0
    trickle = rng.uniform(1, 3, jobs.shape) * (kind == "Jobs and a trickle")
    return jobs * rng.lognormal(0, 0.6, jobs.shape) + trickle


def show_lumps() -> None:
    print("\n| Simulated lines | Years in which the forecast was above the outcome |\n|---|---|")
    for kind in ("Occasional jobs", "Jobs and a trickle", "Lognormal"):
        values = skewed_lines(kind)
        frame = pd.DataFrame(values[:, :36].T, pd.period_range("2020-01", periods=36, freq="M"))
        result = autofc.forecast(frame.add_prefix("s"), LEADS, structure="none")
        years = result.forecasts.forecast.to_numpy().reshape(-1, LEADS).sum(axis=1)
        print(f"| {kind} | {np.mean(years > values[:, 36:].sum(axis=1)):.0%} |", flush=True)


def show_borrowing() -> None:
    """A young line beside five with four years, which are its neighbours in the Tourism set."""
    print("\n| Months of the young line | Alone | With its section |\n|---|---|---|")
    recent = np.array([case.history[-48 - LEADS :] for case in cases("Tourism", "monthly")])
    periods, young = pd.period_range("2020-01", periods=48, freq="M"), range(0, len(recent), 6)
    sections = [{"name": f"t{at}", "add": [f"s{at + n}" for n in range(6)]} for at in young]
    for length in (6, 9, 12, 18):
        frame, errors = pd.DataFrame(recent[:, :48].T, periods).add_prefix("s"), []
        frame.iloc[:-length, young] = np.nan
        for totals in ([], sections):
            result = autofc.forecast(frame, LEADS, structure="none", totals=totals)
            table = result.forecasts.set_index("series").loc[[f"s{at}" for at in young]]
            errors.append(error(table.forecast.to_numpy().reshape(-1, LEADS), recent[young, 48:]))
        print(f"| {length} | {errors[0]:.3f} | {errors[1]:.3f} |", flush=True)


def main() -> None:
    print(
        "| Set | Months | autofc | Last year again | Half and half | Inside 95% |\n"
        + "|---" * 6
        + "|"
    )
    for competition in ("Tourism", "M3"):
        for length in LENGTHS:
            found = cuts(competition, length)
            result = autofc.forecast(long_frame(found, "monthly"), LEADS, structure="none")
            table = result.forecasts.set_index("series").loc[[case[0] for case in found]]
            point, low, high = (
                table[key].to_numpy().reshape(-1, LEADS)
                for key in ("forecast", "lower_95", "upper_95")
            )
            last, actuals = (np.array([case[at][-LEADS:] for case in found]) for at in (1, 2))
            half = (last + last.mean(axis=1, keepdims=True)) / 2
            errors = " | ".join(f"{error(each, actuals):.3f}" for each in (point, last, half))
            inside = np.mean((low <= actuals) & (actuals <= high))
            print(f"| {competition} | {length} | {errors} | {inside:.0%} |", flush=True)
    show_borrowing()
    show_lumps()


if __name__ == "__main__":
    main()
