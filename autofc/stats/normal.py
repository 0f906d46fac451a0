"""Where limits lie under the normal distribution."""

from collections.abc import Iterable

import numpy as np
import scipy

from autofc.arrays import Floats


def deviations_to_limit(level: float) -> float:
    """Standard errors from the centre to either limit: 1.96 for a level of 95."""
    return float(scipy.special.ndtri(0.5 + level / 200))


def limit_deviations(levels: Iterable[float]) -> Floats:
    """To the lower and then the upper limit of each level."""
    return np.outer([deviations_to_limit(level) for level in levels], [-1, 1]).ravel()
