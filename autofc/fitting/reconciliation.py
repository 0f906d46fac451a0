"""Stage 4: move the parts of totals towards what the totals' own forecasts say, by MinT."""

from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.runs.batch import Batch
from autofc.selection.forecast import Forecast
from autofc.series import values_at
from autofc.simulation.outcome import Outcome
from autofc.simulation.paths import unit_errors
from autofc.stats.mint import mint_shifts
from autofc.timeline import Timeline


def reconcile(batch: Batch) -> Batch:
    """The batch with the parts moved. A total without a forecast of its own takes no part."""
    outcomes, direct, timeline = batch.outcomes, batch.direct, batch.plan.timeline
    forecast = {name for name, outcome in (outcomes | direct).items() if outcome.forecast}
    totals = [total for total in batch.plan.reconciled if forecast >= {total.name, *total.parts}]
    if not (names := list(dict.fromkeys(name for total in totals for name in total.parts))):
        return batch
    everything = [outcomes[name] for name in names] + [direct[total.name] for total in totals]
    sums = np.array([[total.parts.get(name, 0) for name in names] for total in totals], float)
    bases = [_base_forecast(outcome) for outcome in everything]
    shifts = _shifts(
        np.array([base.point[-timeline.horizon :] for base in bases]),
        np.hstack([sums, -np.eye(len(totals))]),
        np.array([unit_errors(outcome, timeline) for outcome in everything]),
        np.array([_spreads(base)[-timeline.horizon :] for base in bases]),
    )
    pairs = zip(names, shifts[: len(names)], strict=True)
    return batch.with_outcomes({n: _moved(outcomes[n], shift, timeline) for n, shift in pairs})


def _spreads(forecast: Forecast) -> Floats:
    """The one-step standard error at every lead, but zero where the forecast is certain."""
    errors = forecast.errors
    return (errors > 0) * errors[np.argmax(errors > 0)]


def _shifts(bases: Floats, constraints: Floats, errors: Floats, spreads: Floats) -> Floats:
    """MinT's shifts, solved once for each set of leads that have the same spreads."""
    shifts = np.empty_like(bases)
    patterns, places = np.unique(spreads, axis=1, return_inverse=True)
    for at, pattern in enumerate(patterns.T):
        leads = places.ravel() == at
        shifts[:, leads] = mint_shifts(bases[:, leads], constraints, errors, pattern)
    return shifts


def _base_forecast(outcome: Outcome) -> Forecast:
    """Forecasts are compared with their drivers on their usual course.

    So what is assumed of a driver moves the lines that have it by their own estimate of its
    effect, and moves no other line.
    """
    assert outcome.forecast
    return outcome.baseline or outcome.forecast


def _moved(outcome: Outcome, shift: Floats, timeline: Timeline) -> Outcome:
    assert outcome.forecast
    shift = np.nan_to_num(values_at(shift, timeline.periods.start, outcome.periods))
    moved = outcome.moved_to(np.clip(outcome.forecast.point + shift, *outcome.bounds))
    return replace(moved, basis=f"{outcome.basis}, reconciled by MinT")
