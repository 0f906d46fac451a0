"""What ledgers do to a series. Each quirk takes paths and their histories' first periods."""

from collections.abc import Callable

import numpy as np

from autofc.arrays import Floats, Ints
from training.simulator.draws import Draws

Quirk = Callable[[Draws, Floats, Ints], Floats]


def lumpy(draws: Draws, paths: Floats, starts: Ints) -> Floats:
    sizes = np.exp(draws.noise() * draws.uniform(0.1, 1))
    return paths * sizes * draws.events(draws.season * draws.uniform(0.15, 0.9))


def nil_seasons(draws: Draws, paths: Floats, starts: Ints) -> Floats:
    """Business in one period of the year only, or in all but one."""
    return paths * (draws.one_season() ^ (draws.chance(0.3) & (draws.season > 1)))


def staircase(draws: Draws, paths: Floats, starts: Ints) -> Floats:
    """A rent or a dividend, which stands still between reviews."""
    reviews = np.where(draws.chance(0.5), draws.one_season(), draws.events(draws.uniform(0.1, 1)))
    return np.take_along_axis(paths, np.maximum.accumulate(reviews * draws.times), axis=0)


def launch(draws: Draws, paths: Floats, starts: Ints) -> Floats:
    """Zeros, perhaps, and then a climb to the usual level."""
    opening = starts + draws.chance(0.5) * draws.uniform(0, 0.5) * (draws.length - starts)
    age = np.maximum(draws.times + 1 - opening, 0) / draws.season
    return paths * -np.expm1(-age / draws.around(0.5, 1.2))


def closure(draws: Draws, paths: Floats, starts: Ints) -> Floats:
    """An end at once, or a straight run down to zero as a loan has."""
    left = starts + draws.uniform(0.3, 1.2) * (draws.length - starts) - draws.times
    run_down = np.where(draws.chance(0.5), 1.0, draws.length * draws.uniform(0.1, 1))
    return paths * (left / run_down).clip(0, 1)


def credit(draws: Draws, paths: Floats, starts: Ints) -> Floats:
    return np.where(draws.times == draws.period(), -paths * draws.around(0.3, 1.2), paths)


def opening_balance(draws: Draws, paths: Floats, starts: Ints) -> Floats:
    return np.where(draws.times == starts, paths * draws.around(6, 1), paths)


def net_flow(draws: Draws, paths: Floats, starts: Ints) -> Floats:
    """A series measured from an arbitrary zero, so that it may cross it."""
    return paths - paths[draws.period(), np.arange(draws.count)] * draws.uniform(0.5, 1.1)


def rounded(draws: Draws, paths: Floats, starts: Ints) -> Floats:
    unit = np.abs(paths).mean(axis=0) / draws.around(25, 1) + 1e-30
    return np.round(paths / unit) * unit


def negated(draws: Draws, paths: Floats, starts: Ints) -> Floats:
    return -paths


# The share of series that have each, in the order in which they are applied.
QUIRKS: dict[Quirk, float] = {
    lumpy: 0.015,
    nil_seasons: 0.01,
    staircase: 0.015,
    launch: 0.025,
    closure: 0.018,
    credit: 0.015,
    opening_balance: 0.005,
    net_flow: 0.015,
    rounded: 0.03,
    negated: 0.03,
}
