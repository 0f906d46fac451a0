"""Turn a dated series and its settings into the inputs of the model search."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from autofc import limits
from autofc.arrays import Floats
from autofc.errors import SeriesError, counted, listing
from autofc.fitting.calendar_effects import allowed, chosen_columns
from autofc.fitting.regressors import estimable, events_within, regressor_columns
from autofc.fitting.task import Task
from autofc.models.history import History
from autofc.models.transforms import Scale
from autofc.models.treatment.shape import HistoryShape, shape_of
from autofc.models.treatment.treated import Treatment, treat, untreated
from autofc.notes import Note, info, warning
from autofc.periods import Calendar
from autofc.selection.options import Options, Outlook
from autofc.series import Series
from autofc.timeline import Timeline


class Problem(NamedTuple):
    """The inputs of one series' model search, with the notes made while preparing them."""

    # The history as given. Models are fitted to `treatment.history`, which is the same history
    # after clean-up, such as dropping the zeros before a launch.
    history: History
    options: Options
    outlook: Outlook
    notes: list[Note]
    treatment: Treatment


def prepare(task: Task, timeline: Timeline) -> Problem:
    """Build the inputs of one series' model search.

    Raises SeriesError if the series cannot be forecast with its settings.
    """
    series, calendar = task.series, timeline.calendar
    history = History(series.values, calendar.season)
    _require_usable(history, timeline.periods.stop - 1 - series.last)
    events, event_notes = events_within(task.settings.events, series, calendar)
    settings = replace(task.settings, events=events) if event_notes else task.settings
    columns = regressor_columns(series, settings, calendar, timeline.periods.stop)
    if series.name in columns:
        raise SeriesError("It is one of its own `drivers`. Set `drivers: []` for it.")
    options, notes = settings.options, [*series.notes, *_span_notes(series, timeline)]
    history = _with_regressors(history, columns, task, timeline)
    treatment, regressor_notes = _treatment(history, options, settings.is_budgeted)
    scales, scale_notes = _usable_scales(options.scales, treatment, series, calendar)
    if settings.outliers == "auto" and options.blends(calendar.season):
        treatment = treatment.robust()
    if settings.lenders and not treatment.shape.nil:
        start = series.start + treatment.shape.start
        borrowed = {lender.source: lender.pattern(start) for lender in settings.lenders}
        treatment = replace(treatment, history=replace(treatment.history, borrowed=borrowed))
    options = options if scales == options.scales else replace(options, scales=scales)
    if treatment.shape.is_lumpy and options.blends(calendar.season):
        # The median of a series with many zeros is often zero, so the mean is reported.
        options = replace(options, presentation=replace(options.presentation, point="mean"))
    notes += [*scale_notes, *event_notes, *regressor_notes]
    if settings.calendar not in ("auto", ()) and not allowed(settings, calendar):
        notes.append(info("`calendar` was not used: it is for flows whose periods have dates."))
    if options.presentation.cap is None and 0 < task.bounds[1] < np.inf:
        notes.append(
            info("It has stayed within 0 and 100%, and is held there. Set `cap` to allow more.")
        )
    outlook = Outlook(timeline.horizon, timeline.levels, timeline.origin - series.last)
    return Problem(treatment.raw, options, outlook, notes, treatment)


def _with_regressors(
    history: History, columns: dict[str, Floats], task: Task, timeline: Timeline
) -> History:
    """The history with `columns` and any calendar effects added as regressors.

    Regressors whose coefficients the user has fixed come last.
    """
    (series, settings), fixed = task, dict(task.settings.fixed)
    history = replace(history, regressors=columns) if columns else history
    periods = range(series.start, timeline.periods.stop)
    effects = chosen_columns(history, settings, timeline.calendar, periods)
    if not (effects or fixed):
        return history
    ordered = dict(sorted((columns | effects).items(), key=lambda pair: pair[0] in fixed))
    scale = settings.options.scales[0].transform
    return replace(history, regressors=ordered, fixed=fixed, fixed_on=scale)


