"""Budgets: where they are read from, and what is said of each line and year."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import autofc

from support import (
    command,
    dated,
    dated_lines,
    line,
    pinned,
    sheet_text,
    statement,
    turned,
    write_book,
)

QUARTERS = [f"Q{at % 4 + 1} {2022 + at // 4}" for at in range(12)]
SALES = [100.0 + 2 * at for at in range(10)]  # 2024 is 116 + 118, and then 120 + 122
PLAN = [115.0, 120.0, 125.0, 130.0]


def budget_of(result):
    return result.budget.set_index(["series", "year"])


MARKED = [
    [None, *["Actual"] * 10, *["Budget"] * 4],
    ["Line", *QUARTERS[:10], *QUARTERS[8:]],
    ["Sales", *SALES, *PLAN],
]
PAIRED = [
    ["Line", *(cell for label in QUARTERS for cell in (label, None, None))],
    [None, *["Actual", "Budget", "Var"] * 12],
    [
        "Sales",
        *(
            cell
            for a, b in zip([*SALES, None, None], [None] * 8 + PLAN, strict=True)
            for cell in (a, b, 7)
        ),
    ],
]
LONG = [["Quarter", "Line", "Value", "Version"]]
LONG += [[q, "Sales", v, "Actual"] for q, v in zip(QUARTERS, SALES, strict=False)]
LONG += [[q, "Sales", v, "Budget"] for q, v in zip(QUARTERS[8:], PLAN, strict=True)]
ACTUALS = [["Line", *QUARTERS[:10]], ["Sales", *SALES]]
LAYOUTS = {
    "marked columns": {"P&L": MARKED},
    "marked rows": {"P&L": turned(MARKED)},
    "marks written once": {"P&L": [[None, "Actual", *[None] * 9, "Budget"], *MARKED[1:]]},
    "pairs under a period": {"P&L": PAIRED},
    "long": {"P&L": LONG},
    "headed periods": {"P&L": [ACTUALS[0] + [f"{q} Budget" for q in QUARTERS[8:]], MARKED[2]]},
    "headed year": {"P&L": [ACTUALS[0] + ["Budget FY24"], ACTUALS[1] + [490]]},
    "lettered year": {"P&L": [ACTUALS[0] + ["2024B"], ACTUALS[1] + [490]]},
    "a row": {"P&L": [["Line", *QUARTERS], ACTUALS[1], ["Sales budget", *[None] * 8, *PLAN]]},
    "a sheet": {"P&L": ACTUALS, "Budget": [["Line", *QUARTERS[8:]], ["Sales", *PLAN]]},
    "a sheet of one year": {"P&L": ACTUALS, "Budget 24": [["Line", "FY24"], ["sales", 490]]},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_budget_in_the_input(tmp_path, layout):
    result = autofc.run(write_book(tmp_path / "a.xlsx", **LAYOUTS[layout]), jobs=1)
    assert [series.name for series in result] == ["Sales"]
    (row,) = result.budget.to_dict("records")
    assert row == pytest.approx(
        {
            "series": "Sales", "year": "2024", "actual_to_date": 234, "outlook": 476, "budget": 490,
            "variance": -14, "chance": 0, "verdict": "adverse", "run_rate_needed": 128,
            "favourable": "up", "growth_needed": 256 / 226 - 1, "growth_forecast": 242 / 226 - 1,
                "revenue_change_needed": np.nan,
            }, nan_ok=True
        )  # fmt: skip


MONTHS = pd.period_range("2024-01", periods=12, freq="M").strftime("%b %Y").tolist()
FILES = {
    "by quarter": [["Quarter", "Sales"], *map(list, zip(QUARTERS[8:], PLAN, strict=True))],
    "by month": [["Line", *MONTHS], ["Sales", *[40] * 11, 50]],
    "by year": [["Line", "FY24", "FY25"], ["Sales", 490, 500]],
    "headed years": [["Line", "2024 Budget", "2025 Budget"], ["Sales", 490, 500]],
    "one year": [["The plan"], ["Line", "Unit", "Budget 2024"], ["Sales", "GBP", 490]],
    "one year down": [["Year", "Sales"], [2024, 490]],
    "one year, long": [["series", "year", "budget"], ["Other", 2024, 1], ["Sales", 2024, 490]],
}


@pytest.mark.parametrize("layout", FILES)
def test_a_budget_in_a_file_of_its_own(tmp_path, layout):
    write_book(tmp_path / "a.xlsx", Actuals=ACTUALS, Agreed=FILES[layout])
    (tmp_path / "a.yaml").write_text("input: a.xlsx\nbudget: {path: a.xlsx, sheet: Agreed}")
    result = autofc.run(tmp_path / "a.yaml", jobs=1)
    assert len(result) == 1 and budget_of(result).budget["Sales", "2024"] == 490


def test_actuals_stand_in_where_the_budget_covers_only_the_rest_of_the_year():
    result = autofc.forecast(
        dated(SALES, "Sales", "2022Q1"), budget=dated([125, 130], "Sales", "2024Q3")
    )
    assert result.budget.budget.tolist() == [116 + 118 + 125 + 130]


def random_walk():
    """A walk to mid-2024, the settings that give it its true model, and its year's outlook."""
    walk = dated(500 + np.cumsum(np.random.default_rng(1).normal(0, 5, 30)), "Sales", "2017Q1")
    arima = pinned((0, 1, 0), trend="none", fixed={"sigma2": 25})
    settings = {"arima": arima, "transform": "none", "forecast": "best"}
    return walk, settings, walk.iloc[-2] + 3 * walk.iloc[-1]


