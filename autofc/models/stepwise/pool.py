"""The stepwise equations of one series, as candidates."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from autofc.arrays import Floats
from autofc.errors import SeriesError
from autofc.models.arima.equations import definition_of_w, effect_symbol, signed
from autofc.models.arima.kernels.workspace import AR, ORDER_COLUMNS, SOURCE
from autofc.models.arima.linear import LinearFit, LinearPool
from autofc.models.arima.order import Order
from autofc.models.arima.stability import is_stable
from autofc.models.arima.table import ModelTable
from autofc.models.candidates import Coefficient, Rejection, Step
from autofc.models.history import History
from autofc.models.stepwise.regression import Regression, lagged, regress
from autofc.models.transforms import (
    NONE,
    POWER_LATTICE,
    Scale,
    Transform,
    difference,
    differencing_name,
)
from autofc.tabular import figure


@dataclass(frozen=True)
class StepwiseRule:
    """Unset, `max_lag` is 7 (the season + 3 for months), and lags 1 and the season are forced."""

    max_lag: int | None = None
    forced: tuple[int, ...] | None = None
    min_gain: float = 0.01  # share of the total sum of squares that a lag must explain

    def lags(self, season: int) -> tuple[int, tuple[int, ...]]:
        max_lag = self.max_lag or max(7, season + 3, *(self.forced or ()))
        forced = (1, season) if self.forced is None else self.forced
        return max_lag, tuple(lag for lag in dict.fromkeys(forced) if lag <= max_lag)


@dataclass(frozen=True)
class StepwiseFit(LinearFit):
    regression: Regression
    regressor_terms: tuple[Coefficient, ...]

    @property
    def label(self) -> str:
        lags = ",".join(map(str, self.regression.lags)) or "none"
        return (
            f"Stepwise AR (lags {lags}) on "
            f"{_scale_name(self.transform, self.order.d, self.order.D)}"
        )

    @property
    def words(self) -> str:
        seasonal = self.order.D > 0 or self.history.is_seasonal
        return f"Stepwise AR: {self.order.behaviour(self.transform, seasonal)}"

    @property
    def equation(self) -> str:
        slopes = self.regression.slopes
        terms = "".join(signed(slopes[lag - 1], f"·w(t−{lag})") for lag in self.regression.lags)
        definition = definition_of_w(self.order, self.transform, self.history.season)
        definition += "".join(
            signed(-c.estimate, effect_symbol(c.name, self.order)) for c in self.regressor_terms
        )
        return f"w(t) = {figure(self.regression.intercept)}{terms} + e(t),  where {definition}"

    @cached_property
    def coefficients(self) -> tuple[Coefficient, ...]:
        return self.regression.coefficients + self.regressor_terms

    @property
    def trace(self) -> tuple[Step, ...]:
        return self.regression.trace


@dataclass
class StepwisePool(LinearPool):
    regressions: list[tuple[Regression, tuple[Coefficient, ...]]]

    family = "stepwise"

    def fit(self, row: int) -> LinearFit:
        return StepwiseFit(self.table.take([row]), self.history, *self.regressions[row])


def search_stepwise(history: History, scales: tuple[Scale, ...], rule: StepwiseRule) -> LinearPool:
    """One equation on each scale. A stable one is a subset AR, which the ARIMA filter runs."""
    max_lag, forced = rule.lags(history.season)
    estimated = [_likeliest_power(history, rule) for scale in scales if scale.estimated]
    scales = (*(scale for scale in scales if not scale.estimated), *map(Scale, estimated))
    transforms = tuple(dict.fromkeys(scale.transform for scale in scales))
    orders, regressions, rejected = [], [], []
    for transform, d, D in dict.fromkeys(_variants(scales, history)):
        values = difference(
            history.under(transforms)[transforms.index(transform)], d, D, history.season
        )
        try:
            effects: tuple[Coefficient, ...] = ()
            if history.regressors:
                design = difference(history.design(), d, D, history.season)
                effects = _effects(values, design, history, rule)
                values = values - np.array([effect.estimate for effect in effects]) @ design
            regression = regress(lagged(values, max_lag), forced, rule.min_gain)
            if not is_stable((-regression.slopes).tolist()):
                raise SeriesError("explosive: the equation has a root on or inside the unit circle")
        except SeriesError as error:
            rejected.append(Rejection(f"Stepwise AR on {_scale_name(transform, d, D)}", str(error)))
            continue
        order = Order(p=max(regression.lags, default=0), d=d, D=D, trend=1)
        orders.append((*order, transforms.index(transform)))
        regressions.append((regression, effects))
    table = _table_of(transforms, orders, regressions, len(history.regressors))
    terms = np.count_nonzero(table.coefficients, axis=1)
    terms += np.array([transforms[order[SOURCE]] in estimated for order in orders], bool)
    innovations = table.innovations(history)
    parameters = terms + 1 + len(history.regressors)
    return StepwisePool(history, table, innovations, terms, parameters, rejected, regressions)


def _table_of(
    transforms: tuple[Transform, ...],
    orders: Sequence[tuple[int, ...]],
    regressions: list[tuple[Regression, tuple[Coefficient, ...]]],
    regressors: int,
) -> ModelTable:
    """The equations in their ARIMA form, where the intercept becomes a mean."""
    if not orders:
        return ModelTable.blank(transforms, np.empty((0, ORDER_COLUMNS), np.int64), regressors)
    longest = max(order[AR] for order in orders)
    slopes = np.array([own.slopes[:longest] for own, _ in regressions])
    rows = [
        [own.intercept / (1 - total), 0.0, *(effect.estimate for effect in effects)]
        for (own, effects), total in zip(regressions, slopes.sum(axis=1).tolist(), strict=True)
    ]
    sigmas = np.array([own.sigma for own, _ in regressions])
    return ModelTable(transforms, np.array(orders, np.int64), slopes, np.array(rows), sigmas)


def _effects(
    values: Floats, design: Floats, history: History, rule: StepwiseRule
) -> tuple[Coefficient, ...]:
    """Cochrane and Orcutt: least squares, then again after filtering by its errors' equation."""

    def solve(columns: Floats) -> tuple[Floats, Floats]:
        columns = columns[:, ~np.isnan(columns[0])]
        centred = columns - columns.mean(axis=1, keepdims=True)
        sizes = np.linalg.norm(centred[1:], axis=1) + 1e-300
        inverse = np.linalg.pinv(centred[1:].T / sizes, 1e-8) / sizes[:, None]
        return inverse @ centred[0], np.linalg.norm(inverse, axis=1)

    max_lag, forced = rule.lags(history.season)
    columns = np.vstack([values, design])
    regress(lagged(values, max_lag), (), 1.0)  # fails early if there are too few rows
    first = regress(lagged(values - solve(columns)[0] @ design, max_lag), forced, rule.min_gain)
    estimates, errors = solve(
        np.array([lagged(c, max_lag) @ np.append(1.0, -first.slopes) for c in columns])
    )
    return tuple(
        map(Coefficient, history.regressors, estimates.tolist(), (first.sigma * errors).tolist())
    )


