"""The compiled search for the quantiles of a mixture of back-transformed normal distributions."""

import math

from autofc.arrays import Floats
from autofc.compiled import entry_kernel, kernel

PRECISION = 1e-7  # of the last step, as a share of the members' spread
NEARLY = 1e-5  # in probability. Newton's next step then leaves an error of about its square
MOST_STEPS = 200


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
    """Fill in `quantiles` by Newton's method, kept between the members' own by bisection."""
    for lead in range(centres.shape[1]):
        for at in range(len(probabilities)):
            low, high, value = math.inf, -math.inf, 0.0
            for member in range(len(weights)):
                shifted = centres[member, lead] + deviations[at] * spreads[member, lead]
                own = _invert(shifted, scales[member, 0], scales[member, 1])
                low, high, value = min(low, own), max(high, own), value + weights[member] * own
            value = min(max(value, low), high)
            tolerance = PRECISION * min(high - low, abs(value) + abs(low))
            for _ in range(MOST_STEPS if low < high else 0):
                below, density = _distribution(value, lead, centres, spreads, scales, weights)
                low, high = (value, high) if below < probabilities[at] else (low, value)
                miss = probabilities[at] - below
                step, is_near = miss / density, abs(miss) < NEARLY * 4 * below * (1 - below)
                if not low <= value + step <= high:
                    step, is_near = (low + high) / 2 - value, False
                value += step
                if is_near or abs(step) <= tolerance:
                    break
            quantiles[at, lead] = value


@kernel
def _invert(transformed: float, power: float, factor: float) -> float:
    """`Transform.invert`, for one value."""
    if power == 1.0:
        return transformed
    if power == 0.0:
        return math.exp(transformed)
    return math.pow(max(transformed / factor, 0.0), 1.0 / power)


@kernel
def _distribution(
    value: float, lead: int, centres: Floats, spreads: Floats, scales: Floats, weights: Floats
) -> tuple[float, float]:
    """The mixture's probability up to a value, and its density there."""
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
                transformed = scales[member, 1] * math.pow(value, power)
                slope = power * transformed / value
        if power == 1.0 or value > 0.0:
            spread = max(spreads[member, lead], 1e-150)
            distance = (centres[member, lead] - transformed) / (spread * math.sqrt(2.0))
            below += weights[member] * 0.5 * math.erfc(distance)
            density += weights[member] * math.exp(-distance * distance) * slope / spread
    return below, density / math.sqrt(2.0 * math.pi)
