"""Weigh each line's warnings by what they could do to revenue, profit and cash.

In a set of books, a warning that is too small to change a decision is demoted to a note.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.books.lines import Books
from autofc.errors import listing
from autofc.notes import Note, info, status_of, warning, worst_first
from autofc.simulation.outcome import Outcome

# A warning is material if its cause could move revenue, profit or cash (the headline lines) by this
# share of that line's yearly figure.
MATERIAL = 0.1
# When judging materiality, profit and cash count as at least this share of revenue. Otherwise a
# profit near zero would make every warning material.
THINNEST_MARGIN = 0.05
# Causes of warnings that the prediction intervals already allow for, and that the user cannot fix.
_METHOD_CAUSES = ("ljung_box", "mostly_zero")
# Causes of warnings that mean a line's latest actuals are missing.
_LATENESS_CAUSES = ("ends_early", "zero_since", "blank")
# Causes of warnings that mean a line's history is short. Such a line is assumed to be able to move
# by `UNKNOWN_MOVE`, as a share of its last value.
_SHORT_HISTORY_CAUSES, UNKNOWN_MOVE = ("simple_model", "little_history"), 0.1


def weighed_warnings(
    books: Books, outcomes: Mapping[str, Outcome], season: int
) -> dict[str, Outcome]:
    """Turn immaterial warnings into notes, and pass the other warnings on to dependent lines.

    Returns only the outcomes that may have changed.
    """
    warned = {n: line for n, line in outcomes.items() if status_of(line.notes) == "warning"}
    if not warned:
        return {}
    scales = (
        _scales(books, outcomes, season) if books.headline.profit or books.headline.cash else {}
    )
    behind = {name: books.graph.upstream(name) | {name} for name in scales}
    for name, outcome in warned.items() if scales else ():
        scale = min((scales[line] for line in scales if name in behind[line]), default=np.inf)
        warned[name] = _with_weighed_notes(outcome, scale, name in scales, season)
    return warned | _inherited_warnings(books, {**outcomes, **warned}, scales)


def _scales(books: Books, outcomes: Mapping[str, Outcome], season: int) -> dict[str, float]:
    """The recent size of revenue, profit and cash: a year's total, or a balance's average."""
    scales = {}
    for name in books.headline.lines:
        if len(latest := _known(outcomes[name].history.values)[-season:]):
            scales[name] = float(np.abs(latest).mean()) * (
                season if outcomes[name].kind == "flow" else 1
            )
    least = THINNEST_MARGIN * scales.get(books.headline.revenue or "", 0.0)
    return {name: max(scale, least, 1e-300) for name, scale in scales.items()}


def _with_weighed_notes(outcome: Outcome, scale: float, is_headline: bool, season: int) -> Outcome:
    def effect(note: Note) -> float:
        code = note.cause.partition(":")[0]
        if note.severity != "warning" or code in _METHOD_CAUSES:
            return 0.0
        if (is_headline and code in _LATENESS_CAUSES) or not (note.cause or note.stake is not None):
            return max(_swing(outcome, season) / scale, MATERIAL)
        periods = season if outcome.kind == "flow" else 1
        stake = _swing(outcome, season) if note.stake is None else periods * note.stake
        if code in _SHORT_HISTORY_CAUSES and len(latest := _known(outcome.history.values)):
            # A line with three years of values is called short only because it is empty at some
            # times of the year, so its warning is immaterial.
            is_yearly = len(latest) >= 3 * season
            stake = 0.0 if is_yearly else max(stake, UNKNOWN_MOVE * periods * abs(latest[-1]))
        return stake / scale if np.isfinite(stake) else MATERIAL

    effects = [effect(note) for note in outcome.notes]
    notes = (
        note.demoted() if note.severity == "warning" and size < MATERIAL else note
        for note, size in zip(outcome.notes, effects, strict=True)
    )
    return replace(outcome, notes=worst_first(notes), effect=max(effects))


def _swing(outcome: Outcome, season: int) -> float:
    """How wrong next year's forecast would be if the line stayed at its recent levels."""
    latest = _known(outcome.history.values)
    if not (outcome.forecast and len(latest)):
        return 0.0
    recent, ahead = latest[-season:], _known(outcome.forecast.point)[:season]
    guides = [recent.mean(), latest[-1], latest[-2 * season :].mean()]
    gap = float(np.abs(np.array(guides) - ahead.mean()).max()) if len(ahead) else 0.0
    return gap * (season if outcome.kind == "flow" else 1)


def _known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def _inherited_warnings(
    books: Books, outcomes: Mapping[str, Outcome], headline: Mapping[str, float]
) -> dict[str, Outcome]:
    """Add a note to each line that is calculated from a line with a warning.

    Returns the updated outcomes of those lines. The note is itself a warning only on the `headline`
    lines (revenue, profit and cash), or on every line if `headline` is empty.
    """
    graph, noted = books.graph, {}
    warned = {name for name, outcome in outcomes.items() if status_of(outcome.notes) == "warning"}
    for name in graph.order if warned else ():
        if outcomes[name].forecast and (doubtful := warned & graph.upstream(name) - {name}):
            ranked = sorted(
                doubtful, key=lambda n: (-outcomes[n].effect, -outcomes[n].notes[0].urgency, n)
            )
            named = listing((f"'{line}'" for line in ranked), 4)
            has = "has a warning" if len(ranked) == 1 else "have warnings"
            text = f"It rests on {named}, which {has}."
            is_warned = name in headline or not headline
            noted[name] = outcomes[name].noting(warning(text, 0) if is_warned else info(text))
    return noted
