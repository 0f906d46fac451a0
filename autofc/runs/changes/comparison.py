"""Compare this run with the last: how wrong the old forecasts were and what has changed."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from autofc.errors import listing
from autofc.execution.parallel import Workers
from autofc.notes import Note, info, warning, worst_first
from autofc.runs.batch import Batch
from autofc.runs.changes.misses import Miss, Track, misses_of, track_of, with_actuals
from autofc.runs.changes.movements import Movement, movements_of
from autofc.runs.changes.replay import replay
from autofc.runs.changes.steps import Steps
from autofc.runs.plan import Plan
from autofc.series import Series
from autofc.simulation.outcome import Outcome
from autofc.store.archive import EarlierRun
from autofc.store.series import StoredSeries
from autofc.tabular import figure
from autofc.timeline import Timeline

# If a line calculated by a formula misses its forecast by more standard errors than this, then its
# prediction interval had no real width, only rounding error. Such a miss gets no warning.
ROUNDING_ONLY_ERRORS = 1e4
# A forecast error gets a warning only if it exceeds this many standard errors. By chance alone, one
# actual in 20 is outside its 95% prediction interval, but only about one in 300 is this far out.
SURPRISING_ERRORS = 3.0
# A restatement above this share of the series' typical size gets a warning.
LARGE_RESTATEMENT = 0.05


class Difference(NamedTuple):
    """An added, dropped or renamed series, a restated actual, or a change of top-ranked model."""

    series: str
    what: Literal["Added", "Dropped", "Renamed", "Restated", "Rank-1 model"]
    period: int | None = None
    before: float | str | None = None
    after: float | str | None = None


@dataclass(frozen=True)
class Comparison:
    """What has changed since an earlier run, by series."""

    folder: Path
    origin: int  # the earlier run's last actual period
    origins: frozenset[int]  # the last actual period of each past run whose forecasts are stored
    misses: dict[str, list[Miss]] = field(default_factory=dict)
    tracks: dict[str, Track] = field(default_factory=dict)
    movements: dict[str, list[Movement]] = field(default_factory=dict)
    differences: list[Difference] = field(default_factory=list)
    forecasts: dict[str, Series] = field(default_factory=dict)  # the earlier run's point forecasts
    dropped: list[str] = field(default_factory=list)  # series that only the earlier run has


def compare(batch: Batch, run: EarlierRun, workers: Workers) -> tuple[Comparison, Batch]:
    """Compare a batch with an earlier run. Also returns the batch with notes on the changes."""
    outcomes, timeline, graph = batch.outcomes, batch.plan.timeline, batch.plan.graph
    origins = frozenset(origin for origin in run.origins if origin < timeline.origin)
    dropped = [n for n in run.series if n not in outcomes and n not in graph.assumptions]
    comparison, noted = Comparison(run.folder, run.origin, origins, dropped=dropped), {}
    steps = Steps(batch, run, replay(batch, run, workers))
    parts = {part for name in outcomes.keys() & run.series for part in outcomes[name].parts or ()}
    for name, outcome in outcomes.items():
        earlier = run.series.get(name)
        # Split the change in each yearly figure by cause. Do so for a new line too if it is part of
        # an existing total, so that the total's changes equal the sum of its parts' changes.
        if outcome.forecast and (earlier or name in parts):
            first = earlier.periods.start if earlier else run.origin + 1
            comparison.movements[name] = movements_of(name, first, steps, graph, timeline)
        if outcome.forecast and earlier:
            notes = _definition_notes(outcome, earlier, steps, batch.plan)
            comparison.misses[name] = misses_of(outcome.history, earlier)
            notes += _miss_notes(comparison.misses[name], outcome, steps, timeline)
            noted[name] = _compare_one(comparison, outcome, earlier, notes, timeline)
        elif outcome.forecast:
            comparison.differences.append(Difference(name, "Added"))
    for old, name in run.renames.items():
        comparison.differences.append(Difference(name, "Renamed", None, old, name))
        note = info(f"It was '{old}' in the last run.")
        noted[name] = noted.get(name, outcomes[name]).noting(note)
    comparison.differences.extend(Difference(name, "Dropped") for name in dropped)
    return comparison, batch.with_outcomes(noted)


def _definition_notes(
    outcome: Outcome, earlier: StoredSeries, steps: Steps, plan: Plan
) -> list[Note]:
    """A note if the line's definition has changed, or its old models could not be rerun."""
    if outcome.formula:
        if outcome.parts != earlier.parts or not (outcome.parts or earlier.formula):
            return [info("Its parts have changed, and what that moves counts as re-selection.")]
        return []
    if earlier.formula and plan.config.structure == "auto":
        text = f"In the last run it was {earlier.formula}. It is now forecast on its own."
        return [warning(f"{text} If that is not meant, check that its figures still add up.", 5)]
    is_lost = earlier.models and outcome.models and not steps.is_replayed(outcome.name)
    text = "The last run's models could not be rerun, so the move in its forecasts counts as"
    return [info(f"{text} re-selection.")] if is_lost else []


