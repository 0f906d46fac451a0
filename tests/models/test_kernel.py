"""The compiled filters against dense textbook formulas and statsmodels."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import linalg, signal
from statsmodels.tsa.arima.model import ARIMA

from autofc.models.arima.grid import ArimaGrid
from autofc.models.arima.order import Order
from autofc.models.arima.pool import search_grid
from autofc.models.arima.table import ModelTable
from autofc.models.history import History
from autofc.models.transforms import AUTO, NONE, difference

from support import fit_arima, seasonal_values

partials = st.lists(st.floats(-0.9, 0.9), max_size=2)
models = st.tuples(partials, partials, partials, partials)


def polynomial(partial_correlations, step=1):
    coefficients = np.ones(1)
    for partial in partial_correlations:
        coefficients = np.append(coefficients, 0) + partial * np.append(0, coefficients[::-1])
    spaced = np.zeros(step * len(partial_correlations) + 1)
    spaced[::step] = coefficients
    return spaced


def table_of(model, d, D, trend=0):
    table = ModelTable.blank((NONE,), np.array([[*map(len, model), d, D, trend, 0]]), 0)
    signs = (-1, 1, -1, 1)
    table.coefficients[0] = np.concatenate(
        [s * polynomial(f)[1:] for s, f in zip(signs, model, strict=True)]
    )
    return table


def covariance_of(model, season, size):
    """Of the differenced series, from a long run of psi weights."""
    ar = np.convolve(polynomial(model[0]), polynomial(model[2], season))
    ma = np.convolve(polynomial(model[1]), polynomial(model[3], season))
    psi = signal.lfilter(ma, ar, signal.unit_impulse(60_000))
    return linalg.toeplitz([psi[: len(psi) - lag] @ psi[lag:] for lag in range(size)])


def dense_log_likelihood(values, covariance):
    factor = np.linalg.cholesky(covariance)
    errors = linalg.solve_triangular(factor, values, lower=True)
    size = len(values)
    return (
        -size / 2 * (np.log(2 * np.pi * errors @ errors / size) + 1)
        - np.log(factor.diagonal()).sum()
    )


@settings(max_examples=150)
@given(models, st.integers(0, 2), st.integers(0, 1), st.sampled_from([4, 12]), st.integers(0, 99))
def test_likelihood_is_that_of_a_dense_cholesky_factor(model, d, D, season, seed):
    values = np.random.default_rng(seed).normal(size=20 + seed)
    differenced = difference(values, d, D, season)
    expected = dense_log_likelihood(differenced, covariance_of(model, season, len(differenced)))
    found = table_of(model, d, D).innovations(History(values, season)).log_likelihoods[0]
    assert found == approx(expected, rel=1e-8, abs=1e-8)


@settings(max_examples=80)
@given(models, st.integers(0, 1), st.integers(0, 1), st.sets(st.integers(1, 28), max_size=5))
def test_forecasts_are_the_conditional_normal_with_or_without_gaps(model, d, D, gaps):
    """Missing and future values are unknowns in the quadratic form of the complete series."""
    length, horizon, drift = 30, 6, 0.7
    values = seasonal_values(length)
    values[list(gaps)] = np.nan
    padded = np.append(values, np.full(horizon, np.nan))
    unknown, differencing = np.isnan(padded), difference(np.eye(len(padded)), d, D, 4).T
    whiten = np.linalg.inv(np.linalg.cholesky(covariance_of(model, 4, len(differencing))))
    design = whiten @ differencing[:, unknown]
    target = whiten @ (drift - differencing[:, ~unknown] @ padded[~unknown])
    solved = np.linalg.pinv(design)

    table = table_of(model, d, D, trend=1)
    table.regression[0, 0] = drift
    paths = table.project(History(values, 4), horizon)
    assert paths.centres[0] == approx((solved @ target)[-horizon:], rel=1e-6)
    covariance = paths.loadings[0] @ paths.loadings[0].T
    assert covariance == approx((solved @ solved.T)[-horizon:, -horizon:], rel=1e-6, abs=1e-6)


def test_the_grid_reaches_the_optimum_of_statsmodels_on_m3(m3_quarterly):
    rng, shortfalls = np.random.default_rng(0), []
    for index in rng.choice(len(m3_quarterly), 100, replace=False):
        history = History(np.asarray(m3_quarterly[index].x, float), 4)
        pool = search_grid(history, AUTO, ArimaGrid())
        for row in rng.choice(len(pool.table), 3, replace=False):
            order = Order.of(pool.table.orders[row])
            values = difference(
                pool.table.transform_of(row).apply(history.values), order.d, order.D, 4
            )
            with warnings.catch_warnings(action="ignore"):
                peer = ARIMA(
                    values / values.std(),
                    order=(order.p, 0, order.q),
                    seasonal_order=(order.P, 0, order.Q, 4),
                    trend="c" if order.trend else "n",
                ).fit(cov_type="none")
            theirs = peer.llf - len(values) * np.log(values.std())
            shortfalls.append(theirs - pool.innovations.log_likelihoods[row])
    assert np.mean(np.array(shortfalls) <= 0.05) >= 0.97


def test_no_model_fits_worse_than_one_nested_in_it():
    pool = search_grid(History(seasonal_values(), 4), AUTO[:1], ArimaGrid())
    found = dict(
        zip(map(Order.of, pool.table.orders), pool.innovations.log_likelihoods, strict=True)
    )
    for order, log_likelihood in found.items():
        for factor in "pqPQ":
            nested = order._replace(**{factor: getattr(order, factor) - 1})
            assert log_likelihood >= found.get(nested, -np.inf) - 1e-6


def test_the_grid_is_exhaustive():
    grid = ArimaGrid(p=(0, 3), d=(1, 1), q=(1, 2), P=(0, 1), D=(0, 1), Q=(1, 1), max_terms=None)
    pool = search_grid(History(seasonal_values(), 4), AUTO[:1], grid)
    # With one difference a model comes with and without drift; with two, without.
    assert len({tuple(row) for row in pool.table.orders}) == 4 * 2 * 2 * (2 + 1)


@pytest.mark.parametrize(("ma", "cancels"), [(-0.55, True), (0.4, False)])
def test_nearly_cancelling_factors_are_noticed(ma, cancels):
    fit = fit_arima(seasonal_values(), 4, (1, 1, 1))
    fit.table.coefficients[0] = 0.6, ma
    assert fit.has_cancelling_factors is cancels


def test_the_equation_states_the_model(reference):
    fit = fit_arima(reference("air_passengers"), 12, (1, 1, 0), (0, 1, 1), transform="log")
    assert fit.label == "ARIMA(1,1,0)(0,1,1)[12] on log"
    assert fit.equation == "(1 + 0.3395B)w = (1 − 0.5619B¹²)e,  where w = (1 − B)(1 − B¹²) log y"


def test_a_rough_fit_that_contends_is_searched_as_thoroughly_as_any(m3_quarterly):
    history = History(np.asarray(m3_quarterly[3].x, float), 4)
    thorough, pool = (
        search_grid(history, AUTO, ArimaGrid(), economical) for economical in (False, True)
    )
    wanted = thorough.innovations.log_likelihoods
    shortfalls = wanted - pool.innovations.log_likelihoods
    assert shortfalls[~pool.rough] == approx(0, abs=1e-9) and np.median(shortfalls) < 0.2
    worst = shortfalls.argmax()
    changed = pool.refine(np.array([worst]))
    assert shortfalls[worst] > 0.5 and worst in changed
    assert pool.innovations.log_likelihoods[changed] == approx(wanted[changed], abs=1e-9)


def test_second_differences_that_are_asked_for_are_fitted_on_logs_too():
    """By default they only borrow their coefficients, since a blend gives them no weight."""
    history, grid = History(np.exp(seasonal_values(48) / 40), 4), ArimaGrid(d=(2, 2), D=(0, 0))
    thorough, pool = (search_grid(history, AUTO, grid, economical) for economical in (False, True))
    on_logs = [pool.table.transform_of(row).name == "log" for row in range(len(pool))]
    shortfalls = thorough.innovations.log_likelihoods - pool.innovations.log_likelihoods
    assert np.median(shortfalls[on_logs]) < 0.2
