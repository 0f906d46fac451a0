"""Checks that a reader of the accounts would make, and one exception for each cause."""

import numpy as np
import pandas as pd
import pytest

import autofc

from support import across, command, dated_lines, line, statement, write_book

SHARES = 2500.0 - 9 * np.arange(32) + np.random.default_rng(0).integers(0, 5, 32)


def failures(result):
    failed = result.checks[~result.checks.holds.astype(bool)]
    return set(zip(failed.check, failed.series, strict=True))


def test_sound_books_pass_every_check_of_sense():
    checks = autofc.forecast(statement().assign(Shares=SHARES), jobs=1).checks
    made = set(zip(checks.check, checks.series, strict=True))
    expected = {("sign", "Cost of sales"), ("margin", "Margin %"), ("actuals", "Shares")}
    assert made >= expected and checks.holds.all()


@pytest.mark.parametrize("last_quarter", [-23, 11])
def test_a_count_of_shares_by_subtraction_is_named(last_quarter):
    shares = np.where(np.arange(32) % 4 == 3, last_quarter, SHARES)
    result = autofc.forecast(statement().assign(**{"Average shares": shares}), jobs=1)
    series = result["Average shares"]
    assert series.status == "warning" and failures(result) == {("actuals", "Average shares")}
    assert f"cannot have: {last_quarter} in 2023Q4, " in series.remarks.replace("−", "-")


def test_a_negative_cost_and_the_margin_that_it_gives_are_one_exception():
    revenue = np.round(9000 - 140 * np.arange(32) + line(100, 1))
    profit = np.round(4100 + line(50, 3))
    lines = {"Revenue": revenue, "Cost of sales": revenue - profit, "Gross profit": profit}
    formulas = [
        {"name": "Cost of sales", "formula": "[Revenue] - [Gross profit]"},
        {"name": "Gross margin", "formula": "1 - [Cost of sales] / [Revenue]"},
    ]
    series = [{"pattern": "*"}, {"name": "Cost of sales", "role": "cost_of_sales"}]
    series += [{"name": "Revenue", "role": "revenue"}]
    result = autofc.forecast(dated_lines(lines), formulas=formulas, series=series, jobs=1)
    assert result["Cost of sales"].forecast.point[-1] < 0
    assert failures(result) >= {("sign", "Cost of sales"), ("margin", "Gross margin")}
    (concern,) = [each for each in result.concerns if "Gross margin" in each.lines]
    assert concern.series == "Cost of sales" and "keeps its sign" in concern.text


def test_a_steady_line_that_triples_fails_the_range_check():
    spiky = line(900, 1) * np.where(np.arange(32) == 17, 6, 1)  # An old spike widens its reach.
    data = dated_lines({"Spiky": spiky})
    for factor, holds in ((2, True), (3.5, False)):
        stated = {"name": "Spiky", "floor": factor * spiky[-4:].mean()}
        checks = autofc.forecast(data, series=[stated], jobs=1).checks
        assert checks.query("check == 'range'").holds.tolist() == [holds]


def test_years_that_differ_from_the_files_own_are_one_exception(folder):
    lines = {
        name: values.to_numpy() for name, values in statement().drop(columns="Margin %").items()
    }
    lines |= {"Capex": line(500, 7), "Dividends paid": line(300, 8)}
    years = {name: values.reshape(-1, 4).sum(axis=1) for name, values in lines.items()}
    years |= {name: 0.6 * years[name] for name in ("Capex", "Dividends paid")}
    rows = across(lines)
    rows[0] += [f"FY{year}" for year in range(2016, 2024)]
    for row in rows[1:]:
        row += years[row[0]].tolist()
    shown = command("run", write_book("books.xlsx", Accounts=rows), "--out", "run", "--jobs", 1)
    checks = pd.read_csv("run/checks.csv").query("check == 'filed_year'").set_index("series")
    assert set(checks.index[~checks.holds]) == {"Capex", "Dividends paid"} < set(checks.index)
    assert checks.largest_gap["Capex"] == pytest.approx(0.4 * lines["Capex"][-4:].sum())
    assert "1 to look at" in shown.text and "The same goes for" in shown.text


def test_growth_on_a_poor_quarter_is_no_exception():
    profit = line(1000, 1)
    profit[-2] = 20
    formulas = [{"name": "Growth", "formula": "[Profit] / previous([Profit], 4) - 1"}]
    result = autofc.forecast(dated_lines({"Profit": profit}), formulas=formulas, jobs=1)
    assert result["Growth"].forecast.point[2] > 20 and not failures(result)
