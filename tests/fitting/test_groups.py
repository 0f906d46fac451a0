import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import autofc

from support import ROOT, command, dated, frame, seasonal_values, sheet_text, write_project

GROUP = {"name": "Book", "series": ["Premiums", "Claims"]}


def related(length=60):
    premiums = seasonal_values(length)
    claims = 0.7 * premiums + np.random.default_rng(1).normal(0, 1, length)
    return frame(["Fees"], length).assign(Premiums=dated(premiums), Claims=dated(claims))


def test_members_take_the_joint_forecast_everywhere(tmp_path):
    data, total = related(), {"name": "Net", "add": "Premiums", "subtract": "Claims"}
    result = autofc.forecast(
        data, groups=GROUP | {"transform": "log"}, totals=total, backtest=3, jobs=1
    )
    direct = autofc.JointModel(np.log(data[GROUP["series"]])).forecast(8)
    ours = result.forecasts.query("series in ['Premiums', 'Claims']")
    assert ours.forecast.to_numpy() == approx(np.exp(direct.forecast.to_numpy()))
    assert (ours.upper_95.to_numpy() > np.exp(direct.upper_95.to_numpy())).all()
    assert result["Claims"].model.startswith("V") and result["Fees"].model.startswith("Blend")
    assert result["Net"].forecast.point == approx(
        result["Premiums"].forecast.point - result["Claims"].forecast.point
    )
    accuracy = autofc.backtest(
        data, origins=3, groups=GROUP | {"transform": "log"}, jobs=1
    ).accuracy
    scores = accuracy.query("method == 'group' and lead == 'all'").set_index("series")
    assert (
        result["Claims"].track_record.mape == approx(scores.mape["Claims"] / 100)
        and "Fees" not in scores.index
    )
    text = sheet_text(autofc.write(result, tmp_path)[0], "Group Book")
    for title in (
        "Unit-root tests",
        "Order of the VAR",
        "Cointegration rank",
        "Serial correlation",
        "Sources of forecast error",
    ):
        assert title in text


def test_members_are_updated_and_compared_like_any_series(folder):
    data, config = related(61), "groups: {name: Book, series: [Premiums, Claims], model: vecm}"
    assert command("run", write_project(folder, config, data[:60]), "--jobs", 1).status == 0
    assert "afresh" not in command("update", write_project(folder, config, data), "--jobs", 1).text
    changes = pd.read_csv("outputs/plan/2025Q1/changes.csv")
    assert changes[["restated", "reselection"]].abs().max().max() < 1e-6
    assert changes.new_actuals.to_numpy() == approx((changes.current - changes.previous).to_numpy())
    assert pd.read_csv("outputs/plan/2025Q1/summary.csv").model.str.startswith("VECM").sum() == 2


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (related(14), "share 14 unbroken periods"),
        (related().assign(Claims=lambda d: 2 * d.Premiums), "collinear"),
        (related().assign(Claims=lambda d: d.Claims[:-1]), "end in different periods"),
    ],
)
def test_a_group_that_cannot_be_fitted_falls_back_and_says_so(data, reason):
    result = autofc.forecast(data, groups=GROUP, jobs=1)
    assert (
        "fell back to single-series forecasts" in result["Premiums"].remarks
        and reason in result["Premiums"].remarks
    )
    pd.testing.assert_frame_equal(result.forecasts, autofc.forecast(data, jobs=1).forecasts)


def test_the_example(folder):
    assert command("run", ROOT / "configs" / "group.yaml", "--jobs", 1).status == 0
    assert pd.read_csv("outputs/group/2009Q3/summary.csv").model.str.match("VAR|VECM").all()
    assert "Granger" in sheet_text("outputs/group/2009Q3/forecast.xlsx", "Group Rates")


def test_a_plain_run_imports_none_of_this(folder):
    write_project(folder)
    line = [sys.executable, "-X", "importtime", "-m", "autofc", "run", "data.csv", "--jobs", "1"]
    imported = subprocess.run(
        line, capture_output=True, text=True, errors="replace", check=True
    ).stderr
    assert "autofc.models.theta" in imported
    for name in (
        "statsmodels",
        "sklearn",
        "scipy.stats",
        "pandas",
        "autofc.models.var.fit",
        "mortality",
    ):
        assert name not in imported
