"""What MinT's own forecast of a total takes from the defaults, and what from its parts."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc.api.batch import frame_plan
from autofc.fitting.direct_totals import direct_history
from autofc.runs.sources import plan_source

from support import (
    GAUSSIAN,
    across,
    add_formulas,
    dated,
    dated_lines,
    frame,
    line,
    seasonal_values,
    write_book,
)

NET = {"name": "Net", "add": "Premiums", "subtract": "Claims"}


def loss_making():
    noise = np.random.default_rng(0).normal(0, 3, (2, 40))
    return pd.concat([dated(225 + noise[0], "Premiums"), dated(325 + noise[1], "Claims")], axis=1)


@pytest.mark.parametrize(
    "settings", [{"floor": 0}, {"transform": "log"}, {"transform": "log_diff"}]
)
def test_a_negative_total_is_reconciled_whatever_suits_its_parts(settings):
    result = autofc.forecast(
        loss_making(), totals=NET, reconcile="mint", models=GAUSSIAN, **settings
    )
    for name, level in {"Premiums": 225, "Claims": 325, "Net": -100}.items():
        assert result[name].forecast.point == approx([level] * 8, abs=4)
    assert "MinT" in result["Claims"].basis and result["Net"].status == "ok"


def test_a_total_may_pass_the_cap_of_its_parts():
    total = {"name": "Both", "add": "*"}
    result = autofc.forecast(
        loss_making(), totals=total, reconcile="mint", cap=400, models=GAUSSIAN
    )
    assert result["Both"].forecast.point == approx([550] * 8, abs=4)


def test_a_total_that_cannot_be_reconciled_says_why():
    data = frame(length=16)
    series = [
        {"name": "Premiums", "events": ["2011Q1", "2011Q3", "2012Q1"]},
        {"name": "Claims", "events": ["2012Q2", "2012Q3"]},
    ]
    result = autofc.forecast(data, series=series, totals=NET, reconcile="mint", jobs=1)
    assert result["Net"].status == "warning" and "5 drivers and events" in result["Net"].remarks
    summed = autofc.forecast(data, series=series, totals=NET, jobs=1)
    pd.testing.assert_frame_equal(result.forecasts, summed.forecasts)


def with_price(future, reconcile):
    price = np.append(np.random.default_rng(2).normal(50, 5, 40), [future] * 8)
    data = frame().assign(Premiums=lambda table: table.Premiums + 8 * price[:40])
    return autofc.forecast(
        pd.concat([data, dated(price, "Price")], axis=1),
        series=[{"name": "Premiums", "drivers": "Price"}, "Claims"],
        transform="none", totals=NET, reconcile=reconcile, jobs=1,
    )  # fmt: skip


def test_a_drivers_effect_survives_whole_and_moves_no_other_line():
    usual, dear = with_price(50, "mint"), with_price(100, "mint")
    effect = dear["Premiums"].forecast.point - usual["Premiums"].forecast.point
    assert effect == approx([400] * 8, rel=0.03)
    assert dear["Claims"].forecast.point == approx(usual["Claims"].forecast.point, rel=1e-12)
    summed = with_price(100, "bottom_up")
    for name in ("Premiums", "Claims"):
        assert dear[name].forecast.point == approx(summed[name].forecast.point, rel=0.015)
        assert "MinT" in dear[name].basis


def test_a_parts_event_does_not_reach_the_other_parts():
    settings = {"series": [{"name": "Premiums", "events": "2019Q4"}, "Claims"], "totals": NET}

    def shifts(size):
        data = frame().assign(Premiums=seasonal_values() + size * (np.arange(40) == 39))
        summed, reconciled = (
            autofc.forecast(data, reconcile=how, transform="none", jobs=1, **settings).forecasts
            for how in ("bottom_up", "mint")
        )
        return list(reconciled.forecast - summed.forecast)

    assert shifts(300) == approx(shifts(0), abs=2)


def test_a_cap_that_only_cuts_a_limit_does_not_make_a_part_look_surer():
    data, settings = loss_making(), {"totals": NET, "reconcile": "mint", "jobs": 1, "floor": "none"}
    free = autofc.forecast(data, **settings)["Claims"].forecast
    series = ["Premiums", {"name": "Claims", "cap": free.point.max() + 1.5}]
    capped = autofc.forecast(data, series=series, **settings)["Claims"].forecast
    assert capped.upper[0, 0] < free.upper[0, 0] and capped.point == approx(free.point)


def resegmented(before, since=27):
    """Sales that grow 4% a quarter, and are split into Shop and Web from quarter `since` on."""
    times, noise = np.arange(36), np.random.default_rng(1).normal(0, [[0.004], [0.02]], (2, 36))
    sales = (10_000 * np.exp(0.04 * times + noise[0])).round()
    shop, is_new = (0.7 * sales * np.exp(noise[1])).round(), times >= since
    lines = {"Shop": shop, "Web": sales - shop}
    lines = {name: np.where(is_new, values, np.nan) for name, values in lines.items()}
    if before:
        north = (0.4 * sales * np.exp(noise[1])).round()
        old = {"North": north, "South": sales - north}
        lines = {name: np.where(is_new, np.nan, values) for name, values in old.items()} | lines
    return dated_lines(lines | {"Total sales": sales})


@pytest.mark.parametrize("before", [False, True])
def test_a_new_breakdown_does_not_hide_the_earlier_growth_of_its_total(before):
    data = resegmented(before)
    total = autofc.forecast(data[:32], 4, jobs=1)["Total sales"]
    assert {"Shop", "Web"} <= total.parts.keys()
    assert total.forecast.point == approx(data["Total sales"][32:].to_numpy(), rel=0.03)


def test_a_part_that_is_not_reconciled_is_taken_out_of_the_earlier_total(tmp_path):
    data = resegmented(before=False, since=18)[:32]
    licence = 900.0 * (np.arange(32) % 4 == 3)
    data.insert(0, "Licence", licence)
    sales = data["Total sales"].to_numpy().copy()
    data["Total sales"] += licence
    path = write_book(tmp_path / "a.xlsx", Main=across(data.to_dict("list")))
    add_formulas(path, {"AG5": "SUM(AG2:AG4)"})
    plan = plan_source(path)
    (total,) = plan.reconciled
    parts = [task for task in plan.tasks if task.series.name in total.parts]
    assert total.parts == {"Shop": 1, "Web": 1}
    assert direct_history(total, parts, plan.books).values == approx(sales)


@pytest.mark.parametrize(
    ("shop", "blank", "length"),
    [
        ({"start": "2020Q1"}, 0, 16),
        ({"drivers": [{"series": "Price", "lag": 2}]}, 0, 30),
        ({"drivers": "Price"}, 12, 20),
    ],
)
def test_a_totals_history_begins_no_earlier_than_its_parts_settings_allow(shop, blank, length):
    data = dated_lines({"Shop": line(5000, 1), "Web": line(3000, 2), "Price": line(500, 3, 40)})
    data.insert(2, "Total sales", data.Shop + data.Web)
    data.iloc[:blank, [0, 1, 3]] = np.nan
    plan = frame_plan(data, {"series": [{"pattern": "*"}, {"name": "Shop", **shop}]})
    (total,) = plan.reconciled
    parts = [task for task in plan.tasks if task.series.name in total.parts]
    sales = data["Total sales"].dropna().to_numpy()
    assert direct_history(total, parts, plan.books).values == approx(sales[-length:])
