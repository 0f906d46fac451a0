"""A workbook with a tab for each entity: its members, their group, and a tab of their total."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc.runs.sources import plan_source

from support import sheet_rows, write_book

MONTHS = pd.period_range("2023-01", periods=30, freq="M")
QUICK = "backtest: false\ndefaults: {models: [theta]}\n"


def accounts(seed, size):
    rng = np.random.default_rng(seed)
    sales = size * np.exp(np.cumsum(rng.normal(0.01, 0.04, 30)))
    lines = {"Sales": sales, "Cost of sales": 0.4 * sales * rng.normal(1, 0.02, 30)}
    lines["Wages"] = 0.3 * size * rng.normal(1, 0.03, 30)
    return with_profit(pd.DataFrame(lines, MONTHS.astype(str)).round(2))


def with_profit(lines):
    profit = lines.Sales + lines.get("Royalties", 0) - lines["Cost of sales"] - lines.Wages
    return lines.assign(**{"Net profit": profit, "Margin %": profit / lines.Sales})


TABS = {"North": accounts(1, 900), "South": accounts(2, 1800), "West": accounts(3, 500)}
WHOLE = with_profit(sum(TABS.values()))


def workbook(path="a.xlsx", **tabs):
    rows = {
        name: [[None, *lines.index], *([line, *lines[line]] for line in lines)]
        for name, lines in tabs.items()
    }
    return write_book(Path(path), **rows)


def actuals(plan, name):
    return plan.books.lines[name].actuals.values


def test_the_group_adds_the_tabs_up_and_has_their_ratios(folder):
    workbook(**TABS)
    edit = "scenarios: {name: Down, overrides: {series: South, from: 2025-07, percent: -10}}\n"
    formula = "formulas: {name: Gross, formula: '[Sales] - [Cost of sales]'}"
    Path("a.yaml").write_text("input: a.xlsx\n" + QUICK + edit + formula)
    autofc.write(result := autofc.run("a.yaml", jobs=1), "out")
    for name in WHOLE:
        assert result[name].history.values == approx(WHOLE[name])
    profits = sum(result[f"{tab} / Net profit"].forecast.point for tab in TABS)
    assert result["Net profit"].forecast.point == approx(profits)
    assert result["Margin %"].forecast.point == approx(profits / result["Sales"].forecast.point)
    assert result["West / Gross"].history.values == approx(
        TABS["West"].Sales - TABS["West"]["Cost of sales"]
    )
    for tab, factor in (("South", 0.9), ("North", 1)):
        costs = [
            result.paths(f"{tab} / Cost of sales", case).mean().sum() for case in (None, "Down")
        ]
        assert costs[1] / costs[0] == approx(factor, abs=0.02)
    assert [row[0] for row in sheet_rows("out/forecast.xlsx", "Group")[4:7]] == list(WHOLE)[:3]
    assert sheet_rows("out/forecast.xlsx", "South")[0][0] == "South"
    assert not result.concerns


def test_files_are_members_too_and_one_may_have_a_line_of_its_own(folder):
    royalties = pd.Series(np.random.default_rng(4).normal(50, 9, 30).round(2), WHOLE.index)
    north = TABS["North"].iloc[:, :3].assign(Royalties=royalties)
    Path("books").mkdir()
    for name, lines in (TABS | {"North": with_profit(north)}).items():
        workbook(f"books/{name} P&L 2025.xlsx", Sheet1=lines)
    plan = plan_source(Path("books"))
    assert actuals(plan, "Net profit") == approx(WHOLE["Net profit"] + royalties)
    assert plan.graph.derived["Net profit"].text == "Sales − Cost of sales − Wages + Royalties"
    assert plan.books.headline[:2] == ("Sales", "Net profit")


@pytest.mark.parametrize("name", ["Consolidated", "Acme"])
def test_a_tab_of_the_total_is_recognised_and_checked(folder, name):
    total = WHOLE.copy()
    total.loc["2025-05", "Wages"] += 100
    plan = plan_source(workbook(**{name: total}, **TABS))
    assert "Sales" not in plan.books.lines
    assert (
        plan.graph.derived[f"{name} / Sales"].text == "North / Sales + South / Sales + West / Sales"
    )
    assert plan.books.headline.profit == f"{name} / Net profit"
    (note,) = plan.books.lines[f"{name} / Wages"].actuals.notes
    assert "in May 2025, where the file has 100" in note.text


@pytest.mark.parametrize(
    "tabs",
    [
        dict(zip(("Base case", "Upside", "Downside"), TABS.values(), strict=True)),
        dict(zip(("Premiums", "Claims", "Exposure"), TABS.values(), strict=True)),
        {"One": TABS["North"], "Two": TABS["North"].assign(Wages=TABS["South"].Wages)},
        {"Total": WHOLE, "North": TABS["North"]},
    ],
)
def test_versions_and_measures_make_no_group(folder, tabs):
    assert not plan_source(workbook(**tabs)).books.ledger.copies


def test_tabs_in_two_currencies_are_translated_or_left_apart(folder):
    plan = plan_source(workbook(**{"North (GBP)": TABS["North"], "South (EUR)": TABS["South"]}))
    assert "Sales" not in plan.books.lines and "not added up" in next(plan.notices)
    rates = pd.DataFrame({"average": np.linspace(0.8, 0.9, 30), "closing": 0.7}, WHOLE.index)
    rates.rename_axis("period").assign(currency="EUR").to_csv("rates.csv")
    Path("a.yaml").write_text("input: a.xlsx\ncurrency: GBP\nrates: rates.csv\n" + QUICK)
    autofc.write(result := autofc.run("a.yaml", jobs=1), "out")
    expected = TABS["North"]["Net profit"] + TABS["South"]["Net profit"] * rates.average
    assert result["Net profit"].history.values == approx(expected)
    local = [result[f"{tab} / Sales"].forecast.point for tab in ("North (GBP)", "South (EUR)")]
    assert result["Sales"].forecast.point == approx(local[0] + 0.7 * local[1])
