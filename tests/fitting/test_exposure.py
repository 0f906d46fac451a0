"""Drivers that are logged or have a given coefficient, and those that differencing removes."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc.errors import ConfigError

from support import dated, one, pinned, seasonal_values, wide, write_project

RNG = np.random.default_rng(0)
EXPOSURE = 1000 * np.exp(RNG.normal(0, 0.06, 48).cumsum())
FREQUENCY = seasonal_values() / 1000
DATA = pd.concat([dated(FREQUENCY * EXPOSURE[:40], "Claims"), dated(EXPOSURE, "Exposure")], axis=1)
OFFSET = {"series": "Exposure", "transform": "log", "coefficient": 1}
AIRLINE = pinned((0, 1, 1), (0, 1, 1))


def claims(data=DATA, driver=OFFSET, **settings):
    entry = {"name": "Claims", "drivers": [driver]}
    return autofc.forecast(data, series=[entry], jobs=1, **settings)["Claims"]


@pytest.mark.parametrize(
    "settings",
    [
        {"arima": AIRLINE},
        {"arima": AIRLINE | {"estimator": "cls"}},
        {"arima": AIRLINE, "limits": "full"},
        {"models": "stepwise", "forecast": "best", "transform": "log_seasonal_diff"},
    ],
)
def test_an_offset_is_the_same_as_forecasting_the_rate(settings):
    settings = {"transform": "log"} | settings
    series, rate = claims(**settings), one(FREQUENCY, **settings)
    assert series.forecast.point == approx(rate.forecast.point * EXPOSURE[40:], rel=1e-4)
    assert series.forecast.upper == approx(rate.forecast.upper * EXPOSURE[40:], rel=1e-4)
    name, estimate, error = series.ranked[0].coefficients[-1]
    assert (name, estimate) == ("log Exposure", 1) and np.isnan(error)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("method", ["blend", "classical"])
@pytest.mark.parametrize("first", [0, 31])
def test_claims_move_one_for_one_with_an_exposure_that_never_moved_before(first, method, sign):
    steady = pd.concat([dated(sign * FREQUENCY, "Claims"), dated(np.ones(48), "Exposure")], axis=1)
    steady.iloc[:first, 0] = np.nan
    more = steady.assign(Exposure=1 + 0.2 * (np.arange(48) >= 42))
    before, after = (claims(data, method=method) for data in (steady, more))
    assert after.forecast.point / before.forecast.point == approx(more.Exposure[40:], rel=2e-3)
    assert "drivers" not in after.remarks and (first or after.status == "ok")


@pytest.mark.parametrize("sign", [1, -1])
def test_a_coefficient_in_units_adds(sign):
    data = DATA.assign(Claims=sign * dated(seasonal_values() + 0.5 * EXPOSURE[:40]))
    series = claims(data, {"series": "Exposure", "coefficient": sign * 0.5}, forecast="best")
    rest = one(seasonal_values(), transform="none", forecast="best")
    assert series.forecast.point == approx(
        sign * (rest.forecast.point + 0.5 * EXPOSURE[40:]), rel=1e-3
    )


def test_a_logged_driver_has_an_elasticity():
    logged = {"series": "Exposure", "transform": "log"}
    series = claims(driver=logged, arima=pinned((0, 0, 0)), transform="log")
    slope, level = np.polyfit(np.log(EXPOSURE[:40]), np.log(DATA.Claims[:40]), 1)
    assert series.forecast.point == approx(np.exp(level) * EXPOSURE[40:] ** slope)


def test_a_forecast_exposure_and_its_override_reach_the_claims():
    settings = {"series": [{"name": "Claims", "drivers": [OFFSET]}, "Exposure"], "jobs": 1}
    more = {"series": "Exposure", "from": "2020Q1", "percent": 10, "reason": "New scheme"}
    settings |= {"method": "classical", "structure": "none"}
    before, after = (wide(autofc.forecast(DATA[:40], overrides=o, **settings)) for o in ([], more))
    assert (after / before).to_numpy() == approx(1.1)


def test_an_update_keeps_the_offset(folder):
    config = "series: {name: Claims, drivers: {series: Exposure, transform: log, coefficient: 1}}"
    autofc.write(first := autofc.run(write_project(folder, config, DATA)), folder / "first")
    more = DATA.assign(Exposure=EXPOSURE * (1 + 0.1 * (np.arange(48) >= 40)))
    later = autofc.run(write_project(folder, config, more), previous=folder / "first", update=True)
    assert "afresh" not in later["Claims"].remarks
    assert later["Claims"].forecast.point == approx(1.1 * first["Claims"].forecast.point, rel=2e-3)


def test_what_cannot_be_logged_or_fixed_is_named():
    series = claims(DATA.assign(Exposure=np.where(np.arange(48) == 5, 0, EXPOSURE)))
    assert series.status == "failed" and "2011Q2 is 0, so it has no log" in series.remarks
    series = claims(DATA.assign(Claims=DATA.Claims.mask(np.arange(48) == 5, 0)))
    assert series.status == "failed" and "2011Q2 is 0, but `log` needs" in series.remarks
    with pytest.raises(ConfigError, match="`coefficient` of 'Exposure' needs one scale"):
        claims(transform=["none", "log"])


@pytest.mark.parametrize("growth", [0.003, 0.01])
@pytest.mark.parametrize("grid", [{"d": 1, "D": 1}, AIRLINE])
def test_a_driver_that_differencing_removes_is_left_out(grid, growth):
    data = DATA.assign(
        Claims=dated(seasonal_values()), Exposure=2000 * (1 + growth) ** np.arange(48)
    )
    series, alone = claims(data, "Exposure", arima=grid), one(seasonal_values(), arima=grid)
    assert series.status == "warning" and "differencing leaves nothing of it" in series.remarks
    assert series.forecast.point == approx(alone.forecast.point)

    free = claims(data, "Exposure", method="classical")
    assert "leave nothing of 'Exposure'" in free.rejected[-1].reason
    assert "left out" not in free.remarks


def test_a_forecast_that_a_driver_takes_far_from_the_history_is_flagged():
    far = DATA.assign(Exposure=EXPOSURE * (1 + 4 * (np.arange(48) == 47)))
    assert "runs far from its history" in claims(far).remarks and claims(far).status == "warning"
    assert "runs far" not in claims().remarks


def test_a_root_on_the_boundary_is_named():
    noise = RNG.normal(size=60)
    fixed = one(100 + noise - noise.mean(), arima=pinned((0, 1, 1), trend="none"), transform="none")
    assert "root on the boundary" in fixed.remarks and fixed.status == "ok"
    rising = one(100 + (2 + noise).cumsum(), arima=pinned((1, 0, 0)), transform="none")
    assert "AR root on the boundary" in rising.remarks and rising.status == "warning"
    assert "root" not in one(100 + noise, arima=pinned((1, 0, 0)), transform="none").remarks
