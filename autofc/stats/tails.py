"""Tails of the chi-squared, t and F distributions, and quantiles of t.

SciPy has them all, but takes a tenth of a small run's time to import. The tails are for whole
degrees of freedom, by the finite series of Abramowitz and Stegun, 26.4.4–5 and 26.7.3–4.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from autofc.arrays import Floats

NEWTON_STEPS = 8  # enough for a quantile of t to reach full precision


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


@lru_cache(maxsize=1024)
def t_quantile(freedom: float, probability: float) -> float:
    """A quantile of Student's t with 2 to 30 degrees of freedom, which need not be whole.

    With t = √ν·cot a, the tail beyond t is proportional to the integral of sin^(ν−1) from 0 to a.
    Newton's method finds the angle a at which that tail has the wanted probability.
    """
    if not 0 < (tail := min(probability, 1 - probability)) < 0.5:
        return 0.0 if tail == 0.5 else (probability - 0.5) * math.inf
    area = tail * math.sqrt(math.pi) * math.gamma(freedom / 2) / math.gamma((freedom + 1) / 2)
    (nodes, weights), angle = _quadrature(), (freedom * area) ** (1 / freedom)
    for _ in range(NEWTON_STEPS):
        reached = angle * float(weights @ np.sin(angle * nodes) ** (freedom - 1))
        angle -= math.log(reached / area) * reached / math.sin(angle) ** (freedom - 1)
    return math.copysign(math.sqrt(freedom) / math.tan(angle), probability - 0.5)


@cache
def _quadrature() -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on 0 to 1, crowded near 0, where a power is not smooth."""
    nodes, weights = np.polynomial.legendre.leggauss(40)
    return ((nodes + 1) / 2) ** 3, 1.5 * weights * ((nodes + 1) / 2) ** 2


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
