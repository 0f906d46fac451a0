"""Fit stepwise autoregressions to one series, as candidates for model selection."""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats, Ints
from autofc.errors import SeriesError
from autofc.models.arima.kernels.workspace import AR, TREND_TERMS
from autofc.models.arima.linear import LinearFit, LinearPool
from autofc.models.arima.order import Order
from autofc.models.arima.stability import is_stable
from autofc.models.arima.table import ModelTable
from autofc.models.candidates import Coefficient, Rejection
from autofc.models.history import History
from autofc.models.stepwise.fit import StepwiseFit, scale_name
from autofc.models.stepwise.regression import Regressions, lagged, regress, regress_each, shortage
from autofc.models.transforms import NONE, POWER_LATTICE, Scale, Transform, difference

EXPLOSIVE = "explosive: the equation has a root on or inside the unit circle"


@dataclass(frozen=True)
class StepwiseRule:
    """Settings for stepwise selection of lags.

    By default `max_lag` is the larger of 7 and season + 3, and lags 1 and season are tried first.
    """

    max_lag: int | None = None
    forced: tuple[int, ...] | None = None
    min_gain: float = 0.01  # share of the total sum of squares that a lag must explain

    def lags(self, season: int) -> tuple[int, tuple[int, ...]]:
        max_lag = self.max_lag or max(7, season + 3, *(self.forced or ()))
        forced = (1, season) if self.forced is None else self.forced
        return max_lag, tuple(lag for lag in dict.fromkeys(forced) if lag <= max_lag)


@dataclass
class StepwisePool(LinearPool):
    # A variant is the series after one choice of transformation and differencing. The next three
    # fields have an item for every variant, including those whose regression was rejected.
    regressions: Regressions
    equations: ModelTable  # the same regressions, rewritten as ARIMA models
    effects: list[tuple[Coefficient, ...]]  # the coefficients of drivers and events
    variants: list[int]  # for each accepted model (a row of `table`), the index of its variant
    explosive: int | None  # the index of the first variant whose regression is non-stationary

    family = "stepwise"

    def fit(self, row: int) -> LinearFit:
        return self._fit_of(self.variants[row])

    def explosive_fit(self) -> LinearFit | None:
        return None if self.explosive is None else self._fit_of(self.explosive)

    def _fit_of(self, variant: int) -> LinearFit:
        table, regression = self.equations.take([variant]), self.regressions.one(variant)
        return StepwiseFit(table, self.history, regression, self.effects[variant])


class _Variant(NamedTuple):
    """The series under one transformation and differencing."""

    d: int
    D: int
    source: int  # the index of the variant's transformation


def search_stepwise(history: History, scales: tuple[Scale, ...], rule: StepwiseRule) -> LinearPool:
    """Fit a stepwise autoregression for each transformation and differencing in `scales`.

    The stationary ones are returned as candidates: AR models that use only the selected lags.
    """
    max_lag, forced = rule.lags(history.season)
    estimated = [_likeliest_power(history.free, rule) for scale in scales if scale.estimated]
    scales = (*(scale for scale in scales if not scale.estimated), *map(Scale, estimated))
    transforms, variants = _variants(scales, history.shows_season)
    values, effects, faults = _without_effects(history.free, transforms, variants, rule)
    given = tuple(Coefficient(name, size, np.nan) for name, size in history.fixed.items())
    effects = [
        () if at in faults else fitted_effects + given for at, fitted_effects in enumerate(effects)
    ]
    found = regress_each(lagged(values, max_lag), forced, rule.min_gain)
    faults = _faults(found) | faults
    rejected = [
        Rejection(f"Stepwise AR on {scale_name(transforms[source], d, D)}", faults[at])
        for at, (d, D, source) in enumerate(variants)
        if at in faults
    ]
    unstable = next((at for at in sorted(faults) if faults[at] == EXPLOSIVE), None)
    kept = [at for at in range(len(variants)) if at not in faults]
    equations = _table_of(transforms, variants, found, effects, len(history.regressors))
    table = equations.take(kept)
    terms = (table.coefficients != 0).sum(axis=1)
    if estimated:
        terms += np.array([transforms[variants[at].source] in estimated for at in kept], bool)
    parameters = terms + 1 + len(history.estimated)
    fitted = history, table, table.innovations(history), terms, parameters
    return StepwisePool(*fitted, rejected, found, equations, effects, kept, unstable)


