"""Sizes and error correlation matrices shared by the neural networks and their training code."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.stats.normal import normal_scores

# The probabilities of the quantiles that a network outputs for each forecast step. `KNOTS` holds
# the standard normal quantiles at the same probabilities.
PROBABILITIES = np.array([0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.995])
MEDIAN = len(PROBABILITIES) // 2
KNOTS = normal_scores(PROBABILITIES)
SHORTEST = 6  # the length of the shortest histories that the network was trained on
SHAPES = 5  # the number of matrices that `correlation_shapes` returns


class Layout(NamedTuple):
    """The input and output sizes, in periods, of the neural network for one data frequency."""

    name: str
    season: int
    window: int  # how many of the latest values the network reads: a whole number of years
    horizon: int
    # Recent values are averaged in blocks. These are the lags at the blocks' boundaries.
    blocks: tuple[int, ...]
    # A multiplier of the upper quantiles' distance from the median. It can be under 1 because real
    # series rise less than the simulated ones that the network was trained on.
    upper_reach: float = 1.0


LAYOUTS = {
    1: Layout("yearly", 1, 32, 8, (0, 1, 2, 3, 4, 6, 8, 12)),
    4: Layout("quarterly", 4, 56, 12, (0, 1, 2, 3, 4, 5, 6, 8, 12, 20), upper_reach=0.912),
    12: Layout("monthly", 12, 108, 24, (0, 1, 2, 3, 6, 9, 12, 18, 24, 36)),
}


@lru_cache(maxsize=4)
def correlation_shapes(leads: int, season: int) -> Floats:
    """Five standard correlation matrices for the errors at different forecast steps.

    The network outputs a weight for each, and their mixture is its error correlation. They are for
    white noise, a constant error, a random walk, an AR(1) and a seasonal random walk. None has a
    negative eigenvalue, so any mixture with some white noise is valid. The array's axes are matrix
    × step × step.
    """
    times = np.arange(leads)
    apart = np.abs(times[:, None] - times)
    swing = 0.3 ** (apart / season)
    seasonal = _random_walk(times // season + 1) * (apart % season == 0)
    return np.array([apart == 0, np.ones_like(swing), _random_walk(times + 1), swing, seasonal])


def _random_walk(steps: Ints) -> Floats:
    return np.sqrt(np.minimum.outer(steps, steps) / np.maximum.outer(steps, steps))
