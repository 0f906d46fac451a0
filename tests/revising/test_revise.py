"""`autofc revise`: what it takes in, what it refuses, and what it keeps."""

import datetime as dt
import shutil
from pathlib import Path
from unittest import mock

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc.books.discovery import found_lines
from autofc.errors import OutputError

from editing import Editor, contents, edited, forecasts, write_accounts
from ledgers import journal
from support import command, frame, sheet_table, sheet_text

RUN = Path("outputs/books/2025-06")
BOOK = RUN / "forecast.xlsx"


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    home = tmp_path_factory.mktemp("first")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(home)
        write_accounts()
        command("run", "books.xlsx")
    return home


@pytest.fixture
def before(first_run, folder):
    """The forecasts of a first run, which lies in the working folder."""
    shutil.copytree(first_run, folder, dirs_exist_ok=True)
    return forecasts(RUN)


def revise(*arguments):
    status, text = command("revise", *(arguments or ["copy.xlsx"]))
    assert status == 0, text
    return text


def type_rent(target, value, owner=None, source=BOOK):
    with edited(source, target) as book:
        book.type("Rent", "Aug 2025", value, "Lease", owner)


def test_only_what_was_edited_moves_and_a_second_time_nothing_does(before):
    type_rent("copy.xlsx", 1500)
    shown = revise()
    move = 1500 - before.Rent["2025-08"]
    assert (forecasts(RUN) - before).Profit.tolist() == approx([0, -move, *[0] * 22], abs=1e-6)
    assert f"−{0.75 * move:,.0f}" in shown and "afresh" not in shown
    kept = contents()
    assert "nothing new" in revise() and contents() == kept
    type_rent("copy 2.xlsx", 1600)
    revise("copy 2.xlsx")
    assert "nothing new" in revise() and forecasts(RUN).Rent["2025-08"] == 1600


@pytest.mark.parametrize(
    "heading, band, months",
    [("Outlook", "2026", slice("2026-01", "2026-12")), ("Q4", None, slice("2025-10", "2025-12"))],
)
@pytest.mark.parametrize("line", ["Staff", "Revenue"])
def test_a_year_a_quarter_and_a_total_can_be_typed_over(before, line, heading, band, months):
    with edited(BOOK, "copy.xlsx") as book:
        book.type(line, heading, "=SUM(20000, 2*5000)*(1+10%)", band=band)
    revise()
    assert forecasts(RUN)[line][months].sum() == approx(33000)


def test_sorting_and_inserting_lose_no_edit(before):
    with edited(BOOK, "copy.xlsx") as book:
        book.type("Rent", "Aug 2025", 1500, "=cmd|' /c calc'!A1", "007")
        sheet = book.book["Statement"]
        rows = sorted(([cell.value for cell in row] for row in sheet[5 : sheet.max_row]), key=str)
        for at, row in enumerate(rows, start=5):
            for cell, value in zip(sheet[at], row, strict=True):
                cell.value = value
        sheet.insert_rows(8), sheet.insert_rows(1), sheet.insert_cols(4), sheet.insert_cols(1)
        sheet["B9"], sheet["J9"] = "My own sum", 5
        book.book["Lines"].insert_cols(2), book.book["Overrides"].insert_rows(2)
    assert "B9 ('My own sum') is not a line of the run" in revise()
    assert (forecasts(RUN) - before).Rent.abs().gt(1e-6).sum() == 1
    (row,) = sheet_table(BOOK, "Overrides")
    assert (row["Value"], row["Reason"], row["Owner"]) == (1500, "=cmd|' /c calc'!A1", "007")
    assert openpyxl.load_workbook(BOOK)["Overrides"]["L5"].data_type == "s"


