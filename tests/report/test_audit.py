"""The audit trail: fitted.csv, the series' sheets and the track record."""

from unittest import mock

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import jarque_bera
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.seasonal import STL
from statsmodels.tsa.statespace.sarimax import SARIMAX

import autofc
from autofc.results.result import books_of
from autofc.stats.stl import stl

from support import (
    command,
    dated,
    dated_lines,
    frame,
    line,
    one,
    pinned,
    seasonal_values,
    sheet_rows,
    sheet_table,
    sheet_text,
    through_libreoffice,
    write_project,
)

PRICE = 50 + np.cumsum(np.random.default_rng(3).normal(0, 2, 56))
SALES = seasonal_values(48) + 1.5 * PRICE[:48]
GAPPY = np.where(np.isin(np.arange(48), [2, 20, 45]), np.nan, SALES)
CASES = {
    "Airline": (SALES, {"arima": pinned((0, 1, 1), (0, 1, 1)), "transform": "log"}),
    "Mixed": (GAPPY, {"arima": pinned((2, 0, 1), (1, 1, 1)), "transform": "sqrt",
                      "drivers": "Price"}),
    "Sloped": (GAPPY, {"arima": pinned((1, 0, 2), (0, 0, 1), trend="linear"), "transform": "none"}),
    "Power": (SALES, {"arima": pinned((1, 2, 1)), "transform": "boxcox", "lambda": -0.3}),
    "Mean": (SALES, {"arima": pinned((1, 1, 0)), "transform": "log", "point": "mean", "cap": 390}),
    "Ziock": (GAPPY, {"models": "stepwise", "forecast": "best", "drivers": "Price"}),
    "Mirrored": (-SALES, {"forecast": "best"}),
}  # fmt: skip


def table_under(rows, heading):
    """The table whose heading row follows the first section of that name."""
    rows = rows[next(at for at, row in enumerate(rows) if str(row[0]).startswith(heading)) :]
    top = next(
        at for at, row in enumerate(rows) if row[0] in ("Period", "Test", "Lag", None) and row[1]
    )
    body = []
    for row in rows[top + 1 :]:
        if row[0] is None or all(cell is None for cell in row[1:]):
            break
        body.append(row)
    return pd.DataFrame(body, columns=rows[top]).set_index(
        rows[top][0] or rows[top].index(None) or ""
    )


@pytest.fixture(scope="module")
def worked(tmp_path_factory):
    data = pd.concat(
        [*(dated(x, name) for name, (x, _) in CASES.items()), dated(PRICE, "Price")], axis=1
    )
    series = [{"name": name, **settings} for name, (_, settings) in CASES.items()]
    result = autofc.forecast(data, jobs=1, series=series, structure="none", backtest=False)
    path = autofc.write(result, tmp_path_factory.mktemp("worked"))[0]
    book = openpyxl.load_workbook(path)
    next(row for row in reversed(list(book["Airline"].rows)) if row[0].value == "sma1")[
        1
    ].value = -0.2
    book.save(stripped := path.with_name("stripped.xlsx"))
    return result, path, openpyxl.load_workbook(through_libreoffice(stripped), data_only=True)


def test_fitted_is_the_csv_file_even_where_no_series_gets_a_sheet(tmp_path):
    data = frame(("Sales", "Costs", "Fees"))
    data = data.assign(Sales=-9 * data.Sales, Fees=data.Fees.mask(np.arange(40) == 20, 900))
    data["Profit"] = data.sum(axis=1)
    series = [{"pattern": "*"}, {"name": "Costs", "events": "2015Q1"}]
    settings = {"jobs": 1, "series": series, "backtest": False}
    autofc.write(result := autofc.forecast(data, **settings), tmp_path)
    written = pd.read_csv(tmp_path / "fitted.csv")
    assert "Sales" in books_of(result).turned
    assert (written.query("series == 'Sales'").fitted.dropna() < 0).all()
    for each in (result, autofc.forecast(data, workbook={"series_sheets": 0}, **settings)):
        pd.testing.assert_frame_equal(each.fitted, written, atol=1e-6)