def test_the_chance_is_that_of_a_random_walks_sum():
    """The year's last two quarters have errors e1 and e1 + e2, so their sum has variance 5σ²."""
    walk, settings, outlook = random_walk()
    for gap, way in ((-15, "up"), (4, "up"), (4, "down")):
        budget = pd.DataFrame({"FY24": [outlook + gap]}, ["Sales"])
        entry = {"name": "Sales", "favourable": way}
        chance = autofc.forecast(walk, budget=budget, series=entry, **settings).budget.chance[0]
        above = stats.norm.sf(gap, scale=5 * np.sqrt(5))
        assert chance == pytest.approx(above if way == "up" else 1 - above, abs=0.005)


@pytest.mark.parametrize(("chance", "status"), [(0.08, "warning"), (0.12, "ok")])
def test_a_budget_is_unlikely_under_one_chance_in_ten(chance, status):
    walk, settings, outlook = random_walk()
    budget = pd.DataFrame({"FY24": [stats.norm.isf(chance, outlook, 5 * np.sqrt(5))]}, ["Sales"])
    assert autofc.forecast(walk, budget=budget, **settings)["Sales"].status == status


@pytest.fixture(scope="module")
def accounts():
    data = statement(30)
    leaves = ["Shop", "Web", "Cost of sales", "Staff", "Rent"]
    return data, (1.04 * data[-6:-2].sum()[leaves]).to_frame("FY23")


def test_totals_and_ratios_get_their_budgets_from_their_lines(accounts):
    data, budget = accounts
    result, year = autofc.forecast(data, budget=budget, jobs=1), budget.FY23
    rows, gross = result.budget.set_index("series"), year.Shop + year.Web - year["Cost of sales"]
    assert rows.budget["Net income"] == pytest.approx(0.75 * (gross - year.Staff - year.Rent))
    assert rows.budget["Margin %"] == pytest.approx(gross / (year.Shop + year.Web))
    to_date = data[-2:].sum()
    assert rows.actual_to_date["Margin %"] == pytest.approx(
        to_date["Gross profit"] / to_date.Revenue
    )
    assert set(rows.index[rows.favourable == "down"]) == {"Cost of sales", "Staff", "Rent", "Tax"}
    assert ((rows.chance > 0.5) == (rows.verdict == "favourable"))[
        abs(rows.chance - 0.5) > 0.1
    ].all()
    pd.testing.assert_frame_equal(result.forecasts, autofc.forecast(data, jobs=1).forecasts)


