"""The periods that every candidate predicts, and each candidate's likelihood over them."""

import math

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.compiled import entry_kernel
from autofc.lanes import LANES, across, lane, log, spread
from autofc.models.innovations import SQUARES_FLOOR, Innovations


def common_periods(errors: Floats, counted: Flags) -> Flags:
    """The periods in which each of the `counted` rows has an error."""
    rows = errors if np.count_nonzero(counted) == len(errors) else errors[counted]
    return ~np.isnan(np.ones(len(rows)) @ rows)


def log_likelihoods(innovations: Innovations, weights: Floats) -> Floats:
    """Each model's concentrated log-likelihood, under each of two columns of period weights.

    The first column is 1 in the periods that count and 0 elsewhere. The second has the same sum.
    """
    found = np.empty((len(innovations.errors), 2))
    _fill_log_likelihoods(innovations.errors, innovations.variances, weights, found)
    return found


@entry_kernel
def _fill_log_likelihoods(
    errors: Floats, variances: Floats, weights: Floats, found: Floats
) -> None:
    for top in range(0, len(errors), LANES):
        count = squares = logs = weighted_squares = weighted_logs = spread(0.0)
        for t in range(len(weights)):
            if weights[t, 0]:
                error, weight = across(errors, top, t), spread(weights[t, 1])
                square, own_log = error * error, log(across(variances, top, t))
                count, squares, logs = count + spread(1.0), squares + square, logs + own_log
                weighted_squares = weighted_squares + weight * square
                weighted_logs = weighted_logs + weight * own_log
        for column, sums in enumerate(((squares, logs), (weighted_squares, weighted_logs))):
            variance = (sums[0] + spread(SQUARES_FLOOR)) / count
            deviance = count * (log(spread(math.tau) * variance) + spread(1.0)) + sums[1]
            for row in range(top, min(top + LANES, len(errors))):
                found[row, column] = -0.5 * lane(deviance, row - top)
