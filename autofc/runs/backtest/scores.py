"""One series' accuracy in a backtest, by method and by forecast step."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from autofc.arrays import Floats
from autofc.notes import Note, warning
from autofc.series import Series
from autofc.stats.accuracy import IN_OWN_UNITS, MEASURES, Axis, average, measures

METHODS = {
    "blend": "Blend",
    "best": "Best model",
    "arima": "ARIMA alone",
    "stepwise": "Ziock alone",
    "seasonal_naive": "Seasonal naive",
    "group": "Group (its members only)",
    "direct": "Total on its own",
    "bottom_up": "Bottom-up",
    "mint": "Reconciled by MinT",
}
# The warning that seasonal naive did better is made more urgent if the method's error is over this
# many times seasonal naive's. With a dozen backtest origins, that is unlikely to be chance.
CLEARLY_WORSE = 1.5


class Trial(NamedTuple):
    """Each method's forecast of one series from one origin, with the actuals."""

    methods: tuple[str, ...]
    points: Floats  # the point forecasts, as method × forecast step
    # 1 if the actual fell inside the prediction interval, 0 if not, and NaN if there is no actual.
    # The axes are method × interval level × forecast step.
    inside: NDArray[np.float16]
    actuals: Floats
    scale: float  # the divisor of MASE
    last: float  # the last value known at the origin


class TrackRecord(NamedTuple):
    """The backtest accuracy of the method that made the forecast."""

    forecasts: int
    mape: float
    against_naive: float  # the method's mean absolute error divided by seasonal naive's
    coverage: float  # the share of actuals inside the widest prediction interval


@dataclass(frozen=True, slots=True)
class Scores:
    """One series' backtest accuracy, for each forecasting method that was tested."""

    series: Series
    used: str  # the method that makes the real forecast, as a key of `METHODS`
    # A table for each method. Row 0 covers all forecast steps, and row n the forecasts n steps
    # ahead. The columns are the number of forecasts, the `MEASURES`, and each prediction interval's
    # coverage.
    tables: dict[str, Floats]
    notes: tuple[Note, ...] = ()
    is_total: bool = False

    def turned(self) -> "Scores":
        """The scores with the series' sign reversed. Of the measures, only the bias changes."""
        tables = {method: table.copy() for method, table in self.tables.items()}
        for table in tables.values():
            table[:, 1 + MEASURES.index("bias")] *= -1
        return replace(self, series=self.series.turned(), tables=tables)

    def overall(self, method: str, measure: str) -> float:
        """A method's accuracy `measure` over all forecast steps; NaN if it was not tested."""
        if method not in self.tables:
            return np.nan
        return float(
            self.tables[method][0, -1 if measure == "coverage" else 1 + MEASURES.index(measure)]
        )

    @property
    def against_naive(self) -> float:
        """The mean absolute error of the method in use, divided by that of seasonal naive."""
        ours, naive = (self.overall(method, "mae") for method in (self.used, "seasonal_naive"))
        return (
            ours / naive
            if naive > 1e-9 * np.nanmax(np.abs(self.series.values), initial=0)
            else np.nan
        )

    @property
    def verdict(self) -> tuple[Note, ...]:
        ratio = self.against_naive
        if not ratio > 1 + 1e-9:
            return ()
        text = f"Seasonal naive did better in the backtest, by {1 - 1 / ratio:.1%}."
        return (warning(text, urgency=float(ratio > CLEARLY_WORSE)),)

    @property
    def track_record(self) -> TrackRecord | None:
        if self.used not in self.tables:
            return None
        mape, coverage = (self.overall(self.used, measure) for measure in ("mape", "coverage"))
        return TrackRecord(
            int(self.tables[self.used][0, 0]), mape / 100, self.against_naive, coverage
        )


def score(trials: list[Trial]) -> dict[str, Floats]:
    """An accuracy table for each method in the trials, laid out as in `Scores.tables`."""
    methods = list(dict.fromkeys(method for tried in trials for method in tried.methods))
    points, inside, actuals = _by_method(methods, trials)
    scales, lasts = np.array([(trial.scale, trial.last) for trial in trials]).T[:, :, None]

    def columns(axis: Axis) -> Floats:
        figures = measures(points, actuals, scales, lasts, axis).values()
        coverages = (average(level, axis) for level in np.moveaxis(inside, 2, 0))
        return np.stack([np.isfinite(actuals).sum(axis=axis), *figures, *coverages], axis=-1)

    tables = np.concatenate([columns((1, 2))[:, None], columns(1)], axis=1)
    return {method: tables[methods.index(method)] for method in METHODS if method in methods}


def _by_method(methods: list[str], trials: list[Trial]) -> tuple[Floats, Floats, Floats]:
    """The trials' `points`, `inside` and `actuals`, each stacked into one array.

    The first two axes are method and trial. Entries are NaN where a trial lacks the method, so that
    averages skip them.
    """
    points, actuals = np.full((2, len(methods), len(trials), len(trials[0].actuals)), np.nan)
    inside = np.full((len(methods), len(trials), *trials[0].inside.shape[1:]), np.nan)
    for at, trial in enumerate(trials):
        rows = [methods.index(method) for method in trial.methods]
        points[rows, at], inside[rows, at] = trial.points, trial.inside
        actuals[rows, at] = trial.actuals
    return points, inside, actuals


def pool(scores: list[Scores]) -> dict[str, Floats]:
    """Each method's accuracy table, averaged over all the series.

    Measures that are in a series' own units, such as MAE, cannot be averaged and so become NaN.
    """
    pooled = {}
    for method in METHODS:
        if tables := [score.tables[method] for score in scores if method in score.tables]:
            pooled[method] = average(np.array(tables), axis=0)
            pooled[method][:, 0] = np.sum(tables, axis=0)[:, 0]
            pooled[method][:, [1 + MEASURES.index(name) for name in IN_OWN_UNITS]] = np.nan
    return pooled
