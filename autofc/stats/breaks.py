"""Detects a recent change in a series' level or trend."""

from functools import cache

import numpy as np
import scipy

from autofc.arrays import Floats, Ints

# For each stretch tried. Real errors have heavier tails than the test allows for.
FALSE_ALARM_RATE = 2e-4
MIN_EARLIER_ERRORS = 6


def recent_break(residuals: Floats, window: int) -> tuple[int, float] | None:
    """The start and size, in standard errors, of a break in the last `window` residuals.

    None if no run of them is significant. A new level shows as one large error, and a new trend
    as several of one sign. Both are judged against the errors before the window, which they
    cannot have inflated.
    """
    places = np.flatnonzero(~np.isnan(residuals))
    earlier, recent = residuals[places[:-window]], residuals[places[-window:]]
    if len(earlier) < MIN_EARLIER_ERRORS or not recent.any():
        return None
    scale = max(np.sqrt(earlier @ earlier / len(earlier)), 1e-6 * np.abs(recent).max())
    sums = np.concatenate([[0.0], recent.cumsum()]) / scale
    starts, stops = _stretches(window)
    sizes = (sums[stops] - sums[starts]) / np.sqrt(stops - starts)
    worst = np.abs(sizes).argmax()
    if 2 * scipy.special.stdtr(len(earlier), -abs(sizes[worst])) > FALSE_ALARM_RATE:
        return None
    return int(places[-window:][starts[worst]]), float(sizes[worst])


@cache
def _stretches(window: int) -> tuple[Ints, ...]:
    """The start and the stop of every run of periods in a window."""
    return np.triu_indices(window + 1, 1)
