"""Use a line's budget as its forecast, for the setting `forecast: budget`.

The prediction intervals are sized from past differences between actuals and budget, if there are
enough of those.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.books.budgets import Budgets
from autofc.fitting.fits import Fits, LineFit
from autofc.notes import info, warning
from autofc.series import Kind
from autofc.timeline import Timeline

FEWEST_MISSES = 3


def with_budgeted_lines(
    fits: Fits, kinds: dict[str, Kind], names: Collection[str], budgets: Budgets, timeline: Timeline
) -> Fits:
    fitted = (
        fits.lines[name] for name in names if name in fits.lines and fits.lines[name].forecast
    )
    taken = {fit.name: _from_budget(fit, kinds[fit.name], budgets, timeline) for fit in fitted}
    return replace(fits, lines=fits.lines | taken) if taken else fits


def _from_budget(fit: LineFit, kind: Kind, budgets: Budgets, timeline: Timeline) -> LineFit:
    """The fit with the budget as its forecast. Periods with no budget keep the models' forecast."""
    assert fit.forecast
    calendar, history, modelled = timeline.calendar, fit.history, fit.forecast
    ahead = range(history.last + 1, timeline.periods.stop)

    def budgeted(periods: range) -> Floats:
        return np.array([budgets.given(fit.name, calendar.months_of(p), kind) for p in periods])

    point = budgeted(ahead)
    for year, budget in budgets.years.get(fit.name, {}).items():
        is_open = np.isin(ahead, periods := calendar.periods_of_year(year))
        if is_open.any() and np.isnan(point[is_open]).any():
            booked = np.nansum(history.at(periods))
            point[is_open] = _phased(budget.figure, booked, modelled.point[is_open], kind)
    if not (is_taken := ~np.isnan(point)).any():
        text = (
            "It has no budget ahead, so its models forecast it. Give it one, or remove `forecast`."
        )
        return replace(fit, notes=(warning(text, cause="no_budget"), *fit.notes))
    misses = (history.values - budgeted(history.periods))[-2 * calendar.season :]
    misses, spread, source = misses[~np.isnan(misses)], np.ones(len(ahead)), "its models"
    if len(misses) >= FEWEST_MISSES:
        errors, source = modelled.errors, f"its last {len(misses)} variances from budget"
        typical = np.sqrt(np.mean(misses**2))
        spread = np.where(is_taken & (errors > 0), typical / np.where(errors > 0, errors, 1), 1.0)
    forecast = modelled.moved_to(np.where(is_taken, point, modelled.point), fit.bounds, spread)
    last = calendar.label(ahead[int(np.flatnonzero(is_taken)[-1])])
    note = info(f"It is taken from its budget, to {last}. Its limits come from {source}.")
    return replace(
        fit, forecast=forecast, unreconciled=modelled.point, years=None, response=None,
        basis="its budget", notes=(*fit.notes, note),
    )  # fmt: skip


def _phased(budget: float, booked: float, modelled: Floats, kind: Kind) -> Floats:
    """Spread a year's budget over the periods that have no actuals yet.

    For a flow, such as sales, the budget less the year's actuals so far (`booked`) is divided in
    proportion to the statistical forecast (`modelled`). A balance or rate repeats the budget.
    """
    if kind != "flow":
        return np.full(len(modelled), budget)
    sizes = np.abs(modelled) if modelled.any() else np.ones(len(modelled))
    left = budget - booked
    return (left if left * budget > 0 else 0.0) * sizes / sizes.sum()
