"""Volumes, prices, people and days, against a company that is worked out here in plain numpy."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc.errors import ConfigError

from editing import edited
from support import across, command, dated_lines, frame, line, wide, write_book

PAST, DAYS = 32, 365 / 4
FREE = [
    "Units sold", "Headcount", "Product sales", "Cost of sales", "Wages", "Rent", "Debtors",
    "Loans drawn", "Dividends paid",
]  # fmt: skip
WHAT_IFS = {
    "volume": {"series": "Units sold", "from": "2024Q2", "percent": -10},
    "price": {"series": "Average price", "from": "2024Q3", "percent": 5},
    "hiring": {"series": "Headcount", "from": "2024Q2", "add": 6},
    "debtors": {"series": "Debtor days", "from": "2024Q4", "add": 15},
    "loan": {"series": "Bank loan", "period": "2024Q3", "add": 5000},
    "dividend": {"series": "Dividends paid", "period": "2025Q1", "add": -2000},
}


def statements(free):
    """Three statements from the free lines. The first quarter opens the books."""
    x = {name: np.asarray(values, float) for name, values in free.items()}
    profit = x["Product sales"] - x["Cost of sales"] - x["Wages"] - x["Rent"]
    collected = -np.diff(x["Debtors"], prepend=x["Debtors"][0])
    net = profit + collected + x["Loans drawn"] + x["Dividends paid"]
    cash, loan = 9000 + np.cumsum(net), 4000 + np.cumsum(x["Loans drawn"])
    retained = 5000 + x["Debtors"][0] + np.cumsum(profit + x["Dividends paid"])
    return {name: x[name] for name in FREE[:6]} | {
        "Net profit": profit, "Average price": x["Product sales"] / x["Units sold"],
        "Debtors": x["Debtors"], "Cash": cash, "Total assets": x["Debtors"] + cash,
        "Bank loan": loan, "Retained earnings": retained,
        "Total liabilities and equity": loan + retained, "Profit for cash flow": profit,
        "Change in debtors": collected, "Loans drawn": x["Loans drawn"],
        "Dividends paid": x["Dividends paid"], "Net cash flow": net,
    }  # fmt: skip


def history():
    rng, times = np.random.default_rng(5), np.arange(PAST)
    units, heads = line(1000, 1), 40 + np.cumsum(rng.integers(-1, 3, PAST))
    sales = (units * 20 * 1.005**times * rng.normal(1, 0.004, PAST)).round()
    free = [
        units, heads, sales, (units * 9 * rng.normal(1, 0.004, PAST)).round(),
        (heads * 120 * rng.normal(1, 0.01, PAST)).round(),
        (900 + rng.normal(0, 30, PAST)).round(), (0.5 * sales * rng.normal(1, 0.02, PAST)).round(),
        1500.0 * np.isin(times, (9, 22)), -line(2500, 7),
    ]  # fmt: skip
    return dated_lines(statements(dict(zip(FREE, free, strict=True))))


@cache
def run():
    cases = {name: [change] for name, change in WHAT_IFS.items()} | {"all": [*WHAT_IFS.values()]}
    scenarios = [{"name": name, "overrides": changes} for name, changes in cases.items()]
    follows = [{"name": "Debtors", "follows": {"series": "Product sales", "by": 1}}]
    series = [{"pattern": "*"}, {"name": "Rent", "follows": "none"}, *follows]
    return autofc.forecast(history(), jobs=1, scenarios=scenarios, series=series)


def expected(wanted):
    """The future of every line: the base's free lines, changed by hand, and then the statements."""
    x, lead = {name: wide(run())[name].to_numpy() for name in FREE}, np.arange(8)
    volume = 1 - 0.1 * (lead >= 1) * ("volume" in wanted)
    price = 1 + 0.05 * (lead >= 2) * ("price" in wanted)
    heads = x["Headcount"] + 6 * (lead >= 1) * ("hiring" in wanted)
    days = x["Debtors"] / x["Product sales"] * DAYS + 15 * (lead >= 3) * ("debtors" in wanted)
    sales = x["Product sales"] * volume * price
    x |= {
        "Units sold": x["Units sold"] * volume, "Product sales": sales,
        "Cost of sales": x["Cost of sales"] * volume, "Headcount": heads,
        "Wages": x["Wages"] * heads / x["Headcount"], "Debtors": sales * days / DAYS,
        "Loans drawn": x["Loans drawn"] + 5000 * (lead == 2) * ("loan" in wanted),
        "Dividends paid": x["Dividends paid"] - 2000 * (lead == 4) * ("dividend" in wanted),
    }  # fmt: skip
    whole = statements({name: np.append(history()[name], x[name]) for name in FREE})
    return {name: values[PAST:] for name, values in whole.items()} | {"Debtor days": days}


