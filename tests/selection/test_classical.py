"""`method: classical`, against an independent search with statsmodels."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.statespace.sarimax import SARIMAX

import autofc

from support import command, frame, line, one, seasonal_values, sheet_text, statement, write_project

GRID = {"p": [0, 1], "d": 1, "q": [0, 1], "P": 0, "D": 1, "Q": [0, 1]}


def searched(values, in_logs):
    """Each candidate as: whether it fails Ljung-Box, its AICc, its name and its forecasts."""
    for p, q, Q in itertools.product((0, 1), repeat=3):
        series, terms = np.log(values) if in_logs else values, p + q + Q
        differenced = np.diff(series)[4:] - np.diff(series)[:-4]
        scale = differenced.std()
        model = SARIMAX(differenced / scale, order=(p, 0, q), seasonal_order=(0, 0, Q, 4))
        with warnings.catch_warnings(action="ignore"):
            starts = ([ar] * p + [-ar] * q + [-0.5] * Q + [1] for ar in (-0.8, 0.1, 0.8))
            tight = {"method": "nm", "maxiter": 2000, "xtol": 1e-7, "ftol": 1e-10}
            fit = max((model.fit(s, disp=False, **tight) for s in starts), key=lambda f: f.llf)
        count, size = len(differenced), terms + 1
        likelihood = fit.llf - count * np.log(scale) - in_logs * series[5:].sum()
        lags = max(min(8, round(len(values) / 5)), terms + 3)
        errors = fit.standardized_forecasts_error[0]
        fails = acorr_ljungbox(errors, [lags], model_df=terms).lb_pvalue.item() < 0.05
        path = list(series)
        for change in scale * fit.forecast(6):
            path.append(change + path[-1] + path[-4] - path[-5])
        yield (
            fails,
            2 * size * count / (count - size - 1) - 2 * likelihood,
            f"ARIMA({p},1,{q})(0,1,{Q})[4]" + " on log" * in_logs,
            np.exp(path[-6:]) if in_logs else np.array(path[-6:]),
        )


@pytest.mark.parametrize("at", [5, 120, 300, 450, 600])
def test_the_winner_and_its_forecasts_are_those_of_statsmodels(m3_quarterly, at):
    values = np.asarray(m3_quarterly[at].x, float)
    series = one(
        values, horizon=6, method="classical", models="arima", transform=["none", "log"], arima=GRID
    )
    in_logs = series.ranked[0].transform == "log"
    _, score, name, forecasts = min(searched(values, in_logs), key=lambda each: each[:2])
    assert (series.model, series.ranked[0].figure("aicc")) == (name, approx(score, abs=0.02))
    assert series.forecast.point == approx(forecasts, rel=2e-4)


def test_shocks_are_left_in_and_named():
    values = -seasonal_values()
    values[-3] *= 2
    series = one(values, method="classical")
    assert not series.blend and series.status == "warning"
    assert "2019Q2 (one-off, up 101%). The model may carry" in series.remarks


def test_best_and_classical_are_one_method_and_a_blend_shows_its_equation():
    data = statement()
    classical, best = (
        autofc.forecast(data, method="classical"),
        autofc.forecast(data, forecast="best"),
    )
    pd.testing.assert_frame_equal(classical.forecasts, best.forecasts)
    assert one(data.Shop).rank_one == approx(classical["Shop"].forecast.point)


def test_found_totals_are_plain_sums_and_the_flag_overrules_the_config(folder):
    data = frame().assign(Total=lambda table: table.Premiums + table.Claims)
    config = write_project(folder, "defaults: {forecast: blend}", data)
    assert command("run", config, "--method", "classical", "--out", "run").status == 0
    alone = one(data.Premiums, method="classical").forecast.point
    assert pd.read_csv("run/forecasts.csv").forecast[:8].tolist() == approx(alone)
    assert "eural" not in sheet_text("run/forecast.xlsx", "Summary")
    assert "'papers' won't do" in command("run", config, "--method", "papers").text


def test_an_explosive_equation_that_is_not_issued_is_on_the_sheet_alone(tmp_path):
    values = 100 * 1.06 ** np.arange(50) + norm.rvs(0, 3, 50, random_state=0)
    result = autofc.forecast(pd.Series(values, name="x"), method="classical", transform="none")
    lag = np.polyfit(values[6:-1], values[7:], 1)[0]
    text = sheet_text(autofc.write(result, tmp_path)[0], "x")
    assert f"{lag:.4g}·w(t−1)" in text and "It is explosive" in text
    assert "explosive" not in result["x"].remarks


@pytest.mark.parametrize(
    ("settings", "said", "unsaid"),
    [
        ({"method": "classical"}, "Rank 1 is issued on its own", ["etwork", "Theta", "Blend"]),
        ({"forecast": "best", "models": "arima"}, "settled first", ["etwork", "Theta", "Blend"]),
        ({"models": ["arima", "theta"]}, "families here are ARIMA and Theta", ["etwork", "own."]),
    ],
)
def test_the_about_sheet_describes_the_method_that_was_used(tmp_path, settings, said, unsaid):
    text = sheet_text(autofc.write(autofc.forecast(frame(), **settings), tmp_path)[0], "About")
    assert said in text and not [word for word in unsaid if word in text]


def test_an_update_tests_the_residuals_that_it_now_has(folder):
    data = frame(["x"], 48)
    data.iloc[40:, 0] += 25 * np.array([1, -1, 1, -1, 1, -1, 1, -1])
    config = "defaults: {arima: {p: 0, d: 0, q: 1, P: 0, D: 1, Q: 1, trend: constant}}"
    first = autofc.run(write_project(folder, config, data[:40]))
    autofc.write(first, folder / "first")
    result = autofc.run(write_project(folder, config, data), previous=folder / "first", update=True)
    series = result["x"]
    errors = series.residuals[4:]
    expected = acorr_ljungbox(errors, [8], model_df=2).lb_pvalue.item()
    assert len(errors) == 44 and first["x"].ranked[0].passes
    assert series.ranked[0].figure("ljung_box_p") == approx(expected) and expected < 0.05
    assert "On today's data its equation fails the Ljung-Box test" in series.remarks
    assert "were kept" in sheet_text(autofc.write(result, folder / "next")[0], "About")


def test_what_is_said_of_ljung_box_is_true():
    values = line(900, 1, 60) + 400 * (np.arange(60) % 7 == 0)
    unscreened = one(values, significance=0, forecast="best").ranked[0]
    assert unscreened.figure("ljung_box_p") < 0.05 and "not screened" in unscreened.reason
    assert "pass" not in one(values[:10], forecast="best").ranked[0].reason
    for seed in range(6):
        reasons = {
            one(line(900, seed), workbook={"candidates": n}).ranked[0].reason for n in (1, 5, 15)
        }
        assert len(reasons) == 1


@pytest.mark.parametrize("seed", range(8))
def test_what_is_said_of_the_networks_share_is_true(seed):
    blend = one(line(900, seed) * (1 + 0.3 * (np.arange(32) == 9) * (seed % 2))).blend
    share, said = dict(blend.families)["Network"], blend.descriptions["Network"]
    place = {0.6: "its least", 0.8: "its most"}.get(round(share, 9), "between its least")
    assert f"takes {share:.0%}, which is {place}" in said


def test_a_configured_log_is_not_reported_as_none():
    shares = dict(one(line(900, 1), transform="log").blend.transforms)
    assert "none" not in shares and shares["Network's own"] >= 0.6
