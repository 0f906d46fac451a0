"""The limits of a total, from those of its parts and from how their errors have moved together."""

from collections.abc import Sequence

import numpy as np

from autofc.arrays import Floats
from autofc.models.distribution import correlation_of
from autofc.pipeline.outcome import Outcome
from autofc.selection.forecast import Forecast
from autofc.series import values_at
from autofc.timeline import Timeline

ERROR_WINDOW = {1: 30, 4: 40, 12: 120}  # recent periods that correlations are taken over


def unit_errors(outcomes: Sequence[Outcome], timeline: Timeline) -> Floats:
    """Recent one-step errors, a row a series, scaled so that E·Eᵀ is their correlation."""
    periods = range(
        timeline.origin + 1 - ERROR_WINDOW[timeline.calendar.season], timeline.origin + 1
    )
    errors = np.zeros((len(outcomes), len(periods)))
    for row, outcome in zip(errors, outcomes, strict=True):
        if outcome.residuals is not None:
            row[:] = np.nan_to_num(values_at(outcome.residuals, outcome.history.start, periods))
    sizes = np.linalg.norm(errors, axis=1, keepdims=True)
    return errors / np.where(sizes > 0, sizes, 1.0)


def summed_forecast(
    point: Floats, signs: Floats, parts: list[Outcome], periods: range, timeline: Timeline
) -> Forecast:
    """The parts' distances to their limits combine as standard errors do.

    Each part's errors are its lead correlation's Cholesky factor times its own shocks, and the
    parts' shocks in any one period are correlated as their past one-step errors were.
    """
    errors = unit_errors(parts, timeline)
    reaches = np.zeros((2, len(timeline.levels), len(parts), len(periods)))  # down, up
    factors = np.zeros((len(parts), len(periods), len(periods)))
    for at, part in enumerate(parts):
        assert part.forecast
        forecast, own = part.forecast, slice(len(periods) - len(part.periods), None)
        sides = np.array([forecast.point - forecast.lower, forecast.upper - forecast.point])
        reaches[:, :, at, own] = signs[at] * (sides if signs[at] > 0 else sides[::-1])
        factors[at, own, own] = np.linalg.cholesky(
            forecast.correlation + 1e-9 * np.eye(len(part.periods))
        )
    alone = ~errors.any(axis=1)  # with no recent errors, a part is taken as independent

    def covariance(reach: Floats) -> Floats:
        loadings = reach[:, :, None] * factors
        shocks = np.concatenate([np.tensordot(errors.T, loadings, 1), loadings[alone]])
        return np.einsum("sli,smi->lm", shocks, shocks)

    widths = np.sqrt([[covariance(reach).diagonal() for reach in side] for side in reaches])
    down, up = np.maximum.accumulate(widths, axis=1)
    correlation = correlation_of(covariance(reaches[:, -1].mean(axis=0)))
    return Forecast(point, timeline.levels, point - down, point + up, correlation)