def _compare_one(
    comparison: Comparison,
    outcome: Outcome,
    earlier: StoredSeries,
    notes: list[Note],
    timeline: Timeline,
) -> Outcome:
    name = outcome.name
    assert earlier.forecast
    comparison.forecasts[name] = Series(name, earlier.periods.start, earlier.forecast.point)
    past = with_actuals(earlier, outcome.history)
    if track := track_of(past):
        comparison.tracks[name] = track
        if track.bias:
            notes.append(warning(f"The last {track.run} forecasts were all too {track.bias}.", 2))
    if not outcome.formula:  # A formula's restatements are reported on the lines that it uses.
        restated = _restatements(outcome, earlier)
        comparison.differences.extend(restated)
        notes += _restatement_notes(restated, outcome, timeline)
    labels = [model.label for run in (earlier, outcome) for model in run.explanation.ranked[:1]]
    if len(set(labels)) > 1:
        comparison.differences.append(Difference(name, "Rank-1 model", None, *labels))
    for note in outcome.notes:  # A warning repeated from the last run gets the lowest urgency.
        is_old = note.severity == "warning" and any(map(note.repeats, earlier.notes))
        notes.append(warning(note.text, 0, note.cause) if is_old else note)
    return replace(outcome, past_forecasts=past, notes=worst_first(notes))


def _miss_notes(
    misses: list[Miss], outcome: Outcome, steps: Steps, timeline: Timeline
) -> list[Note]:
    """A note on the largest forecast error, if that actual was outside its prediction interval.

    It is a warning if the error is large and no closure or restatement explains it.
    """
    worst = max(misses, key=lambda miss: abs(miss.errors), default=None)
    if worst is None or worst.is_inside:
        return []
    text = (
        f"{timeline.calendar.label(worst.period)} came in at {figure(worst.actual)} "
        f"against a forecast of {figure(worst.forecast)}, outside the {worst.level:g}% limits."
    )
    if outcome.history.closed_after is not None and worst.period > outcome.history.closed_after:
        return [info(text)]
    if outcome.formula and abs(worst.errors) > ROUNDING_ONLY_ERRORS:
        return [info(text)]
    if (size := abs(worst.errors)) > SURPRISING_ERRORS:
        rest = worst._replace(actual=worst.actual - steps.restatement(outcome.name, worst.period))
        if abs(rest.errors) <= SURPRISING_ERRORS:
            return [info(f"{text} Restated figures or changed assumptions explain much of that.")]
    return [warning(text, min(size, 100)) if size > SURPRISING_ERRORS else info(text)]


def _restatements(outcome: Outcome, earlier: StoredSeries) -> list[Difference]:
    periods = range(max(outcome.history.start, earlier.history.start), earlier.history.last + 1)
    before, after = earlier.history.at(periods), outcome.history.at(periods)
    is_same = np.isclose(before, after, rtol=1e-12, atol=0, equal_nan=True)
    return [
        Difference(outcome.name, "Restated", periods[at], float(before[at]), float(after[at]))
        for at in np.flatnonzero(~is_same).tolist()
    ]


def _restatement_notes(
    restated: list[Difference], outcome: Outcome, timeline: Timeline
) -> list[Note]:
    if not restated:
        return []
    periods = listing((timeline.calendar.label(d.period or 0) for d in restated), 4)
    pairs = np.array([(d.before, d.after) for d in restated], float)
    typical = np.nanmean(np.abs(outcome.history.values)) or 1
    largest = np.nan_to_num(np.abs(np.diff(pairs))).max() / typical
    if largest <= LARGE_RESTATEMENT:
        return [info(f"Restated since the last run: {periods}.")]
    text = f"Restated since the last run, by up to {largest:.0%} of a typical value: {periods}."
    return [warning(text, 2)]
