"""Notes that tell the user how a history was adjusted, what outliers it has, and what to do."""

from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.errors import counted, listing
from autofc.fitting.preparation import Problem
from autofc.fitting.task import Task
from autofc.models.events import MOST_OUTLIERS, SHAPE_NAMES, Event, find_outliers
from autofc.models.treatment.disturbances import find_disturbances
from autofc.models.treatment.treated import Treatment
from autofc.notes import Note, info, warning
from autofc.periods import Calendar
from autofc.selection.search import Search
from autofc.series import Series
from autofc.stats.residual_tests import recent_break
from autofc.stats.shocks import Shock
from autofc.tabular import figure

# How many of the latest periods count as recent, keyed by the number of periods in a year.
RECENT = {1: 3, 4: 4, 12: 6}
SHOCK_URGENCY = 10.0
_REMEDY = (
    "List it under `events`: as a `level_shift` if it will last, or else as a `one_off` or "
    "`temporary`."
)
_TREATMENT_WORDS = {
    "passing": "a passing shock is set aside",
    "step": "a lasting shift sets the level that the forecast starts from",
}


def treatment_notes(treatment: Treatment, series: Series, calendar: Calendar) -> list[Note]:
    def label(position: int) -> str:
        return calendar.label(series.start + int(position))

    shape, notes = treatment.shape, []
    if shape.is_closed:
        text = (
            f"It has been zero since {label(shape.start)}, and is forecast to stay so. If it has "
            f"closed, set `closed: {label(shape.start - 1)}`; if it will resume, use `overrides`."
        )
        return [warning(text, cause=f"zero_since:{calendar.code(series.start + shape.start)}")]
    if shape.sign < 0:
        notes.append(info("It is never positive, so it is modelled with its sign reversed."))
    if any(at % calendar.season not in shape.nil for at in range(shape.start)):
        notes.append(
            info(f"The zeros before {label(shape.start)} are taken as the time before launch.")
        )
    if shape.nil:
        seasons = listing((calendar.season_name(series.start + at) for at in shape.nil), 12)
        notes.append(
            info(f"There has never been anything in {seasons}, so that is forecast as nil.")
        )
    if len(credits := treatment.credits):
        done = "has the wrong sign but is small, so it was set aside as a correction"
        text = f"The value of {listing(map(label, credits))} {done}."
        is_latest = credits[-1] == len(series.values) - 1
        cause = f"wrong_sign:{calendar.code(series.last)}"
        notes.append(warning(text, cause=cause) if is_latest else info(text))
    if shape.is_lumpy:
        nil = "zero" if (series.values == 0).any() else "tiny"
        text = f"Many values are {nil}, so rely on the forecast's yearly totals only."
        notes.append(warning(text, cause="mostly_zero"))
    return notes + _shock_notes(_Wording(treatment, series, calendar))


class _Wording:
    """Describes a shock's periods, direction and size, in terms of the user's own series."""

    def __init__(self, treatment: Treatment, series: Series, calendar: Calendar) -> None:
        self.treatment, self.series, self.calendar = treatment, series, calendar

    def periods(self, shock: Shock) -> tuple[int, int]:
        ends = self.treatment.positions[[shock.first, shock.first + len(shock.effects) - 1]]
        return self.series.start + int(ends[0]), self.series.start + int(ends[1])

    def is_recent(self, shock: Shock) -> bool:
        return self.periods(shock)[1] > self.series.last - RECENT[self.calendar.season]

    def peak(self, shock: Shock) -> float:
        """The shock's largest effect in any one period, with its sign.

        A negative series is modelled with its sign reversed, so there a positive result means that
        the series became more negative.
        """
        return float(shock.effects[np.abs(shock.effects).argmax()])

    def way(self, shock: Shock) -> str:
        return "up" if self.peak(shock) > 0 else "down"

    def size(self, shock: Shock) -> str:
        peak = self.peak(shock)
        in_logs = self.treatment.disturbances.in_logs
        return f"{abs(np.expm1(peak)):,.0%}" if in_logs else figure(abs(peak))

    def cause(self, shock: Shock) -> str:
        """A key by which a later run recognises the warning about this shock as the same one.

        The key changes if the shock is reclassified, or if a temporary shock lasts longer.
        """
        first, last = map(self.calendar.code, self.periods(shock))
        return f"step:{first}" if shock.kind == "step" else f"passing_shock:{first}:{last}"

    def name(self, shock: Shock) -> str:
        span, way = self.calendar.span(*self.periods(shock)), self.way(shock)
        if shock.kind == "step":
            return f"{span} (level shift, {way} {self.size(shock)})"
        if len(shock.effects) == 1:
            return f"{span} (one-off, {way} {self.size(shock)})"
        kind = "surge" if way == "up" else "dip"
        return f"{span} ({kind}, {way} as much as {self.size(shock)})"


def _shock_notes(words: _Wording) -> list[Note]:
    """A warning for each recent level shift or ongoing shock, and one note for all other shocks."""
    found = words.treatment.disturbances
    fresh = [
        s
        for s in found.shocks
        if s is found.unfinished or (s.kind == "step" and words.is_recent(s))
    ]
    notes = [warning(_advice(shock, words), SHOCK_URGENCY, words.cause(shock)) for shock in fresh]
    if settled := [shock for shock in found.shocks if not any(shock is other for other in fresh)]:
        kinds = {shock.kind for shock in settled}
        done = [text for kind, text in _TREATMENT_WORDS.items() if kind in kinds]
        text = f"Outliers: {listing(map(words.name, settled))}. {listing(done).capitalize()}"
        text += ", so trend and season are not distorted. The limits allow for more shocks."
        notes.append(info(text))
    return notes