def _treatment(
    history: History, options: Options, is_budgeted: bool
) -> tuple[Treatment, list[Note]]:
    """Clean up the history for modelling, and drop the regressors that cannot be estimated.

    The clean-up may reverse the sign, skip the periods before a launch and the seasons that are
    always zero, and replace small negative values. The notes are about dropped regressors.
    """

    def treated(raw: History) -> Treatment:
        if options.is_pinned(raw.season):
            return untreated(raw)
        shape = shape_of(raw.values, raw.season)
        is_quiet = shape.is_closed and is_budgeted
        return treat(raw, HistoryShape(shape.sign, is_lumpy=True) if is_quiet else shape)

    treatment = treated(history)
    if not history.regressors:
        return treatment, []
    kept, notes = estimable(treatment.history, options.least_differencing)
    return treated(history.using(tuple(kept))), [] if treatment.shape.is_closed else notes


def _require_usable(history: History, leads: int) -> None:
    if len(history.observed) < 2:
        has = "only one value" if len(history.observed) else "no values"
        raise SeriesError(f"It has {has}, and a forecast needs at least two.")
    if len(history) > limits.SERIES_LENGTH:
        raise SeriesError(
            f"It spans {len(history):,} periods, over the limit of {limits.SERIES_LENGTH:,}. "
            "Shorten it with `start`."
        )
    if leads > limits.LEADS:
        raise SeriesError(
            f"It needs {leads:,} periods forecast, over the limit of {limits.LEADS}. "
            "Leave it out with `exclude`."
        )
    size = history.size
    if size and not limits.SMALLEST_SCALE <= size <= limits.LARGEST_VALUE:
        raise SeriesError(
            f"Its values reach {size:.3g}, outside the limits of {limits.SMALLEST_SCALE:g} to "
            f"{limits.LARGEST_VALUE:g}. Change its units."
        )


def _usable_scales(
    scales: tuple[Scale, ...], treatment: Treatment, series: Series, calendar: Calendar
) -> tuple[tuple[Scale, ...], list[Note]]:
    """The transformations that can be applied to the values, with a warning if need be.

    If any value is zero or negative, the series is left untransformed where `scales` allows that.
    Otherwise it gets the first transformation that accepts the values, such as a square root.
    """
    if treatment.history.lowest > 0 or treatment.shape.is_closed:
        return scales, []
    values = treatment.history.values
    usable = tuple(scale for scale in scales if scale.transform.power == 1)
    if not usable:
        possible = [scale for scale in scales if scale.transform.unusable(values) is None]
        usable = tuple(scale for scale in possible if scale.transform == possible[0].transform)
    asked = [scale for scale in scales if scale not in usable and not (scale.automatic and usable)]
    if not asked:
        return usable, []
    at = asked[0].transform.unusable(values)
    at = int(treatment.positions[(values <= 0).argmax() if at is None else at])
    problem = f"{calendar.label(series.start + at)} is {series.values[at]:g}"
    names = listing(f"`{scale.name}`" for scale in asked)
    if not usable:
        raise SeriesError(
            f"{problem}, but {names} needs positive values. Set `transform: auto` or "
            "`transform: none` for this series, or correct the value."
        )
    cause = f"not_positive:{calendar.code(series.start + at)}"
    return usable, [warning(f"{problem}, so {names} could not be tried.", cause=cause)]


def _span_notes(series: Series, timeline: Timeline) -> list[Note]:
    calendar, notes = timeline.calendar, []
    if gaps := np.flatnonzero(np.isnan(series.values)).tolist():
        notes.append(info(f"Missing: {listing(calendar.label(series.start + at) for at in gaps)}."))
    if short := timeline.origin - series.last:
        late = counted(short, calendar.noun)
        text = f"Ends in {calendar.label(series.last)}, {late} before the others."
        # `cause` includes the number of missing periods, so that the warning counts as new each
        # time that number grows.
        notes.append(warning(text, cause=f"ends_early:{calendar.code(series.last)}:{short}"))
    return notes
