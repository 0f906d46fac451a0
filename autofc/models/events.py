"""One-off outliers, level shifts and temporary changes, and how to detect them in residuals.

The method is that of Chen and Liu (1993).
"""

from typing import Literal, NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.models.candidates import Fit

Shape = Literal["one_off", "level_shift", "temporary"]
SHAPE_NAMES = {"one_off": "one-off", "level_shift": "level shift", "temporary": "temporary change"}
DECAY = 0.7  # the share of a temporary change that is left after each period
# The t ratio that marks an outlier. The textbook's 3.5 is too low for heavy-tailed business data.
CRITICAL_T = 4.5
FEWEST_RESIDUALS = 10
MOST_OUTLIERS = 4


class Event(NamedTuple):
    period: int  # the period number or, without a calendar, the position in the history
    shape: Shape = "one_off"
    decay: float = DECAY
    name: str = ""

    def pattern(self, periods: range) -> Floats:
        since = np.array(periods) - self.period
        left = {"one_off": 0.0, "level_shift": 1.0, "temporary": self.decay}[self.shape]
        return np.where(since >= 0, left ** np.maximum(since, 0), 0.0)


def find_outliers(fit: Fit, most: int = MOST_OUTLIERS) -> list[Event]:
    """Find up to `most` one-offs, level shifts and temporary changes in a model's residuals.

    For each type of event and each period, the residuals are regressed on the pattern (the "trace")
    that such an event would leave in them. The most significant event is removed and the search
    repeated. An outlier in the last period is taken as a one-off, as all types look alike there.
    """
    seen, count = ~np.isnan(fit.residuals), len(fit.history)
    residuals = np.where(seen, fit.residuals, 0.0)
    if seen.sum() < FEWEST_RESIDUALS:
        return []
    pulse = fit.impulse_residuals()
    traces = [pulse, pulse.cumsum(), np.convolve(pulse, DECAY ** np.arange(count))[:count]]
    sizes = np.array([_trace_products(seen * 1.0, trace * trace) for trace in traces])
    sizes[:, np.isnan(fit.history.values)] = sizes[1:, 0] = sizes[1:, -1] = np.inf
    # An infinite size rules an event out. Rule out those that would leave almost no mark on the
    # residuals, as happens in the early periods that differencing uses up.
    sizes[sizes < 0.1] = np.inf
    found: list[Event] = []
    while len(found) < most:
        products = np.array([_trace_products(residuals, trace) for trace in traces])
        kind, place = divmod(int((products**2 / sizes).argmax()), count)
        effect = products[kind, place] / sizes[kind, place]
        residuals[place:] -= effect * traces[kind][: count - place] * seen[place:]
        if not abs(effect) * np.sqrt(min(sizes[kind, place], 1e300)) > CRITICAL_T * _spread(
            residuals[seen], len(found) + 1
        ):
            break
        found.append(Event(place, ("one_off", "level_shift", "temporary")[kind]))
        sizes[:, place] = np.inf
    return found


def _trace_products(values: Floats, trace: Floats) -> Floats:
    """For each period, the dot product of `trace` with the values from that period on."""
    return np.correlate(values, trace, "full")[len(values) - 1 :]


def _spread(residuals: Floats, removed: int) -> float:
    """Estimate σ from the mean absolute residual, which outliers inflate less than the RMS."""
    return float(np.abs(residuals).sum() / (len(residuals) - removed) * np.sqrt(np.pi / 2))
