import re
import zipfile
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.escape import unescape
from pytest import approx

import autofc
from autofc.report.excel import book as book_module
from autofc.report.excel import sheet as sheet_module

from support import frame, sheet_table, sheet_text

AWKWARD = [
    "=SUM(A1:A9)", "+plus", "-minus", "@at", "bell\x07", "Summary", "history", "Tax", "TAX",
    "a/b\\c?d*e[f]g:h'i", "'quoted'", "Gross written premiums, motor, commercial lines",
    "Gross written premiums, motor, personal lines", "売上 😀" * 9, "R&D <net>", "_x0041_",
]  # fmt: skip


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    data = frame(["Premiums", "Tiny", "Empty"]) * [1e6, 1e-4, float("nan")]
    result = autofc.forecast(data, jobs=1)
    return result, autofc.write(result, tmp_path_factory.mktemp("run"))[0]


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    result = autofc.forecast(frame(AWKWARD, 16), jobs=1)
    return autofc.write(result, tmp_path_factory.mktemp("awkward"))[0]


def test_sheets_and_their_order(run):
    sheets = openpyxl.load_workbook(run[1])
    names = [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
    assert names[0] == "Summary" and names[-2:] == ["Premiums", "Tiny"]
    assert {"Forecasts", "Limits", "Models", "Coefficients", "Warnings", "About"} < set(names)


def test_figures_are_the_results_own(run):
    result, path = run
    series, row = result["Premiums"], sheet_table(path, "Summary")[0]
    assert row["Last actual"] == approx(series.history.values[-1])
    assert row["Forecast 2020Q1"] == approx(series.forecast.point[0])
    assert row["Next 4 quarters"] == approx(series.forecast.point[:4].sum())
    assert row["Last 4 quarters"] == approx(series.history.values[-4:].sum())
    row = sheet_table(path, "Forecasts")[0]
    assert (row["2019Q4"], row["2021Q4"]) == approx(
        (series.history.values[-1], series.forecast.point[-1])
    )
    limits = {row["Line"]: row["2020Q2"] for row in sheet_table(path, "Limits")[:5]}
    assert limits["Lower 95%"] == approx(series.forecast.lower[1, 1])
    assert limits["Upper 80%"] == approx(series.forecast.upper[0, 1])
    assert sheet_table(path, "Models")[0]["AICc"] == approx(series.ranked[0].figure("aicc"))
    assert sheet_table(path, "Coefficients")[0]["Estimate"] == approx(
        series.ranked[0].coefficients[0].estimate
    )
    assert series.ranked[0].equation in sheet_text(path, "Premiums")
    assert sheet_table(path, "Warnings")[0]["Series"] == "Empty"


def test_tables_are_ready_to_use(run):
    book = openpyxl.load_workbook(run[1])
    for name in ("Summary", "Forecasts", "Limits", "Models", "Coefficients", "Warnings"):
        sheet = book[name]
        assert sheet.freeze_panes and sheet.print_title_rows
        assert sheet.sheet_properties.pageSetUpPr.fitToPage or sheet.page_setup.scale >= 70
        assert sheet.auto_filter.ref.startswith("A4:") and sheet.auto_filter.ref.endswith(
            str(sheet.max_row)
        )
    sheet = book["Forecasts"]
    assert (sheet["B5"].number_format, sheet["B6"].number_format) == ("#,##0", "#,##0.0000")
    assert sheet.column_dimensions["B"].width > len("260,000,000")
    assert sheet["E5"].fill.fgColor != sheet["F5"].fill.fgColor


def test_a_series_sheet_has_native_charts_whose_bands_stack_to_the_limits(run):
    result, path = run
    sheet = openpyxl.load_workbook(path)["Premiums"]
    assert [chart.tagname for chart in sheet._charts] == [
        "barChart",
        "barChart",
        "lineChart",
        "areaChart",
    ]
    cells = [sheet[s.val.numRef.f.split("!")[1].replace("$", "")] for s in sheet._charts[-1].series]
    tops = pd.Series([column[-1][0].value for column in cells]).cumsum()
    forecast = result["Premiums"].forecast
    assert list(tops) == approx([*forecast.lower[::-1, -1], *forecast.upper[:, -1]])


def test_series_sheets_are_left_out_above_the_count_and_about_says_so(tmp_path):
    path = autofc.write(autofc.forecast(frame(), workbook={"series_sheets": 1}, jobs=1), tmp_path)[
        0
    ]
    assert "Premiums" not in openpyxl.load_workbook(path).sheetnames
    assert "Left out, because there are more than 1 series" in sheet_text(path, "About")


def test_awkward_names_give_legal_sheets_with_working_links_and_charts(awkward):
    book = openpyxl.load_workbook(awkward)
    assert len({name.casefold() for name in book.sheetnames}) == len(book.sheetnames)
    for name in book.sheetnames:
        assert len(name.encode("utf-16-le")) <= 62 and name.lower() != "history"
        assert not re.search(r"[/\\?*\[\]:']", name)
    for name, (cell,) in zip(AWKWARD, book["Summary"].iter_rows(min_row=5, max_col=1), strict=True):
        sheet = book[cell.hyperlink.location.removesuffix("'!A1")[1:]]
        assert unescape(cell.value) == unescape(sheet["A1"].value) == name.replace("\x07", " ")
        assert sheet._charts[0].series[0].val.numRef.f.startswith(f"'{sheet.title}'!")


def test_names_never_become_formulas(awkward):
    with zipfile.ZipFile(awkward) as archive:
        for part in archive.namelist():
            root = ElementTree.fromstring(archive.read(part))
            assert "worksheets/sheet" not in part or root.find(".//{*}f") is None
    for name in ("forecasts.csv", "summary.csv"):
        written = pd.read_csv(awkward.with_name(name)).series.unique()
        assert list(written[:5]) == ["'=SUM(A1:A9)", "'+plus", "'-minus", "'@at", "bell "]


def test_a_sheet_that_would_pass_excels_last_row_is_trimmed_with_notice(tmp_path, monkeypatch):
    for module in (book_module, sheet_module):
        monkeypatch.setattr(module, "MOST_ROWS", 60)
    data = frame([f"Line {number}" for number in range(12)], 16)
    path = autofc.write(autofc.forecast(data, workbook={"series_sheets": 0}), tmp_path)[0]
    limits = openpyxl.load_workbook(path)["Limits"]
    assert limits.max_row == 60 and "stops here" in limits["A60"].value
    assert "Limits Cut off at Excel's last row" in sheet_text(path, "About")
    assert len(pd.read_csv(tmp_path / "forecasts.csv")) == 12 * 8
