"""The shapes that real books hold, each with the answer that the process behind it gives."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import autofc
from benchmarks.shapes import SHAPES, errors

from support import command, dated, one, pinned, write_project

NAN = np.nan
CLEAN = 1000 * np.exp(0.012 * np.arange(32)) * np.tile([0.9, 1.0, 1.0, 1.1], 8)
SALES = CLEAN[:24] * np.random.default_rng(4).normal(1, 0.015, 24)
RUN_OFF = 1000 * 0.88 ** np.arange(20) * np.random.default_rng(1).normal(1, 0.03, 20)


def changed(values, **factors):
    """A copy with positions multiplied, as in `at_17=0.3`; `from_20` reaches to the end."""
    values = values.copy()
    for name, factor in factors.items():
        how, at = name.split("_")
        values[int(at) : int(at) + 1 if how == "at" else None] *= factor
    return values


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_is_forecast_within_8_per_cent(shape):
    assert np.median(errors(shape, 20)) < 0.08


@pytest.mark.parametrize("settings", [{}, {"forecast": "best"}, {"transform": "log"}])
@pytest.mark.parametrize("values", [RUN_OFF, changed(RUN_OFF, at_9=-0.02), changed(SALES, at_21=4)])
def test_a_series_that_is_never_positive_is_the_mirror_of_its_positive(values, settings):
    up, down = one(values, **settings), one(-values, **settings)
    assert down.forecast.point == approx(-up.forecast.point, rel=1e-9)
    assert down.forecast.upper == approx(-up.forecast.lower, rel=1e-6)
    assert down.forecast.lower == approx(-up.forecast.upper, rel=1e-6)
    assert "sign reversed" in down.remarks and down.bounds == (-np.inf, 0)


def test_leading_zeros_are_as_blanks():
    zeros, blanks = (one(np.append([fill] * 20, SALES[:12])) for fill in (0, NAN))
    assert list(zeros.forecast.point) == list(blanks.forecast.point)
    assert zeros.status == "ok" and "zeros before 2015Q1" in zeros.remarks


@pytest.mark.parametrize(("zeros", "is_closed"), [(1, False), (2, False), (3, True), (9, True)])
def test_a_long_run_of_closing_zeros_stays_zero(zeros, is_closed):
    result = one(np.append(SALES, [0] * zeros), transform="auto")
    assert result.status == "warning" and ("`closed: 2015Q4`" in result.remarks) == is_closed
    assert (result.forecast.upper.max() == 0) == is_closed


@pytest.mark.parametrize("fill", [0, NAN])
def test_a_season_with_nothing_in_it_is_nil_also_when_the_books_have_moved_on(fill):
    bonus = np.where(
        np.arange(26) % 4 == 3, 500 + 8 * np.arange(26) + np.resize([3, -4, 1], 26), fill
    )
    result = autofc.forecast(pd.concat([dated(bonus), dated(CLEAN[:26], "Sales")], axis=1), jobs=1)
    forecast = result["x"].forecast
    assert forecast.point == approx([0, 716, 0, 0, 0, 748, 0, 0], rel=0.04)
    assert not forecast.upper[:, [0, 2, 3]].any() and "Q1, Q2 and Q3" in result["x"].remarks
    assert "Ends in" not in result["x"].remarks and result.overview.last_year[0] == bonus[23]


def test_a_balance_that_is_reported_once_a_year_is_not_nil_between():
    staff = np.where(np.arange(24) % 4 == 3, CLEAN[:24], NAN)
    assert one(staff, kind="balance").forecast.point.min() > 1200


def test_one_small_credit_costs_neither_the_floor_nor_the_log():
    clean, result = one(RUN_OFF), one(changed(RUN_OFF, at_9=-0.02))
    assert result.forecast.point == approx(clean.forecast.point, rel=0.05)
    assert result.bounds[0] == 0 and "log" in dict(result.blend.transforms)
    assert result.status == "ok" and "2012Q2 has the wrong sign" in result.remarks
    assert one(changed(RUN_OFF, at_19=-0.02)).status == "warning"


def test_a_loss_in_a_profit_that_runs_near_zero_is_no_credit():
    profit = np.abs(np.random.default_rng(0).normal(30, 25, 24))
    assert one(changed(profit, at_9=-0.2)).forecast.lower.min() < 0


def test_a_percentage_stays_within_100_and_is_averaged(folder):
    shares = 100 - 30 * 0.8 ** np.arange(20) * np.random.default_rng(0).normal(1, 0.03, 20)
    data = dated(shares).map("{:.2f}%".format).to_frame()
    result = autofc.run(write_project(folder, data=data), jobs=1)
    assert result["x"].forecast.upper.max() == 1 and "within 0 and 100%" in result["x"].remarks
    assert result.overview.next_year[0] == approx(0.997, abs=0.005)
    assert autofc.forecast(dated(shares, "Occupancy %"))["Occupancy %"].forecast.upper.max() == 100
    assert autofc.forecast(dated(shares + 5, "Loss ratio %"))["Loss ratio %"].bounds[1] == np.inf
    stated = autofc.run(write_project(folder, "defaults: {kind: flow, cap: 2}", data), jobs=1)
    assert stated["x"].forecast.upper.max() > 1 and stated.overview.next_year[0] > 3.9


def test_blanks_that_look_like_nothing_booked(folder):
    fees = np.full(24, NAN)
    fees[[2, 6, 8, 13, 16, 21]] = [120, 340, 280, 260, 150, 410]
    data = pd.concat([dated(fees), dated(SALES, "Sales")], axis=1)
    assert "`blank: zero`" in autofc.forecast(data, jobs=1)["x"].remarks
    result = autofc.forecast(data, series={"name": "x", "blank": "zero"})
    assert list(result["x"].history.values) == list(np.nan_to_num(fees))
    assert result.overview.next_year[0] == approx(1560 / 6, rel=0.1)
    assert "`blank: zero`, or" not in autofc.forecast(data, blank="missing")["x"].remarks


@pytest.mark.parametrize("year_end", [12, 6])
@pytest.mark.parametrize("sign", [1, -1])
def test_year_to_date_figures(year_end, sign):
    start = "2010Q1" if year_end == 12 else "2010Q3"
    data = dated(sign * SALES.reshape(6, 4).cumsum(axis=1).ravel(), start=start)
    assert autofc.forecast(data).timeline.calendar.fiscal_year_end == year_end
    result = autofc.forecast(data, fiscal_year_end=12)["x"]
    assert result.status == "warning" and "`cumulative: true`" in result.remarks
    assert ("`fiscal_year_end: 6`" in result.remarks) == (year_end == 6)
    told = autofc.forecast(data[1:], cumulative=True, fiscal_year_end=year_end)["x"]
    assert told.history.values == approx(sign * SALES[2:]) and told.status == "ok"


def test_year_to_date_months_become_quarters_and_a_blank_adds_nothing():
    months = 100.0 + np.arange(48)
    to_date = months.reshape(4, 12).cumsum(axis=1).ravel()
    to_date[16] = NAN
    result = autofc.forecast(
        dated(to_date, freq="M"), cumulative=True, blank="zero", frequency="quarterly"
    )
    assert result["x"].history.values == approx(months.reshape(16, 3).sum(axis=1))


def test_a_season_that_rises_through_the_year_is_not_year_to_date():
    assert one(SALES * np.tile([0.7, 0.9, 1.1, 1.45], 6)).status == "ok"


@pytest.mark.parametrize(
    ("factors", "status", "words"),
    [
        (
            {"at_17": 0.3, "at_18": 0.65, "at_19": 0.85},
            "ok",
            "2014Q2 to 2014Q4 (dip, down as much as 69%",
        ),
        ({"at_21": 4}, "ok", "2015Q2 (one-off, up"),
        ({"at_0": 80}, "ok", "2010Q1 (one-off, up"),
        ({"from_12": 0.4}, "ok", "2013Q1 (level shift, down"),
        (
            {"from_20": 0.4},
            "warning",
            "taken as a lasting change. If it will pass, use `overrides`",
        ),
        ({"at_23": 0.35}, "warning", "may be incomplete"),
        ({"at_23": 3}, "warning", "set aside as a one-off. If the change will last"),
    ],
)
def test_a_plain_shock_bends_nothing_and_gets_the_right_advice(factors, status, words):
    result = one(changed(SALES, **factors))
    assert result.forecast.point == approx(changed(CLEAN, **factors)[24:], rel=0.04)
    assert result.status == status and words in result.remarks


def test_a_dip_that_is_still_under_way_is_forecast_to_pass():
    result = one(changed(SALES, at_21=0.3, at_22=0.45, at_23=0.6))
    shares = result.forecast.point / CLEAN[24:]
    assert 0.6 < shares[0] < 0.85 and shares[-1] == approx(1, abs=0.05)
    assert "has not fully come back" in result.remarks


def test_a_dip_that_begins_slowly_is_dated_by_its_sharp_fall():
    sales = [105.7, 97.6, 110.7, 92.4, 110.8, 100.9, 112.9, 100.2, 113.7, 104.6, 118.1, 104.1]
    sales += [115.5, 107.7, 121.0, 108.2, 121.1, 111.4, 124.4, 110.5, 125.0, 115.4, 132.6, 117.0]
    sales += [123.6, 116.2, 133.7, 118.2, 133.4, 49.8, 78.2, 84.5]
    result = autofc.forecast(dated(sales, "x", "2016Q1"), jobs=1)
    assert "turned sharply down in 2023Q2, by 61%" in result["x"].remarks


def test_the_limits_allow_for_more_shocks_but_not_for_another_opening_balance():
    clean, struck, opened = (
        one(changed(SALES, **factors), levels=[80, 99]).forecast
        for factors in ({}, {"at_9": 2}, {"at_0": 80})
    )
    assert struck.upper[1, 0] > 1.4 * struck.point[0] > 1.2 * clean.upper[1, 0]
    assert 1.03 * CLEAN[24] < opened.upper[1, 0] < 1.05 * clean.upper[1, 0]


def test_the_limits_hold_a_last_period_that_proves_to_last():
    forecast = one(changed(SALES, at_23=0.5)).forecast
    assert forecast.lower[1, 0] < 0.5 * CLEAN[24] < forecast.lower[0, 0] * 1.5


def test_a_peak_of_varying_size_in_every_fourth_quarter_is_no_outlier():
    peaks = changed(SALES, at_3=3, at_7=6, at_11=2.5, at_15=7, at_19=4, at_23=5)
    result = one(peaks)
    assert result.forecast.point[3] / CLEAN[27] == approx(4.6, rel=0.3)


def test_a_shock_that_a_driver_explains_is_left_in():
    orders = np.where(np.isin(np.arange(32), [10, 26]), 1.0, 0.0)
    data = pd.concat([dated(SALES + 2000 * orders[:24]), dated(orders, "Orders")], axis=1)
    result = autofc.forecast(data, drivers="Orders", transform="none")["x"]
    assert result.forecast.point == approx(CLEAN[24:] + 2000 * orders[24:], rel=0.04)


@pytest.mark.parametrize(
    "settings",
    [{"forecast": "best"}, {"outliers": "report"}, {"arima": pinned((0, 1, 1), (0, 1, 1))}],
)
def test_one_model_or_a_mere_report_leaves_a_shock_in(settings):
    result = one(changed(SALES, at_21=4), **settings)
    assert "set aside" not in result.remarks and np.nanmax(np.abs(result.residuals)) > 1


def test_an_update_sets_a_new_one_off_aside_and_searches_again_after_a_step(folder):
    longer = np.append(SALES, CLEAN[24:27])
    command("run", write_project(folder, data=dated(SALES).to_frame()), "--out", "first")

    def updated(values):
        source = write_project(folder, data=dated(values).to_frame())
        return autofc.run(source, previous="first", update=True, horizon=4)

    result = updated(changed(longer, at_25=5))
    assert result["x"].forecast.point == approx(CLEAN[27:31], rel=0.03)
    assert "afresh" not in result["x"].remarks and result.changes.reselection.abs().max() < 1e-9
    assert "stepped to another level" in updated(changed(longer, from_24=3))["x"].remarks
    assert not updated(changed(longer, from_24=0))["x"].forecast.upper.any()


def test_growth_at_a_fixed_rate_is_continued_to_within_its_rounding():
    forecast = one((1000 * 1.05 ** np.arange(20)).round(2)).forecast
    assert np.vstack([forecast.lower, forecast.upper]) == approx(
        np.tile(1000 * 1.05 ** np.arange(20, 28), (4, 1)), rel=1e-4
    )


def test_theta_compounds_steady_growth():
    path = 100 * 1.1 ** np.arange(28)
    result = one(path[:20] * np.random.default_rng(0).normal(1, 0.015, 20), models="theta")
    assert result.forecast.point == approx(path[20:], rel=0.04) and "on logs" in result.blend.theta


@pytest.mark.parametrize("chance", [0.2, 0.45])
def test_a_lumpy_series_year_is_unbiased_and_its_limits_hold(chance):
    rng = np.random.default_rng(0)
    amounts = rng.lognormal(5, 0.6, (36, 150)) * (rng.random((36, 150)) < chance)
    data = pd.DataFrame(amounts[:32], dated(np.zeros(32)).index).add_prefix("Claim ")
    result = autofc.forecast(data, 4, models=["stepwise", "theta"], jobs=1)
    assert result.overview.next_year.mean() == approx(4 * chance * np.exp(5.18), rel=0.06)
    uppers = result.forecasts.upper_95.to_numpy().reshape(150, 4).T
    assert 0.95 < np.mean(amounts[32:] <= uppers) < 0.995


def test_a_straight_line_that_was_rounded_is_continued():
    loan = -1234.567 * np.arange(14.0, 0, -1)
    assert one(loan[:10].round(2)).forecast.point == approx([*loan[10:], 0, 0, 0, 0], abs=0.02)


def test_a_square_root_still_suits_a_series_with_zeros_once_its_step_is_taken_out():
    values = np.append(SALES[:14], SALES[14:] - 900)
    values[3] = 0
    result = one(values, transform="sqrt")
    assert result.forecast.point[:4].sum() == approx(CLEAN[24:28].sum() - 3600, rel=0.15)


def monthly_years(pattern, factors):
    values = np.concatenate([np.array(pattern, float) * factor for factor in factors])
    months = pd.period_range("2018-01", periods=len(values), freq="M")
    result = autofc.forecast(pd.DataFrame({"Line": values.round()}, months), horizon=12, jobs=1)
    return result["Line"].forecast.point


def test_a_step_in_each_january_is_growth_and_no_shock():
    pattern = [6503, 4136, 5455, 7185, 6734, 6614, 10887, 10504, 10178, 11516, 14332, 11458]
    assert monthly_years(pattern, [1, 1.162, 1.376]).sum() / sum(pattern) == approx(1.6, rel=0.08)


def test_a_cost_that_is_nil_in_much_the_same_months_keeps_its_season_and_its_level():
    pattern = np.array([2682, 2169, 129, 57, 2746, 0, 2045, 0, 0, 2431, 4950, 0] * 3, float)
    pattern[[27, 28]] = 2803, 0
    point = monthly_years(pattern * np.repeat([1, 1.75, 2.9], 12), [1])
    assert point.sum() > 0.9 * 2.9 * pattern[-12:].sum()
    assert point[10] > 10 * point[8]
