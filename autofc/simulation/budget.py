"""Compare each line's yearly outlook with its budget, and find the chance of meeting it."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from autofc.books.budgets import YearBudget
from autofc.books.goals import BudgetTarget, Goal
from autofc.books.lines import Direction, Headline
from autofc.notes import Note, info, warning
from autofc.periods import Calendar
from autofc.simulation.goals import seek
from autofc.simulation.outcome import BudgetYear, Outcome
from autofc.simulation.simulation import Simulation
from autofc.simulation.years import growth, span_value
from autofc.store.series import Rule
from autofc.tabular import chance_text, figure

UNLIKELY = 0.1  # A budget with less than this chance of being met is reported as unlikely.
LIKELY = 0.5
MATERIAL = 0.005  # A shortfall below this share of the budget is never reported as unlikely.
# A budget this many times larger or smaller than the outlook may be in the wrong units.
MAX_BUDGET_RATIO = 30


def budget_years(
    simulation: Simulation,
    outcome: Outcome,
    budgets: Mapping[int, YearBudget],
    direction: Direction,
    headline: Headline,
) -> tuple[BudgetYear, ...]:
    assert outcome.years is not None
    years, calendar = simulation.timeline.years, simulation.timeline.calendar
    targets = np.array([budgets[year].figure if year in budgets else np.nan for year in years])
    chances = simulation.chance(outcome.name, targets, direction.sign).tolist()
    found = []
    for year, outlook, chance in zip(years, outcome.years[:, 0].tolist(), chances, strict=True):
        if year in budgets and outlook == outlook:
            periods, (budget, basis) = calendar.periods_of_year(year), budgets[year]
            booked = periods[: max(outcome.history.last + 1 - periods.start, 0)]
            to_date, left = _to_date(simulation, outcome, booked), len(periods) - len(booked)
            needed = (budget - to_date) / left if left and outcome.kind == "flow" else np.nan
            made = BudgetYear(
                year, to_date, outlook, budget, chance, needed, left, *direction, basis
            )
            is_missed = needed == needed and chance < LIKELY and direction.sign * made.variance < 0
            found.append(_with_gap(made, outcome, simulation, headline) if is_missed else made)
    return tuple(found)


def _with_gap(
    year: BudgetYear, outcome: Outcome, simulation: Simulation, headline: Headline
) -> BudgetYear:
    """Return `year` with figures added on what it would take to meet the budget.

    They are the growth on last year that the remaining periods need, the growth that is forecast
    for them and, for the profit line, the change in revenue that would close the gap.
    """
    calendar = simulation.timeline.calendar
    periods = calendar.periods_of_year(year.year)
    left = periods[-year.periods_left :]
    before = float(
        outcome.path(range(left.start - calendar.season, left.stop - calendar.season)).sum()
    )
    needed, forecast = (
        growth(before, end - year.actual_to_date) for end in (year.budget, year.outlook)
    )
    change = np.nan
    if headline.revenue and outcome.name == headline.profit:
        rule = Rule(
            max(periods.start, simulation.timeline.periods.start), periods[-1], "percent", 0.0, ""
        )
        goal = Goal(headline.revenue, rule, BudgetTarget("", outcome.name, periods, year.budget, 1))
        met = seek(simulation.as_scenario_base([goal.line]).points, goal, {})
        change = met.amount / 100 if met and met.how == "percent" and met.amount <= 100 else np.nan
    return year._replace(growth_needed=needed, growth_forecast=forecast, revenue_change=change)


def gap_words(year: BudgetYear) -> str:
    """Sentences on what it would take to meet a budget. Empty unless a miss is likely."""
    words = []
    if np.isfinite(year.growth_needed + year.growth_forecast):
        words.append(
            f"The rest of the year needs {year.growth_needed:+.1%} on last year, against "
            f"{year.growth_forecast:+.1%} in the forecast."
        )
    if np.isfinite(change := year.revenue_change):
        way = "higher" if change > 0 else "lower"
        words.append(f"Revenue {abs(change):.1%} {way} than forecast would close the gap.")
    return " ".join(words)


def _to_date(simulation: Simulation, outcome: Outcome, booked: range) -> float:
    """A line's year-to-date actual over the periods `booked`, aggregated as a year would be."""
    graph, at = simulation.graph, simulation.points.at
    if not booked:
        return 0.0 if outcome.kind == "flow" else np.nan
    return span_value(graph, outcome.name, at, booked, simulation.timeline.calendar.season)


def with_budget_notes(
    outcome: Outcome,
    unlikely_before: Collection[int],
    has_profit: bool,
    sign: int,
    calendar: Calendar,
) -> Outcome:
    """Warn of a budget that is unlikely to be met. If the last run said so too, add only a note.

    `sign` is −1 if the file shows the line's usual amount as a negative.
    """
    if strange := [year for year in outcome.budget if _has_wrong_sign_or_units(year, outcome)]:
        return outcome.noting(_mismatch_note(strange[0], calendar))
    unlikely = {year.year: year for year in outcome.budget if _is_unlikely(year)}
    notes = (
        _note(
            year,
            number not in unlikely_before and not (year.is_assumed and has_profit),
            sign,
            calendar,
        )
        for number, year in unlikely.items()
    )
    return replace(outcome.noting(*notes), unlikely_budgets=tuple(unlikely))


def _is_unlikely(year: BudgetYear) -> bool:
    is_material = -year.sign * year.variance > MATERIAL * abs(year.budget)
    return year.periods_left > 0 and year.chance < UNLIKELY and is_material


def _has_wrong_sign_or_units(year: BudgetYear, outcome: Outcome) -> bool:
    """Whether a steady line's budget seems to have the wrong sign or the wrong units."""
    recent = outcome.history.values[-8:]
    is_steady = len(recent) > 3 and (np.abs(recent / (recent[-1] or np.nan) - 1) < 0.75).all()
    if not (is_steady and year.outlook and year.budget):
        return False
    return not 1 / MAX_BUDGET_RATIO < year.budget / year.outlook < MAX_BUDGET_RATIO


def _mismatch_note(year: BudgetYear, calendar: Calendar) -> Note:
    return warning(
        f"Its {calendar.year_label(year.year)} budget of {figure(year.budget)} is nothing like its "
        f"outlook of {figure(year.outlook)}. Check the budget's sign and units.",
        10,
    )


def _note(year: BudgetYear, is_news: bool, sign: int, calendar: Calendar) -> Note:
    side = "above" if sign * year.variance > 0 else "below"
    share = f"{abs(year.variance / year.budget):.1%}" if year.budget else figure(abs(year.variance))
    text = (
        f"It is unlikely to make its {calendar.year_label(year.year)} budget: the outlook is "
        f"{share} {side} it, and the chance is {chance_text(year.chance)}."
    )
    return warning(text, 2 - year.chance) if is_news else info(text)
