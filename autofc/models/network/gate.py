"""How much of a blend the network takes: more, the rougher the history."""

from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats

ROUGHEST = 10.0
ROUNDING = 1e-6  # surprises smaller than this, relative to the series, are not surprises
NORMAL_MAD = 0.6745  # the median absolute deviation of a standard normal


class Gate(NamedTuple):
    """A share that rises in a straight line with roughness, between two bounds."""

    least: float  # at a roughness of 1 or less
    slope: float
    most: float

    def share(self, roughness: float) -> float:
        return min(self.least + self.slope * max(roughness - 1, 0.0), self.most)


GATES = {1: Gate(0.15, 0.1, 0.3), 4: Gate(0.6, 2.0, 0.8), 12: Gate(0.35, 0.6, 0.9)}


def roughness(values: Floats, season: int) -> float:
    """How far a few large surprises outweigh the usual ones: about 1 for Gaussian noise.

    It is the root mean square over the scaled median absolute deviation, after a first and a
    seasonal difference, of the logs if the values all have one sign and of the values if not.
    """
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    has_one_sign = lowest > 0 or highest < 0
    levels = np.log(np.abs(values)) if has_one_sign else values / (max(highest, -lowest) or 1.0)
    changes = levels[1:] - levels[:-1]
    if season > 1:
        changes = changes[season:] - changes[:-season]
    changes = changes[~np.isnan(changes)]
    if len(changes) < 4:
        return 1.0
    surprises = np.abs(changes - _median(changes))
    overall, usual = (surprises @ surprises / len(changes)) ** 0.5, _median(surprises) / NORMAL_MAD
    return min(float((overall + ROUNDING) / (usual + ROUNDING)), ROUGHEST)


def _median(values: Floats) -> float:
    """As `np.median`, at a tenth of its cost on short arrays."""
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2
