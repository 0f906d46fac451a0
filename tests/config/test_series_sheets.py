"""Series' settings in a sheet, and the workbook that `init --sheets` writes."""

import openpyxl
import pandas as pd
import pytest

import autofc
from autofc.config.forms import HEADINGS

from support import command, frame, write_book, write_project


def test_a_sheet_gives_what_the_config_would(tmp_path):
    rows = [["Series", "Kind", "Models", "ARIMA", "Cap", "Events", "Notes"], ["*"]]
    rows += [["Claims", "balance", "arima, theta", "{p: 1, q: 0}", 260, "2015Q1, 2016Q2", "Mine"]]
    write_book(tmp_path / "s.xlsx", Overrides=[["Series", "Period", "Reason"]], Series=rows)
    typed = "{name: Claims, kind: balance, models: [arima, theta], arima: {p: 1, q: 0}, cap: 260, "
    typed = f"series: [{{pattern: '*'}}, {typed}events: [2015Q1, 2016Q2]}}]"
    expected = autofc.run(write_project(tmp_path, typed), jobs=1)
    for entry in ("s.xlsx", "{path: s.xlsx, sheet: Series}"):
        found = autofc.run(write_project(tmp_path, f"series: {entry}"), jobs=1)
        assert found.config.series == expected.config.series
        pd.testing.assert_frame_equal(found.annual, expected.annual)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["series", "knid"], ["Claims", "rate"]], "cell B1: 'knid' is not a setting.*'kind'"),
        ([["series", "kind"], ["Claims", "stock"]], "sheet 'Series', row 2, `kind`"),
    ],
)
def test_a_faulty_sheet_is_refused_by_its_place(tmp_path, rows, message):
    write_book(tmp_path / "s.xlsx", Series=rows)
    with pytest.raises(autofc.AutofcError, match=message):
        autofc.run(write_project(tmp_path, "series: s.xlsx"))


def test_init_writes_both_sheets_in_a_new_file(folder):
    frame(["Premiums", "=Claims"]).to_csv("data.csv")
    before = (folder / "data.csv").read_bytes()
    assert command("init", "data.csv", "--sheets").status == 0
    book = openpyxl.load_workbook("data-settings.xlsx")
    lists = {
        str(rule.sqref)[0]: rule.formula1 for rule in book["Series"].data_validations.dataValidation
    }
    assert lists["B"] == '"flow,balance,rate"' and lists["A"] == "Lists!$A$4:$A$5"
    assert [cell.value for cell in book["Lists"]["A"][3:5]] == ["Premiums", "=Claims"]
    assert book["Series"]["A7"].data_type == "s" and len(autofc.run("data.yaml", jobs=1)) == 2
    book["Series"]["B6"] = "balance"
    override = {"series": "Premiums", "period": "2020Q1", "value": 5, "reason": "Known"}
    book["Overrides"].append([override.get(heading) for heading in HEADINGS["Overrides"]])
    book.save("data-settings.xlsx")
    premiums = autofc.run("data.yaml", jobs=1)["Premiums"]
    assert (premiums.kind, premiums.forecast.point[0]) == ("balance", 5)
    (folder / "data.yaml").unlink()
    assert command("init", "data.csv", "--sheets").status == 2  # the edited workbook is kept
    assert (folder / "data.csv").read_bytes() == before


def test_a_name_with_a_control_character_survives_the_sheets(folder):
    frame(["Bell\x07 rang", "Tab\tbed"]).to_csv("data.csv", index_label="period")
    assert command("init", "data.csv", "--sheets").status == 0
    result = autofc.run("data.yaml", jobs=1)
    assert [(s.name, s.status) for s in result] == [("Bell\x07 rang", "ok"), ("Tab\tbed", "ok")]
