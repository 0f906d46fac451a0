"""A forecast as a probability distribution, of any shape."""

from abc import ABC, abstractmethod

import numpy as np

from autofc.arrays import Floats
from autofc.stats.normal import normal_chances

# The standard normal scores (z values) over which `Distribution.mean` integrates.
SCORES = np.linspace(-4, 4, 33)


class Distribution(ABC):
    """The forecast distribution of a series in each future period, on the original scale."""

    @abstractmethod
    def quantiles(self, probabilities: Floats) -> Floats:
        """The quantiles, with a row for each probability and a column for each forecast step."""

    @abstractmethod
    def correlation(self) -> Floats:
        """The matrix of correlations between the forecast errors at different forecast steps."""

    def median(self) -> Floats:
        return self.quantiles(np.array([0.5]))[0]

    def mean(self) -> Floats:
        """The mean at each forecast step, found by integrating the quantiles numerically."""
        densities = np.exp(-(SCORES**2) / 2)
        return densities @ self.quantiles(normal_chances(SCORES)) / densities.sum()

    def member_medians(self) -> Floats:
        """The medians, with a row for each model combined here and a column per forecast step."""
        return self.median()[None]

    def is_finite(self) -> bool:
        """Whether the quantiles are finite out to z = ±4, beyond any prediction interval shown."""
        return bool(np.isfinite(self.quantiles(normal_chances(SCORES[[0, -1]]))).all())

    def reliance(self) -> Floats | float:
        """A multiplier from 0 to 1, by forecast step, for this forecast's weight in an ensemble.

        It lets a model fade out at steps that are too far ahead for it to be reliable.
        """
        return 1.0

    def recentred(self, medians: Floats) -> "Distribution":
        """A copy of the distribution, shifted to have these medians."""
        return _Shifted(self, medians - self.median())


class _Shifted(Distribution):
    def __init__(self, unshifted: Distribution, shift: Floats) -> None:
        self._unshifted, self._shift = unshifted, shift

    def quantiles(self, probabilities: Floats) -> Floats:
        return self._unshifted.quantiles(probabilities) + self._shift

    def correlation(self) -> Floats:
        return self._unshifted.correlation()

    def reliance(self) -> Floats | float:
        return self._unshifted.reliance()


def correlation_of(covariance: Floats) -> Floats:
    """Convert a covariance matrix to correlations. A zero variance gives zero correlations."""
    sizes = np.sqrt(covariance.diagonal())
    sizes = np.where(sizes > 0, sizes, np.inf)
    correlation = covariance / sizes[:, None] / sizes
    np.fill_diagonal(correlation, 1.0)
    return correlation
