"""Search a series, look for outliers and sharp turns, and model the outliers if asked to."""

from dataclasses import replace
from typing import NamedTuple

from autofc.arrays import Floats
from autofc.config.settings import Task, Timeline
from autofc.errors import listing
from autofc.models.events import MOST_OUTLIERS, SHAPE_NAMES, Event, find_outliers
from autofc.notes import Note, info, warning
from autofc.periods import Calendar
from autofc.pipeline.preparation import Problem, prepare
from autofc.selection.search import Search, search
from autofc.series import Series
from autofc.stats.breaks import recent_break

RECENT = {1: 3, 4: 4, 12: 6}  # the last few periods, by season
_REMEDY = "If that will not last, list it under `events`."


class Searched(NamedTuple):
    problem: Problem
    found: Search
    modelled: tuple[Event, ...]  # outliers that became events


def search_task(task: Task, timeline: Timeline) -> Searched:
    """A large outlier distorts the model that finds it, so they are taken in one at a time."""
    problem = prepare(task, timeline)
    searched = Searched(problem, search(*problem[:3]), ())
    while task.settings.outliers == "adjust" and len(searched.modelled) < MOST_OUTLIERS:
        modelled = (*searched.modelled, *_outliers(searched.found, task, most=1))
        if modelled == searched.modelled:
            break
        events = task.settings.events + modelled
        problem = prepare(task._replace(settings=replace(task.settings, events=events)), timeline)
        if len(problem.history.regressors) <= len(searched.problem.history.regressors):
            break
        if (found := search(*problem[:3])).is_simple:
            break
        searched = Searched(problem, found, modelled)
    return searched


def unusual_notes(searched: Searched, task: Task, calendar: Calendar) -> list[Note]:
    found, window = searched.found, RECENT[calendar.season]
    notes = []
    if searched.modelled:
        recent = max(event.period for event in searched.modelled) > task.series.last - window
        text = f"Outliers modelled: {_described(searched.modelled, calendar)}."
        notes.append(warning(text + " So late, its kind is a guess.") if recent else info(text))
    elif task.settings.outliers == "report" and (outliers := _outliers(found, task)):
        notes.append(info(f"Outliers: {_described(outliers, calendar)}."))
    return notes + turn_notes(
        None if found.is_exact else found.best.residuals, task.series, calendar
    )


def turn_notes(residuals: Floats | None, series: Series, calendar: Calendar) -> list[Note]:
    if residuals is None or not (sharp := recent_break(residuals, RECENT[calendar.season])):
        return []
    period, way = calendar.label(series.start + sharp[0]), "up" if sharp[1] > 0 else "down"
    return [warning(f"It turned sharply {way} in {period}. {_REMEDY}", min(abs(sharp[1]), 100))]


def _outliers(found: Search, task: Task, most: int = MOST_OUTLIERS) -> tuple[Event, ...]:
    outliers = [] if found.is_simple else find_outliers(found.best, most)
    return tuple(event._replace(period=task.series.start + event.period) for event in outliers)


def _described(events: tuple[Event, ...], calendar: Calendar) -> str:
    return listing(f"{calendar.label(e.period)} ({SHAPE_NAMES[e.shape]})" for e in sorted(events))
