"""Stage 7: each line's years against its budget, with the chance of meeting it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.formulas.expression import references
from autofc.notes import Note, info, warning
from autofc.periods import Calendar
from autofc.runs.batch import Batch
from autofc.runs.plan import Plan
from autofc.series import values_at
from autofc.simulation.outcome import BudgetYear, Outcome
from autofc.simulation.paths import JointPaths
from autofc.simulation.series_paths import own_paths
from autofc.simulation.years import reported_periods, year_values
from autofc.stats.sampling import chances_of_reaching
from autofc.store.series import StoredSeries
from autofc.tabular import chance_text, figure

UNLIKELY = 0.1  # the chance under which a budget is an exception
MATERIAL = 0.005  # of the budget: a smaller shortfall is no exception, however certain
OTHER_UNITS = 30  # times as large or small as the outlook


def against_budget(batch: Batch) -> Batch:
    """The batch with each budgeted line's years. Nothing else about a line changes."""
    outcomes, budgets = batch.outcomes, batch.plan.budgets.years
    names = [name for name in budgets if outcomes[name].forecast]
    paths = JointPaths(batch) if names else None
    return batch.with_outcomes(
        {
            n: replace(outcomes[n], budget=_years(outcomes[n], paths, batch.plan))
            for n in names
            if paths
        }
    )


def _years(outcome: Outcome, paths: JointPaths, plan: Plan) -> tuple[BudgetYear, ...]:
    assert outcome.years is not None
    name, years, calendar = outcome.name, plan.timeline.years, plan.timeline.calendar
    budgets, direction = plan.budgets.years[name], plan.directions[name]
    targets = np.array([budgets[year].figure if year in budgets else np.nan for year in years])
    values = _year_paths(outcome, paths, plan)[..., 1:]
    chances = chances_of_reaching(direction.sign * values, direction.sign * targets).tolist()
    found = []
    for year, outlook, chance in zip(years, outcome.years[:, 0].tolist(), chances, strict=True):
        if year in budgets and outlook == outlook:
            periods, (budget, basis) = calendar.periods_of_year(year), budgets[year]
            booked = periods[: max(outcome.history.last + 1 - periods.start, 0)]
            to_date, left = _to_date(outcome, booked, paths), len(periods) - len(booked)
            needed = (budget - to_date) / left if left and outcome.kind == "flow" else np.nan
            found.append(
                BudgetYear(year, to_date, outlook, budget, chance, needed, left, *direction, basis)
            )
    return tuple(found)


def _year_paths(outcome: Outcome, paths: JointPaths, plan: Plan) -> Floats:
    """The very paths that the limits of the line's years are read from."""

    def alone(_: str, periods: range) -> Floats:
        values = values_at(own_paths(outcome), outcome.periods.start, periods)
        return np.where(np.array(periods) < outcome.periods.start, outcome.path(periods), values)

    graph, name = plan.graph, outcome.name
    at = paths.at if name in graph.inputs or name in graph.year_formulas else alone
    return year_values(
        graph, name, at, reported_periods(plan.timeline), plan.timeline.calendar.season
    )


def _to_date(outcome: Outcome, booked: range, paths: JointPaths) -> float:
    """The actuals of a year so far, made up as the whole year is."""
    graph = paths.graph
    if not booked:
        return 0.0 if outcome.kind == "flow" else np.nan
    formula = graph.year_formulas.get(outcome.name)
    if formula and any(lag > 1 and lag % len(booked) for _, lag in references(formula)):
        return np.nan  # growth on the year before has no part-year of the same length to go by
    return float(np.ravel(year_values(graph, outcome.name, paths.at, booked, len(booked)))[0])


def with_budget_notes(batch: Batch, earlier: Mapping[str, StoredSeries]) -> Batch:
    """A budget that has become unlikely is a warning. One that was so last time is only noted."""
    noted, calendar = {}, batch.plan.timeline.calendar
    for name in batch.plan.budgets.years:
        outcome = batch.outcomes[name]
        if strange := [own for own in outcome.budget if _is_in_other_terms(own, outcome)]:
            noted[name] = outcome.noting(_mismatch_note(strange[0], calendar))
        elif unlikely := [own for own in outcome.budget if _is_unlikely(own)]:
            before = earlier[name].unlikely_budgets if name in earlier else ()
            is_memo = unlikely[0].is_assumed and batch.plan.has_profit
            notes = (
                _note(own, own.year not in before and not is_memo, calendar) for own in unlikely
            )
            years = tuple(own.year for own in unlikely)
            noted[name] = replace(outcome.noting(*notes), unlikely_budgets=years)
    return batch.with_outcomes(noted)


def _is_unlikely(year: BudgetYear) -> bool:
    is_material = -year.sign * year.variance > MATERIAL * abs(year.budget)
    return year.periods_left > 0 and year.chance < UNLIKELY and is_material


def _is_in_other_terms(year: BudgetYear, outcome: Outcome) -> bool:
    """Whether a steady line's budget seems to have the other sign, or other units."""
    recent = outcome.history.values[-8:]
    is_steady = len(recent) > 3 and (np.abs(recent / (recent[-1] or np.nan) - 1) < 0.75).all()
    if not (is_steady and year.outlook and year.budget):
        return False
    return not 1 / OTHER_UNITS < year.budget / year.outlook < OTHER_UNITS


def _mismatch_note(year: BudgetYear, calendar: Calendar) -> Note:
    return warning(
        f"Its {calendar.year_label(year.year)} budget of {figure(year.budget)} is nothing like its "
        f"outlook of {figure(year.outlook)}. Check the budget's sign and units.",
        10,
    )


def _note(year: BudgetYear, is_news: bool, calendar: Calendar) -> Note:
    side = "above" if year.variance > 0 else "below"
    share = f"{abs(year.variance / year.budget):.1%}" if year.budget else figure(abs(year.variance))
    text = (
        f"It is unlikely to make its {calendar.year_label(year.year)} budget: the outlook is "
        f"{share} {side} it, and the chance is {chance_text(year.chance)}."
    )
    return warning(text, 2 - year.chance) if is_news else info(text)