def under(result, scenario):
    rows = result.scenarios.query("scenario == @scenario")
    return wide(result).assign(**rows.pivot(index="period", columns="series", values="forecast"))


@pytest.mark.parametrize("scenario", [*WHAT_IFS, "all"])
def test_each_what_if_and_all_together_agree_with_numpy(scenario):
    found = under(run(), scenario)
    for name, values in expected(WHAT_IFS if scenario == "all" else [scenario]).items():
        assert found[name].tolist() == approx(values.tolist(), abs=1e-6), name
    assert run().checks.holds.all()


def test_the_same_what_ifs_as_overrides_of_the_base():
    overrides = [change | {"reason": "Plan"} for change in WHAT_IFS.values()]
    series = [{"pattern": "*"}, {"name": "Rent", "follows": "none"}]
    series.append({"name": "Debtors", "follows": {"series": "Product sales", "by": 1}})
    found = wide(autofc.forecast(history(), jobs=1, overrides=overrides[::-1], series=series))
    for name, values in expected(WHAT_IFS).items():
        assert found[name].tolist() == approx(values.tolist(), abs=1e-6), name


def trading(**more):
    lines = history()[["Units sold", "Product sales", "Cost of sales"]].assign(
        Services=line(8000, 3)
    )
    lines.insert(1, "Service sales", lines.pop("Services"))
    lines.insert(3, "Revenue", lines["Service sales"] + lines["Product sales"])
    return lines.assign(Profit=lines.Revenue - lines["Cost of sales"], **more)


def moves(data, change, **keys):
    """Each line in a scenario as a multiple of the base, in the last quarter."""
    scenarios = [{"name": "S", "overrides": [{"from": "2024Q1"} | change]}]
    result = autofc.forecast(data, jobs=1, models=["theta"], scenarios=scenarios, **keys)
    assert result.checks.holds.all()
    return (under(result, "S") / wide(result)).iloc[-1]


def test_books_without_a_price_are_given_one():
    assert moves(trading(), {"series": "Units sold", "percent": -10})[
        ["Product sales", "Cost of sales", "Service sales", "Product sales per unit"]
    ].tolist() == approx([0.9, 0.9, 1, 1])
    assert moves(trading(), {"series": "Product sales per unit", "percent": 8})[
        ["Product sales", "Cost of sales", "Units sold"]
    ].tolist() == approx([1.08, 1, 1])


def test_a_price_that_is_forecast_moves_no_cost_either():
    data = trading(Price=history()["Average price"])
    formulas = [{"name": "Product sales", "formula": "[Units sold] * [Price]"}]
    keys = {
        "formulas": formulas,
        "series": [{"pattern": "*"}, {"name": "Price", "structure": "none"}],
    }
    found = moves(data, {"series": "Price", "percent": 8}, **keys)
    assert found[["Product sales", "Cost of sales"]].tolist() == approx([1.08, 1])


def test_revenue_per_head_makes_no_sales_of_hiring():
    data = trading(Headcount=history().Headcount)
    data["Average revenue per head"] = data.Revenue / data.Headcount
    assert moves(data, {"series": "Headcount", "percent": 20}).Revenue == 1


