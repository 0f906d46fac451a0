"""Fit one series and turn its models into forecast figures. This runs in a worker."""

import math
from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.errors import SeriesError, counted
from autofc.fitting.audit import audit_of
from autofc.fitting.fit import fit
from autofc.fitting.fits import LineFit, SearchReport
from autofc.fitting.fitted import Fitted, Request
from autofc.fitting.regressors import usual_course
from autofc.fitting.response import Response
from autofc.fitting.splits import after_splits
from autofc.fitting.task import Purpose, Task
from autofc.fitting.trust import trust_notes
from autofc.fitting.unmodelled import unmodelled
from autofc.notes import Note, failure, info, status_of, worst_first
from autofc.selection.centring import DECILES, lift_to_centre
from autofc.selection.explanation import Explanation
from autofc.selection.forecast import Forecast, forecast_from, lifted, point_from
from autofc.series import Series
from autofc.store.models import models_json
from autofc.tabular import figure
from autofc.timeline import Timeline


def fit_and_forecast(request: Request, timeline: Timeline, purpose: Purpose = "run") -> LineFit:
    """Fit and forecast one series. On failure, the result has no forecast and a note says why."""
    if status_of(request.task.series.notes) == "failed":
        return failed(request.task)
    try:
        if not request.task.settings.splits:
            return _forecast(request, timeline, purpose)
        made = _forecast(after_splits(request, timeline.calendar), timeline, purpose)
        return replace(made, history=request.task.series)
    except SeriesError as error:
        return failed(request.task, str(error))
    except MemoryError:
        return failed(
            request.task,
            "There was not enough memory for it. Narrow its search, or use fewer --jobs.",
        )
    except Exception as error:  # Even a bug in autofc must not stop the other series.
        reason = f"autofc went wrong on this series ({error!r}). Please report it."
        return failed(request.task, reason)


def _forecast(request: Request, timeline: Timeline, purpose: Purpose) -> LineFit:
    plain = unmodelled(request, timeline)
    return plain or _line_fit(fit(request, timeline, purpose), request, timeline, purpose)


def failed(task: Task, *reasons: str) -> LineFit:
    notes = worst_first([*task.series.notes, *map(failure, reasons)])
    return LineFit(task.series, notes)


def _line_fit(fitted: Fitted, request: Request, timeline: Timeline, purpose: Purpose) -> LineFit:
    series, settings = fitted.task
    forecast = forecast_from(
        fitted.distribution, fitted.point, fitted.bounds, timeline.levels, request.draws_paths
    )
    forecast = lifted(forecast, lift := _lift(fitted, forecast, timeline), fitted.bounds)
    if series.closed_after is not None:
        forecast = forecast.until(_open_leads(series, timeline))
    response = _response(fitted, forecast, lift, timeline)
    line = LineFit(
        series,
        worst_first(
            [*fitted.problem.notes, *fitted.model_notes, *_held_out_notes(series, forecast)]
        ),
        forecast,
        fitted.explanation,
        group=tuple(fitted.problem.history.group),
        drivers=settings.drivers,
        bounds=fitted.bounds,
        basis=_basis(fitted, lift, timeline),
        residuals=fitted.residuals,
        baseline=_baseline(fitted, response, timeline) if request.is_reconciled else None,
        response=response if request.responds else None,
    )
    # A replay reruns the last run's models for comparison. Its notes and explanation are dropped to
    # save memory.
    if purpose == "replay":
        return replace(line, notes=(), explanation=Explanation())
    search = SearchReport(
        settings.options.significance, None, fitted.searched_afresh, fitted.group_report
    )
    if purpose == "trial":
        return replace(line, search=search._replace(alternatives=_alternatives(fitted, forecast)))
    rank_one = point_from(fitted.rank_one, fitted.point, fitted.bounds) if fitted.rank_one else None
    models = models_json(fitted.models, timeline.calendar)
    audit = audit_of(fitted) if request.is_audited else None
    search = search._replace(rank_one=rank_one, audit=audit, is_stored=fitted.is_stored)
    notes = worst_first([*line.notes, *trust_notes(fitted, forecast.point, timeline.calendar)])
    return replace(line, notes=notes, models=models, search=search)


