"""Convert between a lag polynomial 1 + c₁B + … and its partial autocorrelations.

Its roots lie outside the unit circle exactly when each partial is inside (−1, 1).
"""

from collections.abc import Iterable


def to_partials(coefficients: Iterable[float]) -> list[float]:
    """Convert a lag polynomial's coefficients to its partial autocorrelations.

    If any result is 1 or more in absolute value, the polynomial is not stable, and the results at
    lower lags are meaningless.
    """
    partials = list(coefficients)
    for last in range(len(partials) - 1, 0, -1):
        if 0 < abs(partial := partials[last]) < 1:
            left = 1 - partial * partial
            partials[:last] = [
                (partials[lag] - partial * partials[last - 1 - lag]) / left for lag in range(last)
            ]
    return partials


def from_partials(partials: Iterable[float]) -> list[float]:
    coefficients: list[float] = []
    for partial in partials:
        pairs = zip(coefficients, reversed(coefficients), strict=True)
        coefficients = [*(a + partial * b for a, b in pairs), partial]
    return coefficients


def is_stable(coefficients: list[float]) -> bool:
    """Whether every root of the lag polynomial lies clearly outside the unit circle.

    That is certain if the absolute values of the coefficients sum to less than 1, so this quicker
    test is tried first.
    """
    return sum(map(abs, coefficients)) < 0.999 or largest_partial(coefficients) < 1 - 1e-9


def largest_partial(coefficients: Iterable[float]) -> float:
    return max(map(abs, to_partials(coefficients)), default=0.0)
