"""Minimum-trace reconciliation (Wickramasuriya, Athanasopoulos and Hyndman 2019)."""

from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.config.settings import Timeline
from autofc.pipeline.derive import unit_errors
from autofc.pipeline.totals import Total
from autofc.results.series_result import SeriesResult
from autofc.series import values_at
from autofc.stats.normal import deviations_to_limit


def reconcile(
    totals: list[Total],
    own: dict[str, SeriesResult],
    results: dict[str, SeriesResult],
    timeline: Timeline,
) -> dict[str, SeriesResult]:
    """The parts, moved towards what the totals' `own` forecasts say."""
    totals = [
        t for t in totals if own[t.name].forecast and all(results[p].forecast for p in t.parts)
    ]
    names = list(dict.fromkeys(name for total in totals for name in total.parts))
    if not names:
        return {}
    everything = [results[name] for name in names] + [own[total.name] for total in totals]
    sums = np.array([[total.parts.get(name, 0) for name in names] for total in totals], float)
    base = np.array([result.path(timeline.periods) for result in everything])
    spreads = np.array([_first_spread(result) for result in everything])
    shifts = mint_shifts(
        base, np.hstack([sums, -np.eye(len(totals))]), unit_errors(everything, timeline), spreads
    )
    return {
        name: _moved(results[name], shift, timeline)
        for name, shift in zip(names, shifts, strict=False)
    }


def mint_shifts(base: Floats, constraints: Floats, errors: Floats, spreads: Floats) -> Floats:
    """−W·Cᵀ(C·W·Cᵀ)⁻¹·C·base, with W = λ·diag(s²) + (1 − λ)·(sE)(sE)ᵀ never formed in full."""
    share, scaled = shrinkage(errors), errors * spreads[:, None]
    pulled = share * (constraints * spreads**2).T + (1 - share) * scaled @ (constraints @ scaled).T
    system = constraints @ pulled
    sizes = np.sqrt(system.diagonal())[:, None] + 1e-150
    solved = np.linalg.lstsq(system / sizes / sizes.T, constraints @ base / sizes, rcond=1e-12)[0]
    return -pulled @ (solved / sizes)


def shrinkage(errors: Floats) -> float:
    """Schäfer and Strimmer's (2005) share of the correlations that is sampling noise."""
    count, squares = errors.shape[1], errors**2
    correlated = np.sum((errors.T @ errors) ** 2) - np.sum(squares.sum(axis=1) ** 2)
    products = np.sum(squares.sum(axis=0) ** 2) - np.sum(squares**2)
    noise = count / (count - 1) * (products - correlated / count)
    return float(np.clip(noise / correlated, 0.01, 1)) if correlated > 1e-12 else 1.0


def _first_spread(result: SeriesResult) -> float:
    assert result.forecast
    level, lower, upper = result.forecast.bands[0]
    return float((upper[0] - lower[0]) / (2 * deviations_to_limit(level)))


def _moved(result: SeriesResult, shift: Floats, timeline: Timeline) -> SeriesResult:
    assert result.forecast
    point = result.forecast.point + np.nan_to_num(
        values_at(shift, timeline.periods.start, result.periods)
    )
    moved = result.moved_to(np.clip(point, *result.bounds), timeline)
    return replace(moved, basis=f"{result.basis}, reconciled by MinT")
