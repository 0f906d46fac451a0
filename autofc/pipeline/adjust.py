"""Stage 5: lay the user's overrides over the statistical forecasts."""

from dataclasses import replace

from autofc.notes import Note, info, warning
from autofc.periods import Calendar
from autofc.pipeline.outcome import Batch, Outcome
from autofc.store.series import Override


def adjust(batch: Batch) -> Batch:
    calendar = batch.plan.timeline.calendar
    return batch.with_outcomes(
        {
            name: _overridden(batch.outcomes[name], overrides, calendar)
            for name, overrides in batch.plan.overrides.items()
        }
    )


def _overridden(outcome: Outcome, overrides: tuple[Override, ...], calendar: Calendar) -> Outcome:
    """The limits move with the forecast. Other periods stay as they were."""
    if not (forecast := outcome.forecast):
        return outcome
    periods, point = outcome.periods, forecast.point.copy()
    outcome = outcome.noting(*(_note(override, periods, calendar) for override in overrides))
    if not (used := tuple(override for override in overrides if override.period in periods)):
        return outcome
    for period, value, percent, _ in used:
        lead = periods.index(period)
        point[lead] = point[lead] * (1 + (percent or 0) / 100) if value is None else value
    return replace(outcome.moved_to(point), statistical=forecast.point, overrides=used)


def _note(override: Override, periods: range, calendar: Calendar) -> Note:
    label = calendar.label(override.period)
    if override.period in periods:
        return info(f"{label} is overridden: {override.reason.rstrip('.')}.")
    if override.period < periods.start:
        return info(f"The override of {label} has expired, and can be removed.")
    return warning(f"The override of {label} lies past the horizon, and was not used.")
