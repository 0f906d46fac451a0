"""The period, the quarter, the year to date and the year, and the commentary on them."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc.report.page.context import FigureFormat

from support import command, sheet_text, write_book, write_project

MONTHS = pd.period_range("2022-01", periods=48, freq="M")


def books():
    rng = np.random.default_rng(2)
    levels = {"Sales": 1000, "Materials": 400, "Wages": 200, "IT": 50}
    data = pd.DataFrame({n: rng.normal(v, v / 50, 48).round() for n, v in levels.items()}, MONTHS)
    data.insert(2, "Gross profit", data.Sales - data.Materials)
    data["Operating profit"] = data["Gross profit"] - data.Wages - data.IT
    return data


CONFIG = "budget: budget.csv\nformulas: {name: Margin, formula: '[Gross profit] / [Sales]'}"


def run(folder, months):
    data = books()
    budget = data.loc["2025":, ["Sales", "Materials", "Wages", "IT"]].copy()
    budget["IT"] -= 30  # The one real difference
    budget.to_csv("budget.csv")
    for count in (months - 1, months):
        command("run", write_project(folder, CONFIG, data[:count]), "--jobs", 1)
    earlier, latest = sorted(folder.glob("outputs/*/*"))
    return data, earlier, latest


def test_each_span_is_set_against_budget_the_last_forecast_and_last_year(folder):
    data, earlier, latest = run(folder, 44)
    table = pd.read_csv(latest / "variance.csv").set_index(["series", "span"])
    expected = pd.read_csv(earlier / "forecasts.csv").query("series == 'IT'").forecast.iloc[0]
    it = data.IT
    assert table.loc["IT", "period"].tolist() == approx(
        [it["2025-08"], it["2025-08"] - 30, expected, it["2024-08"]]
    )
    quarter = it["2025-07":"2025-08"].sum()
    assert table.loc["IT", "quarter"].tolist() == approx(
        [quarter, quarter - 60, it["2025-07"] + expected, it["2024-07":"2024-08"].sum()]
    )
    so_far = data["2025-01":"2025-08"].sum()
    assert table.budget["Operating profit", "year_to_date"] == approx(
        so_far["Operating profit"] + 240
    )
    assert table.loc["Margin", "year_to_date"][:2].tolist() == approx(
        [so_far["Gross profit"] / so_far.Sales] * 2
    )
    profit = so_far["Operating profit"]
    sentence = f"to date was {profit:,.0f}, which is 240 under budget. IT was 240 over budget."
    assert sentence in sheet_text(latest / "forecast.xlsx", "Variance")
    assert sentence in (latest / "report.html").read_text("utf-8")


def test_a_year_that_has_just_closed_is_covered(folder):
    data, _, latest = run(folder, 48)
    profit = data["Operating profit"]["2025"].sum()
    text = sheet_text(latest / "forecast.xlsx", "Variance")
    assert f"for 2025 was {profit:,.0f}, which is 360 under budget. IT was 360 over" in text


def test_a_decided_line_takes_its_budget_and_the_limits_of_its_misses():
    data = books()[:44]
    budget = books().loc["2025":, ["IT"]] + np.resize([8, -8], 12)[:, None]
    series = [{"pattern": "*"}, {"name": "IT", "forecast": "budget"}]
    result = autofc.forecast(data, series=series, budget=budget, levels=[80], jobs=1)
    forecast = result["IT"].forecast
    assert forecast.point[:4].tolist() == budget.IT[-4:].tolist()
    assert (forecast.upper[0] - forecast.lower[0])[:4] == approx(2 * 1.2816 * 8, rel=0.01)
    assert forecast.point[4:] == approx(50, rel=0.05) and result.checks.holds.all()
    yearly = pd.DataFrame({"FY2025": [1000]}, ["IT"])
    result = autofc.forecast(data, series=series, budget=yearly, jobs=1)
    assert result["IT"].forecast.point[:4].sum() == approx(1000 - data.IT["2025":].sum())
    assert "no budget ahead" in autofc.forecast(data, series=series, jobs=1)["IT"].remarks


def test_an_overrides_sheet_in_the_input_is_applied_once(folder):
    rows = [["Month", "Rent"], *([str(month), 100] for month in MONTHS[:30])]
    overrides = [["Series", "Period", "Add", "Reason"], ["Rent", "2024-08", 7, "Lease"]]
    write_book(folder / "a.xlsx", Actuals=rows, Overrides=overrides)
    (folder / "a.yaml").write_text("input: a.xlsx\noverrides: {path: a.xlsx, sheet: Overrides}")
    for source in ("a.xlsx", "a.yaml"):
        assert autofc.run(source, jobs=1)["Rent"].forecast.point[:3] == approx([100, 107, 100])


@pytest.mark.parametrize(
    ("number_format", "shown"),
    [
        ("#,##0.0,,", "−0.5"),
        ('#,##0.0,,"m";(#,##0.0,,"m")', "−0.5m"),
        ("#,##0,_)", "−470"),
        ("#,##0", "−470,187"),
    ],
)
def test_a_scaled_format_is_honoured(number_format, shown):
    assert FigureFormat.of(number_format).signed(-470186.8) == shown


def test_a_closed_line_with_no_budget_shows_none(folder):
    data = books()[:44].assign(Old=np.where(np.arange(44) < 30, 70.0, np.nan))
    series = [{"pattern": "*"}, {"name": "Old", "closed": "2024-06"}]
    autofc.write(autofc.forecast(data, series=series, jobs=1), folder)
    assert pd.read_csv("variance.csv").budget.isna().all()
