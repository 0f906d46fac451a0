"""How clearly a series shows the effect of a regressor, before any model is chosen."""

from typing import NamedTuple

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.stats.shocks import structural_precisions

EXACT = 1e-12  # a sum of squares that is only rounding
NOTHING = 1e-8  # of a regressor's own sum of squares


class Evidence(NamedTuple):
    """Arrays with an entry for each regressor, tried on its own."""

    coefficients: Floats
    gains: Floats  # in −2 log-likelihood
    gains_without_one: Floats  # the same, without the one period that speaks most for it


def evidence_for(
    values: Floats, season: int, tried: Floats, known: Floats, gaps: Flags
) -> Evidence:
    """The evidence for each row of `tried`, beside a trend, a season and the `known` regressors.

    As in the search for shocks, trend, season and noise take whichever of a few fixed proportions
    fits best, with the regressor and without it. The values are logs, or of about unit size.
    """
    nuisance = np.vstack([known, np.eye(len(values))[gaps]]) if gaps.any() else known
    precisions, determinants = structural_precisions(len(values), season, nuisance)
    spare, values = len(values) - 2 - len(nuisance), values - values[-1]
    surprises, weighted = precisions @ values, tried @ precisions
    squares = np.maximum(surprises @ values, EXACT)[:, None]
    sizes, products = (weighted * tried).sum(axis=2), weighted @ values
    sizes[sizes < NOTHING] = np.inf  # The other terms leave nothing of it.
    left = np.maximum(squares - products**2 / sizes, EXACT)
    scores = spare * np.log(np.hstack([squares, left])) + determinants[:, None]
    best, each = scores[:, 1:].argmin(axis=0), np.arange(len(tried))
    gains = scores[:, 0].min() - scores[best, 1 + each]

    # A pulse takes one period out. These are regressor × that period.
    pulses = precisions.diagonal(axis1=1, axis2=2)[best]
    pulses = np.where(pulses > NOTHING, pulses, np.inf)
    overlaps, surprises = weighted[best, each], surprises[best]
    size, product = sizes[best, each][:, None], products[best, each][:, None]
    explained = (product - overlaps * surprises / pulses) ** 2
    explained /= np.maximum(size - overlaps**2 / pulses, NOTHING)
    shares = explained / np.maximum(squares[best] - surprises**2 / pulses, EXACT)
    without_one = -(spare - 1) * np.log(np.maximum(1 - shares.min(axis=1), EXACT))
    return Evidence((product / size)[:, 0], gains, np.minimum(gains, without_one))
