"""Minimum-trace (MinT) reconciliation of the forecasts of totals and their parts.

A total is also forecast directly, from its own history. The forecasts of its parts are then
adjusted so that their sum moves towards that direct forecast.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.fitting.direct_totals import Reconciled
from autofc.fitting.fits import PAIRS, Fits, LineFit
from autofc.selection.forecast import Forecast
from autofc.series import values_at
from autofc.stats.mint import Matrix, mint_shifts
from autofc.timeline import Timeline

# How far the sample paths of a total's parts are moved towards the total's own forecast, from 0 to
# 1. It is under 1 because a profit forecast from its own history has too narrow an interval.
PULL = 0.9
# A constraint matrix with more entries than this is made sparse, despite the cost of importing
# SciPy.
MAX_DENSE_ENTRIES = 100_000
MAX_SHIFT_SHARE = 0.15  # the largest adjustment to a line in a year, as a share of its forecast


def reconcile(
    fits: Fits, totals: list[Reconciled], timeline: Timeline, with_paths: bool = True
) -> Fits:
    """Return `fits` with the forecasts and sample paths of each total's parts reconciled.

    A total is skipped if it, or any of its parts, has no forecast.
    """
    forecast = {name for name, fit in (fits.lines | fits.direct).items() if fit.forecast}
    totals = [total for total in totals if forecast >= {total.name, *total.parts}]
    if not (names := list(dict.fromkeys(name for total in totals for name in total.parts))):
        return fits
    everything = [fits.lines[name] for name in names] + [fits.direct[t.name] for t in totals]
    bases = [fit.usual for fit in everything]
    points = np.array([base.point[-timeline.horizon :] for base in bases])
    shifts = _shifts(
        points,
        _constraints(totals, names),
        np.array([fit.unit_errors(timeline) for fit in everything]),
        np.array([_spreads(base)[-timeline.horizon :] for base in bases]),
    )
    # Shifts are capped at a share of the forecast, except for lines that can change sign, such as a
    # net cash flow, whose forecast may be near zero.
    has_one_sign = np.array([0 in fit.bounds for fit in everything])
    shifts[has_one_sign] = _restrained(shifts, points, timeline.calendar.season)[has_one_sign]
    pairs = zip(names, shifts[: len(names)], strict=True)
    lines = fits.lines | {name: _moved(fits.lines[name], shift, timeline) for name, shift in pairs}
    moved = replace(fits, lines=lines)
    return replace(moved, pulls=_pulls(moved, totals, timeline)) if with_paths else moved


def _constraints(totals: list[Reconciled], names: list[str]) -> Matrix:
    """The matrix that says that each total equals the sum of its parts.

    There is a row for each total. It holds each part's coefficient in that part's column, and −1 in
    the total's own column.
    """
    places = {name: at for at, name in enumerate(names)}
    entries = [
        (n, at, places[p]) for at, total in enumerate(totals) for p, n in total.parts.items()
    ]
    entries += [(-1, at, len(names) + at) for at in range(len(totals))]
    multiples, rows, columns = np.array(entries).T
    if len(totals) * len(names) <= MAX_DENSE_ENTRIES:
        matrix = np.zeros((len(totals), len(names) + len(totals)))
        matrix[rows, columns] = multiples
        return matrix
    from scipy.sparse import csr_array

    return csr_array((multiples.astype(float), (rows, columns)))


def _spreads(forecast: Forecast) -> Floats:
    """The one-step standard error, repeated for each forecast step that has any uncertainty.

    The result is zero at the other steps.
    """
    errors = forecast.errors
    return (errors > 0) * errors[np.argmax(errors > 0)]


def _shifts(bases: Floats, constraints: Matrix, errors: Floats, spreads: Floats) -> Floats:
    """The MinT adjustment to each of the forecasts in `bases` (line × forecast step).

    Steps that have the same standard errors (`spreads`) are solved together.
    """
    shifts = np.empty_like(bases)
    patterns, places = np.unique(spreads, axis=1, return_inverse=True)
    for at, pattern in enumerate(patterns.T):
        leads = places.ravel() == at
        shifts[:, leads] = mint_shifts(bases[:, leads], constraints, errors, pattern)
    return shifts


def _restrained(shifts: Floats, points: Floats, season: int) -> Floats:
    """Scale down `shifts` so that no line moves by more than `MAX_SHIFT_SHARE` in a year.

    The cap is needed because MinT assigns the gap between a total and the sum of its parts to the
    parts with the largest errors, however small those parts are.
    """
    years = np.arange(shifts.shape[1]) // season
    in_year = years[:, None] == years
    room, size = MAX_SHIFT_SHARE * np.abs(points) @ in_year, np.abs(shifts) @ in_year
    return shifts * np.divide(room, size, out=np.ones(size.shape), where=size > room)


def _moved(fit: LineFit, shift: Floats, timeline: Timeline) -> LineFit:
    assert fit.forecast
    periods, point = range(fit.history.last + 1, timeline.periods.stop), fit.forecast.point
    shift = np.nan_to_num(values_at(shift, timeline.periods.start, periods))
    forecast = fit.forecast.moved_to(np.clip(point + shift, *fit.bounds), fit.bounds)
    basis = f"{fit.basis}, reconciled by MinT"
    return replace(fit, forecast=forecast, unreconciled=point, years=None, basis=basis)


def _pulls(
    fits: Fits, totals: list[Reconciled], timeline: Timeline
) -> dict[str, list[tuple[int, Floats]]]:
    """The adjustments that move the parts' sample paths towards their totals' own forecasts.

    Each is (C·V·Cᵀ)⁻¹ times the gap between the totals' simulated errors and those of their parts,
    where C is the constraint matrix and V holds the forecast variances.

    Over several years, revenue and costs are more correlated than their one-step errors show. Their
    paths alone would make profit too uncertain, so the profit's own forecast corrects them.
    """
    memberships = defaultdict(list)
    for at, total in enumerate(totals):
        for part, multiple in total.parts.items():
            memberships[part].append((at, multiple))
    members = [(fits.lines[part], places) for part, places in memberships.items()]
    members += [(fits.direct[total.name], [(at, -1)]) for at, total in enumerate(totals)]
    gaps = np.zeros((len(totals), timeline.horizon, PAIRS))
    covariances = np.zeros((timeline.horizon, len(totals), len(totals)))
    for fit, places in members:
        if fit.usual.table is not None:
            errors = fit.usual.errors[-timeline.horizon :]
            deviations = errors[:, None] * fit.scores(fit.usual, timeline)[-timeline.horizon :]
            for at, multiple in places:
                gaps[at] += multiple * deviations
                for other, other_multiple in places:
                    covariances[:, at, other] += multiple * other_multiple * errors**2
    gaps *= PULL
    for lead, matrix in enumerate(covariances):
        sizes = np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), 1.0))[:, None]
        scaled = matrix / sizes / sizes.T + 1e-10 * np.eye(len(matrix))
        gaps[:, lead] = np.linalg.solve(scaled, gaps[:, lead] / sizes) / sizes
    return {part: [(n, gaps[at]) for at, n in places] for part, places in memberships.items()}
