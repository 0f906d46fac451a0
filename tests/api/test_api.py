"""Summaries, plots and the scikit-learn estimators."""

import matplotlib
import numpy as np
import pytest
from pytest import approx
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.utils.estimator_checks import check_estimator

import autofc
from autofc.config.modelling import Modelling
from autofc.config.schema import Config, ReadingSection
from autofc.models.stepwise.regression import lagged

from support import command, dated, frame, one, seasonal_values, write_project

matplotlib.use("Agg")


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_the_stepwise_regressor_passes_scikit_learns_checks():
    assert "failed" not in {
        check["status"] for check in check_estimator(autofc.StepwiseRegressor())
    }


def test_the_stepwise_regressor_finds_ziocks_equation(reference):
    rows = lagged(reference("box_jenkins_e"), 7)
    fitted = autofc.StepwiseRegressor(forced=[0]).fit(rows[:, 1:], rows[:, 0])
    assert [fitted.intercept_, *fitted.coef_] == approx(
        [10.439, 1.616, -1.115, 0.278, 0, 0, 0, 0], abs=5e-4
    )


def test_the_forecaster_gives_the_batchs_numbers_and_can_be_tuned():
    values, periods = seasonal_values(48), np.arange(48)[:, None]
    forecaster = clone(autofc.Forecaster(criterion="bic"))
    assert forecaster.get_params()["criterion"] == "bic"
    assert forecaster.fit(periods, values).predict(periods[:8]) == approx(
        one(values, criterion="bic").forecast.point
    )
    search = GridSearchCV(forecaster, {"season": [1, 4]}, cv=TimeSeriesSplit(2, test_size=4))
    assert search.fit(periods, values).best_params_ == {"season": 4}


def test_the_forecaster_takes_drivers():
    price = np.random.default_rng(0).normal(50, 10, (44, 1))
    values = seasonal_values(44) + 3 * price[:, 0]
    forecaster = autofc.Forecaster(use_drivers=True).fit(price[:40], values[:40])
    dearer = forecaster.predict(price[40:] + 10) - forecaster.predict(price[40:])
    assert dearer == approx([30] * 4, rel=0.1)


def test_summaries_hold_the_figures():
    result = autofc.forecast(frame(), diagnostics=True, jobs=1)
    series = result["Claims"]
    assert f"{series.forecast.point[0]:.2f}" in result.summary()
    assert series.ranked[0].equation in series.summary() and "2021Q4" in series.summary()
    assert set(series.diagnostics["Variance by differencing"]) == {"d", "D", "variance"}
    fitted = autofc.Arima((0, 1, 1), (0, 1, 1)).fit(frame().Claims)
    assert f"{fitted.coefficients.estimate['sma1']:.4f}" in fitted.summary()
    assert (fitted.residuals.index[0], fitted.forecast(1).period[0]) == ("2011Q2", "2020Q1")


def test_plots_draw_the_forecast_and_the_residuals():
    data = dated(seasonal_values(), "Cost in $, not $m")
    result, fitted = autofc.forecast(data), autofc.Arima((0, 1, 1), (0, 1, 1)).fit(data)
    for model, point in [
        (result[data.name], result.forecasts.forecast),
        (fitted, fitted.forecast(8).forecast),
    ]:
        axes = model.plot()
        axes.figure.canvas.draw()
        assert axes.lines[1].get_ydata()[1:] == approx(list(point)) and len(axes.collections) == 2
        assert len(model.plot_diagnostics().axes) == 4
    assert len(result.plot().axes) == 1
    assert len(autofc.backtest(data, origins=2).plot().lines) == 5


def test_inspect(folder):
    outcome = command("inspect", write_project(folder, "defaults: {models: arima}"), "claims")
    assert outcome.status == 0
    for title in (
        "Candidates",
        "ADF by HQIC",
        "KPSS",
        "Seasonal strength",
        "acf_error",
        "Overfitting check",
        "psi",
    ):
        assert title in outcome.text
    assert command("inspect", "plan.yaml", "Clams").status == 2


@pytest.mark.parametrize("use_drivers", [False, True])
def test_missing_values_at_the_end_do_not_shift_a_prediction(use_drivers):
    price = np.random.default_rng(0).normal(50, 10, (46, 1))
    values = seasonal_values(40) + 3 * price[:40, 0] * use_drivers
    forecaster = autofc.Forecaster(use_drivers=use_drivers)
    expected = forecaster.fit(price[:40], values).predict(price[40:])[2:]
    gapped = np.append(values, [np.nan, np.nan])
    assert forecaster.fit(price[:42], gapped).predict(price[42:]) == approx(expected)


def test_progress_is_reported_for_each_activity(folder):
    source, calls = write_project(folder, "backtest: 2"), []
    autofc.write(autofc.run(source), "before")
    autofc.run(source, previous="before", progress=lambda *call: calls.append(call))
    totals = {"Forecasting": 2, "Backtesting": 4, "Comparing": 2}
    assert calls == [(name, done, n) for name, n in totals.items() for done in range(n + 1)]


def test_help_names_every_setting():
    for section in (Config, Modelling, ReadingSection):
        for key in set(section.known_keys()) - {"input", "defaults", "horizon", "levels"}:
            assert f"`{key}`" in autofc.forecast.__doc__
