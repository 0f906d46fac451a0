import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc.api.batch import frame_plan
from autofc.errors import SeriesError
from autofc.execution.parallel import Workers
from autofc.fitting import fit
from autofc.runs.backtest.scores import Trial, score
from autofc.runs.backtest.trials import methods_of, shortened
from autofc.runs.stages import forecast_all
from autofc.stats.accuracy import measures

from support import command, dated, frame, one, seasonal_values, sheet_table, write_project

METHODS = {"blend", "best", "arima", "stepwise", "seasonal_naive"}


def trial(values, back, **settings):
    plan = shortened(frame_plan(dated(values), settings), back)
    return methods_of(plan, forecast_all(plan, Workers(1)))["x"][1]


def test_nothing_leaks_from_the_future():
    values = seasonal_values()
    altered = np.append(values[:-6], [-500, 1e6, np.nan, 0, 3, 7])  # would change floor and powers
    before, after = trial(values, 6), trial(altered, 6)
    assert list(before) == list(after) and set(before) == METHODS
    for method, forecast in before.items():
        for part in ("point", "lower", "upper"):
            np.testing.assert_array_equal(getattr(forecast, part), getattr(after[method], part))


def test_a_trial_is_the_run_that_would_have_been_made():
    values = seasonal_values()
    found = trial(values, 5)
    for method in ("blend", "best"):
        assert found[method].point == approx(one(values[:-5], forecast=method).forecast.point)
    assert found["seasonal_naive"].point == approx(np.tile(values[-9:-5], 2))


def test_measures_of_seasonal_naive_by_hand():
    values = seasonal_values()
    table = autofc.backtest(dated(values), 2, origins=5).accuracy.set_index(
        ["series", "method", "lead"]
    )
    row = table.loc["x", "seasonal_naive", "2"]
    known = np.arange(35, 39)  # values at the four origins that have a second lead
    actual, forecast, last = values[known + 1], values[known - 3], values[known - 1]
    errors = forecast - actual
    scales = [np.abs(values[4:n] - values[: n - 4]).mean() for n in known]
    sigmas = np.sqrt([np.mean((values[4:n] - values[: n - 4]) ** 2) for n in known])
    assert row["count"] == 4 and table.loc["x", "blend", "all"]["count"] == 9
    assert (row.mae, row.bias) == approx((np.abs(errors).mean(), errors.mean()))
    assert row.mape == approx(100 * np.mean(np.abs(errors) / actual))
    assert row.smape == approx(200 * np.mean(np.abs(errors) / (actual + forecast)))
    assert row.mase == approx(np.mean(np.abs(errors) / scales))
    assert row.theil_u == approx(np.linalg.norm(errors) / np.linalg.norm(last - actual))
    assert row.coverage_80 == np.mean(np.abs(errors) <= 1.28155 * sigmas)


def test_a_method_is_scored_only_on_the_trials_that_have_it():
    def trial(methods, points, inside, actuals):
        limits = np.array(inside, np.float16)[:, None]
        return Trial(methods, np.array(points, float), limits, np.array(actuals), 2.0, 10.0)

    first = trial(("blend",), [[11, 14]], [[1, 0]], [10.0, 20.0])
    second = trial(("group", "blend"), [[8, 0], [13, 0]], [[0, np.nan], [1, np.nan]], [10, np.nan])
    tables = score([first, second])
    count, mae, mase, bias, coverage = 0, 1, 5, 7, 8
    assert list(tables) == ["blend", "group"]
    blend, group = (table[:, [count, mae, mase, bias, coverage]] for table in tables.values())
    by_lead = [[2, 2, 1, 2, 1], [1, 6, 3, -6, 0]]
    assert blend == approx(np.array([[3, 10 / 3, 5 / 3, -2 / 3, 2 / 3], *by_lead]))
    assert group[:2].tolist() == [[1, 2, 1, -2, 0]] * 2
    assert group[2, 0] == 0 and np.isnan(group[2, 1:]).all()


def test_the_published_root_mean_square_error():
    forecasts = np.array([104.10, 97.70, 101.29, 99.28, 100.40])
    actuals = np.array([114.75, 92.84, 99.45, 92.58, 105.20])
    assert measures(forecasts, actuals, actuals, actuals, None)["rmse"] == approx(6.455, abs=5e-4)


def test_the_command_writes_a_workbook_with_charts_and_a_csv(folder):
    data = frame(["Premiums", "Claims", "New"])
    data.iloc[:-6, 2] = np.nan
    outcome = command("backtest", write_project(folder, data=data), "--origins", 3, "--jobs", 1)
    assert outcome.status == 1 and "New was not tested" in outcome.text
    table = pd.read_csv("outputs/plan/2019Q4/backtest.csv")
    assert set(table.method) == METHODS and set(table.lead) == {
        "all",
        "1",
        "2",
        "3",
    }
    blends = table.query("method == 'blend' and lead == 'all'").set_index("series").mase
    assert blends["(all series)"] == approx(blends[["Premiums", "Claims"]].mean())
    assert len(openpyxl.load_workbook("outputs/plan/2019Q4/backtest.xlsx")["Summary"]._charts) == 2


@pytest.mark.parametrize("setting", [True, 6, {"origins": 3, "step": 2}])
def test_the_key_adds_a_track_record_and_flags_a_loss_to_naive(tmp_path, setting):
    result = autofc.forecast(
        frame(), backtest=setting, jobs=1,
        series=["Premiums", {"name": "Claims", "arima": dict.fromkeys("pdqPDQ", 0)}],
    )  # fmt: skip
    good, bad = sheet_table(autofc.write(result, tmp_path)[0], "Summary")
    assert good["Miss ÷ naive miss"] < 1 < bad["Miss ÷ naive miss"]
    assert good["Status"] == "OK" and "Seasonal naive did better" in bad["Notes"]


def test_every_origin_that_could_not_be_tested_is_named(monkeypatch):
    def fussy(history, *rest):
        if (back := 20 - len(history)) > 1:
            raise SeriesError("Too early." if back > 2 else "Too odd.")
        return search(history, *rest)

    search = fit.search
    monkeypatch.setattr(fit, "search", fussy)
    data = pd.Series(seasonal_values(20), pd.period_range("2020Q1", "2024Q4", freq="Q"))
    (scores,) = autofc.backtest(data, origins=4, jobs=1).scores
    assert [note.text for note in scores.notes] == [
        "Not tested from 2023Q4 and 2024Q1: Too early.",
        "Not tested from 2024Q2: Too odd.",
    ]
