"""A forecast as a probability distribution, of any shape."""

from abc import ABC, abstractmethod

import numpy as np

from autofc.arrays import Floats
from autofc.stats.normal import normal_chances

# The standard normal scores (z values) over which `Distribution.mean` integrates.
SCORES = np.linspace(-4, 4, 33)


class Distribution(ABC):
    """The distribution of a series' next values, on the original scale, lead by lead."""

    @abstractmethod
    def quantiles(self, probabilities: Floats) -> Floats:
        """The quantiles at any probabilities between 0 and 1, as probability × lead."""

    @abstractmethod
    def correlation(self) -> Floats:
        """The correlation of the forecast errors, lead × lead."""

    def median(self) -> Floats:
        return self.quantiles(np.array([0.5]))[0]

    def mean(self) -> Floats:
        """The mean at each lead, by the trapezium rule over the normal scores."""
        densities = np.exp(-(SCORES**2) / 2)
        return densities @ self.quantiles(normal_chances(SCORES)) / densities.sum()

    def member_medians(self) -> Floats:
        """The median of each model that the distribution combines, as member × lead."""
        return self.median()[None]

    def is_finite(self) -> bool:
        """Whether the quantiles are finite out to z = ±4, which is beyond any limit shown."""
        return bool(np.isfinite(self.quantiles(normal_chances(SCORES[[0, -1]]))).all())

    def reliance(self) -> Floats | float:
        """The share of its blend weight that this forecast keeps at each lead, from 0 to 1."""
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
