"""Widen prediction intervals to allow for future shocks like those removed from the history."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from autofc.arrays import Floats
from autofc.models.distribution import Distribution
from autofc.models.normal_mixture import NormalMixture
from autofc.models.transforms import NONE
from autofc.models.treatment.disturbances import Disturbances
from autofc.stats.normal import normal_scores, z_score

RECURRENCE = 1.0  # future shocks are expected at this multiple of their past rate
LEAST_CHANCE, MOST_CHANCE = 0.1, 0.3  # bounds on the probability of a shock in any one period
LASTING_CHANCE = 0.25  # the probability that a shock still under way proves permanent
LARGEST_LOG_EFFECT = 1.0  # past shocks are capped at this size, in logs, when projected
_QUARTILES = np.array([0.25, 0.5, 0.75])


@dataclass(frozen=True)
class WithAllowance(Distribution):
    """A forecast made with past shocks removed, and then widened in case such shocks recur.

    To find the widening, a normal distribution is mixed with a wider one that includes the variance
    of the shocks. Each quantile of the forecast is moved outwards as far as that mixing moves the
    same quantile of the normal. The widening does not move the median.
    """

    undisturbed: Distribution
    disturbances: Disturbances
    season: int

    def quantiles(self, probabilities: Floats) -> Floats:
        mixed = self._mixture.quantiles(np.append(0.5, probabilities))
        normal = np.outer(normal_scores(probabilities), self._mixture.spreads[0])
        quantiles = self.undisturbed.quantiles(probabilities)
        further = mixed[1:] - mixed[0] - normal
        if self.disturbances.in_logs:
            further = np.abs(self._quartiles[1]) * np.expm1(further)
        return self._with_remainder(quantiles + further)

    def mean(self) -> Floats:
        return self._with_remainder(self.undisturbed.mean())

    def correlation(self) -> Floats:
        return self.undisturbed.correlation()

    def member_medians(self) -> Floats:
        return self._with_remainder(self.undisturbed.member_medians())

    def is_finite(self) -> bool:
        return self.undisturbed.is_finite()

    def _with_remainder(self, values: Floats) -> Floats:
        remainder = self.disturbances.remainder(values.shape[-1], self.season)
        return values * np.exp(remainder) if self.disturbances.in_logs else values + remainder

    @cached_property
    def _quartiles(self) -> Floats:
        return self.undisturbed.quantiles(_QUARTILES)

    @cached_property
    def _mixture(self) -> NormalMixture:
        """The forecast error as a mixture of three normals.

        They stand for no shock, a new shock, and an unfinished shock that proves permanent.
        """
        (low, median, high), found = self._quartiles, self.disturbances
        spread = (high - low) / (2 * z_score(50))
        if found.in_logs:
            spread = spread / np.maximum(np.abs(median), spread + 1e-300)
        chance, variances = _recurrence(found, len(median))
        struck, lasting, jump = np.sqrt(spread**2 + variances / chance), 0.0, np.zeros(len(median))
        if found.unfinished:
            lasting, jump = LASTING_CHANCE, jump + found.unfinished.effects[-1]
        return NormalMixture(
            (NONE,),
            np.zeros(3, np.int64),
            np.array([0 * jump, 0 * jump, jump]),
            np.array([spread, struck, np.hypot(spread, jump / 4)])[:, :, None],
            np.array([1 - chance - lasting, chance, lasting]),
        )


def _recurrence(found: Disturbances, leads: int) -> tuple[float, Floats]:
    """The probability of a shock in a period, and the variance shocks add at each forecast step.

    A shock in the first period is ignored, since it is likely to be something that cannot recur,
    such as an opening balance.
    """
    variances, periods = np.zeros(leads), 0
    for first, kind, effects in found.shocks:
        if first > 0:
            sizes = np.minimum(np.abs(effects), LARGEST_LOG_EFFECT) if found.in_logs else effects
            variances += sizes @ sizes * (np.arange(1, leads + 1) if kind == "step" else 1)
            periods += len(effects)
    chance = min(max(RECURRENCE * periods / found.count, LEAST_CHANCE), MOST_CHANCE)
    return chance, RECURRENCE * variances / found.count
