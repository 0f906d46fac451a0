"""What it takes to work one model's forecast out by hand, by its difference equation.

The exact likelihood's forecast is that of the plain recursion, once the shocks before its start,
and any missing values, are set to their expectations given the whole history.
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
    factors: tuple[list[float], ...]  # These are φ, θ, Φ and Θ.
    differences: Floats  # This is the polynomial (1 − B)^d (1 − B^s)^D.
    trend: list[float]  # These are any constant and slope of the differenced series.
    effects: dict[str, tuple[float, Floats]]  # Each driver has its coefficient and its values.
    values: Floats  # The history has NaN for a gap.
    filled: Floats  # It is transformed here, with each gap estimated.
    start: int  # The recursion's first shock is at this position.
    first_shocks: Floats  # These are the shocks just before it.
    medians: Floats  # The engine gives these, lead by lead.


def workings_of(model: FittedModel, history: History, leads: int) -> Workings | None:
    """None unless the model is one stable equation, with more history than its recursion needs."""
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
    """The series less its drivers, with gaps filled; and the expected shocks.

    The shocks start as many periods before the first difference as the MA terms reach back.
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
