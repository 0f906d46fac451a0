"""Overrides, pushes and goals on hand-made forecasts, whose right figures can be seen by eye."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from autofc.books.conditions import Condition
from autofc.books.goals import BudgetTarget, Goal
from autofc.books.graph import Derived, Follow, Graph, with_parts
from autofc.formulas.expression import Number, Reference
from autofc.formulas.parser import parse
from autofc.periods import Calendar
from autofc.series import Series
from autofc.simulation.edits import settle
from autofc.simulation.goals import _nearest_root, seek
from autofc.simulation.projection import Course, Points
from autofc.simulation.pushes import Pusher
from autofc.store.series import Rule
from autofc.timeline import Timeline

CALENDAR = Calendar("quarterly")
Q1 = CALENDAR.parse("2026Q1")


def books(lines, formulas=None, booked=0, moves=None, balances=(), rates=(), **graph):
    """Each line is level in the past. `booked` quarters of 2026 are actuals, and four follow."""
    origin, formulas = Q1 - 1 + booked, formulas or {}

    def past(name, level):
        return Series(name, origin - 7, np.full(8, float(level)))

    futures = {name: np.broadcast_to(each, 4).astype(float) for name, each in lines.items()}
    derived = {
        name: Derived(
            parse(text), text, history=past(name, level), moves=(moves or {}).get(name, ""),
            rolls_forward="previous" in text,
        )
        for name, (text, level) in formulas.items()
    }  # fmt: skip
    kinds = dict.fromkeys((*lines, *formulas), "flow")
    kinds |= dict.fromkeys(balances, "balance") | dict.fromkeys(rates, "rate")
    courses = {name: Course(past(name, each[0]), each) for name, each in futures.items()}
    made = Graph(with_parts(derived), kinds=kinds, **graph)
    return Points(made, courses, Timeline(CALENDAR, origin, 4, (80.0,)))


def rule(how, amount, first=0, last=None, **more):
    return Rule(Q1 + first, None if last is None else Q1 + last, how, amount, "", **more)


def after(points, **rules):
    applied = settle(points, {n: r if isinstance(r, list) else (r,) for n, r in rules.items()})
    return {name: points.future(name).tolist() for name in points.graph.kinds} | {"": applied}


@pytest.mark.parametrize(
    ("line", "keys", "change", "expected"),
    [
        ([10, 30, 40, 20], {}, ("value", 150), [15, 45, 60, 30]),
        ([0, 0, 0, 0], {}, ("add", 40), [10, 10, 10, 10]),
        ([0, 0, 0, 0], {"booked": 2}, ("add", 0.5), [0.25, 0.25, 0, 0]),
        ([0.1, 0.3, 0, 0], {}, ("add", 0.4), [0.2, 0.6, 0, 0]),
        ([10, 30, 40, 20], {"booked": 2}, ("percent", 50), [17.5, 52.5, 40, 20]),
        (100, {"balances": "A"}, ("value", 140), [110, 120, 130, 140]),
        (8, {"rates": "A", "booked": 2}, ("value", 9), [10, 10, 8, 8]),
        (8, {"rates": "A", "booked": 3}, ("add", 1), [12, 8, 8, 8]),
    ],
)
def test_a_year_is_phased_over_its_open_periods(line, keys, change, expected):
    year = rule(*change, last=3, is_year=True)
    assert after(books({"A": line}, **keys), A=year)["A"] == approx(expected)


@pytest.mark.parametrize(("how", "expected"), [("percent", [10, 10, 15, 15]), ("add", [10] * 4)])
def test_a_year_that_runs_past_the_forecast_takes_only_a_percentage(how, expected):
    found = after(books({"A": 10}, booked=2), A=rule(how, 50, 4, 7, is_year=True))
    assert found["A"] == expected and len(found[""]["A"][0].periods) == 2 * (how == "percent")


def test_a_change_carries_for_just_so_many_periods():
    assert after(books({"A": [1, 2, 3, 4]}), A=rule("value", 7, 1, 1, carries=1))["A"] == [
        1,
        7,
        8,
        4,
    ]


@pytest.mark.parametrize(
    ("change", "expected"), [(("percent", 50), 60), (("add", 10), 50), (("value", 30), 30)]
)
def test_a_formulas_override_is_a_factor_a_shift_or_a_figure_when_its_input_moves(change, expected):
    points = books({"A": 10}, {"B": ("2 * [A]", 20)})
    after(points, B=rule(*change))
    assert after(points, A=rule("value", 20))["B"] == approx([expected] * 4)


@pytest.mark.parametrize(
    ("change", "spread"),
    [(("value", 30), 3), (("add", 20), 1), (("percent", -100), 0), (("percent", 50), 1)],
)
def test_only_a_value_scales_the_spread(change, spread):
    points = books({"A": 10, "B": 10, "C": 0}, {"T": ("[B] + [C]", 10)})
    after(points, A=rule(*change, 1, 1), T=rule(*change, 1, 1))
    for name in "AB":
        assert points.changes[name].spread.tolist() == approx([1, spread, 1, 1])


def test_a_total_moves_each_part_by_its_size_in_each_period():
    points = books({"A": [30, 0, 0, 10], "B": [10, 20, 0, 0]}, {"T": ("[A] - [B]", 20)})
    found = after(points, T=rule("add", 8))
    assert (found["A"], found["B"]) == (approx([36, 0, 4, 18]), approx([8, 12, -4, 0]))


def test_a_total_leaves_a_part_that_follows_another_or_is_given_or_set():
    formulas = {"C": ("50% * [A]", 50), "T": ("[A] - [C] + [D] + [Given]", 67)}
    given = {"Given": Series("Given", Q1 - 8, np.full(12, 7.0))}
    points = books({"A": 100, "D": 10}, formulas, assumptions=given)
    found = after(points, D=rule("value", 20), T=rule("value", 87))
    assert [found[name][0] for name in "ACDT"] == approx([120, 60, 20, 87])
    assert points.future("Given").tolist() == [7] * 4


def test_a_total_moves_no_part_that_has_closed():
    points = books({"A": [5, 0, 0, 0], "B": [5, 0, 0, 0]}, {"T": ("[A] + [B]", 10)})
    points.histories["B"] = replace(points.histories["B"], closed_after=Q1)
    found = after(points, T=rule("add", 4))
    assert (found["A"], found["B"]) == ([7, 4, 4, 4], [7, 0, 0, 0])


def test_a_balance_that_rolls_forward_is_pushed_a_period_at_a_time():
    formulas = {"B": ("previous([B]) + [F]", 100), "T": ("[B] + [C]", 100)}
    points = books({"F": 10, "C": 0}, formulas, balances="BCT")
    assert after(points, T=rule("percent", 10))["B"] == approx([121, 132, 143, 154])
    assert after(points, B=rule("percent", 100, 1, 1))["B"] == approx([121, 264, 275, 286])


SHEET = {"Loan": -1, "Cash": 1, "Plant": 1, "Vans": 1, "Fixed": 1, "Fee": 1, "Reserve": -1}


def sheet():
    lines = {"Loan": 100, "Cash": 50, "Plant": 30, "Vans": 10, "Fee": 2, "Saved": 1}
    formulas = {"Fixed": ("[Plant] + [Vans]", 40), "Reserve": ("previous([Reserve]) + [Saved]", 9)}
    return books(lines, formulas, balances=SHEET.keys() - {"Fee"}, debits=SHEET, cash="Cash")


@pytest.mark.parametrize(
    ("against", "moved"),
    [
        ("", {"Cash": [0, 1, 1, 0]}),
        ("none", {}),
        ("Fixed", {"Fixed": [0, 1, 1, 0], "Plant": [0, 0.75, 0.75, 0], "Vans": [0, 0.25, 0.25, 0]}),
        ("Fee", {"Fee": [0, 1, 0, -1]}),
        ("Reserve", {"Reserve": [0, -1, -1, 0]}),
    ],
)
def test_the_other_side_of_a_balance(against, moved):
    before, found = after(sheet()), after(sheet(), Loan=rule("add", 1, 1, 2, against=against))
    assert found.pop("")["Loan"][0].bypassed == ("Reserve" if against == "Reserve" else "")
    for name, values in found.items():
        expected = (moved | {"Loan": [0, 1, 1, 0]}).get(name, [0] * 4)
        assert np.subtract(values, before[name]).tolist() == approx(expected), name


def trade(units=10):
    lines = {"Units": units, "Sales": 10 * np.array(units), "Cost": 60, "Owed": 50}
    formulas = {
        "Profit": ("[Sales] - [Cost]", 40), "Price": ("[Sales] / [Units]", 10),
        "Days": ("[Owed] / [Sales] * 2", 1),
    }  # fmt: skip
    follows = {
        "Sales": Follow("Units", 1),
        "Cost": Follow("Sales", 1, True),
        "Owed": Follow("Sales", 0.5),
    }
    return books(
        lines, formulas, moves={"Price": "Sales", "Days": "Owed"}, balances=["Owed"],
        rates=["Price", "Days"], follows=follows, prices={"Price"},
    )  # fmt: skip


def test_a_price_comes_after_its_quantity_and_before_a_profit_and_days_come_last():
    changes = {
        "Days": ("value", 3),
        "Profit": ("value", 100),
        "Price": ("value", 12),
        "Units": ("add", 10),
    }
    found = after(trade(), **{name: rule(*change) for name, change in changes.items()})
    assert [found[name][0] for name in ("Sales", "Cost", "Price", "Owed")] == approx(
        [240, 140, 12, 360]
    )


def test_days_hold_when_a_profit_moves_sales():
    found = after(trade(), Days=rule("value", 3), Profit=rule("add", 20))
    assert found["Sales"][0] == approx(120) and found["Days"] == approx([3] * 4)


def test_a_price_moves_only_its_own_periods_and_none_without_sales():
    found = after(trade([10, 10, 0, 10]), Price=rule("value", 11, 1, 2))
    assert (found["Sales"], found["Owed"]) == (
        approx([100, 110, 0, 100]),
        approx([50, 52.5, 50, 50]),
    )


def budget(figure, line="Profit", sign=1):
    return BudgetTarget("", line, range(Q1, Q1 + 4), figure, sign)


@pytest.mark.parametrize(
    ("line", "span", "target", "amount"),
    [
        ("Price", (0, None), budget(200), 10),
        ("Units", (0, None), budget(200), 25),
        ("Units", (2, None), budget(200), 50),
        ("Units", (0, 0), budget(200), 100),
        ("Units", (0, None), budget(160), 0),
        ("Units", (0, None), budget(160.4), 0.25),
        ("Units", (0, None), budget(159.6), -0.25),
        ("Units", (0, None), budget(8), -95),
        ("Cost", (0, None), budget(120, "Cost", -1), -50),
        ("Units", (0, None), budget(1600), 900),
    ],
)
def test_a_goal_finds_the_percentage(line, span, target, amount):
    found = seek(trade(), Goal(line, rule("percent", 0, *span), target), {})
    assert (found.how, found.amount) == ("percent", approx(amount))


def test_a_goal_takes_no_line_below_nil_and_judges_a_condition_from_its_own_start():
    assert seek(trade(), Goal("Cost", rule("percent", 0), budget(500)), {}) is None
    floor = Condition("", Reference("A"), ">=", Number(60.0))
    found = seek(books({"A": [1, 50, 40, 80]}), Goal("A", rule("percent", 0, 1), floor), {})
    assert found.amount == approx(50)


@pytest.mark.parametrize(("figure", "amount"), [(4e9, 2e9), (-1, -0.5)])
def test_a_goal_for_a_line_that_is_nil_is_an_amount(figure, amount):
    goal = Goal("A", rule("percent", 0, 1, 2), budget(figure + 10, "A"))
    found = seek(books({"A": [5, 0, 0, 5]}), goal, {})
    assert (found.how, found.amount) == ("add", approx(amount))


@pytest.mark.parametrize(
    ("margin", "root", "most"),
    [(lambda x: 3 * x - 7, 7 / 3, 5), (lambda x: x**9 - 2, 2 ** (1 / 9), 70),
     (lambda x: 5 - x if x > 3 else -np.inf, 3, 85)],
)  # fmt: skip
def test_a_root_is_found_on_the_side_that_meets_the_goal_and_quickly_for_a_sum(margin, root, most):
    tried = []
    found = _nearest_root(lambda x: tried.append(x) or margin(x), [1.0, 4.0])
    assert found == approx(root, rel=1e-9) and margin(found) >= 0 and len(tried) <= most


def test_a_price_is_set_after_its_amount_and_a_total_of_units():
    lines = {"North": 6, "South": 4, "Sales": 100}
    formulas = {"Units": ("[North] + [South]", 10), "Price": ("[Sales] / [Units]", 10)}
    keys = {"moves": {"Price": "Sales"}, "rates": ["Price"], "prices": {"Price"}}
    points = books(lines, formulas, follows={"Sales": Follow("Units", 1)}, **keys)
    found = after(points, Price=rule("value", 12), Sales=rule("add", 9), Units=rule("value", 20))
    assert found["Sales"] == approx([240] * 4)


def test_a_value_that_carries_is_a_shift_in_the_later_periods():
    points = books({"A": 10}, {"B": ("2 * [A]", 20)})
    after(points, B=rule("value", 25, 0, 0, carries=2))
    assert after(points, A=rule("value", 20))["B"] == approx([25, 45, 45, 40])


def test_a_certain_total_knows_what_a_unit_of_it_takes_of_each_part():
    formulas = {"C": ("75% * [A]", 75), "T": ("[A] - [C]", 25)}
    points = books({"A": 100}, formulas)
    after(points, T=rule("value", 30, certain=True))
    assert points.certainties[0].shares["A"].tolist() == approx([4] * 4)


def test_a_total_scales_the_spread_of_no_balance_that_rolls_forward():
    formulas = {"B": ("previous([B]) + [F]", 100), "T": ("[B] + [C]", 200)}
    points = books({"F": 0, "C": 100}, formulas, balances="BCT")
    after(points, T=rule("value", 400, 0, 0))
    assert [points.changes[name].spread[0] for name in "BC"] == approx([1, 2])


def test_only_a_line_that_rests_on_a_roll_forward_is_moved_a_period_at_a_time():
    points = books({"F": 1}, {"B": ("previous([B]) + [F]", 100)}, balances="B")
    leads = np.array([False, True, True, False])
    assert [len(Pusher(points).stages(name, leads)) for name in "FB"] == [1, 2]


def test_a_small_margin_is_not_taken_for_a_change_of_sign():
    assert _nearest_root(lambda x: 0.001 * x - 0.003, [1.0, -1.0, 4.0]) == approx(3)
    tried = []
    _nearest_root(lambda x: tried.append(x) or x - 3, [4.0])
    assert tried == approx([0, 4, 3])
