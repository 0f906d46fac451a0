"""Forecast one series again from earlier origins. This is what a worker runs."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.config.settings import Task, Timeline
from autofc.errors import listing
from autofc.models.simple import seasonal_naive
from autofc.notes import Note, failure, status_of, warning
from autofc.pipeline.forecast import reason_for
from autofc.pipeline.outliers import search_task
from autofc.selection.choice import choose, choose_one
from autofc.selection.forecast import Forecast
from autofc.selection.search import SHORTEST
from autofc.series import Series
from autofc.stats.accuracy import MEASURES, average, covered, measures, naive_error

METHODS = {
    "blend": "Blend",
    "best": "Best model",
    "arima": "ARIMA alone",
    "stepwise": "Ziock alone",
    "seasonal_naive": "Seasonal naive",
    "group": "Group (its members only)",
}
CLEARLY_WORSE = 1.5  # than seasonal naive; a dozen origins can give less than this by chance


class Trial(NamedTuple):
    """What each method said at one origin."""

    known: Series
    forecasts: dict[str, Forecast]


@dataclass(frozen=True, slots=True)
class Scores:
    """One series' accuracy."""

    series: Series
    used: str  # the method that a run uses
    # By method: all leads together and then each lead, × count, MEASURES and each coverage.
    tables: dict[str, Floats]
    notes: tuple[Note, ...] = ()

    def overall(self, method: str, measure: str) -> float:
        if method not in self.tables:
            return np.nan
        return float(
            self.tables[method][0, -1 if measure == "coverage" else 1 + MEASURES.index(measure)]
        )

    @property
    def against_naive(self) -> float:
        ours, naive = (self.overall(method, "mae") for method in (self.used, "seasonal_naive"))
        return (
            ours / naive
            if naive > 1e-9 * np.nanmax(np.abs(self.series.values), initial=0)
            else np.nan
        )

    @property
    def verdict(self) -> tuple[Note, ...]:
        ratio = self.against_naive
        if not ratio > 1 + 1e-9:
            return ()
        text = f"Seasonal naive did better in the backtest, by {1 - 1 / ratio:.1%}."
        return (warning(text, urgency=float(ratio > CLEARLY_WORSE)),)


def origins_of(series: Series, count: int, step: int) -> list[int]:
    """Those that leave enough history for a search."""
    origins = [series.last - step * back for back in range(count, 0, -1)]
    known = np.cumsum(~np.isnan(series.values))
    return [o for o in origins if o >= series.start and known[o - series.start] >= SHORTEST]


def backtest_series(task: Task, timeline: Timeline, count: int, step: int) -> Scores:
    series, used = task.series, task.settings.options.method
    if status_of(series.notes) == "failed":
        return Scores(series, used, {}, series.notes)
    trials, untested = [], defaultdict(list)
    for origin in origins_of(series, count, step):
        try:
            trials.append(trial_at(origin, task, timeline))
        except Exception as error:
            untested[reason_for(error)].append(timeline.calendar.label(origin))
    notes = [warning(f"Not tested from {listing(at)}: {why}") for why, at in untested.items()]
    if not trials:
        reason = " ".join(note.text for note in notes)
        reason = reason or f"A backtest needs more than {SHORTEST} values."
        return Scores(series, used, {}, (failure(reason),))
    return Scores(series, used, score(series, trials, timeline), tuple(notes))


def trial_at(origin: int, task: Task, timeline: Timeline) -> Trial:
    """The whole selection is redone, on a copy of the series that ends at the origin."""
    known = task.series.between(last=origin)
    then = replace(timeline, origin=known.last)
    # Past the last actual nothing is scored, so drivers may stand still there.
    drivers = tuple(
        replace(d, values=np.pad(d.values, (0, timeline.horizon), "edge"))
        for d in task.settings.drivers
    )
    blending = replace(task.settings.options, method="blend")
    searched = search_task(
        Task(known, replace(task.settings, options=blending, drivers=drivers)), then
    )
    (history, options, outlook, _), found, _ = searched
    candidates = found.ranking.candidates
    choices = {"blend": choose(found, options, outlook)}
    choices["best"] = (
        choose_one(found.best, options, outlook) if options.ranked_families else choices["blend"]
    )
    for index in found.ranking.shown:
        family = candidates.family(index)
        if family in options.families and family not in choices:
            choices[family] = choose_one(candidates.fit(index), options, outlook)
    choices["seasonal_naive"] = choose_one(seasonal_naive(history), options, outlook)
    return Trial(known, {method: choice.forecast for method, choice in choices.items()})


def score(series: Series, trials: list[Trial], timeline: Timeline) -> dict[str, Floats]:
    horizon, season = timeline.horizon, timeline.calendar.season
    tables = {}
    for method in METHODS:
        own = [trial for trial in trials if method in trial.forecasts]
        if not own:
            continue
        forecasts = [trial.forecasts[method] for trial in own]
        actuals = np.array(
            [series.at(range(t.known.last + 1, t.known.last + 1 + horizon)) for t in own]
        )
        scales = np.array([[naive_error(trial.known.values, season)] for trial in own])
        lasts = np.array([trial.known.values[-1:] for trial in own])
        points = np.array([forecast.point for forecast in forecasts])
        inside = [covered(f.lower, f.upper, row) for f, row in zip(forecasts, actuals, strict=True)]
        tables[method] = np.vstack(
            [
                np.array(
                    [
                        np.isfinite(actuals).sum(axis=axis),
                        *measures(points, actuals, scales, lasts, axis).values(),
                        *(average(level, axis) for level in np.swapaxes(inside, 0, 1)),
                    ]
                ).T
                for axis in (None, 0)
            ]
        )
    return tables
