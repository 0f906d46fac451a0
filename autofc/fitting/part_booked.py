"""Include the actuals to date in the forecast of a quarter or year that is partly over."""

from dataclasses import replace

import numpy as np

from autofc.fitting.fits import Fits, LineFit
from autofc.notes import info
from autofc.series import Kind
from autofc.tabular import figure
from autofc.timeline import Timeline


def with_booked_parts(fits: Fits, kinds: dict[str, Kind], timeline: Timeline) -> Fits:
    begun = (fit for fit in fits.lines.values() if fit.history.begun and fit.forecast)
    counted = {fit.name: _counted(fit, kinds[fit.name], timeline) for fit in begun}
    return replace(fits, lines=fits.lines | counted) if counted else fits


def _counted(fit: LineFit, kind: Kind, timeline: Timeline) -> LineFit:
    """Set the first forecast period to its actuals to date plus a forecast of its other months."""
    assert fit.forecast and fit.history.begun
    (booked, share, span), point = fit.history.begun, fit.forecast.point.copy()
    to_come = point[0] - fit.history.values[-1] * (kind == "balance")
    point[0] = booked + (1 - share) * to_come
    # A balance carries forward, so later periods move by as much as the first period did.
    if kind == "balance":
        point[1:] += point[0] - fit.forecast.point[0]
    spread = np.append(np.sqrt(1 - share), np.ones(len(point) - 1))
    label = timeline.calendar.label(fit.history.last + 1)
    note = info(f"The forecast of {label} counts {span} as booked: {figure(booked)}.")
    return replace(
        fit, forecast=fit.forecast.moved_to(point, fit.bounds, spread), years=None, response=None,
        unreconciled=fit.forecast.point if fit.unreconciled is None else fit.unreconciled,
        notes=(*fit.notes, note),
    )  # fmt: skip
