"""A run's track record: how accurate its forecasts would have been if made in recent periods."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from autofc.execution.parallel import Job, Workers
from autofc.execution.worker import apply
from autofc.fitting.hindcasts import HindcastRequest, hindcasts_of
from autofc.fitting.reuse import rescaling
from autofc.fitting.task import Task, search_size
from autofc.runs.plan import Plan
from autofc.stats.accuracy import covered
from autofc.store.archive import EarlierRun
from autofc.store.hindcasts import Hindcast, read_hindcasts
from autofc.store.series import with_reversed_amounts
from autofc.timeline import Timeline

MOST_LINES = 150
# Prediction intervals count as too narrow if the share of actuals inside them is below their
# nominal level (such as 0.95) by more than an allowed shortfall. SHORTFALL_IF_FEW applies when
# fewer than MANY_OUTCOMES actuals were tested. It is large because those few may all come from one
# line, whose errors are correlated.
SHORTFALL_IF_FEW, SHORTFALL_IF_MANY, MANY_OUTCOMES = 0.3, 0.07, 100


class Score(NamedTuple):
    """The accuracy of past forecasts, measured against `outcomes` actuals.

    `issued`, `rank_one` and `last_year` are the mean absolute errors of the reported forecast, of
    the best single model, and of repeating last year. `held` counts the actuals that were inside
    the prediction interval.
    """

    outcomes: int
    issued: float
    rank_one: float
    last_year: float
    held: int

    @classmethod
    def of(cls, hindcasts: Iterable[Hindcast]) -> "Score":
        table = np.array([each[2:] for each in hindcasts]).reshape(-1, 6)
        actual, issued, lower, upper, first, again = table[~np.isnan(table).any(axis=1)].T
        misses = np.abs(actual - [issued, first, again]).sum(axis=1) / max(len(actual), 1)
        return cls._make([len(actual), *misses.tolist(), int(covered(lower, upper, actual).sum())])

    def is_narrow(self, level: float) -> bool:
        allowed = SHORTFALL_IF_FEW if self.outcomes < MANY_OUTCOMES else SHORTFALL_IF_MANY
        return self.held < (level / 100 - allowed) * self.outcomes


@dataclass
class Tracker:
    """Computes the track record on first use, so that it costs nothing unless it is reported."""

    timeline: Timeline
    requests: list[HindcastRequest]
    jobs: int | None = None
    _hindcasts: dict[str, list[Hindcast]] | None = field(default=None, repr=False)

    def hindcasts(self, workers: Workers | None = None) -> dict[str, list[Hindcast]]:
        if self._hindcasts is None:
            searched = (request.task for request in self.requests if not request.kept)
            job: Job[tuple[HindcastRequest, Timeline], list[Hindcast]] = Job(
                "Track record",
                partial(apply, hindcasts_of),
                [(request, self.timeline) for request in self.requests],
                search_size(searched),
                lambda _: [],
            )
            made = list((workers or Workers(self.jobs)).run(job)) if self.requests else []
            names = (request.task.series.name for request in self.requests)
            self._hindcasts = {name: rows for name, rows in zip(names, made, strict=True) if rows}
        return self._hindcasts

    def scores(self) -> dict[str, Score]:
        scores = {name: Score.of(rows) for name, rows in self.hindcasts().items()}
        return {name: score for name, score in scores.items() if score.outcomes}

    def verdict(self) -> str:
        """The track record of all the lines together, in a sentence or two."""
        if not (scores := list(self.scores().values())):
            return ""
        level, wins = self.timeline.levels[-1], sum(s.issued <= s.last_year for s in scores)
        whole = Score(sum(s.outcomes for s in scores), 0, 0, 0, sum(s.held for s in scores))
        text = (
            f"Tested on recent periods, the forecasts matched or beat repeating last year for "
            f"{wins} of {len(scores)} lines, and the {level:g}% limits held {whole.held:,} of "
            f"{whole.outcomes:,} actuals."
        )
        return text + " The limits were too narrow." * whole.is_narrow(level)


def tracker_of(
    plan: Plan, failed: Iterable[str], models: EarlierRun | None, jobs: int | None
) -> Tracker:
    """The plan's tracker. `models` is the run being updated, whose track record is continued."""
    is_off = plan.config.backtest and not plan.config.backtest.origins
    skipped = {*failed, *plan.budgeted}
    tasks = [] if is_off or len(plan.tasks) > MOST_LINES else plan.tasks
    kept = read_hindcasts(models.folder, plan.timeline.calendar) if models and tasks else {}
    kept |= {
        name: list(map(with_reversed_amounts, kept[name]))
        for name in plan.books.turned & kept.keys()
    }
    requests = [
        _request(task, kept, models)
        for task in tasks
        if task.series.name not in skipped and task.series.closed_after is None
    ]
    return Tracker(plan.timeline, requests, jobs)


def _request(
    task: Task, kept: Mapping[str, list[Hindcast]], run: EarlierRun | None
) -> HindcastRequest:
    """The request to compute one line's hindcasts (forecasts of periods that are now past).

    It includes the hindcasts that the earlier `run` saved in `kept`, so that they are reused,
    unless the line's first period or its units have changed since.
    """
    if not (run and (stored := run.series.get(name := task.series.name)) and name in kept):
        return HindcastRequest(task)
    before = stored.history
    if before.start != task.series.start or rescaling(task.series, before) != 1:
        return HindcastRequest(task)
    models = stored.models and not stored.parts and bytes(stored.models)
    return HindcastRequest(task, tuple(kept[name]), models or None, before.last)
