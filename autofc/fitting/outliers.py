"""Notes on a series' outliers and sharp turns."""

from autofc.arrays import Floats
from autofc.errors import listing
from autofc.fitting.preparation import Problem
from autofc.fitting.task import Task
from autofc.fitting.treatment_notes import RECENT, treatment_notes
from autofc.models.events import MOST_OUTLIERS, SHAPE_NAMES, Event, find_outliers
from autofc.models.treatment.treated import Treatment
from autofc.notes import Note, info, warning
from autofc.periods import Calendar
from autofc.selection.search import Search
from autofc.series import Series
from autofc.stats.breaks import recent_break

_REMEDY = (
    "List it under `events`: as a `level_shift` if it will last, or else as a `one_off` or "
    "`temporary`."
)


def outliers_of(
    found: Search, treatment: Treatment, series: Series, most: int = MOST_OUTLIERS
) -> tuple[Event, ...]:
    """The outliers in the rank-1 model's residuals, strongest first."""
    outliers = [] if found.is_simple else find_outliers(found.best, most)
    periods = (series.start + treatment.positions).tolist()
    return tuple(event._replace(period=periods[event.period]) for event in outliers)


def outlier_notes(
    found: Search, modelled: tuple[Event, ...], problem: Problem, task: Task, calendar: Calendar
) -> list[Note]:
    if modelled:
        latest = max(event.period for event in modelled)
        text = f"Outliers modelled: {_described(modelled, calendar)}."
        if latest <= task.series.last - RECENT[calendar.season]:
            return [info(text)]
        cause = f"late_outlier:{calendar.code(latest)}"
        return [warning(f"{text} So late, its kind is a guess.", cause=cause)]
    if task.settings.outliers not in ("auto", "report"):
        return []
    if not (outliers := outliers_of(found, problem.treatment, task.series)):
        return []
    heading = "Lesser outliers, left in" if problem.treatment.disturbances.shocks else "Outliers"
    return [info(f"{heading}: {_described(outliers, calendar)}.")]


def turn_notes(residuals: Floats | None, series: Series, calendar: Calendar) -> list[Note]:
    if residuals is None or not (sharp := recent_break(residuals, RECENT[calendar.season])):
        return []
    period, way = calendar.label(series.start + sharp[0]), "up" if sharp[1] > 0 else "down"
    text = f"It turned sharply {way} in {period}. {_REMEDY}"
    if sharp[0] == len(series.values) - 1 and sharp[1] * series.values[-2] < 0:
        text += " If that period is incomplete, leave it out with `end`."
    cause = f"turn:{calendar.code(series.start + sharp[0])}:{way}"
    return [warning(text, min(abs(sharp[1]), 100), cause)]


def _described(events: tuple[Event, ...], calendar: Calendar) -> str:
    return listing(f"{calendar.label(e.period)} ({SHAPE_NAMES[e.shape]})" for e in sorted(events))


def history_notes(
    treatment: Treatment, residuals: Floats | None, series: Series, calendar: Calendar
) -> list[Note]:
    """The notes on a history's treatment, and on any sharp turn that is left in it."""
    notes = treatment_notes(treatment, series, calendar)
    return notes if treatment.shape.is_lumpy else notes + turn_notes(residuals, series, calendar)
