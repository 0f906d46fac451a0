"""A backtest scores totals, reconciliation and groups as a run would have forecast them."""

import numpy as np
import pytest
from pytest import approx

import autofc
from autofc.execution.parallel import Workers
from autofc.runs.backtest.trials import methods_of, shortened
from autofc.runs.sources import plan_source
from autofc.runs.stages import forecast_all

from support import dated, frame, seasonal_values, sheet_text, write_project

DATA = frame(["Premiums", "Claims", "Fees"])
SETTINGS = {
    "totals": {"name": "Net", "add": ["Premiums", "Fees"], "subtract": "Claims"},
    "groups": {"name": "Book", "series": ["Premiums", "Claims"]},
    "jobs": 1,
}


def overall(backtest):
    return backtest.accuracy.query("lead == 'all'").set_index(["series", "method"])


@pytest.mark.parametrize("method", ["bottom_up", "mint"])
def test_each_way_to_a_total_is_scored_as_real_runs_give_it(method):
    table, actuals = (
        overall(autofc.backtest(DATA, 1, origins=2, **SETTINGS)),
        DATA.eval("Net = Premiums + Fees - Claims"),
    )
    runs = {n: autofc.forecast(DATA[:n], 1, reconcile=method, **SETTINGS) for n in (38, 39)}
    for name in actuals:
        errors = [run[name].forecast.point[0] - actuals[name].iloc[n] for n, run in runs.items()]
        assert table.bias[name, method] == approx(np.mean(errors))
    parts = [table.mase[name, method] for name in DATA]
    assert table.mase["(all series)", method] == approx(np.mean(parts))
    result = autofc.forecast(DATA, 1, reconcile=method, backtest=2, **SETTINGS)
    for name in actuals:
        assert result[name].track_record.mape == approx(table.mape[name, method] / 100)


@pytest.mark.parametrize("method", ["bottom_up", "mint"])
def test_a_totals_limits_in_a_trial_are_those_of_the_real_run(method, tmp_path):
    """They are drawn from its parts' paths and, with MinT, from its own."""
    text = f"reconcile: {method}\ntotals: {{name: Net, add: [Premiums, Fees], subtract: Claims}}"
    plan = plan_source(write_project(tmp_path, text, DATA), 4)
    trial = shortened(plan, 4)
    _, methods = methods_of(trial, forecast_all(trial, Workers(1)))["Net"]
    real = autofc.forecast(DATA[:-4], 4, reconcile=method, totals=SETTINGS["totals"], jobs=1)
    assert methods[method].lower == approx(real["Net"].forecast.lower)
    assert methods[method].upper == approx(real["Net"].forecast.upper)


@pytest.mark.parametrize("at_once", [1, 8])
def test_origins_give_the_same_scores_however_many_share_a_job(at_once, monkeypatch):
    together = autofc.backtest(DATA, 2, origins=3, **SETTINGS).accuracy
    monkeypatch.setattr("autofc.runs.backtest.run.SERIES_AT_ONCE", at_once)
    assert autofc.backtest(DATA, 2, origins=3, **SETTINGS).accuracy.equals(together)
    assert set(together.query("lead == '1' and series == 'Net'")["count"]) == {3}


def test_totals_are_shown_apart(tmp_path):
    backtest = autofc.backtest(DATA, 2, origins=2, **SETTINGS)
    mase = overall(backtest).mase["Net", "mint"]
    assert f"{mase:.4f}" in backtest.summary().partition("Totals")[2]
    text = sheet_text(autofc.write(backtest, tmp_path)[0], "Summary")
    assert "over 3 series" in text and "Total on its own" in text


def test_a_group_that_falls_back_has_the_track_record_of_single_series():
    data = DATA.copy()
    data.iloc[-1, 1] = -1  # the log rules the group out today, but at no earlier origin
    group = SETTINGS["groups"] | {"transform": "log"}
    result = autofc.forecast(data, groups=group, backtest=3, jobs=1)["Premiums"]
    table = overall(autofc.backtest(data, origins=3, groups=group, jobs=1))
    assert "fell back" in result.remarks
    assert result.track_record.mape == approx(table.mape["Premiums", "blend"] / 100)
    assert table.mape["Premiums", "group"] != approx(table.mape["Premiums", "blend"])


def test_origins_inside_a_gap_count_once():
    values = seasonal_values()
    values[35:38] = np.nan
    row = overall(autofc.backtest(dated(values), 4, origins=5)).loc["x", "seasonal_naive"]
    # From position 34 only position 38 has an actual, and from 38 only 39. The latter's year
    # before lies in the gap, so it repeats the year before that.
    errors = [values[34] - values[38], values[31] - values[39]]
    assert (row["count"], row.bias) == approx((2, np.mean(errors)))


def test_no_origins_is_refused():
    with pytest.raises(autofc.AutofcError, match="`origins`: a backtest needs at least one"):
        autofc.backtest(DATA, origins=0)
