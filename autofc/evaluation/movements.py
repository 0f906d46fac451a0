"""Why each year's figure has moved since the last run, in parts that sum to the movement."""

from typing import NamedTuple

import numpy as np

from autofc.config.settings import Timeline
from autofc.notes import Note, info
from autofc.results.series_result import SeriesResult
from autofc.series import combine, values_at
from autofc.store.series import Replays


class Movement(NamedTuple):
    year: int
    previous: float
    restated: float
    new_actuals: float
    reselection: float
    overrides: float
    current: float


def replays_of(
    result: SeriesResult,
    earlier: SeriesResult,
    results: dict[str, SeriesResult],
    before: dict[str, SeriesResult],
) -> tuple[Replays, list[Note]]:
    """A total's are the sums of its parts'. Without models to rerun, forecasts are held still."""
    if result.replays:
        return result.replays, []
    periods = range(earlier.history.start, earlier.periods.stop)
    if result.parts and result.parts == earlier.parts and result.parts.keys() <= before.keys():
        sums = np.zeros((3, len(periods)))
        for name, sign in result.parts.items():
            part, _ = replays_of(results[name], before[name], results, before)
            sums += sign * values_at(
                np.array([part.then, part.restated, part.now]), before[name].history.start, periods
            )
        return Replays(*sums), []
    then, actuals = earlier.path(periods, statistical=True), result.history.at(periods)
    now = np.where(np.isnan(actuals), then, actuals)
    restated = np.where(np.array(periods) <= earlier.history.last, now, then)
    cause = "Its parts have changed" if result.parts else "The last run's models could not be rerun"
    return Replays(then, restated, now), [
        info(f"{cause}, so the move in its forecasts counts as re-selection.")
    ]


def movements_of(
    result: SeriesResult, earlier: SeriesResult, replays: Replays, timeline: Timeline
) -> list[Movement]:
    """For each year that was open at the last run and that both runs cover in full."""
    calendar = timeline.calendar
    years = range(calendar.fiscal_year(earlier.periods.start), timeline.years.stop)
    first = calendar.periods_of_year(years.start).start
    periods = range(first, first + calendar.season * len(years))
    rerun = values_at(
        np.array([replays.then, replays.restated, replays.now]), earlier.history.start, periods
    )
    paths = [
        one.path(periods, statistical) for one in (earlier, result) for statistical in (False, True)
    ]
    figures = combine(
        np.vstack([paths, rerun]).reshape(7, len(years), calendar.season), result.kind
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
