import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import autofc

from support import GAUSSIAN, command, dated, frame, one, pinned, seasonal_values, write_project

NAN = np.nan


def assert_ordered(forecast):
    ladder = np.array([*forecast.lower[::-1], forecast.point, *forecast.upper])
    assert np.isfinite(ladder).all() and (np.diff(ladder, axis=0) >= 0).all()


def test_unusable_series_fail_alone(folder):
    data = frame(["Good"]).assign(Empty=NAN, Text="tbc", Single=[*[NAN] * 39, 5])
    data = data.assign(Mixed=[*range(39), "tbc"])
    ran = command("run", write_project(folder, data=data), "--out", "run", "--jobs", 1)
    assert ran.status == 1 and "text, not figures: 'Text' in column D" in ran.text
    summary = pd.read_csv("run/summary.csv")
    assert list(summary.status) == ["ok", "failed", "failed", "failed"]
    for note, reason in zip(
        summary.notes[1:], ["no values", "only one value", "Not a number"], strict=True
    ):
        assert reason in note
    assert set(pd.read_csv("run/forecasts.csv").series) == {"Good"}


@pytest.mark.parametrize(
    ("values", "pattern"),
    [
        (np.full(48, 0.1), "constant"),
        (np.zeros(48), "constant"),
        (np.arange(1.0, 49), "straight line"),
        (np.tile([5, 9, 2, 7.5], 12), "the same every year"),
        (np.tile([5, 9, 2, 7.5], 12) + 0.1 * np.arange(48), "but for an exact trend"),
    ],
)
@pytest.mark.parametrize("gaps", [[], [7, 8, 22]])
def test_exact_patterns_are_continued_exactly(values, pattern, gaps):
    history = values[:40].copy()
    history[gaps] = NAN
    result = one(history)
    assert result.forecast.point == approx(values[40:], rel=1e-12, abs=0)
    assert result.forecast.upper == approx(result.forecast.lower)
    assert pattern in result.remarks and result.periods[0] == 2020 * 4


@pytest.mark.parametrize("spikes", [{2: 50}, {3: 8, 11: 5, 19: 9, 30: 6, 36: 7}])
def test_mostly_zeros(spikes):
    values = np.zeros(40)
    values[list(spikes)] = list(spikes.values())
    result = one(values)
    assert_ordered(result.forecast)
    assert result.status == "warning" and result.forecast.point.max() < 3 * values.mean()


@pytest.mark.parametrize(("count", "freq"), [*((n, "Q") for n in range(2, 12)), (10, "M")])
def test_short_series_get_a_simple_model_or_the_network(count, freq):
    result = one(seasonal_values(count), freq=freq)
    assert_ordered(result.forecast)
    assert result.model.startswith("Simple" if count < 6 else "Network")
    assert result.status == ("ok" if count >= 8 and freq == "Q" else "warning")  # two whole years
    for without in ({"models": GAUSSIAN}, {"forecast": "best"}):
        assert one(seasonal_values(count), freq=freq, **without).model.startswith("Simple")
    assert (
        "were left out" in result.remarks and (result.forecast.upper > result.forecast.lower).all()
    )


@pytest.mark.parametrize("count", [10, 14])
def test_a_steep_short_series_does_not_explode(count):
    values = 1.5 ** np.arange(count) * np.random.default_rng(0).uniform(0.97, 1.03, count)
    result = one(values)
    assert_ordered(result.forecast)
    assert result.forecast.point.max() < 1.5**8 * values[-1]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_units_do_not_matter(seed, factor):
    plain, scaled = (one(seasonal_values(seed=seed) * size) for size in (1, factor))
    assert scaled.ranked[0].label == plain.ranked[0].label
    for part in ("point", "lower", "upper"):
        assert getattr(scaled.forecast, part) == approx(
            factor * getattr(plain.forecast, part), rel=1e-4
        )


@pytest.mark.parametrize("value", [0, -300])
def test_a_value_that_is_not_positive(value):
    values = seasonal_values()
    values[5] = value
    assert [name for name, _ in one(values).blend.transforms if "own" not in name] == ["none"]
    failed = one(values, transform="log")
    assert failed.status == "failed" and f"2011Q2 is {value}" in failed.remarks
    assert "`transform: auto`" in failed.remarks


