"""A fitted model's sum-of-squares surface, and its forecast errors from rolling origins."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from autofc.arrays import Floats
from autofc.errors import SeriesError, listing
from autofc.models.arima.fit import ArimaFit
from autofc.models.base import FittedModel
from autofc.models.history import History
from autofc.tabular import Row, Table

POINTS = 39  # grid points along each axis of a sum-of-squares surface


def surface(
    fit: ArimaFit, first: str, second: str, values: Sequence[Sequence[float]] | None
) -> tuple[Floats, Floats, Floats]:
    """Evaluate the unconditional sum of squares over a grid of values of two coefficients.

    Returns the values of `first`, the values of `second`, and the matrix of sums of squares.
    """
    # In this copy of the fit, any Box-Cox λ is fixed at its estimate and is not a coefficient.
    plain = ArimaFit(fit.table, fit.history, fit.estimation)
    if first == second or not {first, second} <= set(plain.names):
        raise SeriesError(f"Name two of the model's coefficients: {listing(plain.names, 20)}.")
    places = [plain.names.index(name) for name in (first, second)]
    rows, columns = (
        _range(plain, at) if values is None else np.array(values[n], float)
        for n, at in enumerate(places)
    )
    points = np.tile(plain.estimates, (len(rows) * len(columns), 1))
    points[:, places] = list(product(rows, columns))
    found = plain.table_at(points).innovations(fit.history)
    squares = np.where(found.counts > 0, found.squares, np.nan)
    return rows, columns, squares.reshape(len(rows), -1)


def _range(fit: ArimaFit, at: int) -> Floats:
    if at < fit.order.terms:
        return np.linspace(-0.95, 0.95, POINTS).round(2)
    _, estimate, error = fit.coefficients[at]
    return np.asarray(
        estimate + np.linspace(-4, 4, POINTS) * (error if error > 0 else fit.steps[at])
    )


def rolling_errors(model: FittedModel, history: History, later: Floats) -> Table:
    """The MAE and MSE at each forecast step, when `later` is forecast from a rolling origin.

    `later` holds the actuals that follow `history`. They are added to the history one at a time,
    and the remaining ones are forecast each time, unless the value just added is missing.
    """
    if not np.isfinite(later).any():
        raise SeriesError("Give at least one later actual.")
    errors = np.full((len(later), len(later)), np.nan)
    for known in (at for at in range(len(later)) if not (at and np.isnan(later[at - 1]))):
        seen = replace(history, values=np.append(history.values, later[:known]))
        ahead = later[known:]
        errors[known, : len(ahead)] = ahead - model.forecast(seen, len(ahead)).median()
    rows: list[Row] = []
    for lead, column in [*enumerate(errors.T, start=1), ("all", errors.ravel())]:
        if len(misses := column[~np.isnan(column)]):
            rows.append(
                (lead, len(misses), float(np.abs(misses).mean()), float((misses**2).mean()))
            )
    return Table(("lead", "count", "mae", "mse"), rows)