def _likeliest_power(history: History, rule: StepwiseRule) -> Transform:
    """The λ of the lattice whose equation leaves the least error in the series' own units."""
    max_lag, forced = rule.lags(history.season)
    errors = {NONE: np.inf}
    for transform in map(Transform, POWER_LATTICE):
        with suppress(SeriesError):
            rows = lagged(transform.apply(history.values), max_lag)
            sigma = regress(rows, forced, rule.min_gain).sigma
            used = history.values[max_lag:][~np.isnan(rows).any(axis=1)]
            errors[transform] = sigma / np.exp(transform.log_slopes(used).mean())
    return min(errors, key=errors.__getitem__)


def _variants(scales: tuple[Scale, ...], history: History) -> Iterator[tuple[Transform, int, int]]:
    """`auto` stands for Ziock's own list: levels, differences and seasonal differences."""
    for scale in scales:
        yield scale.transform, *(scale.differencing or (0, 0))
        if scale.automatic:
            yield scale.transform, 1, 0
            if history.shows_season:
                yield scale.transform, 0, 1


def _scale_name(transform: Transform, d: int, D: int) -> str:
    if d + D == 0:
        return "levels" if transform.power == 1 else transform.name
    return differencing_name(d, D) + ("" if transform.power == 1 else f" of {transform.name}")
