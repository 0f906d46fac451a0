"""Notes on a series' outliers and sharp turns."""

from autofc.arrays import Floats
from autofc.errors import listing
from autofc.models.events import MOST_OUTLIERS, SHAPE_NAMES, Event, find_outliers
from autofc.notes import Note, info, warning
from autofc.periods import Calendar
from autofc.pipeline.task import Task
from autofc.selection.search import Search
from autofc.series import Series
from autofc.stats.breaks import recent_break

RECENT = {1: 3, 4: 4, 12: 6}  # the last few periods, by season
_REMEDY = "If that will not last, list it under `events`."


def outliers_of(found: Search, series: Series, most: int = MOST_OUTLIERS) -> tuple[Event, ...]:
    """The outliers in the rank-1 model's residuals, strongest first."""
    outliers = [] if found.is_simple else find_outliers(found.best, most)
    return tuple(event._replace(period=series.start + event.period) for event in outliers)


def outlier_notes(
    found: Search, modelled: tuple[Event, ...], task: Task, calendar: Calendar
) -> list[Note]:
    if modelled:
        latest = max(event.period for event in modelled)
        text = f"Outliers modelled: {_described(modelled, calendar)}."
        is_recent = latest > task.series.last - RECENT[calendar.season]
        return [warning(text + " So late, its kind is a guess.") if is_recent else info(text)]
    if task.settings.outliers == "report" and (outliers := outliers_of(found, task.series)):
        return [info(f"Outliers: {_described(outliers, calendar)}.")]
    return []


def turn_notes(residuals: Floats | None, series: Series, calendar: Calendar) -> list[Note]:
    if residuals is None or not (sharp := recent_break(residuals, RECENT[calendar.season])):
        return []
    period, way = calendar.label(series.start + sharp[0]), "up" if sharp[1] > 0 else "down"
    return [warning(f"It turned sharply {way} in {period}. {_REMEDY}", min(abs(sharp[1]), 100))]


def _described(events: tuple[Event, ...], calendar: Calendar) -> str:
    return listing(f"{calendar.label(e.period)} ({SHAPE_NAMES[e.shape]})" for e in sorted(events))