@pytest.mark.parametrize(
    "values",
    [[0.0071, 0.0069, 0.0072, 0.007], 8e6 + 2e4 * np.random.default_rng(0).normal(size=26)],
)
@pytest.mark.parametrize("method", ["blend", "best"])
def test_box_cox_on_badly_scaled_values(values, method):
    result = one(values, transform="boxcox", forecast=method)
    assert_ordered(result.forecast)
    assert (
        0.7 * min(values)
        < result.forecast.lower.min()
        < result.forecast.upper.max()
        < 1.3 * max(values)
    )
    assert all(-1 <= c.estimate <= 2 for c in result.ranked[0].coefficients if c.name == "lambda")


def test_blanks_are_neither_zeros_nor_closed_up():
    whole = seasonal_values(60)
    gapped = whole.copy()
    gapped[[1, 20, 21, 57]] = NAN
    result = one(gapped)
    assert "Missing: 2010Q2, 2015Q1, 2015Q2 and 2024Q2." in result.remarks
    assert {name for name, _ in result.blend.families} >= {"ARIMA", "Theta"}
    assert {model.family for model in result.ranked} == {"arima", "stepwise"}
    assert result.forecast.point == approx(one(whole).forecast.point, rel=0.015)
    sparse = one([10, 11, 12, 11, *[NAN] * 8, 14, 15, 14])
    assert_ordered(sparse.forecast)
    assert sparse.periods[0] == 2010 * 4 + 15 and 12 < sparse.forecast.point[0] < 16


def test_each_series_uses_its_own_span():
    data = frame(["Full", "Late", "Ended"])
    data.iloc[:8, 1] = data.iloc[-3:, 2] = NAN
    result = autofc.forecast(data, jobs=1)
    assert list(result.overview.status) == ["ok", "ok", "warning"]
    assert set(result.forecasts.groupby("series").period.last()) == {"2021Q4"}
    assert result["Ended"].forecast.point[:8] == approx(one(data.Ended.dropna()).forecast.point)


@pytest.mark.parametrize(("change", "way"), [([-40, -40, -40], "down"), ([15, 30, 45], "up")])
def test_a_sharp_recent_change_is_named(change, way):
    values = seasonal_values()
    values[-3:] += change
    result = one(values)
    assert result.status == "warning" and f"sharply {way} in 2019Q2" in result.remarks


def test_ordinary_series_raise_no_alarm():
    assert set(autofc.forecast(frame(map(str, range(100, 130))), jobs=1).overview.status) == {"ok"}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (dated(seasonal_values(2401), freq="M", start="1800-01"), "limit of 2,400"),
        (dated(seasonal_values() * 1e200), "Change its units"),
    ],
)
def test_limits_of_a_series(data, message):
    assert message in autofc.forecast(data)["x"].remarks


any_values = st.one_of(
    st.lists(st.floats(allow_infinity=False), max_size=30),
    st.lists(st.floats(1e-12, 1e12), min_size=12, max_size=40),
    st.lists(st.sampled_from([0, 0, 1, 1, -1, 1e6, NAN]), min_size=10, max_size=50),
    st.builds(
        lambda n, r, s: s * r ** np.arange(n),
        st.integers(2, 40),
        st.floats(-2, 2),
        st.floats(-1e9, 1e9),
    ),
)
any_settings = st.sampled_from(
    [{}, {"forecast": "best"}, {"point": "mean"}, {"transform": "boxcox"}, {"transform": "sqrt"},
     {"models": "stepwise"}, {"models": "theta"}, {"arima": pinned((2, 1, 1))},
     {"arima": {"p": 1, "d": 1, "q": 1}}]
)  # fmt: skip


@settings(max_examples=250)
@given(any_values, st.sampled_from("QQMY"), any_settings)
def test_any_series_gives_ordered_output_or_a_named_failure(values, freq, chosen):
    result = one([*values, NAN, NAN], freq=freq, **chosen)
    assert "went wrong" not in result.remarks
    if result.status == "failed":
        assert result.forecast is None and result.remarks
    else:
        assert_ordered(result.forecast)
