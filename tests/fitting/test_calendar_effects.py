"""Easter, weekdays and days, on series that are built from a day-by-day calendar."""

import numpy as np
import pandas as pd
import pytest
from pandas.tseries.offsets import Easter
from pytest import approx

import autofc
from autofc.errors import ConfigError

from support import line, one, pinned, write_project

DAYS = pd.date_range("2010-01-01", "2027-12-31")
TO_EASTER = np.array([(Easter().rollforward(day) - day).days for day in DAYS])
DAILY = {
    "weekday": 1.0 * (DAYS.dayofweek < 5),
    "8 days before Easter": 1 + 1.2 * ((TO_EASTER >= 1) & (TO_EASTER <= 8)),
    "each day": np.ones(len(DAYS)),
}


def built(daily, freq="M", noise=0.01):
    """What is booked to 2025, and the truth for the two years after. Easter 2027 is in March."""
    growing = pd.Series(100 * daily * 1.0001 ** np.arange(len(DAYS)), DAYS)
    truth = growing.groupby(DAYS.to_period(freq)).sum().rename("Sales")
    booked = truth * np.random.default_rng(0).normal(1, noise, len(truth))
    is_past = truth.index.end_time.year < 2026
    return booked[is_past], truth[~is_past].to_numpy()


def sales(booked, **settings):
    return autofc.forecast(booked, jobs=1, **settings)["Sales"]


@pytest.mark.parametrize("method", ["blend", "classical"])
@pytest.mark.parametrize(
    ("effect", "freq"),
    [("weekday", "M"), ("8 days before Easter", "M"), ("8 days before Easter", "Q")],
)
def test_a_clear_effect_is_found_and_forecast(effect, freq, method):
    booked, truth = built(DAILY[effect], freq)
    found, without = sales(booked, method=method), sales(booked, method=method, calendar="none")
    assert effect in found.remarks and "calendar" not in without.remarks
    errors = [np.abs(series.forecast.point / truth - 1).max() for series in (found, without)]
    assert errors[0] < 0.025 < errors[1]


def test_the_size_is_given_and_a_negative_line_has_it_too():
    booked, _ = built(DAILY["weekday"], noise=0.002)
    for sign in (1, -1):
        share = float(sales(sign * booked).remarks.split("(+")[1].split("%")[0])
        assert share == approx(100 / 21.75, abs=0.3)


def test_two_years_of_daily_interest_follow_the_days():
    booked, truth = built(DAILY["each day"], noise=0.002)
    series = sales(booked["2024":], horizon=6)
    assert "each day" in series.remarks
    assert series.forecast.point == approx(truth[:6], rel=0.01)


def test_fiscal_quarters_have_their_own_days():
    booked, truth = built(DAILY["weekday"], "Q-JAN", 0.002)
    booked = booked[1:]
    booked.index = booked.index.to_timestamp(how="end").normalize()
    series = sales(booked, horizon=6)
    assert "weekday" in series.remarks and series.forecast.point == approx(truth[:6], rel=0.006)


def test_noise_and_a_one_off_at_an_early_easter_are_no_evidence():
    index = pd.period_range("2018Q1", "2025Q4", freq="Q")
    data = pd.DataFrame({f"s{seed}": line(900, seed) for seed in range(40)}, index)
    data.loc["2024Q1", data.columns[::2]] *= 1.5
    result = autofc.forecast(data, structure="none", jobs=1)
    assert not [series.name for series in result if "calendar" in series.remarks]


def test_only_dated_flows_that_are_searched_get_an_effect_unasked():
    booked, _ = built(DAILY["weekday"])
    for settings in ({"kind": "balance"}, {"arima": pinned((0, 1, 1))}, {"models": "theta"}):
        assert "calendar" not in sales(booked, **settings).remarks
    undated = autofc.forecast(pd.Series(booked.to_numpy(), name="x"), frequency="monthly")
    assert "calendar" not in undated["x"].remarks
    assert "`calendar` was not used" in sales(booked, kind="rate", calendar="days").remarks


def test_listed_effects_have_the_coefficients_of_least_squares():
    booked, _ = built(DAILY["weekday"] + DAILY["each day"])
    settings = {"arima": pinned((0, 1, 0), trend="none"), "transform": "none"}
    model = sales(booked, calendar=["weekdays", "days"], **settings).ranked[0]
    counts = pd.DataFrame(DAILY, DAYS).groupby(DAYS.to_period("M")).sum()[:"2025"]
    changes = counts[["weekday", "each day"]].diff()[1:]
    weekday, day = np.linalg.lstsq(changes, np.diff(booked), rcond=None)[0]
    found = {each.name: each.estimate for each in model.coefficients}
    assert found == approx({"calendar: weekdays": weekday, "calendar: days": day})


def test_an_update_a_backtest_and_the_estimator_keep_the_effect(folder):
    booked, truth = built(DAILY["weekday"])
    first = autofc.run(write_project(folder, "horizon: 6", booked[:-1].to_frame()))
    autofc.write(first, folder / "first")
    record = pd.read_csv(folder / "first" / "track_record.csv").dropna()
    assert record.forecast.to_numpy() == approx(record.actual, rel=0.04)
    config = write_project(folder, "horizon: 6", booked.to_frame())
    series = autofc.run(config, previous=folder / "first", update=True)["Sales"]
    assert "afresh" not in series.remarks and "weekday" in series.remarks
    assert series.forecast.point == approx(truth[:6], rel=0.02)

    months = pd.DataFrame(index=pd.period_range("2010-01", "2026-06", freq="M")).assign(one=1)
    forecaster = autofc.Forecaster().fit(months[:"2025"], booked)
    assert forecaster.predict(months["2026":]) == approx(truth[:6], rel=0.02)

    config = write_project(folder, "defaults: {calendar: none}", booked.to_frame())
    series = autofc.run(config, previous=folder / "first", update=True)["Sales"]
    assert "Searched afresh" in series.remarks and "each weekday" not in series.remarks


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"calendar": ["auto", "days"]}, "not a mix"),
        ({"calendar": "easter", "freq": "Y"}, "yearly data has no calendar"),
        ({"calendar": "easter", "models": "theta"}, "Add `arima`"),
        ({"calendar": "eastre"}, "easter"),
    ],
)
def test_an_impossible_calendar_is_refused(settings, said):
    with pytest.raises(ConfigError, match=said):
        one(line(900, 0), **settings)
