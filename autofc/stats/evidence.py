"""Measure the evidence for a regressor's effect on a series, before any model is chosen."""

from typing import NamedTuple

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.stats.shocks import structural_precisions

EXACT = 1e-12  # A sum of squares below this is only rounding error.
NOTHING = 1e-8  # A regressor with a smaller sum of squares than this cannot be estimated.


class Evidence(NamedTuple):
    """The evidence for each regressor when it is tried alone, as arrays with an entry for each."""

    coefficients: Floats
    gains: Floats  # the fall in −2 log-likelihood from adding the regressor
    # The same fall after leaving out the one period that most favours the regressor.
    gains_without_one: Floats


def evidence_for(
    values: Floats, season: int, tried: Floats, known: Floats, gaps: Flags
) -> Evidence:
    """Measure how much each regressor (row) in `tried` improves a simple model of `values`.

    The model has a trend, a season, noise and the `known` regressors. As in `stats.shocks`, the
    variances of trend, season and noise are chosen from a few fixed sets. The best set is chosen
    separately with and without the regressor. `values` must be logs, or be scaled to about unit
    size.
    """
    nuisance = np.vstack([known, np.eye(len(values))[gaps]]) if gaps.any() else known
    precisions, determinants = structural_precisions(len(values), season, nuisance)
    spare, values = len(values) - 2 - len(nuisance), values - values[-1]
    surprises, weighted = precisions @ values, tried @ precisions
    squares = np.maximum(surprises @ values, EXACT)[:, None]
    sizes, products = (weighted * tried).sum(axis=2), weighted @ values
    # A regressor that the other terms fully explain adds nothing, so give it no effect.
    sizes[sizes < NOTHING] = np.inf
    left = np.maximum(squares - products**2 / sizes, EXACT)
    scores = spare * np.log(np.hstack([squares, left])) + determinants[:, None]
    best, each = scores[:, 1:].argmin(axis=0), np.arange(len(tried))
    gains = scores[:, 0].min() - scores[best, 1 + each]

    # Drop each period in turn, by fitting a dummy for it. The arrays below are regressor × period.
    pulses = precisions.diagonal(axis1=1, axis2=2)[best]
    pulses = np.where(pulses > NOTHING, pulses, np.inf)
    overlaps, surprises = weighted[best, each], surprises[best]
    size, product = sizes[best, each][:, None], products[best, each][:, None]
    explained = (product - overlaps * surprises / pulses) ** 2
    explained /= np.maximum(size - overlaps**2 / pulses, NOTHING)
    shares = explained / np.maximum(squares[best] - surprises**2 / pulses, EXACT)
    without_one = -(spare - 1) * np.log(np.maximum(1 - shares.min(axis=1), EXACT))
    return Evidence((product / size)[:, 0], gains, np.minimum(gains, without_one))