A_RISE = {"period": 2026, "add": 1, "reason": "x"}
BREAKAGES = {
    "cell G11 is an actual of 'Staff'": lambda b: b.type("Staff", "Jun 2025", 1),
    "is an actual of 'Profit'": lambda b: b.type("Profit", "Actual", 1, band="2024"),
    "('soon') is not a number": lambda b: b.type("Staff", "Aug 2025", "soon"),
    "was emptied": lambda b: b.type("Staff", "Aug 2025", None),
    "formula with no saved result": lambda b: b.type("Staff", "Aug 2025", "=NPV(1,2)"),
    "has no figures for 'Web'": lambda b: b.book["Statement"].delete_rows(6),
    "no column headed 'Feb 2025'": lambda b: b.book["Statement"].delete_cols(3),
    "has no sheet 'Overrides'": lambda b: b.book.remove(b.book["Overrides"]),
    "has lost a heading": lambda b: b.book["Formulas"].delete_cols(2),
    "cannot be taken in": lambda b: b.book.remove(b.book["autofc"]),
    "hidden sheet 'autofc' was changed": lambda b: setattr(b.book["autofc"]["A3"], "value", "x"),
    "row 5: no series 'Rnt'": lambda b: b.add("Overrides", series="Rnt", **A_RISE),
    "there is no line 'Cash'": lambda b: b.add("Conditions", name="c", test="[Cash] > 0"),
    "'Blue' is not on the list": lambda b: b.correct("Web", "Type", "Blue"),
}  # fmt: skip


@pytest.mark.parametrize("message", BREAKAGES)
def test_a_faulty_copy_names_its_cause_and_changes_nothing(before, message):
    with edited(BOOK, "copy.xlsx") as book:
        BREAKAGES[message](book)
    kept = contents()
    status, text = command("revise", "copy.xlsx")
    assert status == 2 and message in text and "copy.xlsx" in text and contents() == kept


def test_a_faulty_copy_holds_up_only_itself_and_lock_files_are_passed_over(before):
    type_rent("good.xlsx", 1500)
    with edited(BOOK, "unread.xlsx") as book:
        book.type("Staff", "Aug 2025", "tbc"), book.type("Staff", "Sep 2025", 1)
    with edited(BOOK, "unsuited.xlsx") as book:
        book.add("Overrides", series="Rnt", **A_RISE), book.type("Web", "Sep 2025", 1)
    Path("~$good.xlsx").write_bytes(b"Ann")
    status, text = command("revise", "~$good.xlsx", "unread.xlsx", "unsuited.xlsx", "good.xlsx")
    assert status == 1 and "~$" not in text and "('tbc') is not a number" in text
    assert "unread.xlsx was not taken in" in text and "unsuited.xlsx was not taken in" in text
    after = forecasts(RUN)
    assert after.Rent["2025-08"] == 1500 and after[["Staff", "Web"]].equals(
        before[["Staff", "Web"]]
    )
    with edited("unread.xlsx", "unread.xlsx") as book:
        book.type("Staff", "Aug 2025", 2)
    revise("unread.xlsx", "good.xlsx")
    assert forecasts(RUN).Staff["2025-08":"2025-09"].tolist() == [2, 1]


@pytest.mark.parametrize(
    "typed, shown",
    [
        (5, "General"),
        (0.05, "0%"),
        (0.05, "0.00%"),
        ("5%", "@"),
        ("+5 %", "@"),
        ("=5%", "0%"),
        ("=5%", "General"),
    ],
)
def test_five_per_cent_is_five_per_cent_however_it_is_typed(before, typed, shown):
    with edited(BOOK, "copy.xlsx") as book:
        book.add("Overrides", series="Rent", period=2026, percent=typed, reason="Review")
        cell = next(c for c in book.row_of("Overrides", "Review") if c.value == typed)
        cell.number_format = shown
    revise()
    assert (forecasts(RUN).Rent / before.Rent)["2026-01":"2026-12"].tolist() == approx([1.05] * 12)


def test_a_percentage_is_never_added_to_an_amount(before):
    with edited(BOOK, "copy.xlsx") as book:
        book.add("Overrides", series="Rent", period=2026, add=0.05, reason="Review")
        next(c for c in book.row_of("Overrides", "Review") if c.value == 0.05).number_format = "0%"
    status, text = command("revise", "copy.xlsx")
    assert status == 2 and "under Percent" in text


@pytest.mark.parametrize("loss", ["sheet", "caption", "csv"])
def test_a_holders_copy_without_its_hidden_sheet_is_never_forecast(before, loss):
    with edited(BOOK, "copy.xlsx") as book:
        book.correct("Rent", "Owner", "Ann")
    revise(), command("collect", "books.xlsx")
    with edited(RUN / "holders/Ann.xlsx", name := "Ann.xlsx") as book:
        book.book.remove(book.book["autofc"])
        if loss == "caption":
            book.book["Statement"]["A2"] = None
    if loss == "csv":
        table = pd.read_excel(name, header=None)
        table.to_csv(name := "Ann.csv", header=False, index=False)
    for verb in ("run", "drop", "revise"):
        status, text = command(verb, name)
        assert status == 2 and "hidden sheet" in text and not Path("outputs/Ann").exists()


