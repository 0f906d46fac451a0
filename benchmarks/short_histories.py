"""Accuracy with one to two and a half years of months: python -m benchmarks.short_histories"""

import numpy as np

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


if __name__ == "__main__":
    main()
