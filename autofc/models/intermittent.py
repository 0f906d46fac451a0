"""Forecast a series that is often zero, from how often amounts occur and how large they are.

As in the method of Teunter, Syntetos and Babai (2011), the estimated mean per period is updated in
every period, even one whose value is zero. That keeps the estimate unbiased.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from autofc.arrays import Floats
from autofc.models.base import BlendMember, Record
from autofc.models.distribution import Distribution
from autofc.models.history import History
from autofc.stats.normal import normal_scores
from autofc.tabular import figure

# An observation's weight is multiplied by this for each year of its age. The decay is slow because
# each year has few non-zero amounts to learn from.
YEARLY_DISCOUNT = 0.9
# The prior standard deviation of log amounts, and the prior's weight in observations.
PRIOR_SPREAD, PRIOR_AMOUNTS = 0.7, 2


@dataclass(frozen=True)
class Amounts(Distribution):
    """The forecast of an intermittent series: zero, or a lognormal amount of either sign."""

    chances: tuple[float, float]  # the probabilities of a negative and of a positive amount
    means: tuple[float, float]  # the mean absolute size of a negative and of a positive amount
    spread: float  # the standard deviation of the log sizes
    # The correlation between any two periods' forecast errors. It arises because both periods share
    # the error in the estimated mean.
    rate_correlation: float
    leads: int

    def quantiles(self, probabilities: Floats) -> Floats:
        falls, rises = (
            self._size(side, tail) for side, tail in enumerate((probabilities, 1 - probabilities))
        )
        return np.outer(rises - falls, np.ones(self.leads))

    def mean(self) -> Floats:
        return np.full(self.leads, np.dot(self.chances, self.means * np.array([-1, 1])))

    def member_medians(self) -> Floats:
        """The mean, which is reported in place of the median for an intermittent series."""
        return self.mean()[None]

    def correlation(self) -> Floats:
        return self.rate_correlation + (1 - self.rate_correlation) * np.eye(self.leads)

    def _size(self, side: int, tail: Floats) -> Floats:
        """The size that a period's amount exceeds, in one direction, with probability `tail`.

        `side` is 0 for negative amounts and 1 for positive ones.
        """
        beyond = np.minimum(tail / max(self.chances[side], 1e-300), 1.0)
        return self.means[side] * np.exp(-normal_scores(beyond) * self.spread - self.spread**2 / 2)


@dataclass(frozen=True)
class Intermittent(BlendMember):
    """The model of a series that is often zero.

    Each forecast re-estimates the frequency and size of amounts from the history that it is given.
    """

    rate: float  # the mean amount per period, at the time of fitting

    kind, title = "intermittent", "Average rate"
    behaviour = "spreads occasional amounts evenly"

    @classmethod
    def fit(cls, history: History) -> Self:
        return cls(float(_amounts(history, 1).mean()[0]))

    def share(self, history: History) -> float:
        return 1.0

    @property
    def description(self) -> str:
        return f"{figure(self.rate)} a period, with recent years counting for a little more"

    def forecast(self, history: History, leads: int) -> Amounts:
        return _amounts(history, leads)

    @classmethod
    def from_parameters(cls, record: Record) -> Self:
        return cls(float(record["rate"]))


def _amounts(history: History, leads: int) -> Amounts:
    values, ages = history.observed, np.arange(len(history))[::-1][~np.isnan(history.values)]
    weights = YEARLY_DISCOUNT ** (ages / history.season)
    weights /= weights.sum()
    (fall, falls), (rise, rises) = (
        (float(weights @ (side > 0)), float(weights @ np.maximum(side, 0)))
        for side in (-values, values)
    )
    logs = np.log(np.abs(values[values != 0]))
    squares = PRIOR_AMOUNTS * PRIOR_SPREAD**2 + (len(logs) * logs.var() if len(logs) else 0.0)
    spread = float(np.sqrt(squares / (PRIOR_AMOUNTS + max(len(logs) - 1, 0))))
    means, error = (falls / (fall or 1), rises / (rise or 1)), float(weights @ weights)
    return Amounts((fall, rise), means, min(spread, 2.0), error / (1 + error), leads)
