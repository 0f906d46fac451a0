"""Prepare to forecast a total directly from its own history, as well as by adding its parts.

Minimum-trace (MinT) reconciliation then combines the two forecasts.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from autofc import limits
from autofc.arrays import Floats
from autofc.books.graph import Graph
from autofc.books.lines import Books
from autofc.config.settings import SeriesSettings
from autofc.fitting.task import Task
from autofc.models.history import SHORTEST
from autofc.models.transforms import AUTO
from autofc.models.treatment.shape import shape_of, yearly_payments
from autofc.notes import failure
from autofc.selection.options import Options, Presentation
from autofc.series import Series, values_at

VALUES_PER_REGRESSOR = 4  # observations needed per regressor; fewer would overfit the total


class Reconciled(NamedTuple):
    """A total to reconcile. `parts` maps each adjustable part to its coefficient in the total."""

    name: str
    parts: dict[str, int]


def reconciled_totals(
    graph: Graph, tasks: list[Task], season: int, every: bool = False
) -> list[Reconciled]:
    """The totals to reconcile, each with the parts whose forecasts reconciliation may adjust.

    These are the totals that are marked for reconciliation, or all totals if `every` is true.

    A part is left out if it is a formula, is discontinued or new, or is set to be forecast as zero
    or unchanged, because the total's history says nothing of such a part's future. A part whose
    actuals end early is left out too, because it would shorten the total's history.
    """
    wanted = {n: line.parts for n, line in graph.derived.items() if every or line.is_reconciled}
    tasks = tasks if any(wanted.values()) else []
    recent = max((series.last for series, _ in tasks), default=0) - season
    histories = {
        series.name: series.values
        for series, settings in tasks
        if series.last >= recent and series.closed_after is None
        if not (settings.hold or settings.splits)
    }
    counts = {name: int(np.count_nonzero(~np.isnan(values))) for name, values in histories.items()}
    totals, seen = [], set()
    for name, parts in wanted.items():
        enough = min(max((counts.get(part, 0) for part in parts or ()), default=0), SHORTEST)
        kept = {
            part: n for part, n in (parts or {}).items() if counts.get(part, 0) >= max(enough, 2)
        }
        kept = _without_lumps(kept, histories, season)
        if len(kept) > (kept != parts) and frozenset(kept.items()) not in seen:
            seen.add(frozenset(kept.items()))
            totals.append(Reconciled(name, kept))
    return totals


def _without_lumps(
    parts: dict[str, int], histories: dict[str, Floats], season: int
) -> dict[str, int]:
    """Drop from `parts` any that has once-a-year payments or large, irregular amounts.

    A model of the total would smooth such spikes away.
    """
    usual = sum(float(np.nanmean(np.abs(histories[part]))) for part in parts)
    return {
        part: multiple
        for part, multiple in parts.items()
        if np.count_nonzero(np.nan_to_num(histories[part])) != 1
        and not len(yearly_payments(histories[part], season))
        and (
            np.nanmax(np.abs(histories[part])) < usual / 2
            or not shape_of(histories[part], season).is_lumpy
        )
    }


def summed_history(total: Reconciled, parts: list[Series]) -> Series:
    """The sum of the parts' histories, in the periods for which every part has a value."""
    periods = range(min(part.start for part in parts), min(part.last for part in parts) + 1)
    values = np.array([*total.parts.values()]) @ np.array([part.as_part(periods) for part in parts])
    return Series(total.name, periods.start, values).between()


def direct_history(total: Reconciled, parts: list[Task], books: Books) -> Series:
    """The history from which a total is forecast directly.

    This is the sum of its parts. But before the newest part began, it is the total as reported, so
    that a new breakdown of sales does not hide their earlier growth and seasons.
    """
    summed = summed_history(total, [part.series for part in parts])
    derived = books.graph.derived.get(total.name)
    if not (derived and derived.parts and len(summed.values)):
        return summed
    reported = books.lines[total.name].actuals
    first = min(max([reported.start, *_earliest_usable(parts)]), summed.start)
    earlier = reported.at(before := range(first, max(part.series.start for part in parts)))
    for name, multiple in derived.parts.items():
        line = books.lines[name].actuals
        is_replaced = line.closed_after is not None and line.closed_after < before.stop
        if not (name in total.parts or is_replaced):
            earlier -= multiple * line.as_part(before)
    periods = range(first, summed.last + 1)
    values, earlier = summed.at(periods), values_at(earlier, first, periods)
    return Series(total.name, first, np.where(np.isnan(earlier), values, earlier)).between()


def _earliest_usable(parts: list[Task]) -> Iterator[int]:
    """Periods that a total's history must not precede.

    These are the start of each driver, and of each part whose history was cut, as by `start`.
    """
    for series, settings in parts:
        yield from (driver.between().start for driver in settings.drivers)
        if series.start != series.launch:
            yield series.start


def direct_task(
    total: Reconciled, parts: list[Task], books: Books, defaults: SeriesSettings
) -> Task:
    """The history and settings with which to forecast a total directly.

    The settings are the defaults, plus the drivers and events of all the total's parts.
    """
    series = direct_history(total, parts, books)
    drivers = {driver.name: driver for part in parts for driver in part.settings.drivers}
    events = {event._replace(name="") for part in parts for event in part.settings.events}
    count = len(drivers) + len(events)
    if count > min(limits.REGRESSORS, len(series.values) / VALUES_PER_REGRESSOR):
        reason = f"Its parts have {count} drivers and events, too many for its history."
        series = series.noting(failure(reason))
    adjusts = any(part.settings.outliers == "adjust" for part in parts)
    options = replace(defaults.options, presentation=_presentation(total, parts, defaults))
    if (series.values <= 0).any() and all(s.transform.power != 1 for s in options.scales):
        options = replace(options, scales=AUTO)
    if (count or adjusts) and not options.ranked_families:
        options = replace(options, families=Options().families)
    settings = SeriesSettings(
        options, "flow", "adjust" if adjusts else defaults.outliers,
        drivers=tuple(drivers[name] for name in sorted(drivers)), events=tuple(sorted(events)),
        calendar=defaults.calendar if all(p.settings.kind == "flow" for p in parts) else (),
    )  # fmt: skip
    return Task(series, settings)


def _presentation(total: Reconciled, parts: list[Task], defaults: SeriesSettings) -> Presentation:
    """The total's output settings, with the floor and cap that its parts' floors and caps imply."""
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
        defaults.options.presentation.centres_years,
    )
