"""MinT from end to end, against the dense formula of Wickramasuriya et al. (2019).

The parts are random walks with drift and the totals are random walks without, so they disagree,
and every base forecast and one-step error can be written down.
"""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import autofc
from autofc.fitting.reconciliation import _restrained

from support import dated, frame, pinned, wide

PARTS = ["Premiums", "Interest", "Claims"]
TOTALS = [
    {"name": "Income", "add": ["Premiums", "Interest"]},
    {"name": "Net", "add": "Income", "subtract": "Claims"},
]
NAMES = [*PARTS, "Income", "Net"]
SUMMING = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0], [1, 1, -1]])
LEADS = np.arange(1, 9)
Z = stats.norm.ppf(0.975)


def book(length=41):
    """Correlated parts whose errors are of very different sizes."""
    mixing = np.array([[6, 0, 0], [0.5, 1, 0], [1.5, -0.5, 2]])
    changes = np.random.default_rng(0).normal(size=(length, 3)) @ mixing.T + [5, 1, -2]
    values = changes.cumsum(axis=0) + np.array([500, 100, 400])
    return pd.concat(map(dated, values.T, PARTS), axis=1)


def pushed(sign):
    """A book whose claims fall (1) or rise (−1), and are pushed further by reconciliation."""
    data = book()
    return data.assign(Premiums=900 - sign * data.Premiums, Claims=400 + sign * (data.Claims - 400))


def reconciled(data, **claims):
    drifting = {"pattern": "*", "arima": pinned((0, 1, 0), trend="constant")}
    return autofc.forecast(
        data,
        arima=pinned((0, 1, 0), trend="none"),
        transform="none",
        floor="none",
        series=[drifting, {"name": "Claims", **claims}],
        totals=TOTALS,
        reconcile="mint",
        jobs=1,
    )


def base_forecasts(data):
    """The forecasts, series × lead, and the one-step errors, period × series."""
    values = data.to_numpy() @ SUMMING.T
    changes = np.diff(values, axis=0)
    drifts = changes.mean(axis=0) * [1, 1, 1, 0, 0]
    return values[-1][:, None] + np.outer(drifts, LEADS), changes - drifts


def shrunk_correlation(errors):
    """Schäfer and Strimmer's (2005) estimate with a diagonal target, for errors of mean zero."""
    count, size = errors.shape
    standard = errors / np.sqrt(np.mean(errors**2, axis=0))
    products = [standard[:, i] * standard[:, j] for i, j in permutations(range(size), 2)]
    share = sum(w.var(ddof=1) / count for w in products) / sum(w.mean() ** 2 for w in products)
    assert 0.02 < share < 0.98
    return share * np.eye(size) + (1 - share) * standard.T @ standard / count


def textbook(data):
    """S(SᵀW⁻¹S)⁻¹SᵀW⁻¹ŷ, with the correlations of the last ten years."""
    base, errors = base_forecasts(data)
    sigmas = np.sqrt(np.mean(errors**2, axis=0))
    inverse = np.linalg.inv(shrunk_correlation(errors[-40:]) * np.outer(sigmas, sigmas))
    return SUMMING @ np.linalg.inv(SUMMING.T @ inverse @ SUMMING) @ SUMMING.T @ inverse @ base


def reaches(data):
    """From each series' base forecast to its 95% limits."""
    return Z * np.sqrt(np.outer(np.mean(base_forecasts(data)[1] ** 2, axis=0), LEADS))


def column(result, heading, names):
    table = result.forecasts.set_index("series")
    return np.array([table.loc[name, heading] for name in names])


@pytest.mark.parametrize("length", [41, 70])
def test_nested_signed_totals_follow_the_matrix_formula(length):
    data = book(length)
    expected = textbook(data)
    assert np.abs(expected - base_forecasts(data)[0]).min() > 0.01
    assert column(reconciled(data), "forecast", NAMES) == approx(expected, abs=1e-4)


def test_a_parts_limits_move_with_its_forecast():
    data = book()
    result, point, reach = reconciled(data), textbook(data)[:3], reaches(data)[:3]
    assert column(result, "lower_95", PARTS) == approx(point - reach, abs=1e-4)
    assert column(result, "upper_95", PARTS) == approx(point + reach, abs=1e-4)


@pytest.mark.parametrize(("sign", "bound"), [(1, "floor"), (-1, "cap")])
def test_limits_that_it_moves_stop_at_the_floor_or_cap(sign, bound):
    data = pushed(sign)
    base, point, reach = base_forecasts(data)[0][2], textbook(data)[2], reaches(data)[2]
    before, after = base - sign * reach, point - sign * reach
    edge = (before[-1] + after[-1]) / 2
    assert sign * after[-1] < sign * edge < (sign * before).min()

    result = reconciled(data, **{bound: edge})
    stop, near, far = np.maximum, "lower_95", "upper_95"
    if bound == "cap":
        stop, near, far = np.minimum, far, near
    assert column(result, "forecast", ["Claims"])[0] == approx(point, abs=1e-4)
    assert column(result, near, ["Claims"])[0] == approx(stop(after, edge), abs=1e-4)
    assert column(result, far, ["Claims"])[0] == approx(point + sign * reach, abs=1e-4)


@pytest.mark.parametrize(("sign", "bound"), [(1, "floor"), (-1, "cap")])
def test_a_forecast_that_it_moves_stops_at_the_floor_or_cap(sign, bound):
    data = pushed(sign)
    base, point = base_forecasts(data)[0][2], textbook(data)[2]
    edge = (base[-1] + point[-1]) / 2
    assert sign * point[-1] < sign * edge < (sign * base).min()

    expected = textbook(data)[:3]
    expected[2] = sign * np.maximum(sign * point, sign * edge)
    result = reconciled(data, **{bound: edge})
    assert column(result, "forecast", NAMES) == approx(SUMMING @ expected, abs=1e-4)


def test_reconciliation_moves_no_line_by_more_than_a_share_of_each_of_its_years():
    shifts, points = np.array([[-30.0, 30, -5, 5]]), np.array([[100.0, 100, -100, 100]])
    assert _restrained(shifts, points, season=2) == approx(np.array([[-15, 15, -5, 5]]))


def test_only_a_line_that_keeps_its_sign_has_a_limit_on_its_shift(monkeypatch):
    monkeypatch.setattr("autofc.fitting.reconciliation.MAX_SHIFT_SHARE", 0)
    data = frame(["Sales"]).assign(Swing=np.random.default_rng(1).normal(0, 30, 40))
    alone, reconciled = (
        wide(autofc.forecast(data, totals={"name": "Net", "add": "*"}, reconcile=how, jobs=1))
        for how in ("bottom_up", "mint")
    )
    assert reconciled.Sales.tolist() == approx(alone.Sales.tolist())
    assert (reconciled.Swing - alone.Swing).abs().max() > 0.5
