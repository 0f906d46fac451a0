"""Least squares with no negative coefficient, by Lawson and Hanson's active-set method.

SciPy's `nnls` gives the same result, but importing it would slow a typical workbook's run by 10%.
"""

import numpy as np

from autofc.arrays import Floats


def nonnegative_least_squares(design: Floats, target: Floats) -> Floats:
    """The coefficients, each zero or more, for which `design` times them is nearest `target`."""
    count = design.shape[1]
    solution, is_free = np.zeros(count), np.zeros(count, bool)
    noise = 1e-13 * np.linalg.norm(design, axis=0) * np.linalg.norm(target)
    for _ in range(3 * count):
        gains = (target - design @ solution) @ design
        gains[is_free | (gains <= noise)] = 0.0
        if not gains.any():
            break
        is_free[gains.argmax()] = True
        while True:
            trial = np.zeros(count)
            trial[is_free] = np.linalg.lstsq(design[:, is_free], target, rcond=None)[0]
            if not len(crossing := np.flatnonzero(trial < 0)):
                break
            # Move `solution` towards `trial` until a coefficient reaches zero. That coefficient is
            # then fixed at zero.
            steps = solution[crossing] / (solution[crossing] - trial[crossing])
            solution += steps.min() * (trial - solution)
            is_free[crossing[steps.argmin()]] = False
        solution = trial
    return solution