def _lift(fitted: Fitted, forecast: Forecast, timeline: Timeline) -> Floats:
    """What to add to each period's median forecast, so that each year sums to its own median.

    The medians of skewed distributions do not add up to the median of their total. The correction
    is approximate, and is made only for a flow that is forecast by a blend of models.
    """
    settings, season, table = fitted.task.settings, timeline.calendar.season, forecast.table
    is_wanted = settings.options.presentation.centres_years and settings.options.blends(season)
    # While a temporary shock is still under way, the skew comes from the chance that it lasts. The
    # report says that the shock is assumed to pass, so the medians are not adjusted.
    is_wanted = is_wanted and not fitted.problem.treatment.disturbances.unfinished
    if not (is_wanted and fitted.point == "median" and settings.kind == "flow" and season > 1):
        return np.zeros(len(forecast.point))
    deciles = fitted.distribution.quantiles(DECILES) if table is None else table[2:-2:2]
    recent = np.nan_to_num(fitted.task.series.values[-3 * season :])
    most = np.abs(np.convolve(recent, np.ones(season))).max() * max(season / len(recent), 1)
    return lift_to_centre(
        deciles.clip(*fitted.bounds), fitted.distribution.correlation, season, most
    )


def _response(fitted: Fitted, forecast: Forecast, lift: Floats, timeline: Timeline) -> Response:
    model, history, levels = fitted.models.used, fitted.problem.history, timeline.levels
    leads = _open_leads(fitted.task.series, timeline)
    return Response(
        model, history, fitted.point, fitted.bounds, levels, forecast.point, leads, lift
    )


def _open_leads(series: Series, timeline: Timeline) -> int:
    last = timeline.periods[-1] if series.closed_after is None else series.closed_after
    return last - series.last


def _baseline(fitted: Fitted, response: Response, timeline: Timeline) -> Forecast | None:
    series, settings = fitted.task
    periods = range(series.last + 1, timeline.periods.stop)
    usual = {d.name: usual_course(d, timeline).at(periods) for d in settings.drivers}
    return response.forecast(usual) if usual else None


def _alternatives(fitted: Fitted, used: Forecast) -> dict[str, Forecast]:
    """Each backtest method's forecast, computed only once for each distinct distribution."""
    known = {id(fitted.distribution): used}
    for distribution in fitted.alternatives.values():
        if id(distribution) not in known:
            known[id(distribution)] = forecast_from(
                distribution, fitted.point, fitted.bounds, used.levels, for_paths=False
            )
    return {method: known[id(each)] for method, each in fitted.alternatives.items()}


def _held_out_notes(series: Series, forecast: Forecast) -> list[Note]:
    actuals = np.empty(0) if series.held_out is None else series.held_out[: len(forecast.point)]
    errors = (forecast.point[: len(actuals)] - actuals)[~np.isnan(actuals)]
    if not len(errors):
        return []
    compared, square = counted(len(errors), "actual"), figure(float(np.mean(errors**2)))
    return [info(f"Against the {compared} after `end`, the mean square error is {square}.")]


def _basis(fitted: Fitted, lift: Floats, timeline: Timeline) -> str:
    bounds = zip(("floor", "cap"), fitted.bounds, strict=True)
    stated = [f"{name} {bound:,.12g}" for name, bound in bounds if math.isfinite(bound)]
    basis = ", ".join(
        [fitted.point + " adjusted to sum to the yearly median" * lift.any().item(), *stated]
    )
    if fitted.is_stored:
        basis += f"; models chosen in {timeline.calendar.label(fitted.models.chosen_at)}"
    return basis
