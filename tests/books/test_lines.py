"""The lines of the books: their accounts, their graph, and the table that describes them."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.sparse.csgraph import floyd_warshall

import autofc
from autofc.books.graph import Derived, Graph
from autofc.formulas.expression import Previous, Reference, Sum
from autofc.runs.sources import plan_source

from support import dated_lines, frame, line, wide, write_book, write_project

SALES, RENT, WAGES = line(9000, 1), line(2000, 2), line(3000, 3)
QUICK = {"models": "theta", "jobs": 1}


def profit_and_loss(sign=1):
    profit = SALES - RENT - WAGES
    costs = {"Rent": sign * RENT, "Wages": sign * WAGES, "Total costs": sign * (RENT + WAGES)}
    return dated_lines({"Sales": SALES, **costs, "Profit": profit, "Margin %": profit / SALES})


@pytest.mark.parametrize("sign", [1, -1])
def test_an_account_has_its_type_sign_and_parent_however_costs_are_signed(tmp_path, sign):
    lines = plan_source(write_project(tmp_path, data=profit_and_loss(sign))).books.lines
    assert {n: (v.account.type, v.account.sign, v.account.parent) for n, v in lines.items()} == {
        "Sales": ("income", 1, "Profit"),
        "Rent": ("expense", sign, "Total costs"),
        "Wages": ("expense", sign, "Total costs"),
        "Total costs": ("expense", sign, "Profit"),
        "Profit": ("income", 1, None),
        "Margin %": ("memo", 1, None),
    }
    assert lines["Rent"].account is lines["Wages"].account


def test_lines_csv_says_what_each_line_is_and_where_it_stands(tmp_path):
    quarters = pd.period_range("2018Q1", periods=len(SALES) + 8, freq="Q").astype(str)
    price = 3 + np.arange(len(quarters)) % 5
    rows = [["Line", *quarters], ["Sales", *SALES], ["Rent", *RENT], ["Stock", *WAGES]]
    write_book(tmp_path / "a.xlsx", Book=[*rows, ["Price", *price.tolist()]])
    (tmp_path / "a.yaml").write_text(
        "input: a.xlsx\ndefaults: {models: theta}\nformulas:\n"
        "  - {name: Stock, formula: 'previous([Stock]) + [Sales]'}\n"
        "  - {name: Units, formula: '[Sales] / [Price]', kind: flow}\n"
    )
    result = autofc.run(tmp_path / "a.yaml", jobs=1)
    autofc.write(result, tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "lines.csv").set_index("series")
    shown = table[["kind", "definition", "sure", "sheet", "row"]].fillna({"sheet": "", "row": 0})
    assert shown.T.to_dict("list") == {
        "Sales": ["flow", "modelled", "likely", "Book", 2],
        "Rent": ["flow", "modelled", "doubtful", "Book", 3],
        "Stock": ["balance", "roll-forward", "likely", "Book", 4],
        "Units": ["flow", "formula", "certain", "", 0],
        "Price": ["rate", "assumed", "likely", "Book", 5],
    }
    assert "It equals [Sales] / [Price]: the config says so" in table.evidence["Units"]
    assert list(result.lines.series) == list(table.index)


def test_an_overridden_found_ratio_keeps_its_formula_in_other_periods():
    override = {"series": "Margin %", "period": "2024Q2", "value": 0.9, "reason": "Target"}
    result = autofc.forecast(profit_and_loss(), overrides=override, **QUICK)
    ahead = wide(result)
    expected = (ahead.Profit / ahead.Sales).where(ahead.index != "2024Q2", 0.9)
    assert list(ahead["Margin %"]) == approx(list(expected))
    years = result.annual.set_index(["series", "year"]).forecast
    assert years["Margin %", "2024"] == approx(expected.iloc[:4].mean())
    assert result["Margin %"].status == "warning"
    assert "2024Q2, where it no longer equals its formula" in result["Margin %"].remarks


def test_an_expired_override_leaves_a_found_ratio_alone():
    override = {"series": "Margin %", "period": "2023Q2", "value": 0.9, "reason": "Old"}
    result = autofc.forecast(profit_and_loss(), overrides=override, **QUICK)
    years = result.annual.query("year == '2024'").set_index("series").forecast
    assert years["Margin %"] == approx(years["Profit"] / years["Sales"], rel=1e-12)
    assert "no longer equals" not in result["Margin %"].remarks


def lagged_graph(inputs):
    """Each line is the sum of its inputs' last values."""
    terms = {n: [(1, Previous(Reference(str(i)))) for i in used] for n, used in inputs.items()}
    return Graph({str(n): Derived(Sum(tuple(terms[n])), "") for n in terms})


@pytest.mark.parametrize("seed", range(20))
def test_blocks_are_the_lines_that_reach_each_other_with_inputs_first(seed):
    reads = np.random.default_rng(seed).random((14, 14)) < 0.12
    graph = lagged_graph({n: np.flatnonzero(row) for n, row in enumerate(reads)})
    reaches = np.isfinite(floyd_warshall(reads))
    mutual = {frozenset(map(str, np.flatnonzero(row))) for row in reaches & reaches.T}
    assert set(map(frozenset, graph.blocks)) == mutual
    assert graph.looped == set(map(str, np.flatnonzero((reads & reaches.T).any(axis=1))))
    place = {int(name): at for at, block in enumerate(graph.blocks) for name in block}
    assert all(place[source] <= place[reader] for reader, source in np.argwhere(reads))


def test_a_loop_longer_than_the_call_stack_is_found():
    assert len(lagged_graph({n: [(n + 1) % 5000] for n in range(5000)}).looped) == 5000


def test_a_tax_on_net_income_is_not_the_profit():
    for name, is_books in (("Corporation net income taxes", False), ("Net income", True)):
        result = autofc.forecast(frame(["Sales taxes", name, "Property taxes"]), jobs=1)
        assert (not result.risk.empty) == is_books
