"""`Forecaster` answers for the rows that it is given, inside scikit-learn's own tools."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import autofc
from autofc import AutofcError, Forecaster

from support import dated, seasonal_values

MONTHS = pd.period_range("2020-01", periods=60, freq="M")
SALES = pd.Series(seasonal_values(60, season=12), MONTHS, name="Sales")
X = pd.DataFrame({"Price": np.random.default_rng(0).normal(50, 10, 60)}, MONTHS)
DRIVEN = SALES + 3 * X.Price
AIRLINE = {"transform": "none", "arima": {"p": 0, "d": 1, "q": 1, "P": 0, "D": 1, "Q": 1}}


def airline(**more):
    return Forecaster(forecast="best", settings=AIRLINE, **more)


@pytest.fixture(scope="module")
def forecaster():
    return Forecaster().fit(X[:48], SALES[:48])


@pytest.fixture(scope="module")
def driven():
    return Forecaster(use_drivers=True).fit(X[:48], DRIVEN[:48])


@pytest.fixture(scope="module")
def batch():
    return autofc.forecast(SALES[:48], levels=[80, 95], jobs=1)


@pytest.mark.parametrize("leads", [[6], [11, 0, 6, 6, 3], []])
def test_each_row_gets_the_forecast_and_limits_of_its_own_period(forecaster, batch, leads):
    rows, expected = X[48:].iloc[leads], batch.forecasts.iloc[leads]
    assert forecaster.predict(rows) == approx(expected.forecast.to_numpy())
    assert forecaster.predict_interval(rows) == approx(expected[["lower_95", "upper_95"]].values)
    assert forecaster.predict_interval(rows, 80) == approx(
        expected[["lower_80", "upper_80"]].values
    )


def test_one_step_forecasts_follow_the_difference_equation():
    settings = {**AIRLINE, "arima": {**AIRLINE["arima"], "q": 0, "Q": 0, "trend": "none"}}
    fitted = Forecaster(forecast="best", settings=settings).fit(X, SALES).predict(X)
    assert fitted[13:] == approx(list((SALES.shift(12) + SALES.diff(12).shift())[13:]))


def test_undated_rows_are_the_next_periods(forecaster, batch):
    assert forecaster.predict(np.zeros(3)) == approx(list(batch.forecasts.forecast[:3]))
    undated = Forecaster(12).fit(X[:48].to_numpy(), SALES[:48].to_numpy())
    assert undated.predict(X[54:57]) == approx(list(batch.forecasts.forecast[:3]))


def test_rows_of_the_history_get_one_step_forecasts(forecaster, batch):
    expected = batch.fitted.fitted.fillna(batch.fitted.actual).to_numpy()
    assert forecaster.predict(X[:49]) == approx([*expected, batch.forecasts.forecast[0]])
    assert 0.8 < forecaster.score(X[:48], SALES[:48]) < 1
    lower, upper = forecaster.predict_interval(X[:48], 80).T
    assert 0.7 < SALES[:48].between(lower, upper).mean() < 0.95


@pytest.mark.parametrize(
    ("dates", "season"),
    [
        (pd.date_range("2020-01-01", periods=30, freq="MS", tz="Europe/Paris"), 12),
        (pd.date_range("2020-01-31", periods=30, freq="ME").date, 12),
        (pd.date_range("2015-02-01", periods=30, freq="QS-FEB"), 4),
        (pd.period_range("2015Q1", periods=30, freq="Q-MAR"), 4),
        (pd.date_range("2018-03-31", periods=30, freq="REQ-N-DEC-SAT-4"), 4),  # 52/53-week years
        (pd.date_range("1990-06-30", periods=30, freq="YE-JUN"), 1),
    ],
)
def test_dates_of_any_kind_may_be_an_index_or_a_column(dates, season):
    line, later = 100 + 2.0 * np.arange(30), [29, 25, 27, 26, 28, 24]
    shuffled = np.random.default_rng(0).permutation(np.delete(np.arange(24), 5))
    for rows in (pd.DataFrame(index=dates), pd.DataFrame({"When": dates})):
        fitted = Forecaster().fit(rows.iloc[shuffled], line[shuffled])
        assert fitted.season_ == season
        assert fitted.predict(rows.iloc[[*later, 5]]) == approx(line[[*later, 5]])


def test_a_driver_moves_only_its_own_row(driven):
    whole = driven.predict(X)
    batch = autofc.forecast(
        X.assign(Sales=DRIVEN[:48]), 12, series={"name": "Sales", "drivers": "Price"}
    )
    assert whole[48:] == approx(list(batch.forecasts.forecast))
    rows = X.iloc[[54, 54, 57, 30, 30, 31]] + np.array([[10, 0, 0, 10, 0, 0]]).T
    moves = driven.predict(rows) - whole[[54, 54, 57, 30, 30, 31]]
    assert moves == approx([30, 0, 0, 30, 0, 0], rel=0.15, abs=1e-6)


def test_it_is_cloned_and_pickled_and_knows_its_columns(driven):
    restored = pickle.loads(pickle.dumps(driven))
    assert restored.predict(X.assign(Other=1)[["Other", "Price"]]) == approx(driven.predict(X))
    assert (restored.n_features_in_, *restored.feature_names_in_) == (1, "Price")
    assert clone(restored).get_params() == Forecaster(4, use_drivers=True).get_params()
    assert clone(restored).set_params(settings=AIRLINE).fit(X, DRIVEN).season_ == 12
    with pytest.raises(ValueError, match="feature names should match"):
        driven.predict(X.rename(columns={"Price": "Cost"}))


def test_a_grid_search_scores_the_periods_after_a_gap():
    splits, scoring = TimeSeriesSplit(2, test_size=3, gap=4), "neg_mean_absolute_error"
    search = GridSearchCV(airline(), {"use_drivers": [False, True]}, cv=splits, scoring=scoring)
    assert search.fit(X, DRIVEN).best_params_ == {"use_drivers": True}
    ahead = autofc.forecast(DRIVEN[:53], 7, forecast="best", **AIRLINE).forecasts.forecast
    miss = np.abs(ahead[4:].to_numpy() - DRIVEN[57:]).mean()
    assert search.cv_results_["split1_test_score"][0] == approx(-miss)


def test_a_pipeline_keeps_the_dates_of_y_or_of_both():
    alone = airline(use_drivers=True).fit(X[:48], DRIVEN[:48])
    pipeline = make_pipeline(StandardScaler(), airline(use_drivers=True)).fit(X[:48], DRIVEN[:48])
    assert pipeline.predict(X[48:]) == approx(alone.predict(X[48:]), rel=1e-4)
    pipeline.set_output(transform="pandas").fit(X[:48], DRIVEN[:48])
    limits = pipeline[-1].predict_interval(pipeline[:-1].transform(X[54:]))
    assert limits == approx(alone.predict_interval(X[48:])[6:], rel=1e-4)


def test_events_need_dates():
    stepped = dated(seasonal_values(40) + 50 * (np.arange(40) >= 30))
    settings = {"events": {"period": "2017Q3", "type": "level_shift"}}
    fitted = Forecaster(settings=settings).fit(np.zeros(40), stepped)
    expected = autofc.forecast(stepped, **settings).forecasts.forecast
    assert fitted.predict(np.zeros(8)) == approx(list(expected))
    with pytest.raises(AutofcError, match="`events` needs dates"):
        fitted.fit(np.zeros(40), stepped.to_numpy())


def test_mistakes_are_named(forecaster):
    def rows(start, freq, count=1):
        return pd.DataFrame(index=pd.period_range(start, periods=count, freq=freq))

    for message, mistake in {
        "`season` is 4, but the dates are monthly": lambda: Forecaster(season=4).fit(X, SALES),
        "repeated": lambda: Forecaster().fit(X.iloc[[0, 1, 1]], SALES[:3]),
        "as many": lambda: Forecaster().fit(X, SALES[:50]),
        "Resample": lambda: Forecaster().fit(rows("2020", "D", 600).to_timestamp(), np.ones(600)),
        "starts in Jan 2020": lambda: forecaster.predict(rows("2019-12", "M")),
        "must be a month": lambda: forecaster.predict(rows("2024Q1", "Q")),
        "over 480 periods": lambda: forecaster.predict(rows("2100-01", "M")),
        "between 0 and 100": lambda: forecaster.predict_interval(X, 100),
    }.items():
        with pytest.raises(AutofcError, match=message):
            mistake()