@pytest.mark.parametrize(
    "months, scale, message", [(31, 1, "an older one"), (30, 3, "other books")]
)
def test_a_copy_of_an_older_run_or_of_other_books_is_refused(before, months, scale, message):
    type_rent("copy.xlsx", 1500)
    write_accounts(months, scale=scale)
    command("run", "books.xlsx")
    kept = contents()
    status, text = command("revise", "copy.xlsx")
    assert status == 2 and message in text and contents() == kept


def test_a_run_that_cannot_be_written_keeps_no_adjustment(before):
    type_rent("copy.xlsx", 1500)
    kept = contents()
    with mock.patch(
        "autofc.report.run_folder.publish", side_effect=OutputError("The disk is full.")
    ):
        assert command("revise", "copy.xlsx").status == 2
    assert contents() == kept


def test_undo_goes_back_one_revision_at_a_time(before):
    for value in (1500, 1600):
        type_rent(BOOK, value)
        revise(BOOK)
    saved = Editor(openpyxl.load_workbook(RUN / "taken in" / "revision 2.xlsx"))
    assert saved.cell("Rent", "Aug 2025").value == 1600
    for value in (1500, before.Rent["2025-08"]):
        revise("--undo")
        assert forecasts(RUN).Rent["2025-08"] == approx(value)
    assert "no revision to undo" in command("revise", "--undo").text
    revise(RUN / "taken in" / "revision 1.xlsx")
    assert forecasts(RUN).Rent["2025-08"] == 1500


def test_copies_that_come_back_apart_conflict_until_the_figure_is_typed_again(before):
    type_rent("copy a.xlsx", 1500, "Ann"), type_rent("copy b.xlsx", 1700, "Bo")
    type_rent("copy c.xlsx", 1500, "Cy")
    assert "conflict" not in revise("copy a.xlsx", "copy c.xlsx")
    assert "and Bo (set to 1700) conflict" in revise("copy b.xlsx")
    assert forecasts(RUN).Rent["2025-08"] == approx(before.Rent["2025-08"])
    assert "conflict" in command("run", "books.xlsx").text
    type_rent("copy.xlsx", 1600, "Dee")
    revise()
    assert [(r["Value"], r["Status"]) for r in sheet_table(BOOK, "Overrides")] == [
        (1600, "In force")
    ]


@pytest.mark.parametrize(
    ("span", "is_conflict"),
    [
        ({"period": "2025-08"}, True),
        ({"from": "August 2025", "to": "2025-08"}, True),
        ({"period": "2025-09"}, False),
    ],
)
def test_two_spellings_of_one_period_conflict(before, span, is_conflict):
    type_rent("copy a.xlsx", 1500, "Ann")
    with edited(BOOK, "copy b.xlsx") as book:
        book.add("Overrides", series="Rent", value=1700, owner="Bo", reason="Lease", **span)
    assert ("conflict" in revise("copy a.xlsx", "copy b.xlsx")) == is_conflict
    expected = before.Rent["2025-08"] if is_conflict else 1500
    assert forecasts(RUN).Rent["2025-08"] == approx(expected)


@pytest.mark.parametrize("other", ["Shop", "Revenue"])
def test_overlapping_percentages_get_a_warning(before, other):
    for owner, line in (("Ann", "Shop"), ("Bo", other)):
        with edited(BOOK, f"{owner}.xlsx") as book:
            first = {"from": dt.datetime(2025, 9, 1)}
            book.add("Overrides", series=line, percent=-5, owner=owner, reason="Lost", **first)
    shown = revise("Ann.xlsx", "Bo.xlsx")
    assert "−5% (Ann: Lost) and −5% (Bo: Lost)" in shown and "compound to −9.75%" in shown


