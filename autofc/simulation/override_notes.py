"""Describe manual overrides in words, and record them with a line's forecast results."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.books.graph import Graph
from autofc.notes import Note, info, warning
from autofc.periods import Calendar
from autofc.simulation.edits import Applied
from autofc.simulation.outcome import Outcome
from autofc.store.series import Override, Rule
from autofc.tabular import figure
from autofc.timeline import Timeline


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
        return f"{way} {figure(size)}%"
    if is_percentage:
        if rule.how == "value":
            return f"set to {100 * rule.amount:g}%"
        points = f"{100 * size:g}"
        return f"{way} {points} {'point' if points == '1' else 'points'}"
    each = "" if rule.is_year or rule.first == rule.last else f" each {calendar.noun}"
    return (
        f"set to {figure(rule.amount)}" if rule.how == "value" else f"{way} {figure(size)}"
    ) + each


def with_overrides(
    outcome: Outcome, applied: list[Applied], statistical: Floats, calendar: Calendar
) -> Outcome:
    """The outcome with its overrides recorded. `statistical` is the forecast without overrides."""
    assert outcome.forecast
    point, by_period = outcome.forecast.point, dict[int, list[Rule]]()
    for rule, periods, *_ in applied:
        for period in periods:
            by_period.setdefault(period, []).append(rule)
    overrides = tuple(
        _override(period, by_period[period], float(point[outcome.periods.index(period)]))
        for period in sorted(by_period)
    )
    is_changed = overrides or not np.array_equal(statistical, point, equal_nan=True)
    return replace(
        outcome.noting(*(_note(override, outcome, calendar) for override in applied)),
        statistical=statistical if is_changed else None,
        overrides=overrides,
        rules=tuple(rule for rule, periods, *_ in applied if periods),
    )


def _override(period: int, rules: list[Rule], value: float) -> Override:
    reason = "; ".join(dict.fromkeys(rule.reason for rule in rules))
    if len(rules) == 1 and rules[0].how == "percent":
        return Override(period, None, rules[0].amount, reason)
    return Override(period, value if value == value else None, None, reason)


def _note(applied: Applied, outcome: Outcome, calendar: Calendar) -> Note:
    rule, first = applied.rule, outcome.periods.start
    label = span_label(rule, calendar)
    if not applied.periods:
        if rule.last is not None and rule.last < first:
            return info(f"The override of {label} has expired, and can be removed.")
        return warning(f"The override of {label} lies past the horizon, and was not used.")
    text = f"{label} is overridden" + (f": {rule.reason.rstrip('.')}." if rule.reason else ".")
    if rule.certain:
        text += " The figure is taken as certain."
    if rule.carries:
        text += " The change carries forward."
    if applied.bypassed:
        text += f" No flow carries it, so '{applied.bypassed}' moves by that much beyond its flows."
    if rule.first < first and rule.how != "value":
        return warning(
            f"{text} It began before the last actual, so the forecast may show part of it already. "
            "Check that it is not counted twice."
        )
    return info(text)


def overlap_notes(
    rules: Mapping[str, tuple[Rule, ...]], graph: Graph, timeline: Timeline
) -> Iterator[tuple[str, Note]]:
    """Warn of overlapping percentage overrides, because their effects multiply.

    The two may be on the same line, or on a total and one of its components.
    """
    shares = {name: [rule for rule in rules[name] if rule.how == "percent"] for name in rules}
    for name, at, rule in ((n, *each) for n in shares for each in enumerate(shares[n])):
        parts = (name in graph.derived and graph.derived[name].parts) or {}
        others = [(name, earlier) for earlier in shares[name][:at]]
        others += [(part, each) for part in parts for each in shares.get(part, ())]
        for line, other in others:
            first = max(rule.first, other.first, timeline.periods.start)
            if first <= min(rule.last or first, other.last or first, timeline.periods[-1]):
                yield line, _overlap(other, rule, "" if line == name else name, first, timeline)


def _overlap(one: Rule, other: Rule, total: str, first: int, timeline: Timeline) -> Note:
    def words(rule: Rule) -> str:
        why = ": ".join(filter(None, (rule.owner, rule.reason.rstrip("."))))
        return f"{figure(rule.amount)}% ({why})"

    both = 100 * ((1 + one.amount / 100) * (1 + other.amount / 100) - 1)
    label, second = timeline.calendar.label(first), words(other) + f" of '{total}'" * bool(total)
    text = f"Two percentages overlap from {label}: {words(one)} and {second}."
    text += f" They compound to {figure(both)}%. Check that they are not the same thing."
    return warning(text, 20, f"overlap:{one.reason}:{other.reason}")
