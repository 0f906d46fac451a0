"""Overrides in words."""

from autofc.notes import Note, info, warning
from autofc.periods import Calendar
from autofc.simulation.edits import Applied
from autofc.simulation.outcome import Outcome
from autofc.store.series import Rule
from autofc.tabular import figure


def span_label(rule: Rule, calendar: Calendar) -> str:
    """The periods that an override is for: '2026Q1 onward', 'FY2027' or a range."""
    if rule.last is None:
        return f"{calendar.label(rule.first)} onward"
    if rule.is_year and rule.last + 1 - rule.first == calendar.season:
        return calendar.year_label(calendar.fiscal_year(rule.last))
    return calendar.span(rule.first, rule.last)


def change_words(rule: Rule, calendar: Calendar, is_percentage: bool) -> str:
    """What an override does, as in 'down 5%' or 'up 250 a quarter'."""
    way, size = "up" if rule.amount >= 0 else "down", abs(rule.amount)
    if rule.how == "percent":
        return f"{way} {size:g}%"
    if is_percentage:
        if rule.how == "value":
            return f"set to {100 * rule.amount:g}%"
        points = f"{100 * size:g}"
        return f"{way} {points} {'point' if points == '1' else 'points'}"
    each = "" if rule.is_year or rule.first == rule.last else f" each {calendar.noun}"
    return (
        f"set to {figure(rule.amount)}" if rule.how == "value" else f"{way} {figure(size)}"
    ) + each


def override_note(applied: Applied, outcome: Outcome, calendar: Calendar) -> Note:
    rule, first = applied.rule, outcome.periods.start
    label = span_label(rule, calendar)
    if not applied.is_met:
        return warning(f"The override of {label} was not met: none of its parts is free to move.")
    if not applied.periods:
        if rule.last is not None and rule.last < first:
            return info(f"The override of {label} has expired, and can be removed.")
        return warning(f"The override of {label} lies past the horizon, and was not used.")
    text = f"{label} is overridden" + (f": {rule.reason.rstrip('.')}." if rule.reason else ".")
    if rule.carries:
        text += " The change carries forward."
    if rule.first < first and rule.how != "value":
        return warning(
            f"{text} It began before the last actual, so the forecast may show part of it already. "
            "Check that it is not counted twice."
        )
    return info(text)
