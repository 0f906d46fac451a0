"""Lee-Carter by maximum likelihood, with Poisson deaths (Brouhns, Denuit and Vermunt, 2002)."""

from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.errors import SeriesError
from autofc.models.mortality.lee_carter import LeeCarter, decomposed, fit_lee_carter
from autofc.stats.seasonality import fill_gaps

MOST_SWEEPS, TOLERANCE = 2000, 1e-9  # the largest change in a fitted log rate at which to stop


def fit_poisson(deaths: Floats, exposures: Floats, components: int) -> LeeCarter:
    """From the decomposition's estimates, by Newton steps for each age and each year in turn."""
    start = fit_lee_carter(deaths, exposures, components)
    known = (exposures > 0) & ~np.isnan(deaths)
    deaths, exposures = np.where(known, deaths, 0.0), np.where(known, exposures, 0.0)
    by_age, kappa, fitted = np.column_stack([start.alpha, start.beta]), start.kappa, start.fitted
    for _ in range(MOST_SWEEPS):
        by_year = np.column_stack([np.ones(len(kappa)), kappa])
        by_age = by_age + _steps(deaths, exposures * np.exp(fitted), by_year)
        expected = exposures * np.exp(by_age @ by_year.T)
        kappa = kappa + _steps(deaths.T, expected.T, by_age[:, 1:])
        before, fitted = fitted, by_age[:, :1] + by_age[:, 1:] @ kappa.T
        if np.abs(fitted - before)[deaths > 0].max() < TOLERANCE:
            break
    if not np.abs(fitted - start.fitted).max() < 20:
        raise SeriesError(
            "The Poisson fit does not settle. Join sparse ages with `ages`, or use `fit: svd`."
        )
    fitted[:, ~known.any(axis=0)] = np.nan
    return _normalised(np.array([fill_gaps(row) for row in fitted]), start, components)


def _steps(deaths: Floats, expected: Floats, design: Floats) -> Floats:
    """A Newton step for each row's own Poisson regression on the one design."""
    information = np.einsum("rc,ci,cj->rij", expected, design, design, optimize=True)
    steps = (
        np.linalg.pinv(information, hermitian=True) @ ((deaths - expected) @ design)[:, :, None]
    )[:, :, 0]
    return steps / np.maximum(np.abs(steps @ design.T).max(axis=1, keepdims=True), 1.0)


def _normalised(fitted: Floats, start: LeeCarter, components: int) -> LeeCarter:
    """The same fitted rates, with each β summing to 1 and each κ to 0."""
    alpha, beta, kappa, _ = decomposed(fitted, components)
    return replace(start, alpha=alpha, beta=beta, kappa=kappa, unadjusted=kappa[:, 0].copy())
