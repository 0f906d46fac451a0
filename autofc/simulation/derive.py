"""Stage 6: the limits of the lines that depend on others, and every line's fiscal years."""

import math
from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.errors import listing
from autofc.models.distribution import correlation_of
from autofc.notes import info, status_of, warning
from autofc.runs.batch import Batch
from autofc.selection.forecast import Forecast, bounded
from autofc.simulation.outcome import Outcome
from autofc.simulation.paths import JointPaths
from autofc.simulation.years import own_year_table, reported_periods, year_table, year_values
from autofc.stats.normal import z_score
from autofc.stats.sampling import quantiles_of, real_paths
from autofc.store.series import Direct
from autofc.timeline import Timeline

_UNBOUNDED = -math.inf, math.inf


def derive(batch: Batch) -> Batch:
    plan, graph, outcomes = batch.plan, batch.plan.graph, dict(batch.outcomes)
    paths = JointPaths(batch)
    has_years = plan.purpose in ("run", "update")  # nobody reads those of a trial
    joint = dict.fromkeys([*graph.order, *graph.year_formulas])
    for name in (name for name in joint if outcomes[name].forecast):
        outcome = outcomes[name]
        if name in graph.inputs:
            forecast = _forecast_from(paths.future(name), outcome, plan.timeline.levels)
            outcome = _with_warnings(replace(outcome, forecast=forecast), batch)
        outcomes[name] = _with_joint_years(outcome, paths, plan.timeline) if has_years else outcome
    for total in plan.reconciled:
        outcomes[total.name] = _with_direct(outcomes[total.name], total.parts, batch.direct)
    for name, own in outcomes.items() if has_years else ():
        if own.forecast and own.years is None:
            outcomes[name] = replace(own, years=own_year_table(own, plan.timeline))
    return replace(batch, outcomes=outcomes)


def _forecast_from(paths: Floats, outcome: Outcome, levels: tuple[float, ...]) -> Forecast:
    assert outcome.forecast
    point, scores = outcome.forecast.point, np.array([z_score(level) for level in levels])
    lower, upper = np.split(quantiles_of(paths, np.append(-scores, scores)), 2)
    errors = (
        np.nan_to_num(real_paths(paths) - point) if paths.ndim > 1 else np.zeros((1, len(point)))
    )
    errors -= errors.mean(axis=0)
    # Where no path gives a value, as when an override sets one that the formula cannot.
    lower, upper = (np.where(np.isnan(side), point, side) for side in (lower, upper))
    return bounded(point, levels, lower, upper, correlation_of(errors.T @ errors), _UNBOUNDED)


def _with_warnings(outcome: Outcome, batch: Batch) -> Outcome:
    """A line is only as sound as those behind it. They are listed as exceptions, and it is not."""
    graph = batch.plan.graph
    behind = graph.upstream(outcome.name) - {outcome.name} - graph.assumptions.keys()
    doubtful = [name for name in behind if status_of(batch.outcomes[name].notes) == "warning"]
    if not doubtful:
        return outcome
    doubtful.sort(key=lambda name: (-batch.outcomes[name].notes[0].urgency, name))
    named = listing((f"'{name}'" for name in doubtful), 4)
    has = "has a warning" if len(doubtful) == 1 else "have warnings"
    return outcome.noting(warning(f"It rests on {named}, which {has}.", urgency=0))


def _with_joint_years(outcome: Outcome, paths: JointPaths, timeline: Timeline) -> Outcome:
    graph, name, season = paths.graph, outcome.name, timeline.calendar.season
    years = year_values(graph, name, paths.at, reported_periods(timeline), season)
    outcome = replace(outcome, years=year_table(years, timeline.levels))
    if name not in graph.year_formulas:
        return outcome
    around = range(timeline.origin + 1 - season, timeline.origin + 1 + season)
    last, following = np.atleast_2d(year_values(graph, name, paths.at, around, season))[0].tolist()
    return replace(outcome, rolling_years=(last, following))


def _with_direct(total: Outcome, parts: dict[str, int], directs: dict[str, Outcome]) -> Outcome:
    """A reconciled total keeps its own models, so that an update can reconcile with no search."""
    if (direct := directs.get(total.name)) is None or not total.forecast:
        return total
    if not direct.forecast:
        text = f"Not reconciled, because the total itself has no forecast. {direct.notes[0].text}"
        return total.noting(warning(text))
    if direct.searched_afresh:
        total = total.noting(info("Its own models, which MinT needs, were searched afresh."))
    is_whole = parts == total.parts and direct.periods == total.periods
    return replace(
        total,
        models=direct.models,
        direct=Direct(parts, direct.history),
        drivers=tuple({own.name: own for own in (*total.drivers, *direct.drivers)}.values()),
        unadjusted=direct.forecast.point if is_whole else None,
        searched_afresh=direct.searched_afresh,
    )
