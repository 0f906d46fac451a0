"""The forecast distribution of Gaussian models: a mixture of back-transformed normals."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.models.distribution import Distribution, correlation_of
from autofc.models.mixture_kernel import fill_member_quantiles, solve_quantiles
from autofc.models.transforms import Transform
from autofc.stats.normal import normal_scores

# σ is capped at this when computing a lognormal mean, or the far tail would dominate the mean.
WIDEST_LOG_SPREAD = 2.0


@dataclass(frozen=True)
class NormalMixture(Distribution):
    """The weighted forecasts of one or more models, each normal on its own transformed scale."""

    transforms: tuple[Transform, ...]
    source: Ints  # for each model (member) of the mixture, its index into `transforms`
    centres: Floats  # the means on the transformed scales, as model × forecast step
    # The effect of each future shock on the forecast error, as model × forecast step × shock. With
    # L for one model's matrix, the covariance of its errors is L·Lᵀ.
    loadings: Floats
    weights: Floats

    @staticmethod
    def of_one(transform: Transform, centres: Floats, loadings: Floats) -> "NormalMixture":
        source = np.zeros(1, dtype=np.int64)
        return NormalMixture((transform,), source, centres[None].copy(), loadings[None], np.ones(1))

    @staticmethod
    def join(parts: Sequence["NormalMixture"], shares: Floats) -> "NormalMixture":
        """Merge several mixtures into one, scaling each one's weights by its entry in `shares`."""
        return NormalMixture(
            *pool_transforms([(part.transforms, part.source) for part in parts]),
            np.concatenate([part.centres for part in parts]),
            np.concatenate([part.loadings for part in parts]),
            np.concatenate([s * part.weights for s, part in zip(shares, parts, strict=True)]),
        )

    def member(self, at: int) -> "NormalMixture":
        """The forecast of the member at index `at` alone."""
        return self.of_one(self.transforms[self.source[at]], self.centres[at], self.loadings[at])

    def weighted(self, weights: Floats) -> "NormalMixture":
        """A copy with other weights, which keeps the members' cached medians and spreads."""
        mixture = copy(self)
        vars(mixture)["weights"] = weights
        return mixture

    @cached_property
    def spreads(self) -> Floats:
        """Standard errors on the transformed scales, as model × forecast step."""
        return np.sqrt(np.einsum("mls,mls->ml", self.loadings, self.loadings))

    def quantiles(self, probabilities: Floats) -> Floats:
        quantiles = np.empty((len(probabilities), self.centres.shape[1]))
        solve_quantiles(
            self.centres, self.spreads, self._scales, self.weights, probabilities,
            normal_scores(probabilities), quantiles,
        )  # fmt: skip
        return quantiles

    def median(self) -> Floats:
        return self.member_medians()[0] if len(self.weights) == 1 else super().median()

    def mean(self) -> Floats:
        """The mean at each forecast step, on the original scale.

        It is exact for models of y, √y and log y, and a second-order approximation for other
        powers.
        """
        means = self.member_medians().copy()
        for power in {transform.power for transform in self.transforms} - {1}:
            rows = self._scales[:, 0] == power
            spreads = self.spreads[rows]
            if power == 0:
                means[rows] *= np.exp(np.minimum(spreads, WIDEST_LOG_SPREAD) ** 2 / 2)
            else:
                with np.errstate(divide="ignore", invalid="ignore"):
                    relative = np.nan_to_num(spreads / self.centres[rows], posinf=0.0)
                means[rows] *= 1 + relative**2 * (1 - power) / (2 * power**2)
        return self.weights @ means

    def correlation(self) -> Floats:
        """The correlation matrix of the forecast steps.

        It combines each model's own error covariance with the disagreement between the models.
        """
        medians, spreads = self.member_medians(), self.spreads
        slopes = (self.member_quantiles(1.0) - medians) / np.where(spreads > 0, spreads, 1.0)
        apart = (medians - self.weights @ medians)[:, :, None]
        loadings = np.concatenate([self.loadings * slopes[:, :, None], apart], axis=2)
        loadings *= np.sqrt(self.weights)[:, None, None]
        flat = loadings.transpose(1, 0, 2).reshape(medians.shape[1], -1)
        return correlation_of(flat @ flat.T)

    def member_medians(self) -> Floats:
        return self._medians

    def member_quantiles(self, deviations: float) -> Floats:
        """Each model's median plus `deviations` standard errors, back on the original scale."""
        quantiles = np.empty(self.centres.shape)
        fill_member_quantiles(self.centres, self.spreads, self._scales, deviations, quantiles)
        return quantiles

    def is_finite(self) -> bool:
        return bool(np.isfinite(self.member_quantiles(4.0)).all())

    def recentred(self, medians: Floats) -> Distribution:
        """Shift to these medians. A lone model is shifted on its transformed scale, if possible."""
        transform = self.transforms[self.source[0]]
        if len(self.weights) > 1 or transform.unusable(medians) is not None:
            return super().recentred(medians)
        return replace(self, centres=transform.apply(medians)[None])

    @cached_property
    def _medians(self) -> Floats:
        return self.member_quantiles(0.0)

    @cached_property
    def _scales(self) -> Floats:
        return np.array([(t.power, t.factor) for t in self.transforms]).take(self.source, 0)


def pool_transforms(
    parts: Sequence[tuple[tuple[Transform, ...], Ints]],
) -> tuple[tuple[Transform, ...], Ints]:
    """Merge several lists of transformations into one list with no duplicates.

    Each part is a list of transformations, and each of its models' indices into that list. Returns
    the merged list, less any that no model uses, and every model's index into it.
    """
    places: dict[Transform, int] = {}
    sources: list[int] = []
    for transforms, source in parts:
        rows = source.tolist()
        moved = {at: places.setdefault(transforms[at], len(places)) for at in dict.fromkeys(rows)}
        sources += map(moved.__getitem__, rows)
    return tuple(places), np.array(sources, dtype=np.int64)
