"""Three closes with no config, with every copy saved by LibreOffice."""

from pathlib import Path

import openpyxl
import pandas as pd
from pytest import approx

from editing import Editor, edited, forecasts, write_accounts
from support import command, sheet_rows, sheet_table, sheet_text, through_libreoffice

JUNE, JULY, AUGUST = (Path(f"outputs/books/2025-0{month}") for month in (6, 7, 8))


def revise(*copies):
    status, text = command("revise", *(through_libreoffice(Path(c).absolute()) for c in copies))
    assert status == 0, text
    return text


def test_three_closes(folder):
    source = write_accounts(30).read_bytes()
    command("run", "books.xlsx")
    first = forecasts(JUNE)
    with edited(JUNE / "forecast.xlsx", "june.xlsx") as book:
        book.correct("Tax", "Identity", "Reject", "The rate is changing")
        for line, owner in {"Shop": "Ann", "Web": "Bo", "Staff": "Cy", "Rent": "Cy"}.items():
            book.correct(line, "Owner", owner)
        book.type("Rent", "Jul 2025", 2000, "New lease", "Dee")
        june = book.cell("Web", "Jun 2025")
        book.type("Web", "Sep 2025", f"={june.coordinate}*1.5", "Campaign", "Bo")
        book.add("Scenarios", scenario="Slump", series="Shop", percent=-10, **{"from": "Jan 2026"})
        book.add("Conditions", name="Floor", test="[Profit] >= 1000")
    shown = revise("june.xlsx")
    revised = forecasts(JUNE)
    assert (revised.Rent["2025-07"], revised.Web["2025-09"]) == approx((2000, 1.5 * june.value))
    assert "Searched afresh: Tax" in shown and Path("books.xlsx").read_bytes() == source
    assert pd.read_csv(JUNE / "lines.csv").set_index("series").definition.Tax == "modelled"
    assert set(pd.read_csv(JUNE / "scenarios.csv").scenario) == {"Slump"}
    assert set(pd.read_csv(JUNE / "conditions.csv").condition) == {"Floor"}
    assert not revised.Tax.equals(first.Tax)

    overrides = pd.read_csv(JUNE / "overrides.csv").set_index("series")
    revised_statistical = overrides.statistical.Rent

    write_accounts(31)
    shown = command("run", "books.xlsx").text
    assert "It uses books.adjustments.yaml" in shown
    assert "The override of Dee for 'New lease' did not help" in shown
    actual = next(r for r in sheet_rows("books.xlsx", "Accounts") if r[0] == "Rent")[-1]
    score = next(row for row in sheet_rows(JULY / "forecast.xlsx", "Record") if row[0] == "Dee")
    assert score[2:5] == approx([2000 - actual, abs(actual - revised_statistical), 1])
    july = forecasts(JULY)
    assert july.Web["2025-09"] == approx(1.5 * june.value)

    assert command("collect", "books.xlsx").status == 0
    held = {path.stem: path for path in (JULY / "holders").iterdir()}
    assert sorted(held) == ["Ann", "Bo", "Cy"]
    assert [row["Line"] for row in sheet_table(held["Cy"], "Statement")] == ["Staff", "Rent"]
    with edited(held["Ann"], "ann.xlsx") as book:
        book.type("Shop", "Oct 2025", 15000, "Refit")
    with edited(held["Bo"], "bo.xlsx") as book:
        book.add("Overrides", series="Staff", period="Nov 2025", value=3500, reason="My hires")
    with edited(held["Cy"], "cy.xlsx") as book:
        book.type("Staff", "Nov 2025", 2500, "Freeze")
    shown = revise("ann.xlsx", "bo.xlsx", "cy.xlsx")
    assert "Staff, Nov 2025: the changes of Bo (set to 3500) and Cy (set to 2500) conflict" in shown
    merged = forecasts(JULY)
    assert merged.Shop["2025-10"] == 15000
    assert merged.Staff["2025-11"] == approx(july.Staff["2025-11"], rel=1e-9)
    with edited(JULY / "forecast.xlsx", "settled.xlsx") as book:
        book.book["Overrides"].delete_rows(book.row_of("Overrides", "My hires")[0].row)
    assert "conflict, so" not in revise("settled.xlsx")

    write_accounts(32, names={"Staff": "People"})
    shown = command("update", "books.xlsx").text
    august = forecasts(AUGUST)
    assert (august.People["2025-11"], august.Shop["2025-10"]) == approx((2500, 15000))
    assert "The adjustments of 'Staff' now go to 'People'" in shown
    assert "Slump" in sheet_text(AUGUST / "forecast.xlsx", "Scenario results")
    record = sheet_text(AUGUST / "forecast.xlsx", "Record")
    assert "Ann Refit Shop, Oct 2025 set to 15,000" in record and "The rate is changing" in record
    assert [path.name for path in folder.glob("*.yaml")] == ["books.adjustments.yaml"]


def test_the_sheets_profit_is_the_revised_runs_but_for_the_lines_that_are_listed(folder):
    write_accounts()
    command("run", "books.xlsx")
    before = forecasts(JUNE)
    with edited(JUNE / "forecast.xlsx", "copy.xlsx") as book:
        book.type("Rent", "Aug 2025", 1500, "Lease")
        book.type("Revenue", "Oct 2025", 25000, "Target")
    sheet = Editor(
        openpyxl.load_workbook(through_libreoffice(folder / "copy.xlsx"), data_only=True)
    )
    shown, after = revise("copy.xlsx"), forecasts(JUNE)
    assert after.Profit["2025-08"] == approx(sheet.cell("Profit", "Aug 2025").value)
    listed = shown.partition("follow the changes")[2].partition("It uses")[0]
    followers = [line for line in ("Cost of sales", "Staff", "Rent") if f"{line} 2025" in listed]
    assert "Cost of sales" in followers and "Shop" not in listed
    moves = (after - before).loc["2025-10", followers].sum()
    assert after.Profit["2025-10"] + moves == approx(sheet.cell("Profit", "Oct 2025").value)
