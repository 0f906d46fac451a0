"""A total's history, forecast and limits from those of its parts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.config.settings import Timeline
from autofc.errors import listing
from autofc.notes import failure
from autofc.pipeline.totals import Total
from autofc.results.series_result import SeriesResult
from autofc.selection.forecast import Forecast, correlation_of
from autofc.series import Series, values_at

ERROR_WINDOW = {1: 30, 4: 40, 12: 120}  # recent periods that correlations are taken over


def summed_history(total: Total, parts: Sequence[Series]) -> Series:
    """Known wherever every part is."""
    periods = range(max(part.start for part in parts), min(part.last for part in parts) + 1)
    values = np.array(list(total.parts.values())) @ np.array([part.at(periods) for part in parts])
    units = {part.unit for part in parts}
    keys = {"Unit": units.pop()} if len(units) == 1 else {}
    percentage = all(part.is_percentage for part in parts)
    return Series(total.name, periods.start, values, keys=keys, is_percentage=percentage).between()


def unit_errors(results: Sequence[SeriesResult], timeline: Timeline) -> Floats:
    """Recent one-step errors, a row a series, scaled so that E·Eᵀ is their correlation."""
    periods = range(
        timeline.origin + 1 - ERROR_WINDOW[timeline.calendar.season], timeline.origin + 1
    )
    errors = np.zeros((len(results), len(periods)))
    for row, result in zip(errors, results, strict=True):
        if result.residuals is not None:
            row[:] = np.nan_to_num(values_at(result.residuals, result.history.start, periods))
    sizes = np.linalg.norm(errors, axis=1, keepdims=True)
    return errors / np.where(sizes > 0, sizes, 1.0)


def total_result(
    total: Total, results: dict[str, SeriesResult], timeline: Timeline
) -> SeriesResult:
    parts = [results[name] for name in total.parts]
    history = summed_history(total, [part.history for part in parts])
    result = SeriesResult(
        history, timeline.calendar, total.kind, (), parts=total.parts, formula=total.formula
    )
    if failed := [f"'{part.name}'" for part in parts if not part.forecast]:
        return replace(result, notes=(failure(f"No total, because {listing(failed)} failed."),))
    if not len(history.values):
        return replace(result, notes=(failure("Its parts have no period of history in common."),))
    signs = np.array(list(total.parts.values()))
    periods = range(history.last + 1, timeline.periods.stop)
    point = signs @ np.array([part.path(periods) for part in parts])
    if np.isnan(point).any():
        return replace(result, notes=(failure("One of its parts has a gap after another ends."),))
    statistical = None
    if any(part.statistical is not None for part in parts):
        statistical = signs @ np.array([part.path(periods, statistical=True) for part in parts])
    words = f"Total of {len(parts):,} series"
    result = replace(
        result, model=words, words=words, basis="sum of its parts", statistical=statistical
    )
    return result.forecasting(_with_limits(point, signs, parts, periods, timeline), timeline)


def _with_limits(
    point: Floats, signs: Floats, parts: list[SeriesResult], periods: range, timeline: Timeline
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
