"""A forecast of the periods that the models see, turned into one of every period."""

from dataclasses import dataclass

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.models.distribution import Distribution


@dataclass(frozen=True)
class Restored(Distribution):
    """The models' forecast with the series' own sign, and with zeros in its nil seasons."""

    modelled: Distribution
    sign: int
    places: Ints  # the leads, from 0, that `modelled` is of
    leads: int

    def quantiles(self, probabilities: Floats) -> Floats:
        return self._laid(self.modelled.quantiles(0.5 + self.sign * (probabilities - 0.5)))

    def mean(self) -> Floats:
        return self._laid(self.modelled.mean())

    def member_medians(self) -> Floats:
        return self._laid(self.modelled.member_medians())

    def correlation(self) -> Floats:
        correlation, count = np.eye(self.leads), len(self.places)
        correlation[np.ix_(self.places, self.places)] = self.modelled.correlation()[:count, :count]
        return correlation

    def is_finite(self) -> bool:
        return self.modelled.is_finite()

    def _laid(self, values: Floats) -> Floats:
        laid = np.zeros((*values.shape[:-1], self.leads))
        laid[..., self.places] += self.sign * values[..., : len(self.places)]
        return laid