@pytest.mark.parametrize("name", CASES)
def test_the_formulas_give_the_issued_forecast(worked, name):
    result, path, recalculated = worked
    saved = openpyxl.load_workbook(path, data_only=True)
    cached, live = (
        table_under([*map(list, book[name].values)], "Worked in formulas")
        .Forecast.dropna()
        .tolist()
        for book in (saved, recalculated)
    )
    assert cached == approx(result[name].forecast.point, rel=1e-7)
    # One of Airline's coefficients was typed over, which must move its forecast.
    assert (live == approx(cached, rel=1e-7)) == (name != "Airline")


def test_one_step_forecasts_and_tests_are_those_of_statsmodels(worked):
    result, path, _ = worked
    fitted = pd.read_csv(path.with_name("fitted.csv")).query("series == 'Airline'")
    model = SARIMAX(
        np.log(SALES), order=(0, 1, 1), seasonal_order=(0, 1, 1, 4), use_exact_diffuse=True
    )
    theirs = model.filter([*(c.estimate for c in result["Airline"].ranked[0].coefficients), 1e-3])
    assert fitted.fitted[5:].tolist() == approx(np.exp(theirs.fittedvalues[5:]), rel=1e-6)
    assert fitted.residual[5:].tolist() == approx(SALES[5:] - fitted.fitted[5:].to_numpy())
    rows, residuals = sheet_rows(path, "Airline"), result["Airline"].residuals[5:]
    by_lag, expected = (
        table_under(rows, "Autocorrelation by")[:8],
        acorr_ljungbox(residuals, 8, model_df=2),
    )
    assert by_lag["Ljung-Box"].tolist() == approx(expected.lb_stat.tolist())
    assert by_lag["p-value"][2:].tolist() == approx(expected.lb_pvalue[2:].tolist())
    tests = table_under(rows, "Residuals of rank 1").iloc[:, :3]
    assert tests.loc["Ljung-Box"].tolist() == approx(
        [expected.lb_stat[8], 6, expected.lb_pvalue[8]]
    )
    assert tests.Statistic.Normality == approx(jarque_bera(residuals).statistic)


@pytest.mark.parametrize("count, season", [(12, 4), (43, 4), (25, 12), (150, 12)])
def test_stl_is_that_of_statsmodels(count, season):
    values = seasonal_values(count, count, season)
    theirs, (trend, seasonal) = STL(values, season).fit(), stl(values, season)
    assert trend == approx(theirs.trend, abs=1e-7) and seasonal == approx(theirs.seasonal, abs=1e-7)


@pytest.fixture(scope="module")
def blended(tmp_path_factory):
    data = frame()
    data.iloc[20, 0] *= 2
    result = autofc.forecast(
        data, 16, jobs=1, totals={"name": "All", "add": "*"}, reconcile="mint",
        overrides={"series": "Premiums", "period": "2020Q2", "add": 50, "reason": "Known"},
    )  # fmt: skip
    path = autofc.write(result, tmp_path_factory.mktemp("blended"))[0]
    return result["Premiums"], sheet_rows(path, "Premiums"), path


def test_the_bridge_leads_from_rank_one_to_the_issued_figure(blended):
    series, rows, path = blended
    bridge = table_under(rows, "From rank 1").iloc[:, :5].astype(float)
    assert bridge["Rank 1"].tolist() == approx(series.rank_one)
    assert bridge.iloc[:, :2].sum(axis=1).tolist() == approx(series.as_modelled)
    assert bridge.Overrides.tolist() == approx([0, 50, *[0] * 14]) and bridge.Reconciling.all()
    assert bridge.iloc[:, :4].sum(axis=1).tolist() == approx(series.forecast.point)
    assert "fitted on the adjusted history" in sheet_text(path, "Premiums")
    fitted = pd.read_csv(path.with_name("fitted.csv")).query("series == 'Premiums'")
    assert fitted.adjusted.iloc[20] == approx(fitted.actual.iloc[20] / 2, rel=0.03)
    theirs = STL(np.log(fitted.adjusted.to_numpy()), 4).fit()
    assert fitted.seasonally_adjusted.tolist() == approx(
        fitted.actual.to_numpy() / np.exp(theirs.seasonal)
    )


def test_each_family_has_its_weight_and_forecast_at_every_lead(blended):
    series, rows, path = blended
    table = table_under(rows, "Each family's")
    weights, points = (
        table.filter(like=word).to_numpy(float) for word in (": weight", ": forecast")
    )
    share = dict(series.blend.families)["Network"]
    assert (
        weights.sum(axis=1) == approx(1)
        and weights[0, -1] == approx(share)
        and weights[-1, -1] < share
    )
    assert (weights * points).sum(axis=1) == approx(series.as_modelled, rel=0.005)
    for text in (sheet_text(path, "Summary"), path.with_name("report.html").read_text("utf-8")):
        assert "A neural network, trained on simulated series, takes part in 2 forecasts" in text


