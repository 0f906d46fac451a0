"""A group's limits allow for error in its estimates."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from statsmodels.tsa.api import VAR

import autofc
from autofc.models.var.estimation import EstimationRisk
from autofc.models.var.fit import VarSpec, fit_var, system_of

from support import dated_lines


def walks(seed=0, length=30):
    return 100 + np.cumsum(np.random.default_rng(seed).normal(0.5, 2, (length, 2)), axis=0)


def test_random_walks_with_drift_get_the_textbook_t_interval():
    values = walks()
    group = {
        "name": "G",
        "series": ["a", "b"],
        "model": "var",
        "lags": 0,
        "differences": 1,
        "seasonal": False,
    }
    forecast = autofc.forecast(dated_lines(dict(zip("ab", values.T, strict=True))), groups=group)[
        "a"
    ].forecast
    leads, steps = np.arange(1, 9), np.diff(values[:, 0])
    reach = stats.t.ppf(0.975, 28) * steps.std(ddof=1) * np.sqrt(leads + leads**2 / 29)
    assert forecast.upper[-1] - forecast.point == approx(reach, rel=1e-4)


@pytest.mark.parametrize("spec", [VarSpec(2, "linear", 0, 4), VarSpec(1, "constant", 1)])
def test_the_allowance_is_the_delta_methods(spec):
    """Each coefficient is nudged, and the forecast's slope found numerically."""
    values = walks(1, 40)
    fit = fit_var(values, "ab", spec)
    equations, slopes = fit.equations, []
    places = [*range(1 + (spec.trend == "linear")), *range(2, 1 + spec.season)]
    for nudge in 1e-7 * np.eye(equations.coefficients.size):
        moved = replace(equations, coefficients=equations.coefficients + nudge.reshape(2, -1))
        system = system_of(moved, places, spec.lags, spec.season)
        system = system.integrated() if spec.differences else system
        slopes.append((system.forecast(values, 6) - fit.system.forecast(values, 6))[:, 0] / 1e-7)
    expected = np.array(slopes).T @ equations.estimate_covariance @ np.array(slopes)
    in_time = EstimationRisk.of(fit.system, equations, values).shock_covariance(
        fit.system, values, 6
    )
    found = fit.system.lead_covariance(0, 6, in_time) - fit.system.lead_covariance(0, 6)
    assert found == approx(expected, rel=1e-3)


def test_the_limits_hold_if_the_tests_missed_a_lag():
    """The rival's forecast and mean square error are worked out from statsmodels' fit."""
    shocks = np.random.default_rng(3).normal(size=(31, 2))
    values = 100 + np.cumsum(0.5 + shocks[1:] + 0.4 * shocks[:-1], axis=0)
    data = dated_lines(dict(zip("ab", values.T, strict=True)))
    group = {"name": "G", "series": ["a", "b"], "model": "var", "differences": 1, "seasonal": False}
    chosen = autofc.forecast(data, groups=group | {"max_lags": 1, "criterion": "bic"})["a"]
    fixed = autofc.forecast(data, groups=group | {"lags": 0})["a"].forecast
    assert chosen.model.startswith("VAR(0)") and chosen.forecast.point == approx(fixed.point)

    steps = np.diff(values, axis=0)
    rival, last = VAR(steps).fit(1), np.append(1, steps[-1])
    leverage = last @ np.linalg.inv(rival.endog_lagged.T @ rival.endog_lagged) @ last
    miss = rival.forecast(steps, 1)[0, 0] - steps[:, 0].mean()
    square = max(rival.sigma_u[0, 0] * (1 + leverage) + miss**2, steps[:, 0].var(ddof=1) * 30 / 29)
    reach = chosen.forecast.upper[-1] - chosen.forecast.point
    assert reach[0] == approx(stats.t.ppf(0.975, 28) * np.sqrt(square), rel=1e-4)
    assert reach[-1] > 1.1 * (fixed.upper[-1] - fixed.point)[-1]
