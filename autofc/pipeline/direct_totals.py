"""The task of forecasting a total directly, which MinT weighs against the sum of its parts."""

import math
from dataclasses import replace

from autofc import limits
from autofc.config.settings import SeriesSettings
from autofc.models.transforms import AUTO
from autofc.notes import failure
from autofc.pipeline.task import Task
from autofc.pipeline.totals import Total, summed_history
from autofc.selection.options import Options, Presentation

VALUES_A_REGRESSOR = 4  # with fewer, the total's fit would look far surer than it is


def direct_task(total: Total, parts: list[Task], defaults: SeriesSettings) -> Task:
    """A total is searched as the defaults say, but it moves with all that moves its parts."""
    series = summed_history(total, [part.series for part in parts])
    drivers = {driver.name: driver for part in parts for driver in part.settings.drivers}
    events = {event._replace(name="") for part in parts for event in part.settings.events}
    count = len(drivers) + len(events)
    if count > min(limits.REGRESSORS, len(series.values) / VALUES_A_REGRESSOR):
        reason = f"Its parts have {count} drivers and events, too many for its history."
        series = series.noting(failure(reason))
    adjusts = any(part.settings.outliers == "adjust" for part in parts)
    options = replace(defaults.options, presentation=_presentation(total, parts, defaults))
    if (series.values <= 0).any() and all(s.transform.power != 1 for s in options.scales):
        options = replace(options, scales=AUTO)
    if (count or adjusts) and not options.ranked_families:
        options = replace(options, families=Options().families)
    settings = SeriesSettings(
        options, total.kind, "adjust" if adjusts else defaults.outliers,
        drivers=tuple(drivers[name] for name in sorted(drivers)), events=tuple(sorted(events)),
    )  # fmt: skip
    return Task(series, settings)


def _presentation(total: Total, parts: list[Task], defaults: SeriesSettings) -> Presentation:
    """A total has only the floor and cap that those of its parts imply."""
    reaches = [
        sorted(multiple * bound for bound in part.bounds)
        for part, multiple in zip(parts, total.parts.values(), strict=True)
        if multiple
    ]
    floor, cap = (float(sum(reach[side] for reach in reaches)) for side in (0, 1))
    return Presentation(
        defaults.options.presentation.point,
        floor if math.isfinite(floor) else "none",
        cap if math.isfinite(cap) else None,
    )
