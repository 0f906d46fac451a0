"""Close calls become questions, and one pick on the Lines sheet answers each for good."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc.books.questions import questions_of
from autofc.runs.sources import plan_source

from editing import edited
from ledgers import journal
from support import across, command, line, sheet_table, statement, write_book

WOBBLE = np.random.default_rng(0).integers(0, 9, (9, 32))


def smooth(level, at):
    return np.round(level * 1.03 ** np.arange(32)) + WOBBLE[at]


def book(path="books.xlsx", **more):
    lines = {name: values.to_numpy() for name, values in statement().items()}
    return write_book(path, Accounts=across(lines | more))


def asked(path):
    plan = plan_source(path)
    return questions_of(plan.books, plan.timeline.calendar)


def test_plain_books_and_a_seasonal_line_raise_no_question(folder):
    assert not asked(book(Widgets=line(700, 9)))


@pytest.mark.parametrize(
    ("answer", "year"), [("Yes", lambda x: x[-1]), ("no", lambda x: x[-4:].sum())]
)
def test_one_pick_answers_for_all_the_parts_of_a_total_for_good(folder, answer, year):
    north, south = smooth(800, 0), smooth(500, 1)
    path = book(North=north, South=south, **{"Total pupils": north + south})
    shown = command("run", path, "--out", "run", "--jobs", 1).text
    question = (
        "Is 'North' a count or a balance at the quarter's end? Its 2023 would then be "
        f"{north[-1]:.0f}, not {north[-4:].sum():.0f}. The answer goes for 'South' and "
        "'Total pupils' too."
    )
    assert f"1. {question}" in shown and "none needs a look" not in shown
    assert sheet_table("run/forecast.xlsx", "Lines")[0]["Question"] == question

    with edited("run/forecast.xlsx", "copy.xlsx") as editor:
        editor.correct("North", "Answer", answer)
    assert command("revise", "copy.xlsx", "--jobs", 1).status == 0
    years = pd.read_csv("run/annual.csv").query("year == 2023").set_index("series").forecast
    assert years[["South", "Total pupils"]].tolist() == approx([year(south), year(north + south)])
    assert not asked(path)


def test_an_answer_that_is_neither_is_refused_with_its_place(folder):
    command("run", book(Pupils=smooth(800, 0)), "--out", "run", "--jobs", 1)
    with edited("run/forecast.xlsx", "copy.xlsx") as editor:
        editor.correct("Pupils", "Answer", "Perhaps")
    assert "row 5: answer Yes or No" in command("revise", "copy.xlsx").text


def test_at_most_five_are_asked_and_the_likeliest_faults_first(folder):
    rough = {
        f"Memo {at}": (smooth(900, at) * (1 + at * (-1) ** np.arange(32) / 900)).round()
        for at in range(8)
    }
    names = [question.lines[0] for question in asked(book(**rough))]
    assert len(names) == 5 and names[0] in ("Memo 0", "Memo 1") and "Memo 7" not in names


def test_stores_are_a_count_unless_they_are_a_part_of_revenue(folder):
    plan = plan_source(book(**{"Northern stores": line(90, 9)}))
    assert plan.graph.kinds["Northern stores"] == "balance"
    sales = statement().rename(columns={"Shop": "Physical stores", "Web": "Online stores"})
    assert set(autofc.forecast(sales, jobs=1).lines.set_index("series").kind[:3]) == {"flow"}


def test_a_sheet_of_trailing_sums_says_nothing_of_the_quarters_own_lines(folder):
    lines = {name: values.to_numpy() for name, values in statement().items()}
    trailing = {"Sales copied": lines["Revenue"], "Profit TTM": line(9000, 9)}
    kinds = plan_source(
        write_book("books.xlsx", Accounts=across(lines), TTM=across(trailing))
    ).graph.kinds
    assert (kinds["Revenue"], kinds["Shop"], kinds["Profit TTM"]) == ("flow", "flow", "balance")


@pytest.mark.parametrize("flags", [(), ("--sheets",)])
def test_init_lists_what_a_config_cannot_state_and_gives_the_same_run(folder, flags):
    from benchmarks.companies import company

    lines = {name: values.to_numpy() for name, values in company(0, 16).items()}
    path = write_book("books.xlsx", Accounts=across(lines))
    assert command("init", path, *flags).status == 0
    assert "#   - name: Gross profit" in (folder / "books.yaml").read_text()
    bare, configured = (autofc.run(source, jobs=1) for source in (path, "books.yaml"))
    pd.testing.assert_frame_equal(configured.forecasts, bare.forecasts)


def test_an_account_that_shows_only_its_side_is_asked_about(folder):
    postings = journal().drop(columns="Code").replace({"Account name": {"Rent": "Zephyr"}})
    postings.to_csv("ledger.csv", index=False)
    (question,) = asked(folder / "ledger.csv")
    assert question.text == "Is 'Zephyr' an asset? It would then leave the profit."
    assert question[1:] == (("Zephyr",), "type", "Asset", "Expense")