def test_each_correction_of_a_line_and_its_taking_back(before):
    with edited(BOOK, "copy.xlsx") as book:
        book.correct("Staff", "Follows", "Web"), book.correct("Cost of sales", "Follows", "Nothing")
        book.correct("Margin %", "Use", "Leave out"), book.correct("Tax", "Type", "Memo")
        book.correct("Net income", "Year is", "Average")
    revise()
    lines = {row["Line"]: row for row in sheet_table(BOOK, "Lines")}
    assert (lines["Cost of sales"]["Follows"], lines["Staff"]["Follows"]) == ("Nothing", "Web")
    assert lines["Tax"]["Type"] == "Memo" and "Margin %" not in forecasts(RUN)
    year = pd.read_csv(RUN / "annual.csv").query("series == 'Net income' and year == 2026")
    assert year.forecast.item() == approx(forecasts(RUN)["Net income"]["2026-01":"2026-12"].mean())
    with edited(BOOK, "copy.xlsx") as book:
        book.correct("Margin %", "Use", "Forecast"), book.correct("Tax", "Type", "(automatic)")
    revise()
    lines = {row["Line"]: row for row in sheet_table(BOOK, "Lines")}
    assert lines["Tax"]["Type"] == "Expense" and "Margin %" in forecasts(RUN)


def test_a_last_actual_that_was_set_holds_until_the_input_grows(before):
    with edited(BOOK, "copy.xlsx") as book:
        book.book["Lines"]["B3"] = "May 2025"
    revise()
    assert forecasts("outputs/books/2025-05").index[0] == "2025-06"
    assert "set to May 2025" in command("run", "books.xlsx").text
    write_accounts(31)
    assert "2025-07" in command("run", "books.xlsx").text


OWN_SHEETS = {
    "Overrides": [["Series", "Period", "Value", "Reason"]]
    + [["Rent", f"{month} 2025", 1, "Input"] for month in ("Aug", "Sep", "Oct")],
    "Formulas": [["Name", "Formula"], *([name, "[Rent] + 1"] for name in "ABC")],
    "Scenarios": [["Scenario", "Series", "From", "Add"], ["Up", "Web", "Jan 2026", 7]],
    "Conditions": [["Name", "Test"], ["Floor", "[Profit] > 0"]],
    "Lines": [["Line", "Year is", "Use"], ["Margin %", None, "Leave out"]],
}
CONFIG = """input: books.xlsx
overrides: [{series: Rent, from: 2025-09, to: 2025-10, value: 2, reason: Config},
            {series: Web, period: 2025-09, value: 2, reason: Doubtful}]
formulas: [{name: B, formula: "[Rent] + 2"}, {name: C, formula: "[Rent] + 2"}]
"""


def test_a_revision_overrules_the_config_and_that_the_inputs_own_sheets(folder):
    write_accounts(**OWN_SHEETS)
    Path("books.yaml").write_text(CONFIG)
    command("run", "books.yaml")
    with edited(BOOK, "copy.xlsx") as book:
        book.type("Rent", "Oct 2025", 3, "Typed")
        book.row_of("Formulas", "C")[1].value = "=[Rent] + 3"
        book.book["Overrides"].delete_rows(book.row_of("Overrides", "Doubtful")[0].row)
    revise()
    result = autofc.run("books.yaml", jobs=1)
    assert result["Rent"].forecast.point[1:4].tolist() == [1, 2, 3]
    assert [result[name].forecast.point[1] - 1 for name in "ABC"] == [1, 2, 3]
    assert not result["Web"].overrides and "Margin %" not in forecasts(RUN)
    assert {*result.scenarios.scenario, *result.conditions.condition} == {"Up", "Floor"}
    assert autofc.run("books.xlsx", jobs=1)["Rent"].forecast.point[1:4].tolist() == [1, 1, 3]
    kept = contents()
    status, text = command("run", "books.xlsx")
    assert status == 2 and "was made with books.yaml" in text and contents() == kept
    write_accounts(31)
    assert "whose adjustments are missing from this run" in command("run", "books.xlsx").text


def test_an_adjustment_whose_line_has_gone_is_named_and_the_rest_stand(folder):
    frame(["A", "B\x07ell", "C"]).to_csv("data.csv", index_label="period")
    command("run", "data.csv")
    with edited("outputs/data/2019Q4/forecast.xlsx", "copy.xlsx") as book:
        for name in ("A", "B ell"):
            book.type(name, "2020Q2", 5, sheet="Forecasts")
    revise()
    frame(["New", "B\x07ell", "C"]).assign(New=9.0).to_csv("data.csv", index_label="period")
    result = autofc.run("data.csv", jobs=1)
    assert result["B\x07ell"].forecast.point[1] == 5
    assert "The adjustment of A, 2020Q2 was not used" in " ".join(result.notices)
    Path("data.adjustments.yaml").unlink()
    assert "no longer beside the input" in command("run", "data.csv").text


