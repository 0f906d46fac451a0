"""Proposals and their resolution: who wins, what is kept, and what a finder's fault costs."""

import ast
from collections import Counter
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import autofc
from autofc.books.resolver import FINDERS, STRICT, resolve_books
from autofc.proposals import STATED, Proposal, resolve
from autofc.runs.sources import plan_source

from ledgers import journal, monthly, outline
from support import command, line, statement, write_book, write_project


def test_rank_beats_weight_and_the_strongest_other_claim_is_kept():
    flow = Proposal("A", "kind", "flow", "A flow", rank=1, weight=9)
    rate = Proposal("A", "kind", "rate", "A rate", rank=1, weight=2)
    balance = Proposal("A", "kind", "balance", "A balance", rank=STATED)
    first = resolve([rate, flow._replace(weight=5), flow])
    assert first["kind"]["A"] == flow._replace(runner_up=rate)
    assert resolve([balance], first)["kind"]["A"] == balance._replace(runner_up=flow)
    assert first["kind"]["A"].value == "flow"


def test_the_config_is_the_strongest_proposal(tmp_path):
    config = write_project(
        tmp_path, "series: [{pattern: '*'}, {name: Rent, type: income}]", statement()
    )
    rent = plan_source(config).books.lines["Rent"]
    (typed,) = (each for each in rent.evidence if each.field == "type")
    assert (rent.account.type, typed.origin, typed.runner_up.value) == (
        "income",
        "config",
        "expense",
    )


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder, lines = tmp_path_factory.mktemp("sources"), statement()
    lines["Cash"] = 500 + lines["Net income"].cumsum()
    lines["Retained earnings"] = lines["Cash"] - 200
    journal().to_csv(folder / "ledger.csv", index=False)
    return write_project(folder, data=lines), folder / "ledger.csv"


def using(finders):
    return mock.patch("autofc.runs.plan.resolve_books", lambda brief: resolve_books(brief, finders))


@settings(max_examples=6)
@given(st.permutations(FINDERS))
def test_finders_in_any_order(sources, finders):
    for source in sources:
        with using(finders):
            reordered = outline(plan_source(source))
        assert reordered == outline(plan_source(source))


def broken(finder):
    def find(draft):
        raise KeyError(80)

    return [each._replace(find=find) if each is finder else each for each in FINDERS]


@pytest.mark.parametrize("finder", [f for f in FINDERS if f.seeks], ids=lambda f: f.find.__name__)
def test_a_finders_fault_never_costs_the_run(sources, finder, monkeypatch):
    monkeypatch.delenv(STRICT)
    for source in sources:
        with using(broken(finder)):
            result = autofc.run(source, horizon=2, jobs=1)
        assert finder.seeks in result.concerns[0].text and "KeyError" in result.concerns[0].text
        rent = next(each for each in result if each.name.endswith("Rent"))
        assert 200 < abs(rent.forecast.point[0]) < 2000


def test_a_fault_leads_the_exceptions_and_fails_a_test(sources, folder, monkeypatch):
    with using(broken(FINDERS[-1])):
        with pytest.raises(KeyError):
            plan_source(sources[0])
        monkeypatch.delenv(STRICT)
        assert "autofc failed in its search" in command("run", sources[0], "--out", "out").text
        exceptions = autofc.run(sources[0], horizon=2).exceptions
    assert "autofc failed in its search" in " ".join(map(str, exceptions.iloc[0]))


def test_the_headline_cash_is_the_total_of_the_cash_accounts(tmp_path):
    postings = journal()
    is_petty = postings.Entry.isin(postings.Entry[postings["Account name"] == "Rent"])
    is_petty &= postings["Account name"] == "Bank"
    expected = monthly(postings).Bank.cumsum()
    postings.loc[is_petty, ["Code", "Account name"]] = "0990", "Petty cash"
    postings.to_csv(tmp_path / "ledger.csv", index=False)
    plan = plan_source(tmp_path / "ledger.csv")
    assert plan.books.headline.bank == "1000 / Bank"
    sheet = [row.name for row in plan.layout if row.statement.name == "Balance sheet"]
    assert sheet[-2:] == ["Total liabilities and equity", "Total cash"]
    assert plan.histories[plan.books.headline.cash].values.tolist() == approx(expected.tolist())


def test_a_workbooks_cash_accounts_are_added_up(tmp_path):
    lines = statement()
    lines["Petty cash"], lines["Cash at bank"] = line(20, 7), line(5000, 8)
    plan = plan_source(write_project(tmp_path, data=lines))
    total = plan.histories[plan.books.headline.cash].values
    assert total.tolist() == (lines["Petty cash"] + lines["Cash at bank"]).tolist()


def test_a_role_in_the_config_does_what_a_name_would(tmp_path):
    lines = statement().rename(columns={"Cost of sales": "Line 4"}).assign(Pot=line(5000, 8))
    roles = "series: [{pattern: '*'}, {name: Line 4, role: cost_of_sales}, {name: Pot, role: cash}]"
    books = plan_source(write_project(tmp_path, roles, lines)).books
    named = plan_source(write_project(tmp_path, data=statement())).books.lines["Cost of sales"]
    assert books.lines["Line 4"].definition.follows == named.definition.follows is not None
    assert books.headline.cash == "Pot"
    assert books.lines["Pot"].account[:2] == ("asset", "balance")


def test_one_name_under_two_totals_is_two_lines(tmp_path):
    a, b, c, d = (line(100 * at, at, 12) for at in range(1, 5))
    rows = [["Line", *pd.period_range("2023Q1", periods=12, freq="Q").astype(str)]]
    rows += [["Cash", *a], ["Receivables", *b], ["Total current assets", *(a + b)]]
    rows += [["Plant", *c], ["Receivables", *d], ["Total non-current assets", *(c + d)]]
    histories = plan_source(write_book(tmp_path / "a.xlsx", Data=rows)).histories
    figures = [each.values.tolist() for name, each in histories.items() if "Receivables" in name]
    assert figures == [b.tolist(), d.tolist()]


def test_no_two_classes_share_a_name():
    trees = (ast.parse(p.read_text("utf-8")) for p in Path(autofc.__file__).parent.rglob("*.py"))
    nodes = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    assert [name for name, count in Counter(node.name for node in nodes).items() if count > 1] == []
