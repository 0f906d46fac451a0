"""Fit one ARIMA model of a given order, by any estimator, with any coefficients held fixed."""

from dataclasses import dataclass, replace

import numpy as np

from autofc.arrays import Floats
from autofc.errors import SeriesError, listing, suggestion
from autofc.models.arima.boxcox import BoxCoxFit, with_jacobian
from autofc.models.arima.fit import ArimaFit
from autofc.models.arima.grid import ArimaGrid, Estimation
from autofc.models.arima.linear import LinearFit, LinearPool
from autofc.models.arima.order import SPARE_OBSERVATIONS, Order
from autofc.models.arima.pool import refit, search_grid
from autofc.models.arima.stability import from_partials, largest_partial, to_partials
from autofc.models.arima.table import ModelTable
from autofc.models.candidates import Rejection
from autofc.models.history import History
from autofc.models.transforms import POWER_LATTICE, Scale, Transform, difference
from autofc.stats.correlogram import autocorrelations

EDGE = 1 - 1e-6  # the bound on the absolute value of a partial autocorrelation
_SIGNS = (-1, 1, -1, 1)  # turn φ, θ, Φ, Θ into the coefficients of their lag polynomials


def estimate(history: History, order: Order, scale: Scale, estimation: Estimation) -> ArimaFit:
    """Fit one model by the requested estimator. Raises SeriesError if it cannot be fitted."""
    if not scale.estimated:
        return _at_power(history, order, scale.transform, estimation)
    from scipy.optimize import minimize_scalar

    def loss(power: float) -> float:
        fit = _at_power(history, order, Transform(power), estimation)
        return -float(with_jacobian(fit.table, fit.errors_of(fit.table), history)[0])

    coarse = min(POWER_LATTICE, key=loss)
    bounds = max(coarse - 0.25, POWER_LATTICE[-1]), min(coarse + 0.25, POWER_LATTICE[0])
    power = float(minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-4}).x) + 1.37e-7
    return BoxCoxFit(
        _at_power(history, order, Transform(power), estimation).table, history, estimation
    )


def profile_likelihood(fit: ArimaFit, power: float) -> float:
    """The log-likelihood, Jacobian included, of the model refitted with Box-Cox λ = `power`."""
    refitted = _at_power(fit.history, fit.order, Transform(power), fit.estimation)
    return float(with_jacobian(refitted.table, refitted.innovations, fit.history)[0])


def _at_power(
    history: History, order: Order, transform: Transform, estimation: Estimation
) -> ArimaFit:
    fixed = dict(estimation.fixed) | history.fixed
    variance = fixed.pop("sigma2", None)
    fit = ArimaFit(_start(history, order, transform, fixed), history, estimation)
    _require_possible(fit, fixed)
    estimates = np.array(
        [fixed.get(c, value) for c, value in zip(fit.names, fit.estimates, strict=True)]
    )
    if estimation.estimator == "yule_walker":
        estimates = _yule_walker(fit, estimates)
    elif fit.free.any() and (fixed or estimation.estimator != "ml"):
        estimates = _least_squares(fit, estimates)
    table = fit.table_at(estimates[None])
    table.sigmas[:] = fit.errors_of(table).sigmas if variance is None else np.sqrt(variance)
    if not (np.isfinite(table.sigmas[0]) and table.innovations(history).counts[0]):
        raise SeriesError("its AR coefficients are not stationary; difference the series instead")
    return replace(fit, table=table)


def _start(
    history: History, order: Order, transform: Transform, fixed: dict[str, float]
) -> ModelTable:
    """Starting values: the unrestricted ML fit, or zeros if every coefficient is fixed."""
    if fixed.keys() >= {*order.term_names, *order.trend_names, *history.regressors}:
        return ModelTable.blank((transform,), np.array([[*order, 0]]), len(history.regressors))
    pool = search_grid(history, (Scale(transform),), ArimaGrid.of(order))
    if not len(pool.table):
        needed = order.observations_used(history.season) + len(history.regressors)
        raise SeriesError(
            f"it needs {needed + SPARE_OBSERVATIONS} values, not {len(history.observed)}"
        )
    return refit(pool.table, history)[0]


