"""Build the `Task` of each line that needs a model: its history, settings, drivers and events."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from autofc.books.draft import Draft
from autofc.books.graph import Link
from autofc.books.lines import Books, Modelled
from autofc.config.settings import SeriesSettings
from autofc.errors import counted, placed
from autofc.fitting.regressors import usual_course
from autofc.fitting.task import Task
from autofc.models.events import Event
from autofc.notes import failure, info, status_of
from autofc.selection.options import Floor
from autofc.series import Series
from autofc.timeline import Timeline


def tasks_of(books: Books, draft: Draft, timeline: Timeline) -> Iterator[Task]:
    """Yield the history and settings of each line that is forecast by a statistical model.

    Lines with equal settings share one settings object, to save memory.
    """
    owners = {line.share: name for name, line in books.graph.derived.items() if line.share}
    shared: dict[object, SeriesSettings] = {}

    @cache
    def driver(link: Link, is_forecast: bool) -> Series:
        source = books.lines[link.source].actuals if is_forecast else draft.whole(link.source)
        source = source.turned() if is_forecast and link.sign < 0 else source
        lagged = replace(source, name=link.label, start=source.start + link.lag)
        lagged = _in_logs(lagged, link, timeline) if link.in_logs else lagged
        return placeholder_driver(lagged, timeline) if is_forecast else lagged

    for name, line in books.lines.items():
        if not isinstance(line.definition, Modelled):
            continue
        choice = draft.choice(owners.get(name, name))
        (links, forecast, _, hold, is_budgeted) = line.definition
        if (key := (id(choice.settings), line.account.kind, links)) not in shared:
            with placed(choice.place):
                period, listed = draft.dataset.period, choice.modelling.events
                events = tuple(
                    Event(period(e.period, "events"), e.type, e.decay, e.name) for e in listed
                )
            drivers = tuple(driver(link, link in forecast) for link in links)
            fixed = tuple((x.label, x.coefficient) for x in links if x.coefficient is not None)
            shared[key] = replace(
                choice.settings, kind=key[1], drivers=drivers, events=events, fixed=fixed
            )
        settings = _ratio_settings(line.actuals, shared[key]) if name in owners else shared[key]
        settings = _turned(settings) if name in books.turned else settings
        if (splits := draft.value("splits", name, ())) or hold or is_budgeted:
            settings = replace(settings, hold=hold, is_budgeted=is_budgeted, splits=splits)
        late = [driver(link, link in forecast) for link in links if link.lag or link in forecast]
        yield Task(_trimmed_to_drivers(line.actuals, late, timeline), settings)


def _in_logs(driver: Series, link: Link, timeline: Timeline) -> Series:
    signs = np.sign(driver.values)
    if (odd := (signs != np.sign(np.nansum(signs))) & ~np.isnan(signs)).any():
        at = int(odd.argmax())
        period = timeline.calendar.label(driver.start - link.lag + at)
        text = f"{period} is {driver.values[at]:g}, so it has no log. Remove its `transform`."
        driver = replace(driver, notes=(failure(text),))
    return replace(driver, values=link.regressor(driver.values))


def _turned(settings: SeriesSettings) -> SeriesSettings:
    """Adapt the settings for a line whose sign autofc has reversed, such as negative revenue.

    The user states the floor, cap and fixed driver coefficients in the input file's signs. The
    floor and cap are negated and swapped. The coefficients are negated, unless the model is in
    logs.
    """
    if settings.fixed and settings.options.scales[0].transform.power:
        settings = replace(settings, fixed=tuple((name, -size) for name, size in settings.fixed))
    stated = settings.options.presentation
    if stated.cap is None and isinstance(stated.floor, str):
        return settings
    floor: Floor = "none" if stated.cap is None else 0.0 - stated.cap
    cap = None if isinstance(stated.floor, str) else 0.0 - stated.floor
    presentation = replace(stated, floor=floor, cap=cap)
    return replace(settings, options=replace(settings.options, presentation=presentation))


def _ratio_settings(share: Series, settings: SeriesSettings) -> SeriesSettings:
    """The settings for modelling a line as a ratio to another line. `share` holds the ratios.

    A floor or cap that the user set is meant for the line's amounts, so it is dropped. The
    automatic cap of 100% on percentages is turned off too.
    """
    stated = settings.options.presentation
    floor, cap = stated.floor == "none", math.inf if (share.values > 0).any() else None
    presentation = replace(stated, floor="none" if floor else "auto", cap=cap)
    return replace(settings, options=replace(settings.options, presentation=presentation))


def placeholder_driver(driver: Series, timeline: Timeline) -> Series:
    """Extrapolate a driver from its past, as a placeholder until autofc has forecast it."""
    known = driver.between(last=timeline.origin)
    if status_of(known.notes) == "failed" or np.count_nonzero(~np.isnan(known.values)) < 2:
        return replace(known, notes=(*known.notes, failure("It has too little history.")))
    values = usual_course(known, timeline).values
    return replace(known, values=np.append(known.values, values[len(known.values) :]))


def _trimmed_to_drivers(series: Series, drivers: list[Series], timeline: Timeline) -> Series:
    """The series without the early periods for which a lagged or forecast driver has no value."""
    latest = max((d for d in drivers if len(d.values)), key=lambda d: d.start, default=None)
    if latest is None or not series.start < latest.start <= series.last:
        return series
    left_out = counted(latest.start - series.start, timeline.calendar.noun)
    note = info(
        f"Its models leave out the first {left_out}, for which '{latest.name}' has no value."
    )
    return series.between(first=latest.start).noting(note)
