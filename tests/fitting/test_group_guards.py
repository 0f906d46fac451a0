"""A group's trend and seasons stay tied to the calendar, and an explosive group is not used."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from statsmodels.tsa.api import VAR

import autofc

from support import dated, pinned, write_project

NAMES = ["Premiums", "Claims"]
CONFIG = """
defaults: {transform: none, floor: none, arima: {p: 0, d: 1, q: 0, P: 0, D: 0, Q: 0}}
groups:
  name: Book
  series: [Premiums, Claims]
  model: var
  lags: 1
  differences: 0
  trend: linear
  seasonal: true
totals: {name: Net, add: Premiums, subtract: Claims}
"""


def simulated(lags, drifts, first):
    """y(t) = drifts(t) + lags·y(t − 1) + e(t)."""
    values = drifts + np.random.default_rng(0).normal(size=drifts.shape)
    values[0] = first
    for at in range(1, len(values)):
        values[at] += np.array(lags) @ values[at - 1]
    return pd.concat(map(dated, values.T, NAMES), axis=1)


def calendar_terms(times):
    """A dummy for each quarter, and a trend."""
    return np.column_stack([np.eye(4)[times % 4], times])


def trending(length=61):
    effects = np.array([[60, 30], [45, 38], [52, 25], [40, 33], [1.2, 0.5]])
    drifts = calendar_terms(np.arange(length)) @ effects
    return simulated([[0.5, 0.1], [0.2, 0.4]], drifts, [115, 90])


def least_squares(data):
    """Fitted to all but the last period: forecasts from that period, and every one-step error."""
    values, count = data.to_numpy(), len(data)
    design = np.hstack([calendar_terms(np.arange(1, count)), values[:-1]])
    coefficients = np.linalg.lstsq(design[:-1], values[1:-1], rcond=None)[0]
    path = [values[-1]]
    for terms in calendar_terms(np.arange(count, count + 8)):
        path.append(np.append(terms, path[-1]) @ coefficients)
    return np.array(path[1:]), values[1:] - design @ coefficients


def updated(folder, before, after, config=CONFIG):
    autofc.write(autofc.run(write_project(folder, CONFIG, before), jobs=1), folder / "before")
    plan = write_project(folder, config, after)
    return autofc.run(plan, previous=folder / "before", update=True, jobs=1)


def points(result):
    table = result.forecasts.set_index("series")
    return np.array([table.forecast[name] for name in NAMES]).T


@pytest.mark.parametrize(
    "shorten",
    [
        pytest.param(lambda data: data, id="same start"),
        pytest.param(lambda data: data[3:], id="oldest periods dropped"),
        pytest.param(lambda data: data[4:], id="oldest year dropped"),
        pytest.param(lambda d: d.assign(Claims=d.Claims.drop(d.index[5])), id="a gap opens"),
    ],
)
def test_an_update_keeps_the_trend_and_seasons_when_the_shared_start_moves(folder, shorten):
    data = trending()
    result = updated(folder, data[:-1], shorten(data))
    forecasts, errors = least_squares(data)
    assert all(result[name].model.startswith("VAR") for name in NAMES)
    assert points(result) == approx(forecasts)
    assert result.changes[["restated", "reselection"]].to_numpy() == approx(0, abs=1e-6)

    residuals = np.array([result[name].residuals[-40:] for name in NAMES]).T
    assert residuals == approx(errors[-40:])


def test_an_update_keeps_a_member_within_its_floor_and_cap(folder):
    data = trending()
    forecasts = least_squares(data)[0]
    floor, cap = np.quantile(forecasts[:, 0], [0.25, 0.75]).round().tolist()
    bounded = f"series: [Claims, {{name: Premiums, floor: {floor}, cap: {cap}}}]"
    result = updated(folder, data[:-1], data, CONFIG + bounded)
    assert points(result) == approx(np.clip(forecasts, [floor, -np.inf], [cap, np.inf]))


def growing(root):
    """The data, statsmodels' VAR(1) of it, and the batch's result."""
    data = simulated([[root, 0], [0.1, 0.5]], np.zeros((60, 2)), [1000, 200])
    group = {"model": "var", "lags": 1, "differences": 0, "trend": "constant", "seasonal": False}
    result = autofc.forecast(
        data,
        groups={"name": "Book", "series": NAMES, **group},
        arima=pinned((0, 1, 0), trend="none"),
        transform="none",
        floor="none",
        jobs=1,
    )
    fit = VAR(data.to_numpy()).fit(1)
    assert np.abs(np.linalg.eigvals(fit.coefs[0])).max() == approx(root, abs=0.002)
    return data.to_numpy(), fit, result


@pytest.mark.parametrize("root", [1.023, 1.08])
def test_an_explosive_group_falls_back_to_single_series_forecasts(root):
    values, _, result = growing(root)
    assert points(result) == approx(np.tile(values[-1], (8, 1)))
    reach = stats.norm.ppf(0.975) * np.sqrt(np.mean(np.diff(values, axis=0) ** 2, axis=0))
    first = result.forecasts.groupby("series").first()
    assert first.upper_95[NAMES].to_numpy() == approx(values[-1] + reach)
    for name in NAMES:
        assert result[name].status == "warning"
        assert f"explosive, with a root of {root:.2f}" in result[name].remarks


def test_a_root_just_over_one_is_allowed():
    values, fit, result = growing(1.017)
    assert points(result) == approx(fit.forecast(values[-1:], 8))
    assert "explosive" not in result["Premiums"].remarks
