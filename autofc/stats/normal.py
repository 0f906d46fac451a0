"""The standard normal distribution, without SciPy, which is slow to import."""

import math
from collections.abc import Iterable
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from autofc.arrays import Floats

_NORMAL = NormalDist()


def normal_scores(probabilities: ArrayLike) -> Floats:
    """The standard normal's quantiles, which are infinite at 0 and 1."""
    chances = np.asarray(probabilities, float)
    scores = [
        _NORMAL.inv_cdf(p) if 0 < p < 1 else (p - 0.5) * math.inf for p in chances.ravel().tolist()
    ]
    return np.array(scores).reshape(chances.shape)


def normal_chances(scores: Iterable[float]) -> Floats:
    """The standard normal CDF at each z-score."""
    return np.array([math.erfc(-score / math.sqrt(2)) / 2 for score in scores])


def z_score(level: float) -> float:
    """The z-score of a central interval's upper limit: 1.96 for a level of 95."""
    return -_NORMAL.inv_cdf(0.5 - level / 200)


def interval_z_scores(levels: Iterable[float]) -> Floats:
    """The z-scores of the lower and upper end of each central interval, in one flat array.

    Levels of 80 and 95 give −1.28, 1.28, −1.96, 1.96.
    """
    return np.array([side * z for z in map(z_score, levels) for side in (-1, 1)])
