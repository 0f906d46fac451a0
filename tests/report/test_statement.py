"""The Statement sheet, with its formulas recalculated by LibreOffice."""

from itertools import pairwise

import numpy as np
import openpyxl
import pandas as pd
import pytest

import autofc

from support import ROOT, dated_lines, frame, line, statement, through_libreoffice


def first_statement(book):
    return next(sheet for sheet in book if sheet.title in ("P&L", "Statement"))


def cells_of(path, **options):
    """The sheet's cells by line and column, with the columns headed as in `Result.statement`."""
    rows, headings, band = (
        list(first_statement(openpyxl.load_workbook(path, **options)).rows),
        [],
        "",
    )
    for above, cell in zip(rows[2][1:], rows[3][1:], strict=True):
        band, text = above.value or band, cell.value.replace("\n", " ")
        of_year = f"{band.removesuffix(' by quarter')} {text if text[0] == 'Q' else text.lower()}"
        headings.append(text if band in ("Actual", "Forecast") else of_year)
    return {
        (row[0].value, h): cell
        for row in rows[4:]
        for h, cell in zip(headings, row[1:], strict=True)
    }


def recalculated(path, typed):
    """The values once these cells are typed over. Saving by openpyxl drops every saved value."""
    book, cells = openpyxl.load_workbook(path), cells_of(path)
    for key, value in typed.items():
        first_statement(book)[cells[key].coordinate] = value
    for sheet in [sheet for sheet in book if sheet is not first_statement(book)]:
        book.remove(sheet)
    book.save(edited := path.with_name("edited.xlsx"))
    return {
        key: cell.value
        for key, cell in cells_of(through_libreoffice(edited), data_only=True).items()
    }


def assert_same(values, result, last=None):
    table = result.statement.drop(columns="section").set_index("series")[:last].stack().dropna()
    assert {key: values[key] for key in table.index} == pytest.approx(table.to_dict(), rel=1e-9)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    result = autofc.run(ROOT / "configs" / "accounts.yaml", jobs=1)
    return result, autofc.write(result, tmp_path_factory.mktemp("example"))[0]


def test_it_is_in_the_users_own_order_and_formats(example):
    sheet = first_statement(openpyxl.load_workbook(example[1]))
    source = openpyxl.load_workbook(ROOT / "inputs" / "simulated_accounts.xlsx").worksheets[0]
    names = [cell.value for cell in sheet["A"][4:] if cell.value != "Loss ratio %"]
    assert sheet.title == "P&L" and names == [cell.value for cell in source["A"][4:]]
    assert sheet.page_setup.orientation == "landscape" and sheet.print_title_rows == "$3:$4"
    cells = cells_of(example[1])
    assert cells["Cyber premiums", "2026Q3"].number_format == "#,##0"  # autofc's would have places
    assert cells["Total premiums", "2026Q3"].value == "=SUM(F6:F9)"
    for name, up in (("Motor premiums", "F"), ("Tax", "A")):
        assert cells[name, "2026 variance"].number_format.split(";")[0].endswith(f' {up}"')


def test_the_saved_values_are_the_runs(example):
    values = {k: cell.value for k, cell in cells_of(example[1], data_only=True).items()}
    assert_same(values, example[0], last="Headcount")


def test_typing_over_a_forecast_moves_the_profit(example):
    result, path = example
    table = result.statement.set_index("series")
    typed = {("Home premiums", "2026Q4"): table["2026Q4"]["Home premiums"] + 1000}
    values, before = recalculated(path, typed), table["2026 outlook"]
    for column in ("2026Q4", "2026 outlook", "2026 variance"):
        assert values["Net income", column] == pytest.approx(table[column]["Net income"] + 750)
    margin = (before["Gross profit"] + 1000) / (before["Total premiums"] + 1000)
    assert values["Gross margin %", "2026 outlook"] == pytest.approx(margin)
    assert values["Net income", "2027 outlook"] == pytest.approx(
        table["2027 outlook"]["Net income"]
    )


@pytest.mark.parametrize(("freq", "first"), [("Q", "2024Q1"), ("M", "2024-01")])
def test_every_kind_of_formula_recalculates_to_the_runs_figures(tmp_path, freq, first):
    data = dated_lines({"In": line(900, 1), "Out": line(700, 2), "Price": line(50, 3)})
    data["Cash"] = 100 + np.cumsum(data.In - data.Out)
    data.index = data.index[:1].asfreq(freq).repeat(32) + np.arange(32) + 64 * (freq == "M")
    formulas = {
        "Cash": "previous([Cash]) + [In] - [Out]",
        "Opening": "previous([Cash])",
        "Growth": "[In] / previous([In], 4) - 1",
        "Levy": "-10% * max([In] - 2 * [Out], abs(-5))",
    }
    result = autofc.forecast(
        data, jobs=1, formulas=[{"name": name, "formula": text} for name, text in formulas.items()],
        series=["In", {"name": "Out", "ratio_to": "In"}, {"name": "Price", "kind": "rate"}],
        overrides={"series": "Levy", "period": first, "value": 3, "reason": "Known"},
    )  # fmt: skip
    path = autofc.write(result, tmp_path)[0]
    assert sum(cell.data_type == "f" for cell in cells_of(path).values()) > 40
    assert_same(recalculated(path, {}), result)


def test_unrelated_series_get_no_statement(tmp_path):
    names = openpyxl.load_workbook(
        autofc.write(autofc.forecast(frame(), jobs=1), tmp_path)[0]
    ).sheetnames
    assert names[0] == "Summary" and "Statement" not in names


def test_months_get_quarters_and_every_page_prints_large_enough_to_read(tmp_path):
    data = statement(40).set_axis(pd.period_range("2022-01", periods=40, freq="M"))
    result = autofc.forecast(data, jobs=1)
    table, path = result.statement.set_index("series"), autofc.write(result, tmp_path)[0]
    months = table[["Apr 2025", "May 2025", "Jun 2025"]].sum(axis=1)
    assert table["2025 Q2"]["Profit"] == pytest.approx(months["Profit"])
    assert table["2025 Q2"]["Margin %"] == pytest.approx(months["Gross profit"] / months["Revenue"])
    book = openpyxl.load_workbook(path)
    for sheet in (book[name] for name in ("Statement", "Models")):
        widths = [0.0] * sheet.max_column
        for each in sheet.column_dimensions.values():
            widths[each.min - 1 : each.max] = [each.width] * (each.max + 1 - each.min)
        ends, repeated = [b.id for b in sheet.col_breaks.brk], sheet[sheet.freeze_panes].column - 1
        scale = (sheet.page_setup.scale or 70) / 100
        for first, last in pairwise([repeated, *ends, len(widths)]):
            points = 5.25 * sum(widths[:repeated] + widths[first:last])
            assert scale >= 0.7 and scale * points <= 842 - 72, sheet.title
