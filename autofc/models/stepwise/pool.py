"""The stepwise equations of one series, as candidates."""

from collections.abc import Callable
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
from autofc.models.stepwise.regression import (
    Regressions,
    lagged,
    regress,
    regress_each,
    require_rows,
)
from autofc.models.transforms import NONE, POWER_LATTICE, Scale, Transform, difference

EXPLOSIVE = "explosive: the equation has a root on or inside the unit circle"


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


@dataclass
class StepwisePool(LinearPool):
    regressions: Regressions  # of every variant, the rejected ones too
    variants: list[int]  # each row's
    effects: list[tuple[Coefficient, ...]]  # each row's
    explosive: Callable[[], LinearFit] | None = None

    family = "stepwise"

    def fit(self, row: int) -> LinearFit:
        regression = self.regressions.one(self.variants[row])
        return StepwiseFit(self.table.take([row]), self.history, regression, self.effects[row])

    def explosive_fit(self) -> LinearFit | None:
        return self.explosive() if self.explosive else None


class _Variant(NamedTuple):
    """The series under one transformation and differencing."""

    d: int
    D: int
    source: int  # the place of its transformation


def search_stepwise(history: History, scales: tuple[Scale, ...], rule: StepwiseRule) -> LinearPool:
    """One equation on each scale. A stable one is a subset AR, which the ARIMA filter runs."""
    max_lag, forced = rule.lags(history.season)
    estimated = [_likeliest_power(history, rule) for scale in scales if scale.estimated]
    scales = (*(scale for scale in scales if not scale.estimated), *map(Scale, estimated))
    transforms, variants = _variants(scales, history.shows_season)
    values, effects, faults = _explained(history, transforms, variants, rule)
    found = regress_each(lagged(values, max_lag), forced, rule.min_gain)
    faults = _faults(found) | faults
    rejected = [
        Rejection(f"Stepwise AR on {scale_name(transforms[source], d, D)}", faults[at])
        for at, (d, D, source) in enumerate(variants)
        if at in faults
    ]
    unstable = next((at for at in sorted(faults) if faults[at] == EXPLOSIVE), None)
    every, kept = effects, [at for at in range(len(variants)) if at not in faults]
    effects = [effects[at] for at in kept]

    def explosive() -> LinearFit:
        at = unstable or 0
        with np.errstate(divide="ignore", invalid="ignore"):  # A unit root leaves no mean.
            one = _table_of(transforms, variants, found, [at], [every[at]], len(history.regressors))
        return StepwiseFit(one, history, found.one(at), every[at])

    table = _table_of(transforms, variants, found, kept, effects, len(history.regressors))
    terms = (table.coefficients != 0).sum(axis=1)
    if estimated:
        terms += np.array([transforms[variants[at].source] in estimated for at in kept], bool)
    fitted = history, table, table.innovations(history), terms, terms + 1 + len(history.regressors)
    return StepwisePool(
        *fitted, rejected, found, kept, effects, None if unstable is None else explosive
    )


def _explained(
    history: History,
    transforms: tuple[Transform, ...],
    variants: tuple[_Variant, ...],
    rule: StepwiseRule,
) -> tuple[Floats, list[tuple[Coefficient, ...]], dict[int, str]]:
    """Each variant's values less its regressors' effects; those effects; and any that failed."""
    sources, season = history.under(transforms), history.season
    values = np.full((len(variants), len(history)), np.nan)
    effects, faults = [tuple[Coefficient, ...]()] * len(variants), {}
    for at, (d, D, source) in enumerate(variants):
        own = difference(sources[source], d, D, season)
        if history.regressors:
            design = difference(history.design(), d, D, season)
            try:
                effects[at] = _effects(own, design, history, rule)
                own = own - np.array([effect.estimate for effect in effects[at]]) @ design
            except SeriesError as error:
                faults[at] = str(error)
        values[at, d + season * D :] = own
    return values, effects, faults


def _faults(found: Regressions) -> dict[int, str]:
    """Why each unusable equation is so, by its place."""
    faults = {}
    for at, polynomial in enumerate((-found.slopes).tolist()):
        try:
            require_rows(found.counts[at])
            if not is_stable(polynomial):
                raise SeriesError(EXPLOSIVE)
        except SeriesError as error:
            faults[at] = str(error)
    return faults


def _table_of(
    transforms: tuple[Transform, ...],
    variants: tuple[_Variant, ...],
    found: Regressions,
    kept: list[int],
    effects: list[tuple[Coefficient, ...]],
    regressors: int,
) -> ModelTable:
    """The kept equations in their ARIMA form, where the intercept becomes a mean."""
    slopes, orders = found.slopes.take(kept, 0), _orders(variants).take(kept, 0)
    orders[:, AR] = ((slopes != 0) * np.arange(1, slopes.shape[1] + 1)).max(axis=1)
    regression = np.zeros((len(kept), TREND_TERMS + regressors))
    regression[:, 0] = found.intercepts.take(kept) / (1 - slopes.sum(axis=1))
    for row, own in enumerate(effects if regressors else ()):
        regression[row, TREND_TERMS:] = [effect.estimate for effect in own]
    return ModelTable(transforms, orders, slopes, regression, found.sigmas.take(kept))


@lru_cache(maxsize=64)
def _orders(variants: tuple[_Variant, ...]) -> Ints:
    return np.array([(*Order(d=d, D=D, trend=1), source) for d, D, source in variants], np.int64)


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


@lru_cache(maxsize=64)
def _variants(
    scales: tuple[Scale, ...], is_seasonal: bool
) -> tuple[tuple[Transform, ...], tuple[_Variant, ...]]:
    """`auto` stands for Ziock's own list: levels, differences and seasonal differences."""
    transforms = tuple(dict.fromkeys(scale.transform for scale in scales))
    further = [(1, 0), (0, 1)] if is_seasonal else [(1, 0)]
    variants = (
        _Variant(d, D, transforms.index(scale.transform))
        for scale in scales
        for d, D in [scale.differencing or (0, 0), *(further if scale.automatic else ())]
    )
    return transforms, tuple(dict.fromkeys(variants))