def test_a_groups_members_get_a_workbook_each_in_the_signs_that_it_shows(folder):
    postings = [journal(at).assign(Entity=entity) for at, entity in enumerate(("UK", "DE"))]
    pd.concat(postings).to_csv("journal.csv", index=False)
    Path("plan.yaml").write_text("input: {path: journal.csv, account: Code, dimensions: [Entity]}")
    command("run", "plan.yaml")
    (run,) = Path("outputs/plan").iterdir()
    assert "can be collected by Entity and section" in command("collect", run, "--by", "x").text
    command("collect", "plan.yaml", "--by", "entity")
    assert "DE" not in sheet_text(run / "holders" / "UK.xlsx", "Lists")
    with edited(run / "holders" / "UK.xlsx", "copy.xlsx") as book:
        line = next(c.value for c in book.book["Statement"]["A"] if "Sales" in str(c.value))
        book.type(line, f"{pd.Period(run.name) + 1:%b %Y}", 12345)
    revise()
    (typed,) = pd.read_csv(run / "overrides.csv").itertuples()
    assert (typed.final, typed.owner) == (approx(-12345), "UK")
    assert sheet_table(run / "forecast.xlsx", "Overrides")[0]["Value"] == 12345


def test_the_shortcut_runs_an_input_and_revises_a_workbook(folder):
    write_accounts()
    command("init", "books.xlsx")
    assert b" drop %*\r\n" in Path("Drop workbooks here.cmd").read_bytes()
    with mock.patch("webbrowser.open"):
        command("drop", "books.xlsx")
        type_rent("copy.xlsx", 1500)
        assert command("drop", "copy.xlsx").status == 0
    assert forecasts(RUN).Rent["2025-08"] == 1500


def test_a_dropped_workbook_is_run_with_its_config_though_its_path_has_an_ampersand(
    folder, monkeypatch
):
    Path("R&D").mkdir()
    write_accounts(path="R&D/books.xlsx")
    Path("R&D/other.yaml").write_text("input: other.xlsx")
    Path("R&D/plan.yaml").write_text("input: books.xlsx\nhorizon: 5")
    line = 'cmd.exe /c ""C:\\A & B\\Drop workbooks here.cmd" R&D/books.xlsx "R&D/~$a b.xlsx""'
    monkeypatch.setenv("AUTOFC_DROPPED", line)
    with mock.patch("webbrowser.open"):
        assert command("drop", "R").status == 0
        assert len(forecasts("outputs/plan/2025-06")) == 5
        Path("R&D/other.yaml").write_text("input: books.xlsx")
        assert "other.yaml and plan.yaml each read books.xlsx" in command("drop", "R").text


def test_a_revised_run_keeps_the_warnings_of_its_search(folder):
    frame(length=7).to_csv("data.csv", index_label="period")
    command("run", "data.csv")
    with edited("outputs/data/2011Q3/forecast.xlsx", "copy.xlsx") as book:
        book.type("Claims", "2012Q1", 5, sheet="Forecasts")
    assert "Premiums warning It has little history" in revise()


def test_an_emptied_file_of_adjustments_stops_the_run(folder):
    write_accounts()
    (folder / "books.adjustments.yaml").touch()
    outcome = command("run", "books.xlsx")
    assert outcome.status == 2 and "is empty. Restore it" in outcome.text


def test_a_typed_figure_does_not_repeat_the_search_for_sums(before):
    type_rent("copy.xlsx", 1234)
    search = found_lines._find_arithmetic
    with mock.patch.object(found_lines, "_find_arithmetic", wraps=search) as searched:
        revise()
    assert searched.call_count == 1 and forecasts(RUN)["Rent"]["2025-08"] == 1234


def test_a_revision_keeps_the_moves_that_new_models_made(folder):
    for quarters in (40, 41):
        frame(length=41)[:quarters].to_csv("data.csv")
        command("run", "data.csv")
    run = Path("outputs/data/2020Q1")
    moves = pd.read_csv(run / "changes.csv").query("series == 'Claims'")
    book = openpyxl.load_workbook(run / "forecast.xlsx")
    book["Forecasts"]["G5"] = book["Forecasts"]["G5"].value + 100
    book.save("copy.xlsx")
    assert "Premiums" in revise()
    revised = pd.read_csv(run / "changes.csv").query("series == 'Claims'")
    assert moves.reselection.abs().min() > 1e-3
    assert list(revised.reselection) == approx(list(moves.reselection))
