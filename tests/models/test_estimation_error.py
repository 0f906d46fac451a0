"""Limits that allow for the estimates, against the textbook formulas of regression."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import signal, stats

import autofc

from support import dated, one, pinned, seasonal_values, write_project

LEADS = np.arange(1, 9)
NOISE = np.random.default_rng(3).normal(size=40)


def reach(errors, estimates):
    """The half width of the 95% limits for each unit of standard error over σ."""
    spare, weights = len(errors) - estimates, 0.8 ** (np.arange(len(errors))[::-1] / 4)
    variance = np.average(errors**2, weights=weights) * len(errors) / spare
    return stats.t.ppf(0.975, 1 / (1 / spare + 1 / 8)) * np.sqrt(variance)


@pytest.mark.parametrize("transform", ["none", "log"])
def test_a_drift_adds_its_variance_times_the_square_of_the_lead(transform):
    scaled = 5 + (0.02 + NOISE / 20).cumsum()
    back = np.exp if transform == "log" else np.array
    grid = pinned((0, 1, 0), trend="constant")
    forecast = one(back(scaled), arima=grid, transform=transform, limits="full").forecast
    changes = np.diff(scaled)
    centres = scaled[-1] + changes.mean() * LEADS
    widths = reach(changes - changes.mean(), 1) * np.sqrt(LEADS + LEADS**2 / 39)
    assert forecast.upper[1] == approx(back(centres + widths))
    assert forecast.lower[1] == approx(back(centres - widths))


def test_a_drivers_coefficient_adds_what_it_does_in_least_squares():
    driver = np.append(np.random.default_rng(1).normal(size=40), np.arange(8.0))
    values = 50 + 2 * driver[:40] + NOISE
    data = pd.concat([dated(values), dated(driver, "driver")], axis=1)
    settings = {"arima": pinned((0, 0, 0)), "transform": "none", "limits": "full"}
    forecast = autofc.forecast(data, drivers="driver", **settings)["x"].forecast
    past, future = np.split(np.column_stack([np.ones(48), driver]), [40])
    errors = values - past @ np.linalg.lstsq(past, values, rcond=None)[0]
    leverages = np.diag(future @ np.linalg.inv(past.T @ past) @ future.T)
    assert forecast.upper[1] - forecast.point == approx(reach(errors, 2) * np.sqrt(1 + leverages))


def test_an_ar_coefficient_adds_its_large_sample_variance():
    values = signal.lfilter([1], [1, -0.7], np.random.default_rng(0).normal(size=300))
    values[-1] = 4
    series = one(values, arima=pinned((1, 0, 0), trend="none"), limits="full")
    slope, errors = series.ranked[0].coefficients[0].estimate, series.residuals
    textbook = np.cumsum(slope ** (2 * LEADS - 2))
    added = ((series.forecast.upper[1] - series.forecast.point) / reach(errors, 1)) ** 2 - textbook
    expected = (LEADS * slope ** (LEADS - 1) * 4) ** 2 / (values[:-1] @ values[:-1])
    assert added == approx(expected, rel=0.05)


def test_a_search_has_full_limits_and_a_pinned_model_the_textbooks():
    values, grid = seasonal_values(), pinned((0, 1, 1), (0, 1, 1))
    for settings, usual in (({"method": "classical"}, "full"), ({"arima": grid}, "textbook")):
        found = {
            limits: one(values, limits=limits, point="mean", **settings).forecast
            for limits in ("auto", "full", "textbook")
        }
        assert found["auto"].upper == approx(found[usual].upper)
        assert found["full"].point == approx(found["textbook"].point)
        assert (found["full"].upper[1] > found["textbook"].upper[1]).all()


def test_short_random_walks_are_covered_where_the_textbook_fails():
    paths = 200 + (1 + np.random.default_rng(0).normal(size=(300, 24))).cumsum(axis=1)
    data = pd.concat([dated(path[:12], f"s{at}") for at, path in enumerate(paths)], axis=1)
    held = {}
    for limits in ("full", "textbook"):
        settings = {"arima": pinned((0, 1, 0), trend="constant"), "transform": "none", "jobs": 1}
        table = autofc.forecast(data, 12, structure="none", limits=limits, **settings).forecasts
        held[limits] = (
            pd.Series(paths[:, 12:].ravel()).between(table.lower_95, table.upper_95).mean()
        )
    assert held["textbook"] < 0.87 and 0.94 < held["full"] < 0.99


def test_an_update_keeps_the_limits(folder):
    config = write_project(folder, "method: classical")
    autofc.write(first := autofc.run(config), folder / "first")
    again = autofc.run(config, previous=folder / "first", update=True)
    assert "afresh" not in again["Claims"].remarks
    pd.testing.assert_frame_equal(again.forecasts, first.forecasts)