def _require_possible(fit: ArimaFit, fixed: dict[str, float]) -> None:
    order, estimator = fit.order, fit.estimation.estimator
    for name in fixed.keys() - set(fit.names):
        remedy = suggestion(name, fit.names) or f" It has {listing(fit.names) or 'none'}."
        raise SeriesError(f"it has no coefficient '{name}' to fix.{remedy}".rstrip("."))
    if estimator in ("yule_walker", "ols") and order.q + order.P + order.Q:
        raise SeriesError(f"`{estimator}` fits plain autoregressions; use `cls` or `ml`")
    if estimator == "yule_walker" and (order.trend > 1 or fit.history.regressors):
        raise SeriesError("`yule_walker` takes no trend, drivers or events; use `ols`")
    if estimator not in ("ml", "uls") and len(fit.history.observed) < len(fit.history):
        raise SeriesError(f"`{estimator}` cannot skip missing values; use `ml` or `uls`")


def _yule_walker(fit: ArimaFit, estimates: Floats) -> Floats:
    order, free = fit.order, fit.free
    values = difference(fit.transformed, order.d, order.D, fit.history.season)
    correlations = np.append(1.0, autocorrelations(values, order.p))
    matrix = correlations[np.abs(np.subtract.outer(range(order.p), range(order.p)))]
    is_free, slopes = free[: order.p], estimates[: order.p].copy()
    known = matrix[is_free][:, ~is_free] @ slopes[~is_free]
    slopes[is_free] = np.linalg.solve(
        matrix[is_free][:, is_free], correlations[1:][is_free] - known
    )
    return np.append(slopes, np.where(free[order.p :], values.mean(), estimates[order.p :]))


def _least_squares(fit: ArimaFit, start: Floats) -> Floats:
    """Estimate the free coefficients by nonlinear least squares, from `start`.

    An AR or MA factor with no fixed coefficient is optimised over its partial autocorrelations,
    which are bounded by ±1. Any other factor is optimised directly, and a penalty keeps it stable.
    """
    from scipy.optimize import least_squares

    free, terms = fit.free, fit.order.terms
    edges = np.cumsum([0, *fit.order[:4]])
    factors = [
        (slice(low, high), sign) for low, high, sign in zip(edges, edges[1:], _SIGNS, strict=False)
    ]
    whole = [(at, sign) for at, sign in factors if free[at].all()]
    units = np.append(np.ones(terms), fit.steps[terms:])
    inner, bounds = start / units, np.full(len(start), np.inf)
    for at, sign in factors:
        if (at, sign) in whole:
            inner[at], bounds[at] = np.clip(to_partials(sign * start[at]), -0.95, 0.95), EDGE
        else:
            inner[at] = np.where(free[at], 0.0, start[at])

    def estimates(moved: Floats) -> Floats:
        point = inner * units
        point[free] = moved * units[free]
        for at, sign in whole:
            point[at] = sign * np.array(from_partials(point[at]))
        return point

    def residuals(moved: Floats) -> Floats:
        point = estimates(moved)
        stable = all(
            largest_partial(sign * point[at]) <= 1 for at, sign in factors if free[at].any()
        )
        found = fit.errors_of(fit.table_at(point[None]))
        if not (stable and found.counts[0]):
            return np.full(len(fit.history), 1e6)
        weight = np.exp(found.log_determinants / (2 * found.counts))
        return np.nan_to_num(found.errors[0]) * weight / (fit.sigma or 1.0)

    tight = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-12)
    return estimates(
        least_squares(residuals, inner[free], bounds=(-bounds[free], bounds[free]), **tight).x
    )


@dataclass
class EstimatedPool(LinearPool):
    fits: list[ArimaFit]
    estimates_power: bool = False

    family = "arima"

    def fit(self, row: int) -> LinearFit:
        return self.fits[row]


def estimate_grid(history: History, scales: tuple[Scale, ...], grid: ArimaGrid) -> LinearPool:
    """Fit the ARIMA order that the user chose, under each transformation in `scales`.

    It is fitted both with and without drift if the `trend` setting allows both.
    """
    fits, rejected = [], []
    for scale in scales:
        for order in grid.orders(scale.differencing, seasonal=True):
            try:
                fits.append(estimate(history, order, scale, grid.estimation))
            except SeriesError as error:
                rejected.append(Rejection(order.label(history.season, scale.transform), str(error)))
    if not fits:
        raise SeriesError(f"{rejected[-1].model} cannot be fitted: {rejected[-1].reason}.")
    table = ModelTable.join([fit.table for fit in fits])
    parameters = np.array([fit.free.sum() for fit in fits])
    terms = np.array([fit.estimated_terms for fit in fits])
    has_power = any(isinstance(fit, BoxCoxFit) for fit in fits)
    return EstimatedPool(
        history, table, table.innovations(history), terms, parameters, rejected, fits, has_power
    )
