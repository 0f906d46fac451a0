"""Tails of the chi-squared, t and F distributions, for whole degrees of freedom.

SciPy has them all, but takes a tenth of a small run's time to import. These are the finite series
of Abramowitz and Stegun, 26.4.4–5 and 26.7.3–4.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from autofc.arrays import Floats


def chi_squared_tail(freedom: float, value: float) -> float:
    """The chance of exceeding `value`. NaN if there are no degrees of freedom."""
    if not (freedom >= 1 and 0 < value < math.inf):
        return float(value == 0) if freedom >= 1 and value >= 0 else math.nan
    half, is_odd = value / 2, int(freedom) % 2
    total = is_odd * math.erfc(math.sqrt(half))
    term = math.exp(-half) * (2 * math.sqrt(half / math.pi) if is_odd else 1.0)
    for reached in range(is_odd + 2, int(freedom) + 1, 2):
        total += term
        term *= value / reached
    return min(total, 1.0)


def t_tails(freedom: int, value: float) -> float:
    """The chance that Student's t is further from zero than `value`, on either side."""
    if freedom < 1 or math.isnan(value):
        return math.nan
    angle, is_odd = math.atan(abs(value) / math.sqrt(freedom)), freedom % 2
    cosine = math.cos(angle)
    term, total = math.sin(angle) * cosine**is_odd, 0.0
    for power in range(is_odd, freedom - 1, 2):
        total += term
        term *= cosine * cosine * (power + 1) / (power + 2)
    return max(1 - ((angle + total) * 2 / math.pi if is_odd else total), 0.0)


def variance_ratio_tails(freedom: float, ratio: float) -> float:
    """The two-sided p-value of an F ratio whose two degrees of freedom both equal `freedom`."""
    root = math.sqrt(ratio)
    # Cacoullos (1965): this function of such a ratio follows Student's t.
    return t_tails(int(freedom), math.sqrt(freedom) / 2 * (root - 1 / root) if root else math.inf)


def for_each(tail: Callable[..., float], freedoms: ArrayLike, values: ArrayLike) -> Floats:
    """Apply a tail function to each element of two arrays of the same shape."""
    pairs = zip(np.ravel(freedoms).tolist(), np.ravel(values).tolist(), strict=True)
    return np.reshape([tail(*pair) for pair in pairs], np.shape(values))


@cache
def critical_value(tail: Callable[..., float], freedom: int, chance: float) -> float:
    """Find by bisection the x at which the tail probability `tail(freedom, x)` is `chance`."""
    if freedom < 1:
        return math.nan
    low, high = 0.0, 1.0
    while tail(freedom, high) > chance:
        low, high = high, 2 * high
    while high - low > 1e-13 * max(high, 1.0):
        middle = (low + high) / 2
        low, high = (middle, high) if tail(freedom, middle) > chance else (low, middle)
    return high
