"""log m(x, t) = α(x) + Σ β(x)·κ(t), by the singular value decomposition."""

from dataclasses import dataclass

import numpy as np

from autofc.arrays import Floats
from autofc.stats.seasonality import fill_gaps

ZERO_DEATHS = 0.5  # stands for none, in the logarithm only
NEWTON_STEPS = 50


@dataclass(frozen=True)
class LeeCarter:
    alpha: Floats
    beta: Floats  # age × component; each sums to 1
    kappa: Floats  # year × component; each sums to 0 before the first is adjusted
    unadjusted: Floats  # the first index as the decomposition gave it
    shares: Floats  # of the variance, for every component
    observed: Floats  # log rates; NaN where deaths are zero or missing

    @property
    def fitted(self) -> Floats:
        return self.alpha[:, None] + self.beta @ self.kappa.T

    @property
    def residuals(self) -> Floats:
        return self.observed - self.fitted

    @property
    def latest(self) -> Floats:
        """The log rates that projections start from: the last observed, or failing that fitted."""
        return np.where(np.isnan(self.observed[:, -1]), self.fitted[:, -1], self.observed[:, -1])


def fit_lee_carter(deaths: Floats, exposures: Floats, components: int) -> LeeCarter:
    """A cell that is missing or unexposed gets its age's log rate interpolated over years."""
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
    """α, β, κ and every singular value. Each β sums to 1, and each κ to 0."""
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
    """The change in the first index that makes each year's expected deaths the actual ones."""
    shift, years = np.zeros(log_rates.shape[1]), deaths.sum(axis=0) > 0
    longest = 1 / np.abs(beta).max()
    for _ in range(NEWTON_STEPS):
        expected = (exposures * np.exp(log_rates + np.outer(beta, shift)))[:, years]
        gap = np.log(deaths.sum(axis=0)[years] / expected.sum(axis=0))
        shift[years] += np.clip(gap * expected.sum(axis=0) / (beta @ expected), -longest, longest)
    return shift


def life_expectancy(log_rates: Floats, ages: list[int]) -> Floats:
    """Life expectancy by age (first axis). The force is constant in a group; the last is open."""
    rates = np.exp(np.clip(log_rates, -50, 50))
    expectancy = 1 / rates
    for at in range(len(ages) - 2, -1, -1):
        dying = -np.expm1(-rates[at] * (ages[at + 1] - ages[at]))
        expectancy[at] = dying / rates[at] + (1 - dying) * expectancy[at + 1]
    return expectancy
