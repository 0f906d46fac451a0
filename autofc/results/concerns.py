"""Gather a run's warnings and failures for the user to review, as one item for each cause."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from autofc.errors import listing
from autofc.formulas.expression import references
from autofc.notes import Note, Status
from autofc.periods import Calendar
from autofc.results.series_result import SeriesResult, outcome_of
from autofc.runs.changes.comparison import Comparison
from autofc.simulation.conditions import LIKELY, ConditionOutlook
from autofc.tabular import chance_text

MOST_NAMED = 6


class _ConcernFields(NamedTuple):
    series: str  # the most important of the affected lines
    status: Status
    text: str


class Concern(_ConcernFields):
    """One matter for the user to review. As a tuple it is (series, status, text)."""

    lines: tuple[str, ...] = ()  # all the affected lines


def concerns_of(results: Iterable[SeriesResult], comparison: Comparison | None) -> list[Concern]:
    """The run's concerns: failures first, then by effect on headline figures, then by urgency."""
    by_cause: dict[str, list[tuple[SeriesResult, Note]]] = defaultdict(list)
    for result in results:
        for note in result.notes:
            if note.cause or note.severity != "info":
                by_cause[note.cause or f"{result.name}\n{note.text}"].append((result, note))
    by_lines: dict[tuple[str, ...], list[tuple[SeriesResult, Note]]] = defaultdict(list)
    for pairs in by_cause.values():
        if urgent := [pair for pair in pairs if pair[1].severity != "info" and pair[1].urgency > 0]:
            leader = max(urgent, key=_rank)
            others = (result.name for result, _ in sorted(pairs, key=_rank, reverse=True))
            by_lines[tuple(dict.fromkeys((leader[0].name, *others)))].append(leader)
    ranked = [(max(map(_rank, pairs)), _concern(lines, pairs)) for lines, pairs in by_lines.items()]
    for name in comparison.dropped if comparison else ():
        text = "It was in the last run, and is not in this one. Check that this is intended."
        ranked.append(((False, 0.0, 1.0), _with_lines(Concern(name, "warning", text), (name,))))
    return [concern for _, concern in sorted(ranked, key=lambda entry: entry[0], reverse=True)]


def likely_breaches(outlooks: Iterable[ConditionOutlook], calendar: Calendar) -> Iterator[Concern]:
    """Yield a concern for each condition, such as a loan covenant, that needs attention.

    It needs attention if it is breached, is likely to be breached, or cannot be tested.
    """
    for outlook in sorted(outlooks, key=lambda each: each.first_with(LIKELY) or np.inf):
        is_likely = outlook.is_breached or outlook.first_with(LIKELY) is not None
        if is_likely or np.isnan(outlook.chances).all():
            condition = outlook.condition
            lines = tuple(dict.fromkeys(name for name, _ in references(condition.figure)))
            text = f"{condition.text}. {verdict(outlook, calendar)}"
            yield _with_lines(Concern(condition.name, "warning", text), lines)


def verdict(outlook: ConditionOutlook, calendar: Calendar) -> str:
    """Say whether a condition, such as a covenant, is breached, and the chance that it will be."""
    if not len(known := np.flatnonzero(~np.isnan(outlook.chances))):
        return "It cannot be judged, since a line in it has no forecast."
    chance = chance_text(outlook.chances_by_then[known[-1]])
    end = calendar.label(outlook.ahead[known[-1]])
    text = f"The chance of a breach by {end} is {chance}."
    if outlook.is_breached:
        now, soon = calendar.label(outlook.ahead.start - 1), chance_text(outlook.chances[known[0]])
        text = f"The chance that it is still breached next {calendar.noun} is {soon}."
        return f"It is already breached in {now}. {text}{_next_breach(outlook, calendar)}"
    if (first := outlook.first_at_risk) is None:
        return text
    likely = outlook.first_with(LIKELY)
    more = f", and likely to be breached by {calendar.label(likely)}" if likely is not None else ""
    return f"It is at risk from {calendar.label(first)}{more}. {text}"


def _next_breach(outlook: ConditionOutlook, calendar: Calendar) -> str:
    """A sentence on when a current breach is likely to end, and whether another is likely."""
    is_likely = outlook.chances >= LIKELY
    if is_likely.all():
        return f" It is likely to stay so until after {calendar.label(outlook.ahead[-1])}."
    if not is_likely.any():
        return " No later breach is likely."
    ends = int(is_likely.argmin())
    again = np.flatnonzero(is_likely[ends:])
    text = f" It is likely to be met in {calendar.label(outlook.ahead[ends])}" * bool(ends)
    if not len(again):
        return f"{text}, and from then on."
    label = calendar.label(outlook.ahead[ends + again[0]])
    return (
        f"{text}, and breached again in {label}."
        if ends
        else f" The next likely breach is in {label}."
    )


def _rank(pair: tuple[SeriesResult, Note]) -> tuple[bool, float, float]:
    result, note = pair
    effect = 0.0 if note.severity == "info" else outcome_of(result).effect
    return note.severity == "failed", effect, note.urgency * (note.severity != "info")


def _concern(lines: tuple[str, ...], pairs: list[tuple[SeriesResult, Note]]) -> Concern:
    notes = [note for _, note in sorted(pairs, key=_rank, reverse=True)]
    text = " ".join(note.text for note in notes)
    if len(lines) > 1:
        named = listing((f"'{name}'" for name in lines[1:]), MOST_NAMED)
        text += f" The same goes for {named}."
    return _with_lines(
        Concern(lines[0], "failed" if notes[0].severity == "failed" else "warning", text), lines
    )


def _with_lines(concern: Concern, lines: tuple[str, ...]) -> Concern:
    concern.lines = lines
    return concern
