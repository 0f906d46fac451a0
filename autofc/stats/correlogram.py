"""Sample autocorrelations."""

import numpy as np

from autofc.arrays import Floats


def default_lags(season: int) -> int:
    """The default number of lags in a correlogram: two years' worth, and at least 12."""
    return max(2 * season, 12)


def white_noise_bound(values: Floats) -> float:
    """The bound ±1.96/√n within which 95% of white noise's autocorrelations lie."""
    return 1.96 / int(np.count_nonzero(~np.isnan(values))) ** 0.5


def centred(values: Floats) -> Floats:
    """Each row less its mean, with zero for a missing value."""
    missing = np.isnan(values)
    filled = np.where(missing, 0.0, values)
    counts = np.maximum(values.shape[-1] - missing.sum(axis=-1, keepdims=True), 1)
    return np.where(missing, 0.0, filled - filled.sum(axis=-1, keepdims=True) / counts)


def autocorrelations(values: Floats, lags: int) -> Floats:
    """The autocorrelations at lags 1 to `lags`, along the last axis; zero for a constant."""
    deviations = centred(values)
    correlations = np.zeros((*values.shape[:-1], lags))
    for lag in range(1, min(lags + 1, values.shape[-1])):
        correlations[..., lag - 1] = (deviations[..., lag:] * deviations[..., :-lag]).sum(axis=-1)
    return correlations / np.maximum((deviations**2).sum(axis=-1, keepdims=True), 1e-300)


def bartlett_errors(correlations: Floats, count: int) -> Floats:
    """The standard error at each lag, assuming zero true autocorrelation from that lag on."""
    return np.sqrt((1 + 2 * (np.cumsum(correlations**2) - correlations**2)) / count)


def partial_autocorrelations(correlations: Floats) -> Floats:
    """Partial autocorrelations from those at lags 1, 2, …, by the Durbin-Levinson recursion."""
    coefficients, variance, partials = np.empty(0), 1.0, []
    for lag, correlation in enumerate(correlations):
        left = correlation - coefficients @ correlations[:lag][::-1]
        partial = left / variance if variance > 0 else 0.0
        coefficients = np.append(coefficients - partial * coefficients[::-1], partial)
        variance *= 1 - partial**2
        partials.append(partial)
    return np.array(partials)


def cross_correlations(first: Floats, second: Floats, lags: int) -> Floats:
    """The correlations of first(t) with second(t + k), for k from −`lags` to `lags`."""
    first, second = centred(first), centred(second)
    products = np.correlate(np.pad(second, lags), first, "valid")
    return products / (np.linalg.norm(first) * np.linalg.norm(second) or 1.0)
