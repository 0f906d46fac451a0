"""Normal quantiles for prediction intervals."""

from collections.abc import Iterable

import numpy as np
import scipy

from autofc.arrays import Floats


def z_score(level: float) -> float:
    """The z-score of a central interval's upper limit: 1.96 for a level of 95."""
    return float(scipy.special.ndtri(0.5 + level / 200))


def interval_z_scores(levels: Iterable[float]) -> Floats:
    """The z-scores of each level's lower and upper limit in turn: −1.28, 1.28, −1.96, …"""
    return np.outer([z_score(level) for level in levels], [-1, 1]).ravel()
