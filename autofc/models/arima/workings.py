"""The figures needed to reproduce an ARIMA forecast by hand, from its difference equation.

autofc forecasts by the exact likelihood method. Applying the difference equation period by period
gives the same forecast, provided that the shocks before the first period, and any missing values,
are set to their expectations given the whole history.
"""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from autofc.arrays import Floats
from autofc.errors import SeriesError
from autofc.models.arima.fit import ArimaFit
from autofc.models.arima.kernels.workspace import TREND_TERMS
from autofc.models.arima.model import LinearModels
from autofc.models.arima.process import divide, polynomial
from autofc.models.base import FittedModel
from autofc.models.history import History
from autofc.models.transforms import Transform, difference


@dataclass(frozen=True)
class Workings:
    transform: Transform
    season: int
    factors: tuple[list[float], ...]  # the AR, MA, seasonal AR and seasonal MA coefficients
    differences: Floats  # the coefficients of the polynomial (1 − B)^d (1 − B^s)^D
    trend: list[float]  # the constant and slope of the differenced series, if the model has them
    effects: dict[str, tuple[float, Floats]]  # each driver's coefficient and values, by name
    values: Floats  # the history, with NaN in gaps
    filled: Floats  # the transformed history, with each gap estimated
    start: int  # the position in the history at which the recursion starts
    first_shocks: Floats  # the expected shocks just before `start`, which the MA terms need
    medians: Floats  # the model's forecast at each step, which the recursion should reproduce


def workings_of(model: FittedModel, history: History, leads: int) -> Workings | None:
    """The figures needed to reproduce a model's forecast by hand, for `leads` periods ahead.

    Returns None unless the model is a single stable ARIMA equation with enough history.
    """
    if not (isinstance(model, LinearModels) and len(model.table) == 1):
        return None
    fit = ArimaFit(model.table, history := history.using(model.regressors))
    order, season, (ar, ma, seasonal_ar, seasonal_ma) = fit.order, history.season, fit.factors
    if (start := order.lost(season) + len(ar) + season * len(seasonal_ar)) > len(history):
        return None
    design, sizes = history.design(leads), fit.table.regression[0, TREND_TERMS:]
    effect = sizes @ design[:, : len(history)]
    try:
        errors, shocks = _smoothed(fit, fit.transformed - effect)
    except (SeriesError, np.linalg.LinAlgError):  # An AR root lies on the unit circle.
        return None
    lags = [1] * order.d + [season] * order.D
    return Workings(
        fit.transform, season, fit.factors,
        reduce(np.convolve, (polynomial([1], lag, -1) for lag in lags), np.ones(1)),
        fit.table.regression[0, : order.trend].tolist(),
        dict(zip(history.regressors, zip(sizes.tolist(), design, strict=True), strict=True)),
        history.values, errors + effect, start,
        shocks[start - order.lost(season) :][: len(ma) + season * len(seasonal_ma)],
        model.forecast(history, leads).median(),
    )  # fmt: skip


def _smoothed(fit: ArimaFit, errors: Floats) -> tuple[Floats, Floats]:
    """Return `errors` with its gaps estimated, and the expected value of each ARMA shock.

    `errors` is the transformed series less the effects of its regressors. The shocks begin q + s·Q
    periods before the first differenced value, which is as far back as the MA terms reach.
    """
    order, season, (ar, ma, seasonal_ar, seasonal_ma) = fit.order, fit.history.season, fit.factors
    differencing = difference(np.eye(len(errors)), order.d, order.D, season).T
    count, gaps = len(differencing), np.isnan(errors)
    constant, slope = fit.table.regression[0, :TREND_TERMS]
    means = constant + slope * np.arange(1, len(errors) + 1)[len(errors) - count :]
    moving = np.convolve(polynomial(ma, 1, 1), polynomial(seasonal_ma, season, 1))
    autoregressive = np.convolve(polynomial(ar, 1, -1), polynomial(seasonal_ar, season, -1))
    psi = divide(moving, autoregressive, count + len(moving) - 1)
    correlations = np.append(1.0, replace(fit.process, d=0, D=0).acf(count + len(autoregressive)))
    variance = moving @ psi[: len(moving)] / (autoregressive @ correlations[: len(autoregressive)])
    lags = np.abs(np.subtract.outer(range(count), range(count)))
    covariance = variance * correlations[lags]
    known = differencing @ np.nan_to_num(errors) - means
    solved = np.linalg.solve(covariance, np.column_stack([known, differencing[:, gaps]]))
    normal = differencing[:, gaps].T @ solved
    filled = errors.copy()
    filled[gaps] = -np.linalg.lstsq(normal[:, 1:], normal[:, 0], rcond=None)[0]
    weights = np.pad(solved @ np.append(1.0, filled[gaps]), (len(moving) - 1, 0))
    return filled, np.array([psi[: len(psi) - at] @ weights[at:] for at in range(len(psi))])
