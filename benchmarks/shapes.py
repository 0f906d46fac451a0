"""Accuracy on seeded draws of the shapes that real books hold: python -m benchmarks.shapes

A draw's error is the mean distance of eight quarters' forecasts from the values that its process
would give without noise, over the mean size of those values.
"""

import argparse
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import autofc
from autofc.arrays import Floats

HORIZON = 8
Random = np.random.Generator


class Draw(NamedTuple):
    history: Floats
    truth: Floats


def sales(rng: Random, length: int = 0, growth: float | None = None, season: float = 0.12) -> Draw:
    """An ordinary line: a trend, a seasonal pattern, and 1% to 4% of noise."""
    count = (length or int(rng.integers(20, 41))) + HORIZON
    growth = rng.uniform(-0.005, 0.02) if growth is None else growth
    pattern = np.resize(rng.normal(0, season, 4), count)
    clean = 10 ** rng.uniform(2, 6) * np.exp(growth * np.arange(count) + pattern)
    noise = np.exp(rng.normal(0, rng.uniform(0.01, 0.04), count - HORIZON))
    return Draw(clean[:-HORIZON] * noise, clean[-HORIZON:])


def struck(draw: Draw, back: int, factors: list[float], lasts: bool = False) -> Draw:
    """The draw with factors applied from `back` quarters before its end. The last may stay."""
    path = np.ones(len(draw.history) + HORIZON)
    first = len(draw.history) - back
    path[first : first + len(factors)] = factors
    path[first + len(factors) :] = factors[-1] if lasts else 1.0
    return Draw(draw.history * path[:-HORIZON], draw.truth * path[-HORIZON:])


def run_off(rng: Random) -> Draw:
    return sales(rng, int(rng.integers(16, 29)), -rng.uniform(0.05, 0.14), 0.02)


def negated(draw: Draw) -> Draw:
    return Draw(-draw.history, -draw.truth)


def loan(rng: Random) -> Draw:
    length, left = int(rng.integers(8, 25)), int(rng.integers(3, 12))
    path = -rng.uniform(10, 900) * np.maximum(length + left - np.arange(1.0, length + 9), 0)
    return Draw(path[:length].round(2), path[length:])


def launch(rng: Random, ramp: list[float], zeros: int) -> Draw:
    draw = sales(rng, length := int(rng.integers(12, 21)))
    return Draw(np.append(np.zeros(zeros), struck(draw, length, ramp).history), draw.truth)


def once_a_year(rng: Random, other: float) -> Draw:
    draw = sales(rng, 4 * int(rng.integers(5, 10)))
    history = np.where(np.arange(len(draw.history)) % 4 == 3, draw.history, other)
    return Draw(history, draw.truth * (np.arange(HORIZON) % 4 == 3))


def compound(rng: Random) -> Draw:
    path = rng.uniform(500, 9000) * rng.uniform(1.01, 1.08) ** np.arange(rng.integers(16, 40))
    return Draw(path[:-HORIZON].round(2), path[-HORIZON:])


def dip(rng: Random) -> Draw:
    depths = rng.uniform(0.3, 0.8) * rng.uniform(0.3, 0.7) ** np.arange(rng.integers(2, 5))
    return struck(sales(rng), int(rng.integers(6, 15)), list(1 - depths))


def opening_balance(rng: Random) -> Draw:
    draw = sales(rng)
    return struck(draw, len(draw.history), [rng.uniform(10, 100)])


def year_to_date(rng: Random) -> Draw:
    draw = sales(rng, 4 * int(rng.integers(5, 10)))
    return draw._replace(history=draw.history.reshape(-1, 4).cumsum(axis=1).ravel())


def occupancy(rng: Random) -> Draw:
    vacant = rng.uniform(20, 40) * rng.uniform(0.8, 0.9) ** np.arange(rng.integers(24, 36))
    noisy = 100 - vacant * np.exp(rng.normal(0, 0.05, len(vacant)))
    return Draw(noisy[:-HORIZON], 100 - vacant[-HORIZON:])


def _back(rng: Random, nearest: int, furthest: int) -> int:
    return int(rng.integers(nearest, furthest + 1))


SHAPES: dict[str, Callable[[Random], Draw]] = {
    "negative run-off": lambda rng: negated(run_off(rng)),
    "negative loan": loan,
    "run-off with a credit": lambda rng: struck(run_off(rng), _back(rng, 3, 12), [-0.03]),
    "launch": lambda rng: launch(rng, [1.0], _back(rng, 2, 8)),
    "late launch, ramping up": lambda rng: launch(rng, [0.25, 0.75], _back(rng, 12, 24)),
    "discontinued": lambda rng: struck(sales(rng), _back(rng, 4, 9), [0.0], lasts=True),
    "once a year, else zero": lambda rng: once_a_year(rng, 0.0),
    "once a year, else blank": lambda rng: once_a_year(rng, np.nan),
    "fast growth": lambda rng: sales(rng, _back(rng, 16, 28), rng.uniform(0.04, 0.12), 0.04),
    "exact compound growth": compound,
    "recovered dip": dip,
    "disposal": lambda rng: struck(sales(rng), _back(rng, 3, 8), [rng.uniform(0.3, 0.7)], True),
    "step in a short history": lambda rng: struck(
        sales(rng, _back(rng, 12, 16), 0.0, 0.03), _back(rng, 3, 6), [rng.uniform(2, 9)], True
    ),
    "one large order": lambda rng: struck(sales(rng), _back(rng, 1, 8), [rng.uniform(1.6, 5)]),
    "write-off": lambda rng: struck(sales(rng), _back(rng, 2, 8), [-rng.uniform(1, 6)]),
    "incomplete last period": lambda rng: struck(sales(rng), 1, [rng.uniform(0.2, 0.67)]),
    "opening balance": opening_balance,
    "seven quarters": lambda rng: sales(rng, 7, season=0.25),
    "year to date": year_to_date,
    "percentage": occupancy,
}
SETTINGS: dict[str, dict[str, Any]] = {"year to date": {"cumulative": True}}


def errors(shape: str, count: int, seed: int = 0) -> Floats:
    """The error of each of `count` draws of a shape."""
    rng = np.random.default_rng([seed, zlib.crc32(shape.encode())])
    draws = [SHAPES[shape](rng) for _ in range(count)]
    columns = {
        f"{at}{' %' * (shape == 'percentage')}": pd.Series(
            draw.history, pd.period_range(end="2025Q4", periods=len(draw.history), freq="Q")
        )
        for at, draw in enumerate(draws)
    }
    table = autofc.forecast(pd.DataFrame(columns), HORIZON, **SETTINGS.get(shape, {})).forecasts
    forecasts, truths = table.forecast.to_numpy().reshape(count, -1), [d.truth for d in draws]
    sizes = [np.abs(d.truth).mean() or np.nanmean(np.abs(d.history)) for d in draws]
    return np.abs(forecasts - truths).mean(axis=1) / sizes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    print("| Shape | Median error | 90th percentile |\n|---|---|---|")
    for shape in SHAPES:
        median, high = np.quantile(errors(shape, given.draws, given.seed), [0.5, 0.9])
        print(f"| {shape.capitalize()} | {median:.1%} | {high:.1%} |", flush=True)


if __name__ == "__main__":
    main()
