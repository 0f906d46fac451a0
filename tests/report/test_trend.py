"""The trend exhibit, against statsmodels and against LibreOffice's working of its formulas."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from statsmodels.stats.stattools import durbin_watson

from support import (
    ROOT,
    command,
    dated,
    dated_lines,
    frame,
    seasonal_values,
    sheet_table,
    sheet_text,
    through_libreoffice,
    write_project,
)

PLAIN = "structure: none\n"
TYPED = "=1+1 O'Neil"


def awkward():
    names = ["Claims", "Gaps", "Refunds", "Profit", "Early", "Young", "Short", "Sparse", TYPED]
    data = frame(names, 24).assign(Rent=500.0, Huge=1e300 * seasonal_values(24))
    data.loc[data.index[[3, 17, 18]], "Gaps"] = np.nan
    data["Refunds"] *= -1
    data.loc[data.index[10], "Profit"] = 0
    data.loc[data.index[-4:], "Early"] = np.nan
    data.loc[data.index[:-7], "Young"] = np.nan
    data.loc[data.index[:-5], "Short"] = np.nan
    data.loc[data.index[[17, 21]], "Sparse"] = np.nan
    return data


def exhibit(folder, data, config=PLAIN, *options):
    outcome = command(
        "trend", write_project(folder, config, data), "--out", folder / "out", *options
    )
    return outcome, pd.read_csv(folder / "out" / "trend.csv")


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trend")
    return *exhibit(folder, awkward()), folder / "out" / "trend.xlsx"


def by_statsmodels(series, periods, season, is_exponential=True):
    """The trend, its standard error, R² and Durbin-Watson."""
    values = series[: series.last_valid_index()].to_numpy()[-periods:]
    times = np.arange(periods)
    y = np.log(np.abs(values)) if is_exponential else values
    data = pd.DataFrame({"y": y, "t": times, "place": times % season})
    fit = smf.ols("y ~ t + C(place)", data).fit()
    trend, error = season * fit.params["t"], season * fit.bse["t"]
    if is_exponential:
        trend, error = np.exp(trend) - 1, np.exp(trend) * error
    return [trend, error, fit.rsquared, durbin_watson(fit.resid)]


def assert_as_statsmodels(table, series, season, windows):
    rows = table[table.series == series.name]
    assert list(rows.periods) == windows
    for periods, row in zip(windows, rows.to_numpy(), strict=True):
        assert list(row[2:6]) == approx(by_statsmodels(series, periods, season))
        assert list(row[6:10]) == approx(by_statsmodels(series, periods, season, False))


@pytest.mark.parametrize(
    ("name", "windows", "note"),
    [
        ("Claims", [8, 12, 16, 20, 24], ""),
        ("Gaps", [8, 12, 16, 20, 24], "skip 3 quarters"),
        ("Refunds", [8, 12, 16, 20, 24], "that of its size"),
        ("Early", [8, 12, 16, 20], "It ends in 2014Q4"),
        ("Young", [7], "only 7 figures"),
    ],
)
def test_quarters_agree_with_statsmodels(example, name, windows, note):
    table = example[1]
    assert ",".join(table.columns[:5]) == "series,periods,annual_trend,standard_error,r_squared"
    assert_as_statsmodels(table, awkward()[name], 4, windows)
    assert note in table[table.series == name].notes.fillna("").iloc[0]


@pytest.mark.parametrize(
    ("freq", "season", "windows"), [("M", 12, [24, 36, 48, 60, 65]), ("Y", 1, [5, 7, 10, 12])]
)
def test_months_and_years_agree_with_statsmodels(tmp_path, freq, season, windows):
    series = dated(seasonal_values(windows[-1], season=season), freq=freq)
    outcome, table = exhibit(tmp_path, series.to_frame())
    assert outcome.status == 0
    assert_as_statsmodels(table, series, season, windows)


def test_a_window_that_cannot_be_fitted_is_blank_and_says_why(example):
    outcome, table, path = example
    profit, short, sparse, rent = (
        table[table.series == name] for name in ("Profit", "Short", "Sparse", "Rent")
    )
    assert list(profit.annual_trend.notna()) == [True, True, False, False, False]
    assert profit.linear_annual_change.notna().all()
    assert "include 2012Q3 have no exponential trend" in sheet_text(path, "Profit")
    assert list(short.periods) == [5] and short.linear_annual_change.isna().all()
    assert "needs 6 quarters" in short.notes.iloc[0]
    assert list(sparse.annual_trend.isna()) == [True, False, False, False, False]
    assert "last 8 quarters have too many gaps" in sparse.notes.iloc[0]
    assert (rent.annual_trend == 0).all() and rent.r_squared.isna().all()
    assert (
        outcome.status == 1
        and "9 of 11 series have a trend. No trend: Short and Huge" in outcome.text
    )


def test_a_name_is_never_a_formula(example):
    _, table, path = example
    book = openpyxl.load_workbook(path)
    cells = [cell for sheet in book for cell in sheet["A"] if cell.value == TYPED]
    assert [cell.data_type for cell in cells] == ["s", "s"] and f"'{TYPED}" in set(table.series)


def cells_of(path):
    sheets = openpyxl.load_workbook(path, data_only=True).worksheets[:-1]
    cells = ((sheet.title, cell) for sheet in sheets for row in sheet.rows for cell in row)
    return {(name, cell.coordinate): cell.value for name, cell in cells if cell.value is not None}


def test_the_formulas_give_the_saved_figures_and_follow_an_actual(example):
    """Saving by openpyxl drops every saved value, so LibreOffice works each one out."""
    book, data, path = openpyxl.load_workbook(example[2]), awkward(), example[2]
    typed = {"Claims": (22, 300), "Profit": (10, 210)}
    for name, (place, value) in typed.items():
        before = approx(data[name].iloc[place])
        (cell,) = (cell for cell in book[name]["C"] if cell.value == before)
        cell.value = data.loc[data.index[place], name] = value
    book.save(edited := path.with_name("edited.xlsx"))
    saved, worked = cells_of(path), cells_of(edited := through_libreoffice(edited))
    rows = {row["Series"]: row for row in sheet_table(path, "Summary")}
    changed = [str(5 + list(rows).index(name)) for name in typed]
    kept = [key for key in saved if key[0] not in typed and key[0] != "Summary"]
    kept += [key for key in saved if key[0] == "Summary" and key[1][1:] not in changed]
    assert {key: worked[key] for key in kept} == approx({key: saved[key] for key in kept}, abs=1e-8)
    for name, row in zip(typed, changed, strict=True):
        recent = [by_statsmodels(data[name], periods, 4)[0] for periods in (8, 12, 16, 20)]
        linear = by_statsmodels(data[name], 24, 4, False)[0]
        expected = [*recent, *by_statsmodels(data[name], 24, 4), linear]
        assert [worked["Summary", letter + row] for letter in "BCDEFGHIJ"] == approx(expected)


def test_the_chart_and_the_seasonal_terms_of_an_exact_series(tmp_path):
    factors, line = [1.25, 0.8, 2, 0.5], 100 * 1.1 ** (np.arange(8) / 4)
    exhibit(
        tmp_path, dated_lines({"Exact": line * np.tile(factors, 2)}), PLAIN, "--year-end", "Jun"
    )
    sheet = openpyxl.load_workbook(tmp_path / "out" / "trend.xlsx", data_only=True)["Exact"]
    rows = {row[0]: row[1:] for row in reversed(list(sheet.values))}
    assert [rows[quarter][0] for quarter in ("Q3", "Q4", "Q1", "Q2")] == approx(factors)
    assert rows["All 8"] == approx(("FY2016 Q3", 8, 0.1, 0, 1, "n/a", line[-1]))
    charted = sheet._charts[0].series[1].val.numRef
    assert [cell.value for (cell,) in sheet[charted.f.partition("!")[2]]] == approx(line)
    assert [float(point.v) for point in charted.numCache.pt] == approx(line)


def test_a_config_chooses_the_series_the_span_and_the_number_of_sheets(tmp_path):
    config = "series: [Claims, Absent]\ndefaults: {start: 2015Q1, end: 2018Q2}\n"
    outcome, table = exhibit(tmp_path, frame(), config + "workbook: {series_sheets: 0}\n")
    assert_as_statsmodels(table, frame().Claims[:"2018Q2"], 4, [8, 12, 14])
    assert set(table.series) == {"Claims", "Absent"} and outcome.status == 1
    claims, absent = sheet_table(tmp_path / "out" / "trend.xlsx", "Summary")
    assert claims["All\nquarters"] == approx(table.annual_trend[2])
    assert "no series 'Absent'" in absent["Notes"]


def test_a_ledger_is_shown_in_natural_signs_and_written_in_its_own(folder):
    ledger = ROOT / "tests" / "fixtures" / "format-2-signed" / "ledger.csv"
    command("trend", ledger, "--out", "out")
    written = pd.read_csv("out/trend.csv").query("series.str.contains('Sales')").iloc[-1]
    rows = openpyxl.load_workbook("out/trend.xlsx", data_only=True)["Summary"].values
    (shown,) = (row for row in rows if row[0] == written.series)
    assert written.annual_trend > 0 > written.linear_annual_change == approx(-shown[9])


def test_neither_an_input_nor_an_earlier_exhibit_is_lost(folder):
    frame().to_csv("trend.csv")
    outcome = command("trend", "trend.csv", "--out", ".")
    assert outcome.status == 2 and "is an input" in outcome.text
    assert command("trend", "trend.csv").status == 0
    frame()[-3:].to_csv("trend.csv")
    assert "left alone" in command("trend", "trend.csv").text
    assert len(pd.read_csv("outputs/trend/2019Q4/trend.csv")) == 10
