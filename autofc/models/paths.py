"""What every family gives as its forecast."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.models.transforms import Transform


@dataclass(frozen=True)
class Paths:
    """The forecasts of several models, each normal on its own transformed scale."""

    transforms: tuple[Transform, ...]
    source: Ints  # each model's place in `transforms`
    centres: Floats  # model × lead
    loadings: Floats  # model × lead × future shock; the error covariance is L·Lᵀ

    @cached_property
    def spreads(self) -> Floats:
        """Standard errors, model × lead."""
        return np.sqrt(np.einsum("mls,mls->ml", self.loadings, self.loadings))

    def quantiles(self, deviations: float) -> Floats:
        """Each model's forecast so many standard errors up, on the original scale. Shared."""
        if deviations not in self._quantiles:
            shifted = self.centres + deviations * self.spreads
            for transform, rows in self._transformed_rows:
                shifted[rows] = transform.invert(shifted[rows])
            self._quantiles[deviations] = shifted
        return self._quantiles[deviations]

    @property
    def is_finite(self) -> bool:
        """Out to four standard errors, which is past any limit that is shown."""
        return bool(np.isfinite(self.quantiles(4.0)).all())

    @cached_property
    def _quantiles(self) -> dict[float, Floats]:
        return {}

    @cached_property
    def _transformed_rows(self) -> list[tuple[Transform, Ints]]:
        used = [at for at in set(self.source.tolist()) if self.transforms[at].power != 1]
        return [(self.transforms[at], (self.source == at).nonzero()[0]) for at in used]

    @staticmethod
    def join(parts: Sequence["Paths"]) -> "Paths":
        transforms, sources = pool_transforms([(part.transforms, part.source) for part in parts])
        centres = np.concatenate([part.centres for part in parts])
        return Paths(transforms, sources, centres, np.concatenate([p.loadings for p in parts]))


def pool_transforms(
    parts: Sequence[tuple[tuple[Transform, ...], Ints]],
) -> tuple[tuple[Transform, ...], Ints]:
    """One list of the transformations in use, and each row's place in it."""
    places: dict[Transform, int] = {}
    sources = [
        places.setdefault(transforms[index], len(places))
        for transforms, source in parts
        for index in source.tolist()
    ]
    return tuple(places), np.array(sources, dtype=np.int64)
