"""Prediction intervals for projected death rates, and for the resulting life expectancy.

A projected log death rate has three independent normal errors. The first is the error in
forecasting the Lee-Carter time indices (kappa). The second is the age group's departure from the
model. The third is Poisson noise in the deaths of the last observed year and of the projected year.
"""

from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.models.mortality.lee_carter import ZERO_DEATHS, LeeCarter, life_expectancy
from autofc.mortality_projection.experience import Experience

# Changes in an age group's residual are measured over this many years. Changes over longer spans
# would be understated, because the fitted model absorbs them.
DEPARTURE_SPAN = 3
# An age group's residual is projected as a random walk with an unknown drift. At this many years
# ahead, the drift adds as much variance as the random steps do.
DRIFT_YEARS = 10
NEIGHBOURS = 5  # the number of adjacent age groups over which residual variances are smoothed
ANTITHETIC_PAIRS = 500  # pairs of simulated paths, with equal and opposite random draws


class Errors(NamedTuple):
    """The sources of error in the projected log rates."""

    # The error from forecasting the Lee-Carter time indices, as the effect of each of several
    # independent standard normal shocks on each log rate: years ahead × age × shock.
    indices: Floats
    departures: Floats  # standard errors of each age's departure from the model: age × years ahead
    # A matrix F such that F Fᵀ is the correlation of `departures` between ages: age × shock.
    correlation: Floats
    noise: Floats  # standard errors of the Poisson noise in deaths: age × years ahead

    @property
    def spreads(self) -> Floats:
        """The total standard error of each log rate, as age × years ahead."""
        return np.sqrt((self.indices**2).sum(axis=2).T + self.departures**2 + self.noise**2)


def index_errors(model: LeeCarter, mean_squares: Floats) -> Errors:
    """The `Errors` that come only from forecasting the Lee-Carter time indices.

    `mean_squares` has the mean square error matrix of those forecasts for each year ahead.
    """
    sizes, axes = np.linalg.eigh(mean_squares)
    loadings = model.beta @ (axes * np.sqrt(sizes.clip(0))[:, None, :])
    nothing = np.zeros((len(model.beta), len(mean_squares)))
    return Errors(loadings, nothing, nothing[:, :0], nothing)


def all_errors(
    model: LeeCarter, mean_squares: Floats, log_factors: Floats, experience: Experience
) -> Errors:
    residuals, leads = model.residuals, np.arange(1, len(mean_squares) + 1)
    expected = np.nan_to_num(experience.exposures) * np.exp(model.fitted)
    noise = 1 / np.maximum(expected, ZERO_DEATHS)
    changes = residuals[:, DEPARTURE_SPAN:] - residuals[:, :-DEPARTURE_SPAN]
    excess = changes**2 - noise[:, DEPARTURE_SPAN:] - noise[:, :-DEPARTURE_SPAN]
    counts = np.maximum(np.isfinite(excess).sum(axis=1), 1)
    steps = _smoothed(np.nansum(excess, axis=1).clip(0) / counts / DEPARTURE_SPAN)
    changes = np.nan_to_num(changes)
    latest = noise[np.arange(len(noise)), -1 - (expected[:, ::-1] > 0).argmax(axis=1)]
    return index_errors(model, mean_squares)._replace(
        departures=np.sqrt(np.outer(steps, leads * (1 + leads / DRIFT_YEARS))),
        correlation=changes / np.maximum(np.linalg.norm(changes, axis=1, keepdims=True), 1e-300),
        noise=np.sqrt(
            latest[:, None] + np.minimum(latest[:, None] / np.exp(log_factors), 1 / ZERO_DEATHS)
        ),
    )


def _smoothed(variances: Floats) -> Floats:
    """Average each age group's variance with the mean variance of the groups around it."""
    padded = np.pad(variances, NEIGHBOURS // 2, "edge")
    return (variances + np.convolve(padded, np.ones(NEIGHBOURS) / NEIGHBOURS, "valid")) / 2


def expectancy_limits(
    log_rates: Floats, errors: Errors, ages: list[int], probabilities: Floats
) -> Floats:
    """Simulated quantiles of life expectancy, as probability × age × years ahead."""
    count, components = len(ages), errors.indices.shape[2]
    raw = np.random.default_rng(0).standard_normal(
        (ANTITHETIC_PAIRS, components + errors.correlation.shape[1] + count)
    )
    # Make the draws exactly orthogonal, each with variance 1.
    draws = np.linalg.qr(raw)[0].T * np.sqrt(ANTITHETIC_PAIRS)
    departures = errors.correlation @ draws[components:-count]
    limits = []
    for lead, centre in enumerate(log_rates.T):
        moves = (
            errors.indices[lead] @ draws[:components] + errors.departures[:, [lead]] * departures
        )
        moves += errors.noise[:, [lead]] * draws[-count:]
        paths = life_expectancy(centre[:, None] + np.hstack([moves, -moves]), ages)
        limits.append(np.quantile(paths, probabilities, axis=1))
    return np.stack(limits, axis=2)


def expectancy_spreads(log_rates: Floats, errors: Errors, ages: list[int]) -> Floats:
    """The standard error of life expectancy due only to error in the Lee-Carter time indices.

    It is approximated by the delta method.
    """
    centre, nudge = life_expectancy(log_rates, ages), 1e-6
    slopes = [
        (life_expectancy(log_rates + nudge * loadings, ages) - centre) / nudge
        for loadings in errors.indices.T
    ]
    return np.sqrt(np.square(slopes).sum(axis=0))