@pytest.mark.parametrize("name", ["Profit", "Margin %", "Shop"])
def test_a_budget_at_a_years_limit_has_that_limits_chance(accounts, name):
    years = autofc.forecast(accounts[0], jobs=1).annual.set_index(["series", "year"])
    budget = pd.DataFrame(
        {"FY23": [years.upper_80[name, "2023"]], "FY24": [years.lower_95[name, "2024"]]}, [name]
    )
    rows = budget_of(autofc.forecast(accounts[0], budget=budget, jobs=1)).chance[name]
    assert rows.tolist() == pytest.approx([0.1, 0.975], abs=1e-3)


def test_a_cost_that_is_stored_as_a_negative_is_better_the_higher_it_is():
    rows = {"Sales": line(900, 1), "Wages": -line(500, 2)}
    data = dated_lines(rows | {"Profit": rows["Sales"] + rows["Wages"]})
    budget = pd.DataFrame({"FY24": [-9000.0]}, ["Wages"])
    row = autofc.forecast(data, budget=budget, jobs=1).budget.iloc[0]
    assert (row.verdict, row.favourable, row.chance) == ("favourable", "up", 1) and row.variance > 0


def test_a_budget_is_an_exception_only_when_it_becomes_unlikely(folder):
    data = dated_lines({"Sales": line(900, 1, 31)})
    write_book(folder / "b.xlsx", Budget=[["Line", "FY23"], ["Sales", 9000], ["Salles", 1]])
    (folder / "plan.yaml").write_text("input: data.csv\nbudget: b.xlsx")
    texts = []
    for length in (30, 31):
        data[:length].to_csv("data.csv")
        texts.append(command("run", "plan.yaml").text)
    assert "unlikely to make its 2023 budget" in texts[0] and "none needs a look" in texts[1]
    assert "1 line of the budget could not be used: 'Salles'" in texts[1]
    workbook = folder / "outputs/plan/2023Q3/forecast.xlsx"
    assert "unlikely to make" in sheet_text(workbook, "Warnings")
    assert "Did you mean 'Sales'? It is at b.xlsx, sheet 'Budget', cell B3" in sheet_text(
        workbook, "Budget"
    )
    columns = pd.read_csv(workbook.with_name("budget.csv")).columns[:7]
    assert ",".join(columns) == "series,year,actual_to_date,outlook,budget,variance,chance"


@pytest.mark.parametrize("figure", [-480.0, 480_000.0])
def test_a_budget_in_other_terms_is_queried(figure):
    budget = pd.DataFrame({"FY24": [figure]}, ["Sales"])
    result = autofc.forecast(dated(SALES, "Sales", "2022Q1"), budget=budget)
    assert "Check the budget's sign and units" in result.exceptions.text[0]


def test_a_row_named_budget_is_still_forecast_when_the_config_names_it():
    data = dated_lines({"Sales": line(900, 1), "Sales budget": line(900, 2)})
    assert len(autofc.forecast(data, series=["Sales", "Sales budget"], jobs=1)) == 2


def test_a_budget_past_the_horizon_is_not_lost_silently():
    budget = pd.DataFrame({"FY24": [490.0]}, ["Sales"])
    result = autofc.forecast(dated(SALES, "Sales", "2022Q1"), 1, budget=budget)
    assert "Raise `horizon`" in result.notices[0]


@pytest.mark.parametrize(("shortfall", "is_material"), [(0.004, False), (0.006, True)])
def test_a_certain_miss_is_an_exception_only_if_it_is_material(shortfall, is_material):
    budget = pd.DataFrame({"FY24": [476 / (1 - shortfall)]}, ["Sales"])
    result = autofc.forecast(dated(SALES, "Sales", "2022Q1"), budget=budget)
    assert result.budget.chance[0] < 0.01
    assert ("unlikely to make" in result["Sales"].remarks) == is_material


@pytest.mark.parametrize(("kind", "needed"), [("flow", 128), ("balance", np.nan), ("rate", np.nan)])
def test_only_a_flow_has_a_run_rate(kind, needed):
    budget = pd.DataFrame({"FY24": [490.0]}, ["Sales"])
    result = autofc.forecast(dated(SALES, "Sales", "2022Q1"), budget=budget, kind=kind)
    assert result.budget.run_rate_needed[0] == pytest.approx(needed, nan_ok=True)
