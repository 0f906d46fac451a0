"""Averages that skip missing values."""

import math

from autofc.arrays import Floats
from autofc.compiled import kernel


@kernel
def weighted_mean(values: Floats, weights: Floats, first: int, step: int) -> float:
    """The mean of every `step`-th value from `first`; 0 if all are missing."""
    total = weight = 0.0
    for at in range(first, len(values), step):
        if not math.isnan(values[at]):
            total, weight = total + values[at] * weights[at], weight + weights[at]
    return total / max(weight, 1e-30)


@kernel
def median(values: Floats) -> float:
    """The median of the non-missing values, or 0 if there are none. Overwrites `values`."""
    count = 0
    for value in values:
        if not math.isnan(value):
            at, count = count, count + 1
            while at and values[at - 1] > value:
                values[at] = values[at - 1]
                at -= 1
            values[at] = value
    return (values[(count - 1) // 2] + values[count // 2]) / 2 if count else 0.0