def _advice(shock: Shock, words: _Wording) -> str:
    # A shock may build up slowly, so report it as starting when it first reaches half its peak.
    onset = int(np.argmax(np.abs(shock.effects) >= abs(words.peak(shock)) / 2))
    turn = shock._replace(first=shock.first + onset, effects=shock.effects[onset : onset + 1])
    first, _ = words.periods(turn)
    way, period = words.way(turn), words.calendar.label(first)
    turned = f"It turned sharply {way} in {period}, by {words.size(turn)}"
    lasting = "If the change will last, list it under `events` with `type: level_shift`."
    if shock.kind == "step":
        since = counted(words.series.last - first + 1, words.calendar.noun)
        return (
            f"{turned}, and has stayed there for {since}. That is taken as a lasting change. If "
            "it will pass, use `overrides`."
        )
    if len(shock.effects) > 1:
        return f"{turned}, and has not fully come back. That is taken to be passing. {lasting}"
    if way == "down" and words.treatment.shape.sign * words.series.values[-1] >= 0:
        return (
            f"{turned}. That period may be incomplete, so it was set aside: if it is, leave it "
            f"out with `end`. {lasting}"
        )
    return f"{turned}. That was set aside as a one-off. {lasting}"


def outliers_of(
    found: Search, treatment: Treatment, series: Series, most: int = MOST_OUTLIERS
) -> tuple[Event, ...]:
    """The outliers in the top-ranked model's residuals, strongest first."""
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
        return [warning(f"{text} The latest is too recent to be sure of its kind.", cause=cause)]
    if task.settings.outliers not in ("auto", "report") or _is_a_usual_step(task.series.values):
        return []
    outliers = outliers_of(found, problem.treatment, task.series)
    if not (found.blend or found.is_exact):
        return _left_in_notes(outliers, problem.treatment, task.series, calendar)
    if not outliers:
        return []
    heading = (
        "Lesser outliers, left in" if problem.treatment.disturbances.shocks else "Outliers, left in"
    )
    # An outlier in the last period could be a one-off or a level shift, so its kind is not named.
    unknown = [
        f"{calendar.label(e.period)} (too recent to tell its kind)"
        for e in outliers
        if e.period == task.series.last
    ]
    earlier = tuple(event for event in outliers if event.period < task.series.last)
    return [
        info(f"{heading}: {'; '.join(filter(None, [_described(earlier, calendar), *unknown]))}.")
    ]


def _left_in_notes(
    outliers: tuple[Event, ...], treatment: Treatment, series: Series, calendar: Calendar
) -> list[Note]:
    """Notes on outliers that were not removed, and so may distort the forecast.

    This is for a forecast that comes from one model, not from a blend of several.
    """
    found = (
        treatment.disturbances if treatment.shape.is_lumpy else find_disturbances(treatment.history)
    )
    words = _Wording(replace(treatment, disturbances=found), series, calendar)
    spans = {words.periods(shock): words.name(shock) for shock in found.shocks}
    for event in outliers:
        if not any(first <= event.period <= last for first, last in spans):
            spans[event.period, event.period] = _described((event,), calendar)
    if not spans:
        return []
    text = f"Outliers, left in: {listing(spans[span] for span in sorted(spans))}."
    latest = max(spans)
    if latest[1] <= series.last - max(2 * calendar.season, RECENT[1]):
        return [info(text)]
    text += f" The model may carry the latest into its forecast. {_REMEDY}"
    return [warning(text, cause=f"left_in:{calendar.code(latest[0])}")]


def turn_notes(residuals: Floats | None, series: Series, calendar: Calendar) -> list[Note]:
    if residuals is None or not (sharp := recent_break(residuals, RECENT[calendar.season])):
        return []
    if _is_a_usual_step(series.values):
        return []
    # A cost that is recorded as negative is said to go "up" when it becomes more negative.
    sign = -1 if np.nanmax(series.values) <= 0 else 1
    period, way = calendar.label(series.start + sharp[0]), "up" if sign * sharp[1] > 0 else "down"
    text = f"It turned sharply {way} in {period}. {_REMEDY}"
    if sharp[0] == len(series.values) - 1 and sharp[1] * series.values[-2] < 0:
        text += " If that period is incomplete, leave it out with `end`."
    cause = f"turn:{calendar.code(series.start + sharp[0])}:{way}"
    return [warning(text, min(abs(sharp[1]), 100), cause)]


def _is_a_usual_step(values: Floats) -> bool:
    """Whether a line moves only in rare steps, as rent does, and its last two steps are similar."""
    moves = np.nan_to_num(np.diff(values))
    steps = moves[moves != 0]
    return 1 < len(steps) <= len(moves) / 4 and 0.5 < steps[-1] / steps[-2] < 2


def _described(events: tuple[Event, ...], calendar: Calendar) -> str:
    return listing(f"{calendar.label(e.period)} ({SHAPE_NAMES[e.shape]})" for e in sorted(events))


def history_notes(
    treatment: Treatment, residuals: Floats | None, series: Series, calendar: Calendar
) -> list[Note]:
    """Notes on how the history was adjusted, and on any recent sharp change the model missed."""
    notes = treatment_notes(treatment, series, calendar)
    return notes if treatment.shape.is_lumpy else notes + turn_notes(residuals, series, calendar)