@pytest.mark.parametrize("how", [{"value": 12000}, {"add": 3000}, {"percent": 20}])
@pytest.mark.parametrize("line_name", ["Service sales", "Cost of sales"])
def test_a_scenario_goes_on_top_of_an_override(how, line_name):
    override = {"series": line_name, "from": "2024Q1", "reason": "Agreed"} | how
    found = moves(trading(), {"series": "Revenue", "percent": -10}, overrides=[override])
    assert found[["Product sales", "Service sales", "Cost of sales"]].tolist() == approx([0.9] * 3)


def test_a_scenario_spares_what_is_certain_unless_it_names_it():
    certain = {"from": "2024Q1", "value": 12000, "certain": True, "reason": "Contract"}
    overrides = [certain | {"series": name} for name in ("Service sales", "Cost of sales")]
    found = moves(trading(), {"series": "Revenue", "percent": -10}, overrides=overrides)
    assert found[["Revenue", "Service sales", "Cost of sales"]].tolist() == approx([0.9, 1, 1])
    named = moves(trading(), {"series": "Service sales", "percent": -10}, overrides=overrides)
    assert named["Service sales"] == approx(0.9)


def test_units_do_not_move_the_parts_of_a_certain_total():
    overrides = [
        {"series": "Revenue", "from": "2024Q1", "add": 9, "certain": True, "reason": "Fixed"}
    ]
    found = moves(trading(), {"series": "Units sold", "percent": -10}, overrides=overrides)
    assert found[["Revenue", "Product sales per unit"]].tolist() == approx([1, 1 / 0.9])


def test_a_price_for_a_year_holds_in_each_quarter_and_cannot_be_certain():
    price = {"series": "Average price", "period": "2025", "value": 30, "reason": "List"}
    found = wide(autofc.forecast(history(), jobs=1, models=["theta"], overrides=[price]))
    assert found["Product sales"][4:].tolist() == approx((30 * found["Units sold"][4:]).tolist())
    with pytest.raises(ConfigError, match="'Product sales' would still be uncertain"):
        autofc.forecast(history(), overrides=[price | {"certain": True}])


def test_the_lines_sheet_pairs_an_amount_with_a_quantity(folder):
    lines = {name: values.to_numpy() for name, values in trading(Jobs=line(70, 11)).items()}
    command("run", write_book("books.xlsx", Accounts=across(lines)), "--out", "run", "--jobs", 1)
    before = pd.read_csv("run/forecasts.csv").groupby("series").forecast.last()
    with edited("run/forecast.xlsx", "copy.xlsx") as editor:
        editor.correct("Service sales", "Follows", "Jobs")
        editor.add("Overrides", series="Jobs", percent=-20, reason="Fewer", **{"from": "2024Q1"})
    assert command("revise", "copy.xlsx", "--jobs", 1).status == 0
    after = pd.read_csv("run/forecasts.csv").groupby("series").forecast.last()
    assert after["Service sales"] == approx(0.8 * before["Service sales"])
    assert after["Service sales per unit"] == approx(before["Service sales"] / before["Jobs"])


def test_units_that_the_config_makes_follow_revenue_do_not_lead_it_too():
    series = [{"pattern": "*"}, {"name": "Units sold", "follows": {"series": "Revenue", "by": 1}}]
    found = moves(trading(), {"series": "Revenue", "percent": -10}, series=series)
    assert found[["Units sold", "Product sales"]].tolist() == approx([0.9, 0.9])


@pytest.mark.parametrize(("firms", "added"), [("A", ["Debtor days"]), ("AB", [])])
def test_no_days_are_worked_out_across_a_list_of_companies(firms, added):
    names = [f"{firm} {line}" for firm in firms for line in ("revenue", "net income", "debtors")]
    result = autofc.forecast(frame(names), jobs=1)
    assert [series.name for series in result if series.name not in names] == added
