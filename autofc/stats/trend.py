"""A straight line with seasonal terms, fitted by least squares."""

from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats, Ints

EXACT = 1e-12  # A fit whose R² is this near to 1 leaves only rounding errors as its residuals.


class TrendLine(NamedTuple):
    """A fitted trend. `level` is its value in the last period, without the seasonal effect."""

    level: float
    slope: float  # the change per year
    standard_error: float  # of the slope
    r_squared: float
    durbin_watson: float
    seasonal: Floats  # each season's effect; the effects sum to zero


def trend_terms(periods: Ints, season: int) -> Floats:
    """The regressors for a seasonal trend: seasonal dummies, then a column of time.

    Time is in years, and is 0 in the last period. The last season has no dummy of its own and is −1
    in all the others, so the seasonal effects sum to zero.
    """
    places = periods % season
    dummies = (places[:, None] == np.unique(places)).astype(float)
    return np.column_stack([dummies[:, :-1] - dummies[:, -1:], (periods - periods[-1]) / season])


def fit_line(values: Floats, terms: Floats) -> TrendLine | None:
    """Fit `values` by least squares on `terms`, the regressors from `trend_terms`.

    Returns None if any value is NaN, or if there are too few values to estimate every term.
    """
    design = np.column_stack([np.ones(len(values)), terms])
    count, size = design.shape
    if np.isnan(values).any() or count <= size or np.linalg.matrix_rank(design) < size:
        return None
    inverse = np.linalg.pinv(design)
    # Subtract the last value, so that a constant series gets a slope of exactly zero.
    changes = values - values[-1]
    coefficients = inverse @ changes
    residuals = changes - design @ coefficients
    squares, spread = residuals @ residuals, count * changes.var()
    r_squared = 1 - squares / spread if spread else np.nan
    return TrendLine(
        level=coefficients[0] + values[-1],
        slope=coefficients[-1],
        standard_error=np.sqrt(squares / (count - size) * (inverse[-1] @ inverse[-1])),
        r_squared=r_squared,
        durbin_watson=(np.diff(residuals) ** 2).sum() / squares
        if r_squared < 1 - EXACT
        else np.nan,
        seasonal=np.append(coefficients[1:-1], -coefficients[1:-1].sum()),
    )
