"""Which periods a backtest forecasts from."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from statsmodels.tsa.api import VAR

import autofc

from support import command, dated, frame, pinned, seasonal_values, write_project

WALK = {
    "forecast": "best",
    "arima": pinned((0, 1, 0), trend="none"),
    "transform": "none",
    "floor": "none",
    "jobs": 1,
}
HORIZON = 4
VALUES = seasonal_values(40)


def assert_scored_from(accuracy, name, method, values, forecasts):
    """`forecasts` is keyed by the number of values known at each origin."""
    actuals = np.append(values, np.full(HORIZON, np.nan))
    errors = np.array([path - actuals[n : n + HORIZON] for n, path in forecasts.items()])
    rows = accuracy[(accuracy.series == name) & (accuracy.method == method)].query("lead != 'all'")
    assert rows["count"].tolist() == np.isfinite(errors).sum(axis=0).tolist()
    assert rows.bias.to_numpy() == approx(np.nanmean(errors, axis=0))
    assert rows.mae.to_numpy() == approx(np.nanmean(np.abs(errors), axis=0))


@pytest.mark.parametrize(
    ("origins", "step", "known"),
    [
        (4, 1, [36, 37, 38, 39]),
        (4, 3, [28, 31, 34, 37]),
        (2, 4, [32, 36]),
        (6, 7, [12, 19, 26, 33]),  # the others have under 12 values
    ],
)
def test_origins_lie_a_step_apart_counted_back_from_the_end(origins, step, known):
    accuracy = autofc.backtest(dated(VALUES), HORIZON, origins=origins, step=step, **WALK).accuracy
    assert_scored_from(accuracy, "x", "best", VALUES, {n: VALUES[n - 1] for n in known})
    last_years = {n: VALUES[n - 4 : n] for n in known}
    assert_scored_from(accuracy, "x", "seasonal_naive", VALUES, last_years)


def test_the_command_takes_the_step_from_the_config(folder):
    config = (
        f"horizon: {HORIZON}\n"
        "backtest: {origins: 3, step: 5}\n"
        "defaults: {transform: none, arima: {p: 0, d: 1, q: 0, P: 0, D: 0, Q: 0, trend: none}}\n"
    )
    plan = write_project(folder, config, dated(VALUES).to_frame())
    assert command("backtest", plan, "--jobs", 1).status == 0
    (path,) = folder.rglob("backtest.csv")
    forecasts = {n: VALUES[n - 1] for n in (25, 30, 35)}
    assert_scored_from(pd.read_csv(path), "x", "best", VALUES, forecasts)


def test_a_group_is_tested_from_the_same_origins():
    data = frame(length=48).diff().dropna()
    values, names = data.to_numpy(), list(data)
    group = {"model": "var", "lags": 1, "differences": 0, "trend": "constant", "seasonal": False}
    accuracy = autofc.backtest(
        data, HORIZON, origins=3, step=3, groups={"name": "Book", "series": names, **group}, **WALK
    ).accuracy
    paths = {n: VAR(values[:n]).fit(1).forecast(values[n - 1 : n], HORIZON) for n in (38, 41, 44)}
    for at, name in enumerate(names):
        series_paths = {n: path[:, at] for n, path in paths.items()}
        assert_scored_from(accuracy, name, "group", values[:, at], series_paths)
