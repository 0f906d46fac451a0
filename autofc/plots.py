"""Figures for notebooks, through matplotlib."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from autofc.arrays import Floats
from autofc.errors import AutofcError
from autofc.stats.correlogram import autocorrelations, white_noise_bound

INK, BLUE = "#1F3864", "#2F6FB5"


def new_axes(rows: int = 1, columns: int = 1) -> list[Any]:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise AutofcError("Plots need matplotlib. Run: pip install matplotlib") from None
    size = (9, 4) if rows * columns == 1 else (4.5 * columns, 3 * rows)
    return list(
        pyplot.subplots(rows, columns, figsize=size, squeeze=False, layout="constrained")[1].flat
    )


def draw_forecast(
    axes: Any,
    title: str,
    history: Floats,
    point: Floats,
    bands: Sequence[tuple[float, Floats, Floats]],
    label: Callable[[int], str],
) -> Any:
    """Plot a history and its forecast, with a shaded band for each (level, lower, upper).

    `label` gives the axis text for a position, counted from the first value of the history.
    """
    axes = axes or new_axes()[0]
    future = np.arange(len(history) - 1, len(history) + len(point))
    axes.plot(history, color=INK, label="Actual")
    axes.plot(future, [history[-1], *point], color=BLUE, linestyle="--", label="Forecast")
    for at, (level, lower, upper) in enumerate(bands):
        edges = ([history[-1], *edge] for edge in (lower, upper))
        axes.fill_between(
            future, *edges, color=BLUE, alpha=0.25 / (1 + at), lw=0, label=f"{level:g}%"
        )
    axes.locator_params("x", nbins=6, integer=True)
    axes.xaxis.set_major_formatter(lambda position, _: label(int(position)))
    axes.set_title(title, parse_math=False)
    axes.legend(frameon=False, fontsize="small")
    return axes


def draw_diagnostics(title: str, residuals: Floats, lags: int) -> Any:
    import scipy

    over_time, correlogram, histogram, quantiles = new_axes(2, 2)
    known = np.sort(residuals[~np.isnan(residuals)])
    over_time.plot(residuals, color=INK)
    over_time.set_title("Residuals")
    correlogram.bar(range(1, lags + 1), autocorrelations(residuals, lags), color=BLUE)
    for side in (-1, 1):
        correlogram.axhline(
            side * white_noise_bound(residuals), color="red", linestyle="--", linewidth=1
        )
    correlogram.set_title("Autocorrelation by lag")
    histogram.hist(known, color=BLUE)
    histogram.set_title("Distribution")
    normal = known.mean() + known.std() * scipy.special.ndtri(
        (np.arange(len(known)) + 0.5) / len(known)
    )
    quantiles.plot(normal, known, ".", normal, normal, color=INK)
    quantiles.set_title("Against normal quantiles")
    over_time.figure.suptitle(title, parse_math=False)
    return over_time.figure


def draw_contours(
    axes: Any, rows: Floats, columns: Floats, squares: Floats, estimates: dict[str, float]
) -> Any:
    """Plot contours of the sum of squares over two coefficients, and mark their estimates.

    The first of `estimates` varies over `rows` (the x axis), and the second over `columns`.
    """
    axes, (first, second) = axes or new_axes()[0], estimates
    levels = np.unique(np.nanquantile(squares, [0.01, 0.03, 0.07, 0.15, 0.3, 0.5, 0.75]))
    axes.clabel(axes.contour(rows, columns, squares.T, levels, colors=BLUE), fmt="%.3g")
    axes.plot(*estimates.values(), "+", color=INK, markersize=12)
    axes.set(xlabel=first, ylabel=second, title="Sum of squares")
    return axes
