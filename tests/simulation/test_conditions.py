"""Conditions, the lowest cash, goal seek and the shares of risk."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import autofc
from autofc.api.batch import frame_plan
from autofc.books.conditions import Condition, _for_each_member
from autofc.books.rows import Ledger
from autofc.errors import ConfigError
from autofc.formulas.expression import Reference
from autofc.formulas.parser import parse
from autofc.periods import Calendar
from autofc.results.concerns import likely_breaches, verdict
from autofc.results.result import accounts_of
from autofc.simulation.conditions import ConditionOutlook
from autofc.stats.sampling import real_paths
from benchmarks.companies import company

from editing import edited
from support import across, command, dated_lines, line, sheet_text, statement, wide, write_book

QUICK = {"jobs": 1, "models": ["theta"]}
NOISE = np.random.default_rng(0).normal(0, 15, 32)
LEVERAGE = "[Bank loan] / sum([EBITDA], 4)"


def outlooks(data, *tests, **keys):
    conditions = [{"name": f"C{at}", "test": test} for at, test in enumerate(tests)]
    return accounts_of(autofc.forecast(data, conditions=conditions, **QUICK, **keys)).conditions


def borrower(ebitda):
    return dated_lines({"EBITDA": (ebitda + NOISE).round(), "Bank loan": np.full(32, 9000.0)})


@pytest.mark.parametrize("ebitda", [2000 - 90 * np.arange(32), np.full(32, -700)])
def test_a_covenant_on_a_loss_is_breached_however_it_is_written(ebitda):
    formulas = [
        {"name": "Leverage", "formula": LEVERAGE},
        {"name": "Guarded", "formula": "iferror([Leverage], 0)"},
    ]
    tests = (
        f"{LEVERAGE} <= 3", "[Leverage] <= 3", "3 > [Guarded]", "previous([Leverage]) <= 3",
        "[Bank loan] <= 3 * sum([EBITDA], 4)",
    )  # fmt: skip
    found = outlooks(borrower(ebitda), *tests, formulas=formulas)
    assert [(each.is_breached, each.chances.min()) for each in found] == [(True, 1)] * 5
    assert np.isnan(found[1].headroom).all() and (found[4].headroom < -9000).all()


def test_a_cost_in_brackets_is_no_negative_divisor():
    data = dated_lines({"EBITDA": line(1000, 1), "Interest": -line(100, 2)})
    for cover in outlooks(data, "-[EBITDA] / [Interest] >= 2", "[EBITDA] / [Interest] <= -2"):
        assert not cover.is_breached and cover.chances.max() == 0 and cover.headroom.min() > 5


def test_chances_are_the_shares_of_the_paths_that_breach():
    data = dated_lines({"Cash": 1000 + 4 * NOISE})
    conditions = [
        {"name": "Floor", "test": "[Cash] >= 960"},
        {"name": "Cap", "test": "990 > [Cash]"},
    ]
    result = autofc.forecast(data, conditions=conditions, **QUICK)
    paths, point = (
        real_paths(accounts_of(result).simulation.paths.future("Cash")),
        wide(result).Cash,
    )
    floor, cap = accounts_of(result).conditions
    assert floor.chances.tolist() == approx((paths < 960).mean(axis=0).tolist())
    assert floor.chances_by_then[-1] == approx((paths < 960).any(axis=1).mean())
    assert cap.chances_by_then[2] == approx((paths[:, :3] >= 990).any(axis=1).mean())
    assert (floor.headroom.tolist(), cap.headroom.tolist()) == (
        approx((point - 960).tolist()), approx((990 - point).tolist()),
    )  # fmt: skip
    assert floor.figures[:12].tolist() == data.Cash[-12:].tolist() and len(floor.ahead) == 8
    assert (floor.is_breached, cap.is_breached) == (
        data.Cash.iloc[-1] < 960,
        data.Cash.iloc[-1] >= 990,
    )


def test_a_figure_level_with_its_threshold_breaches_only_a_strict_test():
    found = outlooks(
        borrower(500), *(f"[Bank loan] {sign} 9000" for sign in (">=", "<=", ">", "<"))
    )
    assert [(each.is_breached, each.chances[0]) for each in found] == [
        (False, 0), (False, 0), (True, 1), (True, 1),
    ]  # fmt: skip


def test_a_figure_that_cannot_be_worked_out_has_no_chance():
    (found,) = outlooks(borrower(500).assign(Interest=0.0), "[EBITDA] / [Interest] >= 4")
    assert np.isnan(found.chances_by_then).all() and not found.is_breached
    (concern,) = likely_breaches([found], Calendar("quarterly"))
    assert "cannot be judged" in concern.text and concern.lines == ("EBITDA", "Interest")


@pytest.mark.parametrize(
    ("test", "text"),
    [
        ("[Gearing] <= 0.75", "Gearing ≤ 0.75×"),
        ("[Bank loans] / sum([EBITDA], 4) < 3.5", "Bank loans / sum(EBITDA, 4) < 3.5×"),
        ("[Cover] >= 0.5", "Cover ≥ 0.5×"),
        ("[Gearing] <= 75%", "Gearing ≤ 75%"),
        ("[Margin] >= 0.3", "Margin ≥ 30%"),
        ("[EBITDA] / [Revenue] >= 12.5%", "EBITDA / Revenue ≥ 12.5%"),
        ("2500 <= [Cash]", "Cash ≥ 2,500"),
        ("[Debtor days] <= 60", "Debtor days ≤ 60"),
        ("[Cash] >= 10% * [Revenue]", "Cash ≥ 10% * Revenue"),
    ],
)
def test_a_condition_is_shown_in_its_own_unit(test, text):
    formulas = {
        "Gearing": "[Bank loans] / [Total assets]", "Margin": "[Gross profit] / [Revenue]",
        "Cover": "[Depreciation] / [Interest] / 2",
    }  # fmt: skip
    keys = {"formulas": [{"name": name, "formula": each} for name, each in formulas.items()]}
    plan = frame_plan(company(0), keys | {"conditions": [{"name": "Test", "test": test}]})
    assert plan.conditions[0].text == text
    assert [plan.books.lines[name].actuals.is_percentage for name in formulas] == [
        False,
        True,
        False,
    ]


def outlook_with(chances, is_breached):
    first, chances = Calendar("quarterly").parse("2026Q1"), np.array(chances)
    periods, condition = range(first - 1, first + 4), SimpleNamespace(name="C")
    so_far = np.maximum.accumulate(chances)
    return ConditionOutlook(condition, periods, *[chances] * 5, so_far, is_breached)


@pytest.mark.parametrize(
    ("chances", "is_breached", "words"),
    [
        ([0.9, 0.5, 0.9, 0.9], True, "is 90%. It is likely to stay so until after 2026Q4."),
        ([0.2, 0.1, 0.1, 0.4], True, "next quarter is 20%. No later breach is likely."),
        ([0.2, 0.1, 0.5, 0.1], True, "The next likely breach is in 2026Q3."),
        ([0.9, 0.1, 0.2, 0.8], True, "met in 2026Q2, and breached again in 2026Q4."),
        ([0.9, 0.8, 0.2, 0.1], True, "It is likely to be met in 2026Q3, and from then on."),
        ([0.0, 0.1, 0.5, 0.7], False, "from 2026Q2, and likely to be breached by 2026Q3. The"),
        ([0.0, 0.0, 0.2, 0.3], False, "from 2026Q3. The chance of a breach by 2026Q4 is 30%."),
    ],
)
def test_a_verdict_gives_the_next_likely_breach(chances, is_breached, words):
    said = verdict(outlook_with(chances, is_breached), Calendar("quarterly"))
    assert words in said and said.startswith("It is already breached in 2025Q4.") == is_breached


@cache
def planned():
    drawn = {"series": "Loans drawn", "period": "2024Q2", "meet": "Rich"}
    goals = {
        "Sell": {"series": "Revenue", "from": "2024Q1", "meet": "budget"},
        "Slack": {"series": "Overheads", "from": "2024Q1", "meet": "Margin"},
        "Borrow": drawn,
        "Futile": {"series": "Dividends paid", "from": "2024Q1", "meet": "Net profit"},
    }
    dip = {"series": "Dividends paid", "period": "2024Q3", "add": -9000, "reason": "Special"}
    scenarios = [{"name": name, "overrides": [goal]} for name, goal in goals.items()]
    scenarios[0]["overrides"].append({"series": "Overheads", "from": "2024Q1", "add": 100})
    conditions = {"Rich": "[Cash] >= 12000", "Margin": "[EBITDA] / [Revenue] >= 5%"}
    return autofc.forecast(
        company(0), scenarios=scenarios, overrides=[dip], **QUICK,
        conditions=[{"name": name, "test": test} for name, test in conditions.items()],
        budget=pd.DataFrame({"Line": ["Net profit"], "2024": [9000.0]}),
    )  # fmt: skip


def scenario(name):
    found = next(each for each in accounts_of(planned()).scenarios if each.name == name)
    return found, {key: each.forecast.point for key, each in found.outcomes.items()}


def test_the_lowest_cash_and_its_one_in_ten_low():
    cash = wide(planned()).Cash
    lows = real_paths(accounts_of(planned()).simulation.paths.future("Cash")).min(axis=1)
    low = accounts_of(planned()).lowest_cash
    assert low.figure == cash.min() < cash.iloc[-1]
    assert (lows < low.one_in_ten).mean() == approx(0.1, abs=0.001)
    assert f"Cash is lowest in {cash.idxmin()}, at {cash.min():.0f}," in " ".join(planned().remarks)
    assert scenario("Borrow")[0].lowest_cash.figure == approx(12000)


def test_a_goal_just_meets_the_budget_beside_the_other_changes():
    (found, lines), base = scenario("Sell"), wide(planned())
    assert lines["Net profit"][:4].sum() == approx(9000)
    rises = lines["Revenue"] / base.Revenue.to_numpy()
    assert rises.tolist() == approx([rises[0]] * 8) and rises[0] > 1
    said = (
        f"Revenue up {100 * rises[0] - 100:.4g}%, 2024Q1 onward (just meets the 2024 budget of Net"
    )
    assert any(each.startswith(said) for each in found.changes)


def test_a_goal_gives_the_slack_in_a_condition_or_an_amount_for_a_line_that_is_nil():
    _, lines = scenario("Slack")
    revenue = wide(planned()).Revenue.to_numpy()
    assert (lines["EBITDA"] / revenue).min() == approx(0.05)
    _, lines = scenario("Borrow")
    needed = 12000 - wide(planned()).Cash.min()
    assert lines["Loans drawn"].tolist() == approx([0, needed, 0, 0, 0, 0, 0, 0])


def test_a_goal_that_no_change_meets_says_so():
    found, lines = scenario("Futile")
    assert not lines and found.warnings[0].startswith("No change in 'Dividends paid' just meets")


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([{"meet": "budget"}], "'Net income' has no budget"),
        ([{"meet": "Covenant"}], "needs a condition, or a line"),
        ([{"meet": "budget", "percent": 3}], "seeks the amount"),
        ([{"meet": "budget"}, {"meet": "budget"}], "only one amount"),
    ],
)
def test_a_goal_that_names_nothing_is_refused(rows, words):
    changes = [{"series": "Shop", "from": "2024Q1"} | row for row in rows]
    with pytest.raises(ConfigError, match=words):
        autofc.forecast(statement(), scenarios=[{"name": "S", "overrides": changes}])


def test_a_goal_is_sought_from_the_workbook(folder):
    lines = {name: values.to_numpy() for name, values in statement().items()}
    command("run", write_book("books.xlsx", Accounts=across(lines)), "--out", "run", "--jobs", 1)
    with edited("run/forecast.xlsx", "copy.xlsx") as editor:
        editor.add("Conditions", name="Floor", test="[Profit] >= 5000")
        editor.add("Scenarios", scenario="Cut", series="Staff", meet="Floor", **{"from": "2024Q1"})
    assert command("revise", "copy.xlsx", "--jobs", 1).status == 0
    headroom = pd.read_csv("run/conditions.csv").query("scenario == 'Cut'").headroom
    assert headroom.min() == approx(0, abs=1e-4)
    assert "(just meets Floor)" in sheet_text("run/forecast.xlsx", "Scenario results")


def test_a_cost_that_offsets_revenue_takes_no_share_of_the_risk_from_it():
    risk = planned().risk.query("year == '2024'").set_index("series")
    simulation = accounts_of(planned()).simulation
    revenue, profit = (
        real_paths(simulation.paths.future(name))[:, :4].sum(axis=1)
        for name in ("Revenue", "Net profit")
    )
    assert risk.share["Cost of sales"] < 0 and risk.share["Revenue"] > 1
    assert risk.net_share["Revenue"] == approx(np.corrcoef(revenue, profit)[0, 1] ** 2)
    assert risk.net_share.min() >= 0 and risk.net_share.sum() == approx(1)


def test_a_divisors_usual_sign_is_judged_up_to_its_last_actual():
    interest = np.append(-line(100, 2, 31), 5.0)
    data = dated_lines({"EBITDA": np.append(line(1000, 1, 31), np.nan), "Interest": interest})
    conditions = [{"name": "C", "test": "-[EBITDA] / [Interest] >= 2"}]
    assert frame_plan(data, {"conditions": conditions}).conditions[0].divisors == (
        Reference("Interest"),
    )


def test_a_product_of_lines_is_no_multiple():
    conditions = [{"name": "C", "test": "2 * [Cash] >= 0.5"}]
    assert frame_plan(company(0), {"conditions": conditions}).conditions[0].text == "2 * Cash ≥ 0.5"


def test_a_scenario_cannot_break_a_found_ratio_that_the_base_keeps():
    scenarios = [{"name": "S", "overrides": [{"series": "Margin %", "from": "2024Q1", "add": 0.1}]}]
    with pytest.raises(ConfigError, match="only restates other lines"):
        frame_plan(statement(), {"scenarios": scenarios})


def test_a_condition_is_copied_for_each_member_that_has_all_its_lines():
    whole = ("Cash", "Loan", "Fees")
    copies = {"UK": {"Cash": "UK / Cash", "Loan": "UK / Loan"}, "DE": {"Cash": "DE / Cash"}}
    ledger = Ledger(dict.fromkeys(whole, False), copies=copies)
    tests = {"A": "[Cash] > [Loan]", "B": "[Cash] > [Rate]", "C": "[Rate] > 1", "D": "[Fees] > 1"}
    conditions = (
        Condition(n, parse(t).arguments[0], ">", parse(t).arguments[1]) for n, t in tests.items()
    )
    copied = _for_each_member(tuple(conditions), ledger)[4:]
    assert [(each.name, each.text) for each in copied] == [
        ("UK / A", "UK / Cash > UK / Loan"), ("UK / B", "UK / Cash > Rate"),
        ("DE / B", "DE / Cash > Rate"),
    ]  # fmt: skip


def test_a_cost_in_brackets_may_be_tested_against_nil():
    data = dated_lines({"EBITDA": line(1000, 1), "Interest": -line(100, 2)})
    (cover,) = outlooks(data, "-[EBITDA] / [Interest] >= 0")
    assert cover.chances.max() == 0


def test_an_overridden_ratio_is_said_to_part_from_its_formula_in_the_forecast_alone():
    change = {"series": "Margin %", "from": "2023Q1", "to": "2024Q2", "value": 0.4, "reason": "Aim"}
    (note,) = frame_plan(statement(), {"overrides": [change]}).books.lines["Margin %"].actuals.notes
    assert note.text.startswith("It is overridden in 2024Q1 and 2024Q2, where")
