"""A set of accounts as a whole: it ties, it adds up, and its lines come and go."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import autofc

from support import (
    ROOT,
    command,
    dated_lines,
    line,
    sheet_table,
    sheet_text,
    statement,
    wide,
    years_of,
)

QUICK, EVERY = {"models": "theta", "jobs": 1}, {"pattern": "*"}
A, B, C = line(9000, 1), line(4000, 2), line(500, 3)
TOTAL = {"name": "Total", "add": ["a", "b", "c"]}


def blanked(values, first=0, stop=0, fill=np.nan):
    values = values.copy()
    values[first : stop or None] = fill
    return values


def books(c, **more):
    return dated_lines({"a": A, "b": B, "c": c, "Total": A + B + np.nan_to_num(c), **more})


def test_a_statement_ties_to_its_file_and_its_forecast_adds_up():
    data = statement()
    result = autofc.forecast(data, jobs=1)
    assert [series.name for series in result] == list(data) and result.exceptions.empty
    for table in (wide(result), years_of(result)[1:]):
        profit = table.Shop + table.Web - table["Cost of sales"] - table.Staff - table.Rent
        assert list(table["Net income"]) == approx(list(0.75 * profit))
        assert list(table["Margin %"]) == approx(list(table["Gross profit"] / table.Revenue))
    booked = data[-4:].sum()
    booked["Margin %"] = booked["Gross profit"] / booked.Revenue
    assert years_of(result).loc["2023"].to_dict() == approx(booked.to_dict())
    assert "reconciled by MinT" in result["Shop"].basis
    summed = autofc.forecast(data, reconcile="bottom_up", jobs=1)["Profit"].forecast
    alone = autofc.forecast(data.Profit, jobs=1)["Profit"].forecast
    reach = [
        (forecast.upper - forecast.lower)[1].mean()
        for forecast in (alone, result["Profit"].forecast, summed)
    ]
    assert abs(reach[1] - reach[0]) < abs(reach[2] - reach[0])


@pytest.mark.parametrize(
    ("booked", "cause"),
    [
        (A + B + C, "equals c, which it lacks"),
        (A + B - C, "equals c, which it does not subtract"),
        (A, "equals b, which the file leaves out"),
        (A - B, "equals twice b, whose sign may be wrong"),
        (
            A + B + 7 * (np.arange(32) == 30),
            "1 of 32 quarters. The largest gap is in 2023Q3, where the file has 7 more",
        ),
    ],
)
def test_a_gap_to_the_files_row_is_a_warning_with_its_size_and_cause(booked, cause):
    data = dated_lines({"a": A, "b": B, "c": C, "total": booked})
    result = autofc.forecast(
        data, series=["a", "b"], totals={"name": "Total", "add": ["a", "b"]}, **QUICK
    )
    assert cause in result.exceptions.text[0] and list(result["Total"].history.values) == list(
        A + B
    )


def test_a_formula_that_does_not_tie_keeps_the_booked_actuals():
    data = statement()
    result = autofc.forecast(data, formulas={"name": "Tax", "formula": "30% * Profit"}, **QUICK)
    assert (
        list(result["Tax"].history.values) == list(data.Tax)
        and "does not tie" in result["Tax"].remarks
    )
    assert result["Net income"].forecast.point == approx(0.7 * result["Profit"].forecast.point)


@pytest.mark.parametrize(
    "settings", [{}, {"totals": TOTAL}, {"totals": TOTAL, "reconcile": "mint"}]
)
@pytest.mark.parametrize(("first", "fill"), [(31, np.nan), (26, np.nan), (28, 0)])
def test_a_line_is_closed_when_its_total_ties_without_it(settings, first, fill):
    data = books(blanked(C, first, fill=fill))
    result, without = (
        autofc.forecast(table, **more, **QUICK)
        for table, more in ((data, settings), (books(0 * C), settings))
    )
    assert not result["c"].forecast.upper.any() and result.exceptions.empty
    assert "taken as closed" in result["c"].remarks
    assert years_of(result).Total["2023"] == data.Total[-4:].sum()
    assert result["Total"].forecast.point == approx(without["Total"].forecast.point, rel=2e-3)


def test_a_large_line_that_has_just_gone_blank_may_only_be_late():
    result = autofc.forecast(books(blanked(9 * C, 31)), **QUICK)
    assert "if it is only late" in result.exceptions.text[0] and list(result.exceptions.series) == [
        "c"
    ]
    assert result["Total"].status == "warning" and "It rests on 'c'" in result["Total"].remarks


def test_a_late_line_is_forecast_but_no_forecast_is_shown_as_an_actual(tmp_path):
    late = books(C).assign(c=blanked(C, 30))
    booked = autofc.forecast(late, **QUICK)
    assert (
        booked["c"].forecast.point.min() > 500
        and years_of(booked).Total["2023"] == late.Total[-4:].sum()
    )
    result = autofc.forecast(late.drop(columns="Total"), totals=TOTAL, **QUICK)
    path = autofc.write(result, tmp_path)[0]
    assert [row["2023 actual"] for row in sheet_table(path, "Years")] == [
        None,
        A[-4:].sum(),
        B[-4:].sum(),
        None,
    ]
    assert list(result.overview.last_year.isna()) == [True, False, False, True]
    assert result.annual.actual_periods[0] == 2 and result["Total"].status == "warning"


@pytest.mark.parametrize("closed", ["2023Q2", "2023Q4", "2024Q2"])
def test_closed_makes_a_line_zero_from_then_on(closed):
    data = books(C).drop(columns="Total")
    data.loc[data.index > closed, "c"] = np.nan
    result = autofc.forecast(
        data,
        series=[EVERY, {"name": "c", "closed": closed}],
        totals=TOTAL,
        reconcile="mint",
        **QUICK,
    )
    table, is_open = wide(result), wide(result).index <= closed
    assert list(table.c > 500) == list(is_open) == list(wide(result, "upper_95").c != 0)
    assert (
        list(table.Total) == approx(list(table.a + table.b + table.c)) and result.exceptions.empty
    )


def test_blanks_before_a_launch_and_blanks_that_tie_are_nil():
    data = books(blanked(C, 0, 20)).drop(columns="Total")
    total = autofc.forecast(data, totals=TOTAL, **QUICK)["Total"]
    assert list(total.history.values) == list(A + B + blanked(C, 0, 20, 0))
    cut = autofc.forecast(
        data.assign(c=C), totals=TOTAL, series=[EVERY, {"name": "c", "start": "2021Q1"}], **QUICK
    )
    assert len(cut["Total"].history.values) == 12
    now_and_then = np.where(np.random.default_rng(0).random(32) < 0.5, C, np.nan)
    result = autofc.forecast(books(now_and_then), **QUICK)["c"]
    assert (
        result.history.values.sum() == np.nansum(now_and_then)
        and "blank: zero" not in result.remarks
    )


def test_a_line_in_its_first_quarter_fails_no_total_and_takes_overrides():
    data = books(blanked(C, 0, 31))
    result = autofc.forecast(data, **QUICK)
    assert (
        list(result["c"].forecast.point) == [C[-1]] * 8 and "Use `overrides`" in result["c"].remarks
    )
    plan = {"series": "c", "period": "2024Q2", "value": 900, "reason": "Launch plan"}
    for table in (data, data.assign(c=np.nan, Total=A + B)):
        planned = wide(autofc.forecast(table, totals=TOTAL, overrides=plan, **QUICK)).loc["2024Q2"]
        assert planned.Total == approx(planned.a + planned.b + 900)


def test_an_override_of_a_found_total_moves_its_parts_in_proportion():
    override = {"series": "Revenue", "period": "2024Q2", "percent": -10, "reason": "Strike"}
    series = [EVERY, {"name": "Cost of sales", "ratio_to": "Revenue"}]
    series.append({"name": "Staff", "follows": "none"})
    plain, moved = (
        wide(autofc.forecast(statement(), series=series, overrides=overrides, **QUICK))
        for overrides in ([], override)
    )
    changes = (moved / plain).loc["2024Q2"]
    assert list(changes[["Shop", "Web", "Cost of sales", "Gross profit", "Staff"]]) == approx(
        [0.9] * 4 + [1]
    )
    assert moved.drop("2024Q2").equals(plain.drop("2024Q2"))


def test_months_are_summed_before_the_margin_is_taken():
    data = statement(36).set_axis(pd.period_range("2021-01", periods=36, freq="M"))
    result = autofc.forecast(data, frequency="quarterly", **QUICK)
    last = data[-3:].sum()
    assert result["Margin %"].history.values[-1] == approx(
        last["Gross profit"] / last.Revenue, rel=1e-12
    )
    assert result["Tax"].formula and not result.overview.notes.str.contains("tie").any()


def test_the_backtest_of_a_statement_knows_nothing_of_a_later_close_or_launch():
    data = books(blanked(C, 30), new=blanked(C, 0, 29)).assign(
        All=lambda d: d.Total + d.new.fillna(0)
    )
    table = autofc.backtest(data, 2, origins=4, **QUICK).table.frame().query("lead == 'all'")
    scores = table.set_index(["series", "method"])
    assert (
        scores.loc[("All", "mint"), "count"] == scores.loc[("All", "seasonal_naive"), "count"] == 7
    )
    assert scores.loc[("c", "blend"), "bias"] > 200


def test_check_and_about_show_the_evidence_and_init_writes_a_config_that_gives_the_same(folder):
    assert command("demo", ".").status == 0
    shown = command("check", "actuals.xlsx").text
    assert (
        "25% * [Profit before tax]" in shown
        and "An assumption" in shown
        and "Closed after 2025Q4" in shown
    )
    assert command("init", "actuals.xlsx").status == 0
    found, stated = (autofc.run(name, jobs=1) for name in ("actuals.xlsx", "actuals.yaml"))
    for column in ("forecast", "upper_95"):
        pd.testing.assert_frame_equal(years_of(found, column), years_of(stated, column), rtol=1e-6)
    assert stated.exceptions.equals(found.exceptions)
    assert found.exceptions.text.str.startswith("It is unlikely to make its 2026 budget").all()
    assert "it holds in all 42 quarters" in sheet_text(autofc.write(found, "run")[0], "About")


def test_the_example_accounts_are_the_demos(folder):
    command("demo", ".")
    ours, demo = (
        autofc.run(path, jobs=1) for path in (ROOT / "configs" / "accounts.yaml", "plan.yaml")
    )
    pd.testing.assert_frame_equal(ours.forecasts, demo.forecasts)
