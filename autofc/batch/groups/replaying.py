"""Run the last run's joint model over today's data."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from autofc.arrays import Floats
from autofc.batch.groups.forecasting import joint_forecasts
from autofc.config.settings import Task, Timeline
from autofc.errors import SeriesError
from autofc.results.series_result import SeriesResult
from autofc.series import values_at
from autofc.store.series import Joint, Replays


def joint_replays(
    earlier: SeriesResult, joint: Joint, tasks: Mapping[str, Task], timeline: Timeline
) -> Replays | None:
    """What the last run's joint model says on today's data; None if it cannot be rerun."""
    periods, name = range(earlier.history.start, earlier.periods.stop), earlier.name

    def path(last: int | None) -> Floats:
        series = {member: tasks[member].series.between(last=last) for member in joint.members}
        own, future = series[name], np.empty(0)
        if own.last < periods[-1]:
            future = joint_forecasts(joint, series, tasks, periods.stop, timeline)[name].point
        return values_at(np.append(own.values, future), own.start, periods)

    with suppress(SeriesError, KeyError, IndexError, np.linalg.LinAlgError):
        return Replays(
            np.append(earlier.history.values, earlier.as_modelled),
            path(earlier.history.last),
            path(None),
        )
    return None