def test_the_change_is_split_into_level_trend_and_season(tmp_path):
    values = 2.0 * np.arange(40) + np.tile([-30, 10, 25, -5], 10)
    path = autofc.write(autofc.forecast(dated(values), jobs=1), tmp_path)[0]
    rows = {row[0]: row[1:6] for row in sheet_rows(path, "x")}
    assert rows["Next quarter"] == approx([73, 0, 2, -25, 50], abs=0.01)
    assert rows["Next year"] == approx([300, 12, 20, 0, 332], abs=0.01)


def test_a_large_gap_from_rank_one_is_remarked_on_the_sheet_alone(tmp_path):
    lines = {f"s{seed}": np.random.default_rng(seed).lognormal(5, 0.5, 24) for seed in range(12)}
    found = autofc.forecast(dated_lines(lines), structure="none", backtest=False, jobs=1)
    book = openpyxl.load_workbook(autofc.write(found, tmp_path)[0])
    gaps = [np.abs(s.rank_one / s.forecast.point - 1)[:4].max() for s in found]
    said = ["and rank 1 alone" in str(list(book[series.name].values)) for series in found]
    assert not any("rank 1" in series.remarks for series in found)
    assert any(said) and all(
        is_said == (gap > 0.2)
        for is_said, gap in zip(said, gaps, strict=True)
        if abs(gap - 0.2) > 0.05
    )


def test_the_track_record_knows_no_future_and_an_update_carries_it_on(folder):
    data = frame(length=41)
    data.iloc[38:, 1] += 60
    command("run", write_project(folder, data=data[:40]))
    record = pd.read_csv("outputs/plan/2019Q4/track_record.csv").query("series == 'Premiums'")
    then, first = one(data.Premiums[:36], horizon=4), record.query("origin == '2018Q4'")
    assert first.forecast.tolist() == approx(then.forecast.point)
    assert first.rank_one.tolist() == approx(then.rank_one)
    assert first.last_year.tolist() == approx(data.Premiums[32:36].tolist())
    steady, stepped = sheet_table("outputs/plan/2019Q4/forecast.xlsx", "Track record")
    assert steady["Typical miss: as issued"] == approx(
        (record.actual - record.forecast).abs().mean()
    )
    assert (steady["Outcomes"], steady["Limits"], stepped["Limits"]) == (
        10,
        None,
        "Too narrow",
    )
    issued = pd.read_csv("outputs/plan/2019Q4/forecasts.csv").forecast[0]
    with mock.patch("autofc.fitting.fit.search", side_effect=AssertionError):
        assert command("update", write_project(folder, data=data)).status == 0
    later = pd.read_csv("outputs/plan/2020Q1/track_record.csv").query("series == 'Premiums'")
    assert later.origin.unique().tolist() == ["2019Q1", "2019Q2", "2019Q3", "2019Q4"]
    assert later.query("origin == '2019Q4'").iloc[0][["forecast", "actual"]].tolist() == approx(
        [issued, data.Premiums.iloc[40]]
    )
    command("run", write_project(folder, "backtest: false", data))
    assert not (folder / "outputs/plan/2020Q1/track_record.csv").exists()


@pytest.mark.parametrize("config, season", [("", None), ("frequency: quarterly", 4)])
def test_undated_series_are_numbered(folder, config, season):
    values = line(900, 1, 41)
    pd.DataFrame({"t": range(1, 42), "y": values}).to_csv("data.csv", index=False)
    (folder / "plan.yaml").write_text(
        f"input: {{path: data.csv, {config}}}\ndefaults: {{end: 40}}\n"
        "overrides: {series: y, period: 48, value: 5, reason: Known}"
    )
    assert command("run", "plan.yaml").status == 0
    table = pd.read_csv("outputs/plan/40/forecasts.csv")
    expected = one(values[:40], "Q" if season else "Y", horizon=8).forecast.point
    assert table.period.tolist() == list(range(41, 49))
    assert table.forecast.tolist() == approx([*expected[:7], 5])
    assert "Using the models of" in command("update", "plan.yaml").text
