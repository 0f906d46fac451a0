import numpy as np
import pandas as pd
import pytest

import autofc
from autofc.execution import parallel
from autofc.fitting import fit

from support import dated, frame, one, seasonal_values

NAMES = [f"Line {number}" for number in range(6)]


def test_numbers_do_not_depend_on_jobs_order_or_company(monkeypatch):
    monkeypatch.setattr(parallel, "MIN_VALUES_FOR_WORKERS", 0)
    data = frame(NAMES)
    alone = autofc.forecast(data, jobs=1).forecasts
    pd.testing.assert_frame_equal(autofc.forecast(data, jobs=2).forecasts, alone, check_exact=True)
    fewer = autofc.forecast(data[NAMES[:0:-2]], jobs=1).forecasts
    assert len(fewer.merge(alone)) == len(fewer) == 3 * 8


def test_every_shape_of_frame_gives_the_same_forecast():
    wide = frame()
    expected = autofc.forecast(wide, jobs=1).forecasts
    long = wide.rename_axis("period").melt(var_name="series", ignore_index=False).reset_index()
    nixtla = long.set_axis(["ds", "unique_id", "y"], axis=1).assign(ds=long.period.dt.end_time)
    shapes = [long, nixtla, long.set_index(["series", "period"])["value"], wide.T]
    for data in [*shapes, wide.to_timestamp(), wide.reset_index()]:
        pd.testing.assert_frame_equal(autofc.forecast(data, jobs=1).forecasts, expected)


@pytest.mark.parametrize(
    ("freq", "season", "first", "count"),
    [("Q", 4, "2022Q1", 8), ("M", 12, "2014-01", 24), ("Y", 1, "2058", 2)],
)
def test_each_frequency_forecasts_two_years(freq, season, first, count):
    table = autofc.forecast(dated(seasonal_values(48, season=season), freq=freq)).forecasts
    assert list(table) == [
        "series",
        "period",
        "forecast",
        "lower_80",
        "upper_80",
        "lower_95",
        "upper_95",
    ]
    assert (table.period[0], len(table)) == (first, count)
    ordered = table[["lower_95", "lower_80", "forecast", "upper_80", "upper_95"]]
    assert (np.diff(ordered, axis=1) > 0).all()


def test_a_fault_in_one_series_leaves_the_others(monkeypatch):
    def fails_on_short(history, *rest):
        return 1 / 0 if len(history) < 40 else search(history, *rest)

    search, data = fit.search, frame()
    data.iloc[0, 0] = np.nan
    monkeypatch.setattr(fit, "search", fails_on_short)
    result = autofc.forecast(data, jobs=1)
    assert list(result.overview.status) == ["failed", "ok"]
    assert "ZeroDivisionError" in result["Premiums"].remarks


def test_a_year_is_a_sum_a_closing_value_or_an_average():
    values = seasonal_values()
    point = one(values).forecast.point[:4]
    for kind, combine in [("flow", np.sum), ("balance", lambda v: v[-1]), ("rate", np.mean)]:
        row = autofc.forecast(dated(values), kind=kind).overview.iloc[0]
        assert (row.last_year, row.next_year) == pytest.approx(
            (combine(values[-4:]), combine(point))
        )
        assert row.change == pytest.approx(row.next_year / row.last_year - 1)


def test_mistakes_raise_autofcs_own_error():
    with pytest.raises(autofc.AutofcError, match="Did you mean 'transform'"):
        autofc.forecast(frame(), transfrom="log")
    with pytest.raises(autofc.AutofcError, match="period_range"):
        autofc.forecast(pd.Series(seasonal_values()).to_frame().assign(when="soon"))
    with pytest.raises(autofc.AutofcError, match="not list"):
        autofc.forecast([1, 2, 3])