def _without_effects(
    history: History,
    transforms: tuple[Transform, ...],
    variants: tuple[_Variant, ...],
    rule: StepwiseRule,
) -> tuple[Floats, list[tuple[Coefficient, ...]], dict[int, str]]:
    """Transform and difference the series, then estimate and subtract the regressors' effects.

    This is done once for each of `variants`. Returns the adjusted values and the coefficients of
    each, and the error messages of those that failed, by index.
    """
    sources, season = history.under(transforms), history.season
    values = np.full((len(variants), len(history)), np.nan)
    effects, faults = [tuple[Coefficient, ...]()] * len(variants), {}
    for at, (d, D, source) in enumerate(variants):
        differenced = difference(sources[source], d, D, season)
        if history.regressors:
            design = difference(history.design(), d, D, season)
            try:
                effects[at] = _effects(differenced, design, history, rule)
                differenced = (
                    differenced - np.array([effect.estimate for effect in effects[at]]) @ design
                )
            except SeriesError as error:
                faults[at] = str(error)
        values[at, d + season * D :] = differenced
    return values, effects, faults


def _faults(found: Regressions) -> dict[int, str]:
    """The reason for rejecting each unusable equation, by its index."""
    faults = {}
    for at, polynomial in enumerate((-found.slopes).tolist()):
        if reason := shortage(found.counts[at]):
            faults[at] = reason
        elif not is_stable(polynomial):
            faults[at] = EXPLOSIVE
    return faults


def _table_of(
    transforms: tuple[Transform, ...],
    variants: tuple[_Variant, ...],
    found: Regressions,
    effects: list[tuple[Coefficient, ...]],
    regressors: int,
) -> ModelTable:
    """The equations in their ARIMA form, where the intercept becomes a mean."""
    slopes, orders = found.slopes, _orders(variants).copy()
    orders[:, AR] = ((slopes != 0) * np.arange(1, slopes.shape[1] + 1)).max(axis=1)
    regression = np.zeros((len(variants), TREND_TERMS + regressors))
    # With a unit root the slopes sum to 1, so the mean is undefined and this divides by zero.
    with np.errstate(divide="ignore", invalid="ignore"):
        regression[:, 0] = found.intercepts / (1 - slopes.sum(axis=1))
    for row, row_effects in enumerate(effects):
        if row_effects:
            regression[row, TREND_TERMS:] = [effect.estimate for effect in row_effects]
    return ModelTable(transforms, orders, slopes, regression, found.sigmas)


@lru_cache(maxsize=64)
def _orders(variants: tuple[_Variant, ...]) -> Ints:
    return np.array([(*Order(d=d, D=D, trend=1), source) for d, D, source in variants], np.int64)


def _effects(
    values: Floats, design: Floats, history: History, rule: StepwiseRule
) -> tuple[Coefficient, ...]:
    """Estimate the regressors' coefficients by a Cochrane-Orcutt step with stepwise AR errors."""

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
    """The power transformation in `POWER_LATTICE` under which the autoregression fits best.

    Fits are compared by residual standard error, converted to original units by the Jacobian.
    """
    max_lag, forced = rule.lags(history.season)
    errors = {NONE: np.inf}
    for transform in map(Transform, POWER_LATTICE):
        with suppress(SeriesError):
            rows = lagged(transform.apply(history.values), max_lag)
            sigma = regress(rows, forced, rule.min_gain).sigma
            used = history.values[max_lag:][~np.isnan(rows).any(axis=1)]
            errors[transform] = sigma / np.exp(transform.log_slopes(used).mean())
    return min(errors, key=errors.__getitem__)


@lru_cache(maxsize=64)
def _variants(
    scales: tuple[Scale, ...], is_seasonal: bool
) -> tuple[tuple[Transform, ...], tuple[_Variant, ...]]:
    """Return the distinct transformations, and each pairing of one with a differencing to fit.

    A transformation chosen by the `auto` setting is tried three ways, as in Ziock's method:
    undifferenced, with a first difference, and (if `is_seasonal`) with a seasonal difference.
    """
    transforms = tuple(dict.fromkeys(scale.transform for scale in scales))
    further = [(1, 0), (0, 1)] if is_seasonal else [(1, 0)]
    variants = (
        _Variant(d, D, transforms.index(scale.transform))
        for scale in scales
        for d, D in [scale.differencing or (0, 0), *(further if scale.automatic else ())]
    )
    return transforms, tuple(dict.fromkeys(variants))
