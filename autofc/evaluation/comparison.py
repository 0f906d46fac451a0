"""This run against the last: misses, movements, and what is new."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from autofc.config.settings import Timeline
from autofc.errors import listing
from autofc.evaluation.misses import Miss, Track, misses_of, track_of
from autofc.evaluation.movements import Movement, movements_of, replays_of
from autofc.models.equations import figure
from autofc.notes import Note, info, warning, worst_first
from autofc.results.series_result import SeriesResult
from autofc.store.archive import EarlierRun

# A miss just outside the 95% limits befalls one series in twenty every quarter. This is about
# one in three hundred.
SURPRISING_ERRORS = 3.0
LARGE_RESTATEMENT = 0.05  # of the series' typical size


class Difference(NamedTuple):
    series: str
    what: str
    period: int | None = None
    before: float | str | None = None
    after: float | str | None = None


@dataclass(frozen=True)
class Comparison:
    folder: Path
    origin: int  # of the earlier run
    origins: frozenset[int]  # of every run in the track record
    misses: dict[str, list[Miss]] = field(default_factory=dict)
    tracks: dict[str, Track] = field(default_factory=dict)
    movements: dict[str, list[Movement]] = field(default_factory=dict)
    differences: list[Difference] = field(default_factory=list)

    @property
    def dropped(self) -> list[str]:
        return [
            difference.series for difference in self.differences if difference.what == "Dropped"
        ]


def compare(
    results: dict[str, SeriesResult], run: EarlierRun, timeline: Timeline
) -> tuple[Comparison, dict[str, SeriesResult]]:
    """Also returns the results with what was found added to their notes."""
    comparison = Comparison(
        run.folder, run.origin, frozenset(o for o in run.origins if o < timeline.origin)
    )
    noted = dict(results)
    for name, result in results.items():
        if result.forecast and name in run.series:
            noted[name] = _compare_one(comparison, result, results, run, timeline)
        elif result.forecast:
            comparison.differences.append(Difference(name, "Added"))
    comparison.differences.extend(
        Difference(name, "Dropped") for name in run.series if name not in results
    )
    return comparison, noted


def _compare_one(
    comparison: Comparison,
    result: SeriesResult,
    results: dict[str, SeriesResult],
    run: EarlierRun,
    timeline: Timeline,
) -> SeriesResult:
    name, earlier = result.name, run.series[result.name]
    calls = tuple(call for call in earlier.all_calls if call.period <= result.history.last)
    replays, notes = replays_of(result, earlier, results, run.series)
    comparison.movements[name] = movements_of(result, earlier, replays, timeline)
    comparison.misses[name] = misses_of(result.history, earlier)
    notes += _miss_notes(comparison.misses[name], timeline)
    if track := track_of(result.history, calls):
        comparison.tracks[name] = track
        if track.bias:
            notes.append(warning(f"The last {track.run} forecasts were all too {track.bias}.", 2))
    if not result.parts:  # a total's restatements are its parts'
        restated = _restatements(result, earlier)
        comparison.differences.extend(restated)
        notes += _restatement_notes(restated, result, timeline)
    if result.ranked and earlier.ranked and result.ranked[0].label != earlier.ranked[0].label:
        labels = earlier.ranked[0].label, result.ranked[0].label
        comparison.differences.append(Difference(name, "Rank-1 model", None, *labels))
    told = {note.text for note in earlier.notes}  # said last time, so no longer an exception
    notes += [note._replace(urgency=0) if note.text in told else note for note in result.notes]
    return replace(result, calls=calls, replays=None, notes=worst_first(notes))


def _miss_notes(misses: list[Miss], timeline: Timeline) -> list[Note]:
    worst = max(misses, key=lambda miss: abs(miss.errors), default=None)
    if worst is None or worst.is_inside:
        return []
    text = (
        f"{timeline.calendar.label(worst.period)} came in at {figure(worst.actual)} "
        f"against a forecast of {figure(worst.forecast)}, outside the {worst.level:g}% limits."
    )
    size = abs(worst.errors)
    return [warning(text, min(size, 100)) if size > SURPRISING_ERRORS else info(text)]


def _restatements(result: SeriesResult, earlier: SeriesResult) -> list[Difference]:
    periods = range(max(result.history.start, earlier.history.start), earlier.history.last + 1)
    before, after = earlier.history.at(periods), result.history.at(periods)
    changed = np.flatnonzero(
        ~np.isclose(before, after, rtol=1e-12, atol=0, equal_nan=True)
    ).tolist()
    return [
        Difference(result.name, "Restated", periods[at], float(before[at]), float(after[at]))
        for at in changed
    ]


def _restatement_notes(
    restated: list[Difference], result: SeriesResult, timeline: Timeline
) -> list[Note]:
    if not restated:
        return []
    periods = listing((timeline.calendar.label(d.period or 0) for d in restated), 4)
    pairs = np.array([(d.before, d.after) for d in restated], float)
    largest = np.nan_to_num(np.abs(np.diff(pairs))).max() / (
        np.nanmean(np.abs(result.history.values)) or 1
    )
    if largest <= LARGE_RESTATEMENT:
        return [info(f"Restated since the last run: {periods}.")]
    return [
        warning(
            f"Restated since the last run, by up to {largest:.0%} of a typical value: {periods}.", 2
        )
    ]
