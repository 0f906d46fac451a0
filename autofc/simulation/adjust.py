"""Stage 5: lay the user's overrides over the forecasts, and work out the lines that follow."""

from dataclasses import replace

import numpy as np

from autofc.books.graph import Derived, Graph
from autofc.errors import listing
from autofc.notes import Note, failure, info, status_of, warning, worst_first
from autofc.periods import Calendar
from autofc.runs.batch import Batch
from autofc.selection.explanation import Explanation
from autofc.selection.forecast import Forecast
from autofc.simulation.edits import Applied, settle
from autofc.simulation.evaluation import Points
from autofc.simulation.outcome import Outcome
from autofc.simulation.override_notes import override_note
from autofc.store.series import Override, Rule
from autofc.timeline import Timeline


def adjust(batch: Batch) -> Batch:
    """The batch with every line's final point forecast. A derived line has no limits yet."""
    plan, graph = batch.plan, batch.plan.graph
    outcomes = batch.outcomes | _failures(batch)
    courses = {name: own.course for name, own in outcomes.items() if own.forecast}
    failed = outcomes.keys() - courses.keys()
    statistical, final = (Points(graph, courses, plan.timeline.periods.stop) for _ in range(2))
    final.changes |= batch.changes  # in a scenario, the base overrides
    applied = settle(final, {n: own for n, own in plan.overrides.items() if n not in failed})
    for name in {*graph.order, *final.changes, *applied} - failed:
        if derived := graph.derived.get(name):
            outcome = _derived(derived, name, final, plan.timeline)
        else:
            outcome = _moved(outcomes[name], statistical, final)
        if applied:
            outcome = _with_overrides(outcome, applied.get(name, []), statistical, plan.timeline)
        outcomes[name] = outcome
    ordered = {name: outcomes[name] for name in plan.order}
    return replace(batch, outcomes=ordered, courses=courses, changes=final.changes)


def _failures(batch: Batch) -> dict[str, Outcome]:
    """The dependent lines that cannot be worked out, each with the reason."""
    graph, failures = batch.plan.graph, {}
    lacking = {name: [name] for name, own in batch.outcomes.items() if not own.forecast}
    for block in graph.blocks:
        derived = {name: graph.derived[name] for name in block if name in graph.derived}
        inputs = (own for name in block for own in graph.inputs[name])
        causes = list(dict.fromkeys(cause for own in inputs for cause in lacking.get(own, ())))
        empty = [name for name, own in derived.items() if not len(own.history.values)]
        if (causes or empty) and block[0] not in lacking:
            for name in block:
                lacking[name] = causes or empty
                failures[name] = _failed(name, lacking[name], batch)
    return failures


def _failed(name: str, causes: list[str], batch: Batch) -> Outcome:
    derived, kind = batch.plan.graph.derived.get(name), batch.plan.graph.kinds[name]
    history = derived.history if derived else batch.outcomes[name].history
    outcome = Outcome(history, worst_first(history.notes), kind=kind)
    if derived:
        outcome = replace(outcome, parts=derived.parts, formula=derived.text)
    if status_of(history.notes) == "failed":
        return outcome
    what = "total" if derived and derived.parts else "forecast"
    named = listing(f"'{cause}'" for cause in causes)
    return outcome.noting(failure(f"No {what}, because {named} failed."))


def _derived(derived: Derived, name: str, final: Points, timeline: Timeline) -> Outcome:
    graph, point = final.graph, final.future(name)
    words = _words(derived)
    outcome = Outcome(
        derived.history,
        worst_first(derived.history.notes),
        Forecast.certain(point, timeline.levels),
        Explanation(words, words),
        formula=derived.text,
        parts=derived.parts,
        drivers=tuple(graph.assumptions[n] for n in graph.inputs[name] if n in graph.assumptions),
        kind=graph.kinds[name],
        basis="sum of its parts" if derived.parts else "by its formula",
    )
    return outcome.noting(*_blank_notes(outcome, graph, timeline.calendar))


def _words(derived: Derived) -> str:
    if derived.parts:
        return f"Total of {len(derived.parts):,} series"
    return "Its forecast share, times its base" if derived.share else "Formula"


def _blank_notes(outcome: Outcome, graph: Graph, calendar: Calendar) -> list[Note]:
    assert outcome.forecast
    if not (blanks := np.flatnonzero(np.isnan(outcome.forecast.point)).tolist()):
        return []
    upstream = graph.upstream(outcome.name)
    short = [
        n
        for n, own in graph.assumptions.items()
        if n in upstream and own.last < outcome.periods[-1]
    ]
    cause = "it divides by zero, or a line in it is blank"
    if short:
        cause = f"'{short[0]}' ends in {calendar.label(graph.assumptions[short[0]].last)}"
    periods = listing(calendar.label(outcome.periods[at]) for at in blanks)
    return [warning(f"Its forecast is blank in {periods}, since {cause}.")]


def _moved(outcome: Outcome, statistical: Points, final: Points) -> Outcome:
    """A series at its final values. Its limits move with it."""
    name, point = outcome.name, final.future(outcome.name)
    if not (outcome.response and name in final.graph.links):
        return outcome.moved_to(point) if name in final.changes else outcome
    links = final.graph.links[name]
    if not np.isfinite(point).all():
        reason = f"No forecast, because that of {listing(own.source for own in links)} is blank."
        return replace(outcome, forecast=None).noting(failure(reason))
    modelled = outcome.response.assumed + outcome.response.effect(statistical.driver_futures(name))
    forecast = outcome.response.forecast(final.driver_futures(name))
    is_moved = not np.allclose(point, modelled, rtol=1e-12, atol=0)
    named = listing(f"'{link.label}'" for link in links)
    return replace(
        outcome,
        forecast=forecast.moved_to(point, outcome.bounds),
        unadjusted=modelled if is_moved else None,
        rank_one=None,  # which assumed the driver's usual course
    ).noting(info(f"It follows the forecast of {named}, and its limits allow for that."))


def _with_overrides(
    outcome: Outcome, applied: list[Applied], statistical: Points, timeline: Timeline
) -> Outcome:
    """The outcome with what it would have been, and with a record of its own overrides."""
    if not outcome.forecast:
        return outcome
    plain, point = statistical.future(outcome.name), outcome.forecast.point
    by_period: dict[int, list[Rule]] = {}
    for own in applied:
        for period in own.periods:
            by_period.setdefault(period, []).append(own.rule)
    overrides = tuple(
        _override(period, by_period[period], float(point[outcome.periods.index(period)]))
        for period in sorted(by_period)
    )
    is_changed = overrides or not np.array_equal(plain, point, equal_nan=True)
    return replace(
        outcome.noting(*(override_note(own, outcome, timeline.calendar) for own in applied)),
        statistical=plain if is_changed else None,
        overrides=overrides,
        rules=tuple(own.rule for own in applied if own.periods),
    )


def _override(period: int, rules: list[Rule], value: float) -> Override:
    reason = "; ".join(dict.fromkeys(rule.reason for rule in rules))
    if len(rules) == 1 and rules[0].how == "percent":
        return Override(period, None, rules[0].amount, reason)
    return Override(period, value if value == value else None, None, reason)
