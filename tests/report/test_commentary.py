"""The commentary's words, on books whose differences from budget are known."""

import re

import numpy as np
import pandas as pd
import pytest

import autofc
from autofc.report.commentary import commentary, is_plural
from autofc.results.result import presented

MONTHS = pd.period_range("2023-01", periods=36, freq="M")
LEVELS = {"Sales": 9000, "Materials": 3000, "Wages": 2000, "Rent": 600, "IT": 300, "Travel": 200}


def said(over, signs=(1, 1), unbudgeted=(), **settings):
    """Lines are `over` their budgets by so much each month. `signs` are the file's."""
    rng = np.random.default_rng(4)
    lines = pd.DataFrame({n: rng.normal(x, x / 30, 36).round() for n, x in LEVELS.items()}, MONTHS)
    budget = lines["2025":] - pd.Series(over).reindex(lines.columns, fill_value=0)
    of_file = [signs[0], *[signs[1]] * 5]
    profit = signs[0] * (lines.Sales - lines.drop(columns="Sales").sum(axis=1))
    result = autofc.forecast(
        (lines * of_file).assign(**{"Net profit": profit})[:27],
        budget=(budget * of_file).drop(columns=list(unbudgeted)),
        models=["theta"], jobs=1, **settings,
    )  # fmt: skip
    return commentary(presented(result))


@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, 1)])
@pytest.mark.parametrize(
    ("line", "over", "words"),
    [
        ("Wages", 47, "47 under budget. Wages were 47 over budget."),
        ("Rent", -47, "47 over budget. Rent was 47 under budget."),
        ("Sales", 47, "47 over budget. Sales were 47 over budget."),
        ("Sales", -47, "47 under budget. Sales were 47 under budget."),
    ],
)
def test_income_and_costs_over_and_under_in_each_convention(line, over, words, signs):
    month, to_date, outlook = said({line: over}, signs)
    assert month.startswith("Net profit for Mar 2025 was ") and month.endswith(words)
    assert to_date.endswith(words.replace("47", "141"))
    assert outlook.startswith("Net profit for 2025 is heading for ")


def test_the_causes_add_up_with_other_lines_for_the_rest():
    over = {"Sales": 500, "Materials": 200, "Wages": -90, "Rent": 9, "IT": 8, "Travel": 6}
    assert said(over, currency="GBP")[0].endswith(
        "£367 over budget. Sales were £500 over budget, Materials were £200 over budget, Wages "
        "were £90 under budget and other lines were £23 adverse."
    )


def test_a_line_with_no_budget_does_not_silence_it():
    month = said({"Wages": 47}, unbudgeted=["Travel"])[0]
    assert re.search(r"(up|down) on last year", month)
    assert month.endswith(
        "Travel has no budget, and the lines that have one were 47 adverse in all. Wages were 47 "
        "over budget."
    )


@pytest.mark.parametrize(
    ("name", "expected"),
    [("Wages", True), ("Cost of sales", False), ("Rent and rates", True), ("Bonus", False)],
)
def test_the_verb_agrees_with_the_name(name, expected):
    assert is_plural(name) == expected
