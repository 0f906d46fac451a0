"""Stage 6: work out what follows from the series' forecasts: totals, and then fiscal years."""

from dataclasses import replace

import numpy as np

from autofc.errors import listing
from autofc.notes import failure, info, warning
from autofc.pipeline.outcome import Batch, Outcome
from autofc.pipeline.total_limits import summed_forecast
from autofc.pipeline.totals import Total, summed_history
from autofc.pipeline.years import year_figures
from autofc.selection.explanation import Explanation
from autofc.timeline import Timeline


def derive(batch: Batch) -> Batch:
    """The batch with its totals, which come first, and with every series' years."""
    plan = batch.plan
    totals = {
        total.name: _with_direct(_total(total, batch), batch.direct.get(total.name))
        for total in plan.totals
    }
    outcomes = totals | batch.outcomes
    if plan.purpose in ("run", "update"):  # nobody reads the years of a trial or a replay
        outcomes = {name: _with_years(own, plan.timeline) for name, own in outcomes.items()}
    return replace(batch, outcomes=outcomes)


def _total(total: Total, batch: Batch) -> Outcome:
    parts, timeline = [batch.outcomes[name] for name in total.parts], batch.plan.timeline
    history = summed_history(total, [part.history for part in parts])
    outcome = Outcome(history, parts=total.parts, kind=total.kind, formula=total.formula)
    if failed := [f"'{part.name}'" for part in parts if not part.forecast]:
        return outcome.noting(failure(f"No total, because {listing(failed)} failed."))
    if not len(history.values):
        return outcome.noting(failure("Its parts have no period of history in common."))
    signs = np.array(list(total.parts.values()))
    periods = range(history.last + 1, timeline.periods.stop)
    point = signs @ np.array([part.path(periods) for part in parts])
    if np.isnan(point).any():
        return outcome.noting(failure("One of its parts has a gap after another ends."))
    statistical = None
    if any(part.statistical is not None for part in parts):
        statistical = signs @ np.array([part.path(periods, statistical=True) for part in parts])
    words = f"Total of {len(parts):,} series"
    return replace(
        outcome,
        forecast=summed_forecast(point, signs, parts, periods, timeline),
        explanation=Explanation(words, words),
        basis="sum of its parts",
        statistical=statistical,
    )


def _with_direct(total: Outcome, direct: Outcome | None) -> Outcome:
    """A reconciled total keeps its own models, so that an update can reconcile with no search."""
    if direct is None or not total.forecast:
        return total
    if not direct.forecast:
        text = f"Not reconciled, because the total itself has no forecast. {direct.notes[0].text}"
        return total.noting(warning(text))
    if direct.searched_afresh:
        total = total.noting(info("Its own models, which MinT needs, were searched afresh."))
    return replace(
        total,
        models=direct.models,
        drivers=direct.drivers,
        unadjusted=direct.forecast.point,
        searched_afresh=direct.searched_afresh,
    )


def _with_years(outcome: Outcome, timeline: Timeline) -> Outcome:
    if not outcome.forecast:
        return outcome
    years = year_figures(outcome.history, outcome.forecast, outcome.kind, timeline)
    return replace(outcome, years=years)
