"""Fit the Lee-Carter model, log m(x, t) = α(x) + Σ β(x)·κ(t), by SVD or Poisson likelihood."""

from dataclasses import dataclass, replace

import numpy as np

from autofc.arrays import Floats
from autofc.errors import SeriesError
from autofc.stats.seasonality import fill_gaps

ZERO_DEATHS = 0.5  # replaces a count of zero deaths when taking logs
NEWTON_STEPS = 50
# The Poisson fit stops after MOST_SWEEPS iterations, or once no log rate moves by TOLERANCE.
MOST_SWEEPS, TOLERANCE = 2000, 1e-9


@dataclass(frozen=True)
class LeeCarter:
    alpha: Floats
    beta: Floats  # age × component; each column sums to 1
    # κ, as year × component. Each column sums to 0, except that the first may have been adjusted to
    # match each year's total deaths.
    kappa: Floats
    unadjusted: Floats  # the first column of `kappa` before it was matched to total deaths
    shares: Floats  # the share of the variance that each singular component explains
    observed: Floats  # log rates; NaN where deaths are zero or missing

    @property
    def fitted(self) -> Floats:
        return self.alpha[:, None] + self.beta @ self.kappa.T

    @property
    def residuals(self) -> Floats:
        return self.observed - self.fitted

    @property
    def latest(self) -> Floats:
        """The last year's log death rate at each age: observed if known, otherwise fitted."""
        return np.where(np.isnan(self.observed[:, -1]), self.fitted[:, -1], self.observed[:, -1])


def fit_lee_carter(deaths: Floats, exposures: Floats, components: int) -> LeeCarter:
    """Fit the model by singular value decomposition (SVD) of the log death rates.

    Where deaths are missing or exposure is zero, the log rate is interpolated from other years.
    """
    known = (exposures > 0) & ~np.isnan(deaths)
    with np.errstate(invalid="ignore", divide="ignore"):
        log_rates = np.where(
            known, np.log(np.where(deaths > 0, deaths, ZERO_DEATHS) / exposures), np.nan
        )
    filled = np.array([fill_gaps(row) for row in log_rates])
    alpha, beta, kappa, sizes = decomposed(filled, components)
    unadjusted = kappa[:, 0].copy()
    kappa[:, 0] += _matching_shift(
        alpha[:, None] + beta @ kappa.T,
        beta[:, 0],
        np.where(known, deaths, 0),
        np.where(known, exposures, 0),
    )
    kappa[:, 0] = fill_gaps(np.where(known.any(axis=0), kappa[:, 0], np.nan))
    return LeeCarter(
        alpha,
        beta,
        kappa,
        unadjusted,
        sizes**2 / (sizes @ sizes),
        np.where(deaths > 0, log_rates, np.nan),
    )


def decomposed(log_rates: Floats, components: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Return α, β, κ and all singular values of the log rates. Each β sums to 1, each κ to 0."""
    alpha = log_rates.mean(axis=1)
    left, sizes, right = np.linalg.svd(log_rates - alpha[:, None], full_matrices=False)
    sums = left[:, :components].sum(axis=0)
    return (
        alpha,
        left[:, :components] / sums,
        right[:components].T * sizes[:components] * sums,
        sizes,
    )


def _matching_shift(log_rates: Floats, beta: Floats, deaths: Floats, exposures: Floats) -> Floats:
    """The change in the first κ that makes each year's expected deaths equal actual deaths."""
    shift, years = np.zeros(log_rates.shape[1]), deaths.sum(axis=0) > 0
    longest = 1 / np.abs(beta).max()
    for _ in range(NEWTON_STEPS):
        expected = (exposures * np.exp(log_rates + np.outer(beta, shift)))[:, years]
        gap = np.log(deaths.sum(axis=0)[years] / expected.sum(axis=0))
        shift[years] += np.clip(gap * expected.sum(axis=0) / (beta @ expected), -longest, longest)
    return shift


def life_expectancy(log_rates: Floats, ages: list[int]) -> Floats:
    """Life expectancy at each age (the first axis).

    The force of mortality is constant within an age group, and the last group is open-ended.
    """
    rates = np.exp(np.clip(log_rates, -50, 50))
    expectancy = 1 / rates
    for at in range(len(ages) - 2, -1, -1):
        dying = -np.expm1(-rates[at] * (ages[at + 1] - ages[at]))
        expectancy[at] = dying / rates[at] + (1 - dying) * expectancy[at + 1]
    return expectancy


def fit_poisson(deaths: Floats, exposures: Floats, components: int) -> LeeCarter:
    """Maximum likelihood with Poisson deaths (Brouhns, Denuit and Vermunt, 2002).

    It starts from the SVD fit, and alternates Newton steps on the age and the year parameters.
    """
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
            "The Poisson fit does not converge. Join sparse ages with `ages`, or use `fit: svd`."
        )
    fitted[:, ~known.any(axis=0)] = np.nan
    # The same fitted rates are decomposed again, so that each β sums to 1 and each κ to 0.
    alpha, beta, kappa, _ = decomposed(np.array([fill_gaps(row) for row in fitted]), components)
    return replace(start, alpha=alpha, beta=beta, kappa=kappa, unadjusted=kappa[:, 0].copy())


def _steps(deaths: Floats, expected: Floats, design: Floats) -> Floats:
    """One Newton step for each row's Poisson regression. All rows share the design matrix."""
    information = np.einsum("rc,ci,cj->rij", expected, design, design, optimize=True)
    steps = (
        np.linalg.pinv(information, hermitian=True) @ ((deaths - expected) @ design)[:, :, None]
    )[:, :, 0]
    return steps / np.maximum(np.abs(steps @ design.T).max(axis=1, keepdims=True), 1.0)
