"""The correlation of errors between leads, as a mixture of a few fixed shapes."""

from functools import lru_cache

import numpy as np

from autofc.arrays import Floats, Ints

SHAPES = 5


@lru_cache(maxsize=4)
def correlation_shapes(leads: int, season: int) -> Floats:
    """Correlation matrices, as shape × lead × lead, in which the network gives each a share.

    They are those of noise, of a wrong level, of a random walk, of a passing swing and of a
    wandering season. None has a negative eigenvalue, so any mixture with some noise is valid.
    """
    times = np.arange(leads)
    apart = np.abs(times[:, None] - times)
    swing = 0.3 ** (apart / season)
    seasonal = _random_walk(times // season + 1) * (apart % season == 0)
    return np.array([apart == 0, np.ones_like(swing), _random_walk(times + 1), swing, seasonal])


def _random_walk(steps: Ints) -> Floats:
    return np.sqrt(np.minimum.outer(steps, steps) / np.maximum.outer(steps, steps))
