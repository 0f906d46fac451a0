"""Variances and ratios over a month, a quarter, the year to date and the year, against pandas."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc.errors import ConfigError
from autofc.periods import Calendar
from autofc.results.result import accounts_of
from autofc.results.variance import price_and_volume, stretches, variance_table
from autofc.runs.sources import plan_source
from autofc.timeline import Timeline

from support import across, add_formulas, filled_along, line, statement, write_book

MONTHS = pd.period_range("2022-01", "2025-12", freq="M")
SPANS = {"period": ("08", "08"), "quarter": ("07", "08"), "year_to_date": ("01", "08")}
FORMULAS = {
    "Margin": "[Profit] / [Sales]",
    "Growth": "[Sales] / previous([Sales], 12) - 1",
    "Leverage": "[Debtors] / sum([Profit], 12)",
}


def books(seed):
    rng = np.random.default_rng(seed)
    units, heads = line(500, seed, 48), 30.0 + np.cumsum(rng.integers(-1, 3, 48))
    sales, wages = (
        (units * rng.normal(20, 0.1, 48)).round(),
        (heads * rng.normal(90, 1, 48)).round(),
    )
    lines = {"Units sold": units, "Headcount": heads, "Sales": sales, "Wages": wages}
    return pd.DataFrame(
        lines | {"Profit": sales - wages, "Debtors": line(15000, 9 + seed, 48)}, MONTHS
    )


ACTUAL, BUDGET = books(1)[:"2025-08"], books(2)["2025-01":]


@cache
def run():
    formulas = [{"name": name, "formula": each} for name, each in FORMULAS.items()]
    keys = {"formulas": formulas, "models": ["theta"], "jobs": 1}
    return autofc.forecast(ACTUAL, budget=BUDGET.drop(columns="Profit"), **keys)


def variance(name, span):
    table = variance_table(accounts_of(run()), run().timeline, None).frame()
    return table.set_index(["series", "span"]).loc[name, span]


def part(data, span, year=2025):
    first, last = SPANS[span]
    return data[f"{year}-{first}" : f"{year}-{last}"]


def figures(data):
    sales = data.Sales.sum()
    return {
        "Sales": sales, "Profit": data.Profit.sum(), "Debtors": data.Debtors.iloc[-1],
        "Margin": data.Profit.sum() / sales,
        "Debtor days": data.Debtors.iloc[-1] / sales * 365 / 12 * len(data),
        "Sales per unit": sales / data["Units sold"].sum(),
    }  # fmt: skip


@pytest.mark.parametrize("span", SPANS)
def test_ratios_come_from_their_parts_in_every_span(span):
    parts = part(ACTUAL, span), part(BUDGET, span), part(ACTUAL, span, 2024)
    for name in figures(ACTUAL):
        found = variance(name, span)[["actual", "budget", "last_year"]]
        assert found.tolist() == approx([figures(each)[name] for each in parts]), name
    assert variance("Growth", span).actual == approx(
        parts[0].Sales.sum() / parts[2].Sales.sum() - 1
    )
    trailing = ACTUAL.Debtors.iloc[-1] / ACTUAL.Profit[-12:].sum()
    assert variance("Leverage", span).actual == approx(trailing)
    assert np.isnan(
        [variance("Growth", span).budget, variance("Sales", span).previous_forecast]
    ).all()


def test_the_year_is_its_actuals_and_forecast_against_the_whole_budget():
    found = variance("Sales", "year")
    outlook = ACTUAL.Sales["2025-01":].sum() + run()["Sales"].forecast.point[:4].sum()
    expected = [outlook, BUDGET.Sales.sum(), ACTUAL.Sales["2024-01":"2024-12"].sum()]
    assert found[["actual", "budget", "last_year"]].tolist() == approx(expected)


@pytest.mark.parametrize("span", SPANS)
@pytest.mark.parametrize(("amount", "quantity"), [("Sales", "Units sold"), ("Wages", "Headcount")])
def test_a_variance_splits_into_volume_and_price(span, amount, quantity):
    now, table = (
        part(ACTUAL, span).sum(),
        price_and_volume(accounts_of(run()), run().timeline, None),
    )
    found = table.frame().query("series == @amount and span == @span").set_index("against")
    for basis, then in (("budget", part(BUDGET, span)), ("last_year", part(ACTUAL, span, 2024))):
        then = then.sum()
        was, became = then[amount] / then[quantity], now[amount] / now[quantity]
        assert found.volume[basis] == approx((now[quantity] - then[quantity]) * was)
        assert found.price[basis] == approx((became - was) * now[quantity])
    assert len(found) == 2 and set(table.frame().series) == {"Sales", "Wages"}


def test_the_statements_quarters_have_the_days_of_a_quarter():
    row = run().statement.set_index("series").loc["Debtor days"]
    spring = ACTUAL["2025-04":"2025-06"]
    assert row["2025 Q2"] == approx(spring.Debtors.iloc[-1] / spring.Sales.sum() * 365 / 4)


def test_a_files_monthly_days_are_still_days_when_it_is_forecast_by_quarter(folder):
    data = books(1)[["Sales", "Wages", "Profit", "Debtors"]]
    data["Debtor days"] = data.Debtors / data.Sales * 30
    rows = [["Line", *MONTHS.strftime("%b %Y")], *([name, *data[name]] for name in data)]
    add_formulas(write_book("books.xlsx", Accounts=rows), filled_along("{0}5/{0}2*30", 6, 2, 49))
    (folder / "run.yaml").write_text("input: {path: books.xlsx, frequency: quarterly}")
    days = plan_source(folder / "run.yaml").books.lines["Debtor days"].actuals.values[-1]
    assert days == approx(data.Debtors.iloc[-1] / data.Sales[-3:].sum() * 90)


@pytest.mark.parametrize("twice", [False, True])
def test_a_formula_may_leave_out_the_sheet_where_that_is_clear(folder, twice):
    lines = {name: values.to_numpy() for name, values in statement().items()}
    other = {name: line(900, at) for at, name in enumerate(("Staff", "Rent", "Web")[: 2 + twice])}
    write_book("books.xlsx", Trading=across(lines), Branch=across(other))
    formula = "formulas: [{name: Mix, formula: '[Web] / [Revenue]'}]"
    (folder / "run.yaml").write_text(f"input: books.xlsx\n{formula}")
    if twice:
        with pytest.raises(ConfigError, match="could be any of 'Trading / Web' and 'Branch / Web'"):
            plan_source(folder / "run.yaml")
    else:
        mix = plan_source(folder / "run.yaml").books.lines["Mix"].actuals.values
        assert mix.tolist() == approx((lines["Web"] / lines["Revenue"]).tolist())


@pytest.mark.parametrize(
    ("frequency", "last", "expected"),
    [
        ("yearly", "2025", {"year": 1}),
        ("quarterly", "2025Q3", {"period": 1, "year_to_date": 3, "year": 4}),
        ("monthly", "2025-04", {"period": 1, "quarter": 1, "year_to_date": 4, "year": 12}),
        ("monthly", "2025-12", {"period": 1, "quarter": 3, "year_to_date": 12, "year": 12}),
    ],
)
def test_the_spans_of_each_calendar(frequency, last, expected):
    calendar = Calendar(frequency)
    found = stretches(Timeline(calendar, origin := calendar.parse(last), 12, (80.0,)))
    assert {each.span: len(each.periods) for each in found} == expected
    assert all(origin in each.periods for each in found)
    assert found[-1].heading == ("Actual" if last in ("2025", "2025-12") else "Outlook")
    labels = [each.label for each in found if each.span == "quarter"]
    assert labels == {"2025-04": ["Quarter to date"], "2025-12": ["Quarter"]}.get(last, [])


def test_a_ratios_own_budget_serves_a_period_and_its_parts_serve_longer_spans():
    formulas = {"Margin": FORMULAS["Margin"], "Rise": "[Sales] - previous([Sales])"}
    keys = {"formulas": [{"name": name, "formula": each} for name, each in formulas.items()]}
    result = autofc.forecast(ACTUAL, budget=BUDGET.assign(Margin=0.5), models=["theta"], **keys)
    table = variance_table(accounts_of(result), result.timeline, None).frame()
    budgets = table.set_index(["series", "span"]).budget
    assert budgets["Margin", "period"] == 0.5 and np.isnan(budgets["Rise", "quarter"])
    assert budgets["Margin", "quarter"] == approx(figures(part(BUDGET, "quarter"))["Margin"])


def test_a_yearly_line_has_the_budget_of_its_own_year():
    years = pd.period_range("2014", "2025", freq="Y")
    data = pd.DataFrame({"Sales": line(900, 1, 12)}, years)
    budget = pd.DataFrame({"Sales": [700.0, 800.0]}, years[-2:])
    result = autofc.forecast(data, budget=budget, models=["theta"], jobs=1)
    (row,) = variance_table(accounts_of(result), result.timeline, None).rows
    assert (row[:4], row[5]) == (("Sales", "year", data.Sales.iloc[-1], 800), data.Sales.iloc[-2])


def test_a_quarter_starts_where_the_fiscal_year_has_it():
    calendar = Calendar("monthly", fiscal_year_end=1)
    _, quarter, *_ = stretches(Timeline(calendar, calendar.parse("2025-06"), 12, (80.0,)))
    assert list(map(calendar.code, quarter.periods)) == ["2025-05", "2025-06"]


def test_a_closed_line_has_a_budget_of_nil_in_the_total_of_a_month():
    data = ACTUAL[["Sales", "Wages"]].assign(Rent=np.where(ACTUAL.index < "2024-06", 500.0, 0.0))
    keys = {"totals": [{"name": "Costs", "add": ["Wages", "Rent"]}], "models": ["theta"], "jobs": 1}
    series = [{"pattern": "*"}, {"name": "Rent", "closed": "2024-05"}]
    result = autofc.forecast(data, budget=BUDGET[["Sales", "Wages"]], series=series, **keys)
    table = variance_table(accounts_of(result), result.timeline, None).frame()
    assert table.set_index(["series", "span"]).budget["Costs", "period"] == BUDGET.Wages["2025-08"]
