"""Random draws for a batch of series.

A path is period × series. A parameter has one value for each series, so the two broadcast.
"""

import numpy as np

from autofc.arrays import Flags, Floats, Ints


class Draws:
    """A source of random parameters and paths for `count` series of `length` periods."""

    def __init__(self, rng: np.random.Generator, count: int, length: int, season: int) -> None:
        self.rng, self.count, self.length, self.season = rng, count, length, season
        self.times = np.arange(length)[:, None]

    def fewer(self, count: int) -> "Draws":
        """The same source, for another number of series."""
        return Draws(self.rng, count, self.length, self.season)

    def chance(self, probability: float | Floats) -> Flags:
        return self.rng.random(self.count) < probability

    def uniform(self, low: float, high: float) -> Floats:
        return self.rng.uniform(low, high, self.count)

    def normal(self, mean: float, deviation: float) -> Floats:
        return self.rng.normal(mean, deviation, self.count)

    def around(self, median: float, log_deviation: float) -> Floats:
        """A lognormal parameter, cut off at three deviations."""
        return median * np.exp(log_deviation * self.normal(0, 1).clip(-3, 3))

    def fraction(self, median: float) -> Floats:
        """A parameter between 0 and 1, whose odds are lognormal."""
        odds = self.around(median / (1 - median), 1.0)
        return odds / (1 + odds)

    def period(self) -> Ints:
        return self.rng.integers(self.length, size=self.count)

    def one_season(self) -> Flags:
        """A path that is true in one period of each year."""
        return self.times % self.season == self.rng.integers(self.season, size=self.count)

    def noise(self) -> Floats:
        return self.rng.standard_normal((self.length, self.count))

    def shocks(self, tails: Floats) -> Floats:
        """Normal noise with a lognormal size, whose log has the deviation `tails`."""
        return self.noise() * np.exp(tails * self.noise() - tails**2 / 2)

    def events(self, yearly_rate: float | Floats) -> Flags:
        return self.rng.random((self.length, self.count)) < yearly_rate / self.season

    def jumps(self, yearly_rate: float | Floats, upward: float | Floats, tails: float) -> Floats:
        """Rare lognormal jumps of median size 1, of which the share `upward` is positive."""
        periods, series = np.nonzero(self.events(yearly_rate))
        rises = self.rng.random(len(series)) < np.broadcast_to(upward, self.count)[series]
        path = np.zeros((self.length, self.count))
        path[periods, series] = np.where(rises, 1, -1) * self.rng.lognormal(0, tails, len(series))
        return path

    def swings(self, yearly_persistence: Floats, shocks: Floats | None = None) -> Floats:
        """A stationary AR(1) path with the variance of its shocks."""
        persistence = yearly_persistence ** (1 / self.season)
        path = self.noise() if shocks is None else shocks.copy()
        path[1:] *= np.sqrt(1 - persistence**2)
        return decay(path, persistence)


def decay(impulses: Floats, persistence: float | Floats, lag: int = 1) -> Floats:
    """The sum of past impulses, each multiplied by `persistence` every `lag` periods."""
    path = impulses.copy()
    for time in range(lag, len(path)):
        path[time] += persistence * path[time - lag]
    return path


def delayed(path: Floats) -> Floats:
    """The path one period later, starting from zero."""
    return np.concatenate([np.zeros_like(path[:1]), path[:-1]])
