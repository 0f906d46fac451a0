"""The limits of projected death rates, and of the life expectancy that follows from them.

A projected log rate is out by three independent normal errors: that of the indices, that of the
age's own departure from the model, and the Poisson noise of the first and the projected year.
"""

from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.models.mortality.lee_carter import ZERO_DEATHS, LeeCarter, life_expectancy
from autofc.mortality_projection.experience import Experience

# Years over which an age's departure is measured. Over longer spans the fit itself hides it.
DEPARTURE_SPAN = 3
DRIFT_YEARS = 10  # after which a departure's own drift has added as much variance as its steps
NEIGHBOURS = 5  # age groups over which that variance is partly smoothed
PAIRS = 500  # of mirrored paths


class Errors(NamedTuple):
    """The sources of error in the projected log rates."""

    indices: Floats  # lead × age × independent shock
    departures: Floats  # standard errors, age × lead
    correlation: Floats  # of the departures, as age × independent shock
    noise: Floats  # standard errors, age × lead

    @property
    def spreads(self) -> Floats:
        """The standard error of each log rate, age × lead."""
        return np.sqrt((self.indices**2).sum(axis=2).T + self.departures**2 + self.noise**2)


def index_errors(model: LeeCarter, mean_squares: Floats) -> Errors:
    """Only the error of the indices, from its mean square, lead × component × component."""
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
    """Half each age's own, and half its neighbourhood's."""
    padded = np.pad(variances, NEIGHBOURS // 2, "edge")
    return (variances + np.convolve(padded, np.ones(NEIGHBOURS) / NEIGHBOURS, "valid")) / 2


def expectancy_limits(
    log_rates: Floats, errors: Errors, ages: list[int], probabilities: Floats
) -> Floats:
    """Quantiles of life expectancy over seeded paths of the rates, as probability × age × lead."""
    count, components = len(ages), errors.indices.shape[2]
    raw = np.random.default_rng(0).standard_normal(
        (PAIRS, components + errors.correlation.shape[1] + count)
    )
    draws = np.linalg.qr(raw)[0].T * np.sqrt(PAIRS)  # exactly uncorrelated, and of unit variance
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
    """The standard error of life expectancy that the indices alone give, by the delta method."""
    centre, nudge = life_expectancy(log_rates, ages), 1e-6
    slopes = [
        (life_expectancy(log_rates + nudge * loadings, ages) - centre) / nudge
        for loadings in errors.indices.T
    ]
    return np.sqrt(np.square(slopes).sum(axis=0))
