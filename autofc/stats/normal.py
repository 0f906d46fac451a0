"""Normal quantiles for prediction intervals."""

from collections.abc import Iterable
from statistics import NormalDist

import numpy as np

from autofc.arrays import Floats


def normal_scores(probabilities: Iterable[float]) -> Floats:
    """The standard normal's quantiles. Without scipy, which is slow to import."""
    return np.array([NormalDist().inv_cdf(probability) for probability in probabilities])


def z_score(level: float) -> float:
    """The z-score of a central interval's upper limit: 1.96 for a level of 95."""
    return -NormalDist().inv_cdf(0.5 - level / 200)


def interval_z_scores(levels: Iterable[float]) -> Floats:
    """The z-scores of each level's lower and upper limit in turn: −1.28, 1.28, −1.96, …"""
    return np.array([side * z for z in map(z_score, levels) for side in (-1, 1)])
