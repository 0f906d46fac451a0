"""Drivers, events and outliers."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx

import autofc

from support import GAUSSIAN, dated, one, pinned, seasonal_values

PRICE = 50 + np.random.default_rng(5).normal(0, 6, 68)
SALES = seasonal_values(68) + 3 * PRICE


def with_price(known=68):
    return pd.concat([dated(SALES[:60], "Sales"), dated(PRICE[:known], "Price")], axis=1)


@pytest.mark.parametrize("gaps", [[], [9, 30]])
def test_regression_with_arima_errors_agrees_with_statsmodels(gaps):
    design = pd.DataFrame({"price": PRICE, "shift": 1.0 * (np.arange(68) >= 25)})
    values = (
        (autofc.Process(ar=[0.5], ma=[0.3], d=1).simulate(68) + design @ [0.4, 6])[:60]
        .to_numpy()
        .copy()
    )
    values[gaps] = np.nan
    fitted = autofc.Arima((1, 1, 1)).fit(values, design)
    with warnings.catch_warnings(action="ignore"):
        model = sm.tsa.SARIMAX(values, design[:60].to_numpy(), order=(1, 1, 1))
        peer = model.fit(
            method="nm", maxiter=5000, xtol=1e-7, ftol=1e-10, cov_type="approx", disp=False
        )
    assert fitted.coefficients.estimate.to_numpy() == approx(peer.params[[2, 3, 0, 1]], abs=1e-3)
    assert fitted.coefficients.standard_error.to_numpy() == approx(peer.bse[[2, 3, 0, 1]], rel=0.03)
    assert fitted.log_likelihood == approx(peer.llf, abs=1e-3)
    ours, theirs = (
        fitted.forecast(8, drivers=design[60:]),
        peer.get_forecast(8, exog=design[60:].to_numpy()),
    )
    assert ours[["lower_95", "upper_95"]].to_numpy() == approx(theirs.conf_int(), abs=0.01)


@pytest.mark.parametrize(
    "more", [{}, {"models": "stepwise"}, {"transform": "log"}, {"forecast": "best"}]
)
def test_a_driver_works_in_the_search_and_the_blend(more):
    result = autofc.forecast(with_price(), drivers="price", jobs=1, **more)
    assert [series.name for series in result] == ["Sales"] and result["Sales"].status == "ok"
    blind = one(SALES[:60], **more).forecast.point
    assert (
        np.abs(result["Sales"].forecast.point - SALES[60:]).mean()
        < 0.5 * np.abs(blind - SALES[60:]).mean()
    )


@pytest.mark.parametrize("label", ["Theta", "Network"])
def test_a_family_with_no_regression_follows_the_driver_too(label):
    members = autofc.forecast(with_price(), drivers="Price")["Sales"].blend.heaviest
    assert next(member.first for member in members if member.label == label) == approx(
        SALES[60], abs=8
    )


def test_a_missing_future_value_is_named():
    result = autofc.forecast(with_price(66), drivers="Price")["Sales"]
    assert (
        result.status == "failed" and "'Price' has no value for 2026Q3 and 2026Q4" in result.remarks
    )
    with pytest.raises(autofc.AutofcError, match="Did you mean 'Price'"):
        autofc.forecast(with_price(), drivers="Prise")


def test_a_backtest_needs_no_future_values_of_a_driver():
    accuracy = autofc.backtest(with_price(60), origins=2, drivers="Price").accuracy
    assert (
        accuracy.query("series == 'Sales' and method == 'blend' and lead == 'all'")["count"].item()
        == 3
    )


SHAPES = {"one_off": 0.0, "level_shift": 1.0, "temporary": 0.7}


def struck(shape, at=45, size=-60):
    since = np.arange(60) - at
    return seasonal_values(60) + size * np.where(since >= 0, SHAPES[shape] ** np.abs(since), 0)


@pytest.mark.parametrize("shape", SHAPES)
def test_an_events_size_is_estimated(shape):
    result = one(
        struck(shape),
        transform="none",
        events={"period": "2021Q2", "type": shape, "name": "Strike"},
    )
    for model in result.ranked:
        if model.coefficients:
            name, size, error = model.coefficients[-1]
            assert (name, size) == ("Strike", approx(-60, abs=3 * error)) and error < 4
            assert "[Strike]" in model.equation
    assert "Outliers" not in result.remarks


def test_an_event_that_cannot_be_estimated_is_said_to_be_left_out():
    future, past = (one(seasonal_values(), events=period) for period in ("2020Q2", "2001Q1"))
    assert "'one-off 2020Q2' was left out: it comes after the last actual, 2019Q4" in future.remarks
    assert "`overrides`" in future.remarks and "does not vary" not in future.remarks
    assert "'one-off 2001Q1' was left out: within the history it does not vary" in past.remarks


@pytest.mark.parametrize(
    ("shape", "name"),
    [("one_off", "one-off"), ("level_shift", "level shift"), ("temporary", "dip")],
)
def test_outliers_are_reported_by_default(shape, name):
    said = one(struck(shape), arima=pinned((0, 1, 1), (0, 1, 1))).remarks
    assert re.search(rf"left in: 2021Q2( to \w+)? \({name}, down", said)
    for how in ("auto", "report"):
        assert re.search("Outliers(, left in)?: 2021Q2", one(struck(shape), outliers=how).remarks)
    assert "Outliers" not in one(struck(shape), outliers="ignore").remarks


@pytest.mark.parametrize("at", [45, 57, 59])
def test_an_adjusted_shock_neither_bends_the_forecast_nor_inflates_the_limits(at):
    clean = one(seasonal_values(60), models=GAUSSIAN).forecast
    adjusted, reported = (
        one(struck("one_off", at), outliers=how, models=GAUSSIAN) for how in ("adjust", "report")
    )
    assert "Outliers modelled" in adjusted.remarks and (adjusted.status == "warning") == (at > 55)
    assert adjusted.forecast.point == approx(clean.point, rel=0.015)
    widths = [np.mean(f.upper - f.lower) for f in (clean, adjusted.forecast, reported.forecast)]
    assert widths[1] < 1.25 * widths[0] and widths[2] > 1.5 * widths[0]
