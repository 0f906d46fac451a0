"""Measures of forecast accuracy (Hyndman and Koehler 2006)."""

import numpy as np

from autofc.arrays import Floats

MEASURES = ("mae", "rmse", "mape", "smape", "mase", "theil_u", "bias")
IN_OWN_UNITS = ("mae", "rmse", "bias")
Axis = int | tuple[int, ...] | None


def average(values: Floats, axis: Axis) -> Floats:
    """The mean of the finite values; NaN where there are none."""
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(known, values, 0.0).sum(axis=axis) / known.sum(axis=axis))


def naive_error(values: Floats, season: int) -> float:
    """The in-sample mean absolute error of seasonal naive, by which MASE divides."""
    lag = season if len(values) > season else 1
    return float(average(np.abs(values[lag:] - values[:-lag]), None))


def measures(
    forecasts: Floats, actuals: Floats, scales: Floats, lasts: Floats, axis: Axis
) -> dict[str, Floats]:
    """Each of `MEASURES` by name, averaged over `axis`. MAPE and sMAPE are in per cent.

    The arrays broadcast together. `scales` is MASE's divisor and `lasts` the last value known.
    Bias is forecast less actual. Theil's U is the RMSE over that of repeating the last value.
    """
    errors = forecasts - actuals
    sizes = np.abs(errors)
    with np.errstate(invalid="ignore", divide="ignore"):
        rmse = np.sqrt(average(errors**2, axis))
        no_change = np.sqrt(average((lasts - actuals + 0 * errors) ** 2, axis))
        symmetric = np.where(sizes == 0, 0.0, sizes / (np.abs(forecasts) + np.abs(actuals)))
        return {
            "mae": average(sizes, axis),
            "rmse": rmse,
            "mape": 100 * average(sizes / np.abs(actuals), axis),
            "smape": 200 * average(symmetric, axis),
            "mase": average(sizes / scales, axis),
            "theil_u": np.where(no_change > 0, rmse / no_change, np.nan),
            "bias": average(errors, axis),
        }


def covered(lower: Floats, upper: Floats, actuals: Floats) -> Floats:
    """For each actual: 1 if inside its prediction interval, 0 if outside, NaN if unknown."""
    # Allow for rounding, so that an interval of zero width contains an exact forecast.
    slack = 1e-9 * np.abs(actuals)
    inside = (lower - slack <= actuals) & (actuals <= upper + slack)
    return np.where(np.isnan(lower + actuals), np.nan, inside)
