"""Why each year's figure has moved since the last run, in parts that sum to the movement."""

from typing import NamedTuple

import numpy as np

from autofc.evaluation.replay import Replay
from autofc.notes import Note, info
from autofc.pipeline.outcome import Outcome
from autofc.pipeline.reuse import rescaling
from autofc.series import combine, values_at
from autofc.store.series import StoredSeries
from autofc.timeline import Timeline


class Movement(NamedTuple):
    """A year's figure in the last run and in this, with the four causes of the difference."""

    year: int
    previous: float
    restated: float
    new_actuals: float
    reselection: float
    overrides: float
    current: float


def replay_of(
    name: str,
    outcomes: dict[str, Outcome],
    before: dict[str, StoredSeries],
    replays: dict[str, Replay],
) -> tuple[Replay, list[Note]]:
    """A series' replay. A total's is the sum of its parts'; with none, forecasts stand still."""
    if name in replays:
        return replays[name], []
    outcome, earlier = outcomes[name], before[name]
    if outcome.parts and outcome.parts == earlier.parts and outcome.parts.keys() <= before.keys():
        sums = np.zeros((len(Replay._fields), len(earlier.span)))
        for part, sign in outcome.parts.items():
            paths = np.array(replay_of(part, outcomes, before, replays)[0])
            sums += sign * values_at(paths, before[part].history.start, earlier.span)
        return Replay(*sums), []
    cause = (
        "Its parts have changed" if outcome.parts else "The last run's models could not be rerun"
    )
    note = info(f"{cause}, so the move in its forecasts counts as re-selection.")
    return _standing_still(outcome, earlier), [note]


def _standing_still(outcome: Outcome, earlier: StoredSeries) -> Replay:
    """The last run's forecasts as they were, but in today's units."""
    then, actuals = earlier.path(earlier.span, statistical=True), outcome.history.at(earlier.span)
    rescaled = then * rescaling(outcome.history, earlier.history)
    now = np.where(np.isnan(actuals), rescaled, actuals)
    return Replay(
        then, np.where(np.array(earlier.span) <= earlier.history.last, now, rescaled), now
    )


def movements_of(
    outcome: Outcome, earlier: StoredSeries, replay: Replay, timeline: Timeline
) -> list[Movement]:
    """The movement of each year that was open at the last run, and that both runs cover."""
    calendar = timeline.calendar
    years = range(calendar.fiscal_year(earlier.periods.start), timeline.years.stop)
    first = calendar.periods_of_year(years.start).start
    periods = range(first, first + calendar.season * len(years))
    rerun = values_at(np.array(replay), earlier.history.start, periods)
    paths = [
        one.path(periods, statistical)
        for one in (earlier, outcome)
        for statistical in (False, True)
    ]
    figures = combine(
        np.vstack([paths, rerun]).reshape(7, len(years), calendar.season), outcome.kind
    )
    movements = []
    for year, own in zip(years, figures.T.tolist(), strict=True):
        previous, plain_before, current, plain_now, then, restated, now = own
        if all(figure == figure for figure in own):
            # Whatever the old models do not explain comes from choosing new ones.
            reselection = (plain_now - now) - (plain_before - then)
            overrides = (current - plain_now) - (previous - plain_before)
            movements.append(
                Movement(
                    year, previous, restated - then, now - restated, reselection, overrides, current
                )
            )
    return movements
