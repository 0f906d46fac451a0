"""Compiled quantiles of a mixture of back-transformed normal distributions.

Each component of the mixture, called a member in the code, is normal after the transformation
factor·y^power, or log y if the power is 0. `scales` has a (power, factor) row for each component.
"""

import math

import numpy as np

from autofc.arrays import Floats
from autofc.compiled import entry_kernel, kernel

# The search for a quantile of the mixture stops once its bracket is narrower than this share of the
# range of the components' own quantiles.
PRECISION = 1e-10
# The search also stops once the CDF is this close to the target probability (closer in the tails).
# It first takes one last Newton step, which roughly squares the remaining error.
PROBABILITY_TOLERANCE = 1e-5
MOST_STEPS = 200
# The normal distribution is read from a table, since `erfc` and `exp` would be most of the work.
MAX_SCORE, ROWS_PER_UNIT = 9, 32
_SCORES = np.arange(-MAX_SCORE * ROWS_PER_UNIT, MAX_SCORE * ROWS_PER_UNIT + 1) / ROWS_PER_UNIT
_NORMAL = np.array(
    [(math.erfc(-z / 2**0.5) / 2, math.exp(-z * z / 2) / math.tau**0.5) for z in _SCORES.tolist()]
)


@entry_kernel
def fill_member_quantiles(
    centres: Floats, spreads: Floats, scales: Floats, deviations: float, quantiles: Floats
) -> None:
    """Fill `quantiles` with one quantile of each mixture component at each forecast step.

    It is the component's centre plus `deviations` standard errors, on the original scale.
    """
    for member in range(len(centres)):
        for lead in range(centres.shape[1]):
            reach = deviations * spreads[member, lead] if deviations else 0.0
            shifted = centres[member, lead] + reach
            quantiles[member, lead] = _invert(shifted, scales[member, 0], scales[member, 1])


@entry_kernel
def solve_quantiles(
    centres: Floats,
    spreads: Floats,
    scales: Floats,
    weights: Floats,
    probabilities: Floats,
    deviations: Floats,
    quantiles: Floats,
) -> None:
    """Fill `quantiles` with the mixture's quantile for each probability and forecast step.

    Each is found by Newton's method with bisection. The starting bracket runs from the lowest to
    the highest of the components' own quantiles at that probability.
    """
    for at in range(len(probabilities)):
        # The solution for one forecast step gives the first guess for the next. `offset` is its
        # distance from the mean of the components' quantiles, as a share of their range.
        offset = 0.0
        for lead in range(centres.shape[1]):
            low, high, mean = math.inf, -math.inf, 0.0
            for member in range(len(weights)):
                shifted = centres[member, lead] + deviations[at] * spreads[member, lead]
                quantile = _invert(shifted, scales[member, 0], scales[member, 1])
                low, high, mean = (
                    min(low, quantile),
                    max(high, quantile),
                    mean + weights[member] * quantile,
                )
            width = high - low
            value = min(max(mean + offset * width if offset else mean, low), high)
            tolerance, last = PRECISION * min(width, abs(value) + abs(low)), math.inf
            for _ in range(MOST_STEPS if low < high else 0):
                below, density = _distribution(value, lead, centres, spreads, scales, weights)
                low, high = (value, high) if below < probabilities[at] else (low, value)
                miss = probabilities[at] - below
                step = miss / density
                is_near = abs(miss) < PROBABILITY_TOLERANCE * 4 * below * (1 - below)
                # Newton's method can cycle, so bisect unless the step size has at least halved.
                is_closing = is_near or abs(step) < last / 2
                if not (is_closing and low <= value + step <= high):
                    step, is_near = (low + high) / 2 - value, False
                value, last = value + step, abs(step)
                if is_near or high - low <= tolerance:
                    break
            quantiles[at, lead] = value
            offset = (value - mean) / width if 0.0 < width < math.inf else 0.0


@kernel
def _invert(transformed: float, power: float, factor: float) -> float:
    """Back-transform one value, as `Transform.invert` does for an array."""
    if power == 1.0:
        return transformed
    if power == 0.0:
        return math.exp(transformed)
    base = 0.0 if transformed / factor < 0.0 else transformed / factor  # NaN stays NaN
    return base * base if power == 0.5 else math.pow(base, 1.0 / power)


@kernel
def _normal(score: float) -> tuple[float, float]:
    """The normal CDF (to 1e-13) and density, by Taylor series about the nearest table entry."""
    if not -MAX_SCORE < score < MAX_SCORE:
        return (1.0 if score > 0 else 0.0), 0.0
    row = int((score + MAX_SCORE) * ROWS_PER_UNIT + 0.5)
    z = row / ROWS_PER_UNIT - MAX_SCORE
    h, square = score - z, z * z
    second, third = (square - 1) * 0.5, z * (3 - square) * (1 / 6)
    fourth = ((square - 6) * square + 3) * (1 / 24)
    slope = 1 + h * (-z + h * (second + h * third))
    area = h * (1 + h * (-0.5 * z + h * (second * (1 / 3) + h * (0.25 * third + h * 0.2 * fourth))))
    return _NORMAL[row, 0] + _NORMAL[row, 1] * area, _NORMAL[row, 1] * slope


@kernel
def _distribution(
    value: float, lead: int, centres: Floats, spreads: Floats, scales: Floats, weights: Floats
) -> tuple[float, float]:
    """The mixture's CDF and density at `value`, for the forecast step `lead`."""
    below = density = 0.0
    power, transformed, slope = 1.0, value, 1.0
    for member in range(len(weights)):
        if scales[member, 0] != power:
            power = scales[member, 0]
            if power == 1.0:
                transformed, slope = value, 1.0
            elif power == 0.0:
                transformed, slope = math.log(value), 1.0 / value
            else:
                raised = math.sqrt(value) if power == 0.5 else math.pow(value, power)
                transformed = scales[member, 1] * raised
                slope = power * transformed / value
        if power == 1.0 or value > 0.0:
            precision = 1.0 / max(spreads[member, lead], 1e-150)
            share, height = _normal((transformed - centres[member, lead]) * precision)
            below += weights[member] * share
            density += weights[member] * height * slope * precision
    return below, density
