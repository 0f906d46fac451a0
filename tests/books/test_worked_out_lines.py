"""Which line of an identity is worked out, and parts that stop, split or come once a year."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc.books.discovery.figures import LineMatrix
from autofc.runs.sources import plan_source
from autofc.series import Series

from support import across, add_formulas, filled_along, line, wide, write_book

COUNT = 24
SALES, COSTS, WAGES = (line(size, at, COUNT) for at, size in enumerate((9000, 2000, 3000)))
QUICK = {"backtest": False, "horizon": 4, "defaults": {"models": ["theta"]}}


def project(folder, lines, written, **config):
    """A config for a sheet of these lines. `written` has the formulas of some, by row."""
    path = write_book(folder / "books.xlsx", Accounts=across(lines))
    for row, formula in written.items():
        filled = np.flatnonzero(~np.isnan([*lines.values()][row - 2])) + 2
        add_formulas(path, filled_along(formula, row, filled[0], filled[-1]))
    (folder / "run.yaml").write_text(json.dumps({"input": path.name, **QUICK, **config}))
    return folder / "run.yaml"


def definitions(source):
    return {name: each.text for name, each in plan_source(source).graph.derived.items()}


def typed_profit(folder, **config):
    gross = SALES - COSTS
    lines = {"Revenue": SALES, "COGS": COSTS, "Gross profit": gross, "Wages": WAGES}
    return project(
        folder, lines | {"Profit": gross - WAGES}, {3: "{0}2-{0}4", 6: "{0}4-{0}5"}, **config
    )


def blank(values, where):
    values = values.copy()
    values[where] = np.nan
    return values


def test_a_cost_is_forecast_though_the_sheet_takes_it_from_a_typed_profit(folder):
    fall = {"series": "Revenue", "from": "2022Q1", "percent": -10, "reason": "Slump"}
    pinned = {"series": "Gross profit", "period": "2022Q4", "value": 9000, "reason": "Target"}
    source = typed_profit(
        folder, overrides=[pinned], scenarios=[{"name": "Low", "overrides": [fall]}]
    )
    assert definitions(source) == {
        "Gross profit": "Revenue − COGS",
        "Profit": "Gross profit − Wages",
    }
    result = autofc.run(source, jobs=1)
    base, low = wide(result), result.scenarios.groupby("series").forecast.first()
    assert list(base.Revenue - base.COGS) == approx(list(base["Gross profit"]))
    assert base["Gross profit"].iloc[-1] == approx(9000)
    slope = plan_source(source).graph.follows["COGS"].slope
    assert approx(base.COGS.iloc[0] * (1 - slope / 10)) == low.COGS
    sheet = openpyxl.load_workbook(autofc.write(result, folder / "out")[0])["Statement"]
    rows = {row[0]: [str(cell) for cell in row] for row in sheet.values}
    counts = {n: sum(cell.startswith("=") for cell in rows[n]) for n in ("COGS", "Gross profit")}
    assert counts["Gross profit"] >= counts["COGS"] + 4


def test_a_run_from_before_the_turn_is_updated(folder):
    stated = [{"name": "COGS", "formula": "[Revenue] - [Gross profit]"}]
    source = typed_profit(folder, formulas=stated)
    assert definitions(source)["COGS"] == "Revenue − Gross profit"
    assert "Gross profit" not in definitions(source)
    autofc.write(autofc.run(source, jobs=1), folder / "old")
    ahead = wide(autofc.run(typed_profit(folder), jobs=1, previous=folder / "old", update=True))
    assert list(ahead.Revenue - ahead.COGS) == approx(list(ahead["Gross profit"]))


@pytest.mark.parametrize(
    ("names", "worked_out"),
    [
        (("Total revenue", "Licences", "Other"), "Total revenue"),
        (("Pretax income", "Net income", "Tax"), "Net income"),
        (("Total cash", "Debt", "Net cash"), "Net cash"),
        (("Total revenue", "COGS", "GM"), "GM"),
        (("Operating cash flow", "Capex", "FCF"), "FCF"),
    ],
)
def test_a_part_is_turned_and_a_result_is_not(folder, names, worked_out):
    lines = dict(zip(names, (SALES, WAGES, SALES - WAGES), strict=True))
    assert [*definitions(project(folder, lines, {4: "{0}2-{0}3"}))] == [worked_out]


def test_a_part_that_stopped_before_its_total_starts_is_closed(folder):
    old = blank(COSTS, slice(8, None))
    total = blank(SALES + WAGES, slice(10))
    lines = {"Shop": SALES, "Web": WAGES, "Catalogue": old, "Revenue": total}
    ahead = wide(autofc.run(project(folder, lines, {5: "SUM({0}2:{0}4)"}), jobs=1)).iloc[-4:]
    assert not ahead.Catalogue.any() and list(ahead.Revenue) == approx(list(ahead.Shop + ahead.Web))


def test_a_part_that_ends_early_is_not_reconciled(folder):
    lines = {"Shop": SALES, "Web": WAGES, "Fairs": blank(COSTS, slice(18, None))}
    source = project(folder, lines, {}, totals=[{"name": "All", "add": [*lines]}], reconcile="mint")
    assert plan_source(source).reconciled == [("All", {"Shop": 1, "Web": 1})]


def test_a_subtotal_that_is_no_longer_filled_in_is_not_counted_twice(folder):
    early = np.arange(COUNT) < 6
    both = np.where(early, SALES + WAGES, np.nan)
    lines = {"Shop": SALES, "Web": WAGES, "Retail": both, "Fairs": COSTS}
    lines["Revenue"] = blank(SALES + WAGES + COSTS, early)
    source = project(folder, lines, {4: "{0}2+{0}3", 6: "SUM({0}2:{0}5)"})
    assert definitions(source)["Revenue"] == "Shop + Web + Fairs"


def test_a_formula_on_a_rate_that_has_stopped_is_dropped(folder):
    rate = blank(COSTS / SALES, slice(14, None))
    source = project(folder, {"Pretax": SALES, "Tax": COSTS, "Tax rate": rate}, {})
    add_formulas(folder / "books.xlsx", filled_along("{0}2*{0}4", 3, 2, 15))
    assert "Tax" not in definitions(source)


@pytest.mark.parametrize(("ratio", "since"), [(10, 1), (1.5, 2), (1 / 4, 1)])
def test_shares_and_figures_per_share_follow_a_split(folder, ratio, since):
    factors = np.where(np.arange(COUNT) < COUNT - since, 1, ratio)
    shares, dividend = 5000 - 3 * np.arange(COUNT), line(400, 7, COUNT) / 1000
    lines = {"Revenue": SALES, "Costs": COSTS, "Net income": SALES - COSTS}
    lines |= {"Shares": shares * factors, "Dividend per share": dividend / factors}
    lines |= {"EPS": lines["Net income"] / lines["Shares"], "Book value per share": WAGES / 100}
    written = {4: "{0}2-{0}3", 7: "{0}4/{0}5"}
    result = autofc.run(project(folder, lines, written), jobs=1)
    ahead = wide(result).mean()
    assert ahead.Shares == approx(4923.5 * ratio, rel=1e-3)
    assert ahead["Dividend per share"] == approx(dividend[-4:].mean() / ratio, rel=0.1)
    assert ahead["Book value per share"] == approx(WAGES[-4:].mean() / 100, rel=0.1)
    assert approx(ahead["Net income"] / (4923.5 * ratio), rel=2e-3) == ahead.EPS
    assert result["Shares"].history.values.tolist() == lines["Shares"].tolist()
    assert result["Shares"].status == ("warning" if since == 1 else "ok")


def test_a_move_by_no_usual_ratio_is_no_split(folder):
    shares = np.append(5000.0 - 3 * np.arange(COUNT - 1), 147)
    lines = {"Revenue": SALES, "Costs": COSTS, "Net income": SALES - COSTS, "Shares": shares}
    tasks = plan_source(project(folder, lines, {4: "{0}2-{0}3"})).tasks
    assert [task.settings.splits for task in tasks] == [(), (), ()]


@pytest.mark.parametrize(
    ("count", "paid"), [(20, [2, 14]), (24, [2, 14]), (36, [2, 15, 26]), (18, [9])]
)
def test_a_yearly_payment_among_blanks_stays_in_its_month(folder, count, paid):
    months = pd.period_range("2021-01", periods=count + 12, freq="M").astype(str)
    premium = [1200 if at in paid else None for at in range(count)]
    sales, wages, rent = (line(size, size, count) for size in (9000, 4000, 900))
    costs = wages + rent + [amount or 0 for amount in premium]
    lines = {"Sales": sales, "Wages": wages, "Rent": rent, "Insurance": premium}
    lines |= {"Total costs": costs, "Profit": sales - costs}
    rows = [["Line", *months[:count]], *([name, *values] for name, values in lines.items())]
    path = write_book(folder / "books.xlsx", Accounts=rows)
    add_formulas(path, filled_along("SUM({0}3:{0}5)", 6, 2, count + 1))
    due = months[paid[-1] + 12]
    renewal = {"series": "Insurance", "period": due, "value": 1500, "reason": "Quoted"}
    config = QUICK | {"input": path.name, "horizon": 12, "overrides": [renewal]}
    (folder / "run.yaml").write_text(json.dumps(config))
    result = autofc.run(folder / "run.yaml", jobs=1)
    assert wide(result).Insurance.tolist() == [1500 * (each == due) for each in months[count:]]
    assert wide(result, "lower_95").Insurance[due] > 0
    assert wide(result, "upper_95").Insurance[due] < 3000


def test_segments_given_for_one_quarter_and_its_comparative_are_no_yearly_payments(folder):
    parts = {"Europe": SALES, "America": WAGES, "Asia": COSTS}
    unknown = ~np.isin(np.arange(COUNT), (COUNT - 5, COUNT - 1))
    lines = {name: blank(values, unknown) for name, values in parts.items()}
    lines |= {"Revenue": SALES + WAGES + COSTS, "Costs": WAGES, "Profit": SALES + COSTS}
    source = project(folder, lines, {7: "{0}5-{0}6"})
    add_formulas(folder / "books.xlsx", {"U5": "SUM(U2:U4)", "Y5": "SUM(Y2:Y4)"})
    assert wide(autofc.run(source, jobs=1)).Revenue.min() > 0.8 * lines["Revenue"][-1]


def test_an_override_of_an_occasional_line_keeps_limits_of_its_own_size():
    jobs = np.zeros(36)
    jobs[[1, 6, 15, 20, 22, 31]] = 900, 1400, 1100, 1000, 1300, 1200
    data = pd.Series(jobs, pd.period_range("2021-01", periods=36, freq="M"), name="Repairs")
    roof = {"series": "Repairs", "period": "2024-03", "value": 1200, "reason": "Roof"}
    result = autofc.forecast(data, overrides=roof, jobs=1)
    assert wide(result, "upper_95").Repairs["2024-03"] < 3000


def test_shares_are_forecast_though_the_sheet_takes_them_from_a_typed_eps(folder):
    profit = SALES - COSTS - 2 * WAGES
    eps = (profit / (500 - np.arange(COUNT))).round(2)
    lines = {"Net income": profit, "EPS": eps, "Shares": profit / eps}
    source = project(folder, lines, {4: "{0}2/{0}3"})
    assert definitions(source) == {"EPS": "[Net income] / [Shares]"}
    assert wide(autofc.run(source, jobs=1)).Shares.tolist() == approx([475] * 4, rel=0.02)


def test_segments_that_are_never_given_for_the_fourth_quarter_are_not_nil_in_it(folder):
    hidden = (np.arange(COUNT) % 4 == 3) | (np.arange(COUNT) < 12)
    lines = {"Shops": blank(SALES, hidden), "Web": blank(COSTS, hidden), "Revenue": SALES + COSTS}
    lines |= {"Wages": WAGES, "Profit": SALES + COSTS - WAGES}
    source = project(folder, lines, {})
    assert definitions(source)["Revenue"] == "Shops + Web"
    revenue = wide(autofc.run(source, jobs=1)).Revenue
    assert revenue["2022Q4"] == approx(lines["Revenue"][-1], rel=0.15)


def test_a_sum_that_has_not_held_for_a_year_is_not_kept_by_its_blanks(folder):
    lately = np.arange(COUNT) >= COUNT - 5
    lines = {"Products": blank(SALES, lately), "Other": COSTS, "Revenue": SALES + COSTS}
    source = project(folder, lines | {"Wages": WAGES, "Profit": SALES + COSTS - WAGES}, {})
    assert definitions(source) == {"Profit": "Revenue − Wages"}


def test_a_line_that_was_nil_whenever_a_sum_held_is_no_part_of_it():
    old = np.arange(COUNT) < 18
    rows = {"Assets": SALES, "Claims": blank(SALES, ~old), "New drug": blank(WAGES, old)}
    lines = [Series(name, 0, values) for name, values in rows.items()]
    figures = LineMatrix(lines, list(rows), COUNT - 1, 4)
    assert figures.all_exceed_rounding({0: 1, 1: -1}) and not figures.all_exceed_rounding(
        {0: 1, 1: -1, 2: 1}
    )


def test_a_slight_line_in_two_sums_does_not_make_balances_of_the_p_and_l(folder):
    odd = np.where(np.arange(COUNT) == 2, 700.0, 0.0)
    held = {
        name: line(5e4, at, COUNT)
        for at, name in enumerate(("Cash", "Debtors", "Stock", "Goodwill", "Prepayments"), 4)
    }
    lines = {"Options": SALES, "Crypto": COSTS, "Fair value": odd, "Revenue": SALES + COSTS + odd}
    lines |= held | {"Total assets": sum(held.values()) + odd}
    written = {5: "SUM({0}2:{0}4)", 11: "SUM({0}6:{0}10)+{0}4"}
    kinds = plan_source(project(folder, lines, written)).graph.kinds
    assert (kinds["Options"], kinds["Revenue"], kinds["Stock"]) == ("flow", "flow", "balance")


def test_closing_cash_is_not_the_bottom_line_and_leaves_revenue_positive(folder):
    result, moves = SALES - COSTS - WAGES, line(900, 7, COUNT)
    lines = {"Revenue": SALES, "COGS": COSTS, "Wages": WAGES, "Operating result": result}
    lines |= {"Borrowed": moves, "Cash EOP": result + moves}
    plan = plan_source(project(folder, lines, {5: "{0}2-{0}3-{0}4", 7: "{0}5+{0}6"}))
    assert plan.books.headline[:2] == ("Revenue", "Operating result") and not plan.books.turned


def test_a_cash_flow_with_no_fourth_quarter_goes_on_and_a_half_yearly_dividend_does_not(folder):
    lines = {"Revenue": SALES, "COGS": COSTS, "Gross profit": SALES - COSTS}
    lines["Operating cash flow"] = blank(WAGES, np.arange(COUNT) % 4 == 3)
    lines["Dividends paid"] = blank(line(300, 8, COUNT), np.arange(COUNT) % 2 == 0)
    forecasts = wide(autofc.run(project(folder, lines, {}), jobs=1))
    assert forecasts["Operating cash flow"]["2022Q4"] == approx(WAGES[-1], rel=0.2)
    assert (forecasts["Dividends paid"].dropna() > 0).tolist() == [False, True, False, True]


def test_a_lapsed_subtotal_that_only_arithmetic_shows_is_not_counted_twice(folder):
    flu, polio, lately = COSTS, WAGES, np.arange(COUNT) >= COUNT - 4
    lines = {
        "Drugs": SALES,
        "Flu": flu,
        "Polio": polio,
        "Total vaccines": blank(flu + polio, lately),
    }
    source = project(folder, lines | {"Revenue": SALES + flu + polio}, {6: "SUM({0}2:{0}5)"})
    assert definitions(source)["Revenue"] == "Drugs + Flu + Polio"


def test_years_of_revenue_are_not_given_up_for_three_quarters_of_its_drivers(folder):
    early, users = np.arange(COUNT) < COUNT - 3, line(300, 8, COUNT)
    lines = {"Users": blank(users, early), "ARPU": blank(SALES / users, early), "Revenue": SALES}
    source = project(folder, lines, {})
    add_formulas(folder / "books.xlsx", filled_along("{0}2*{0}3", 4, COUNT - 1, COUNT + 1))
    assert "Revenue" not in definitions(source)


@pytest.mark.parametrize(
    ("period", "factor", "status"), [(-1, 2.0, "warning"), (-1, 1.05, "ok"), (-2, 2.0, "ok")]
)
def test_a_ratio_far_from_its_formula_in_the_last_period_has_a_warning(
    folder, period, factor, status
):
    users = line(300, 8, COUNT)
    lines = {"Revenue": SALES, "COGS": COSTS, "Profit": SALES - COSTS, "Users": users}
    lines["ARPU"] = SALES / users
    lines["ARPU"][period] *= factor
    source = project(folder, lines, {})
    add_formulas(folder / "books.xlsx", filled_along("{0}2/{0}5", 6, 2, COUNT - 1))
    ratio = autofc.run(source, jobs=1)["ARPU"]
    assert ratio.status == status and "does not tie" in ratio.remarks


def test_a_small_total_far_from_its_sum_in_the_last_period_has_only_a_note(folder):
    post, phones = line(20, 8, COUNT), line(30, 9, COUNT)
    lines = {"Revenue": SALES, "COGS": COSTS, "Profit": SALES - COSTS}
    lines |= {"Post": post, "Phones": phones, "Total office": post + phones}
    lines["Total office"][-1] *= 1.2
    source = project(folder, lines, {})
    add_formulas(folder / "books.xlsx", filled_along("{0}5+{0}6", 7, 2, COUNT))
    total = autofc.run(source, jobs=1)["Total office"]
    assert total.status == "ok" and "does not tie" in total.remarks
