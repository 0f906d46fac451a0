"""Each modelled line's forecast distribution and past errors, as passed to the simulation."""

import math
import zlib
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, SupportsBytes

import numpy as np

from autofc.arrays import Floats
from autofc.fitting.groups import GroupReport
from autofc.fitting.response import Response
from autofc.notes import Note
from autofc.selection.explanation import Explanation
from autofc.selection.forecast import Forecast
from autofc.series import Series, values_at
from autofc.stats.sampling import shocks
from autofc.timeline import Timeline

if TYPE_CHECKING:
    from autofc.fitting.audit import Audit

# How many recent errors are used to estimate correlations, keyed by the number of periods in a
# year.
ERROR_WINDOW = {1: 30, 4: 40, 12: 120}
PAIRS = 1000  # antithetic pairs of sample paths: the two in a pair have opposite shocks


class SearchReport(NamedTuple):
    """Details of the model search that are reported but do not affect any forecast figure."""

    significance: float = 0.0  # the significance level of the residual tests
    # A point forecast to show for comparison. It comes from the top-ranked model alone or, if the
    # series is modelled jointly with others, from modelling the series on its own.
    rank_one: Floats | None = None
    searched_afresh: bool = False  # whether an update had to search for new models
    group_report: GroupReport | None = None
    alternatives: dict[str, Forecast] | None = None  # each method's forecast, in a backtest
    audit: "Audit | None" = None
    is_stored: bool = False  # whether the models were reused from an earlier run


@dataclass(frozen=True, slots=True)
class LineFit:
    """One modelled line's forecast before any override. `forecast` is None if the line failed."""

    history: Series
    notes: tuple[Note, ...] = ()
    forecast: Forecast | None = None
    explanation: Explanation = field(default_factory=Explanation)
    bounds: tuple[float, float] = (-math.inf, math.inf)  # floor and cap
    basis: str = ""  # how the figures were made, in words: median or mean, floor, cap and so on
    # The one-step errors of the top-ranked model, or of the joint model if the line is in a group.
    residuals: Floats | None = None
    models: SupportsBytes | None = None  # the fitted models, as JSON from `models_json`
    group: tuple[str, ...] = ()
    drivers: tuple[Series, ...] = ()
    response: Response | None = None  # for forecasting the line again if its drivers change
    baseline: Forecast | None = None  # the forecast with its drivers extrapolated from their past
    unreconciled: Floats | None = None  # the point forecast before reconciliation, if that moved it
    # Each fiscal year's figure, growth and prediction intervals, precomputed by the worker process.
    # Any later change to the forecast, such as reconciliation, resets this to None.
    years: Floats | None = None
    search: SearchReport = field(default_factory=SearchReport)

    @property
    def name(self) -> str:
        return self.history.name

    @property
    def usual(self) -> Forecast:
        """The forecast to reconcile: the one with any drivers extrapolated from their past.

        Reconciliation thus ignores the user's assumptions for a driver, so they move only the lines
        that use that driver.
        """
        assert self.forecast
        return self.baseline or self.forecast

    def unit_errors(self, timeline: Timeline) -> Floats:
        """Recent one-step errors, scaled so that two lines' dot product is their correlation."""
        count = ERROR_WINDOW[timeline.calendar.season]
        if self.residuals is None:
            return np.zeros(count)
        periods = range(timeline.origin + 1 - count, timeline.origin + 1)
        errors = np.nan_to_num(values_at(self.residuals, self.history.start, periods))
        return errors / (np.linalg.norm(errors) or 1.0)

    def scores(self, forecast: Forecast, timeline: Timeline) -> Floats:
        """The line's simulated forecast errors, as standard normal scores.

        There is a row for each forecast step, and a column for each antithetic pair of paths.

        All lines share one set of random draws. So two lines' paths have the same correlation as
        their past errors, and no line's paths depend on which other lines are in the batch.
        """
        weights = self.unit_errors(timeline)
        # With no past errors, random weights make the line nearly independent of the others.
        if not weights.any():
            seed = zlib.crc32(self.name.encode(errors="replace"))
            weights = np.random.default_rng(seed).standard_normal(len(weights))
            weights /= np.linalg.norm(weights)
        leads = range(self.history.last - timeline.origin, timeline.horizon)
        correlation = forecast.correlation + 1e-12 * len(leads) * np.eye(len(leads))
        return shocks(weights, leads, PAIRS, np.asarray(np.linalg.cholesky(correlation), float))


@dataclass(frozen=True)
class Fits:
    """The fits of all the modelled lines of a batch."""

    lines: dict[str, LineFit]
    # For each total that is reconciled with its parts, a forecast from the total's own history.
    direct: dict[str, LineFit] = field(default_factory=dict)
    # Maps each line to one (coefficient, adjustment) for each reconciled total that it is part of.
    # The coefficient is the line's multiplier in that total. The adjustment moves the parts' sample
    # paths towards the total's paths. Its shape is forecast step × antithetic pair of paths.
    pulls: dict[str, list[tuple[int, Floats]]] = field(default_factory=dict)

    def scores(self, name: str, forecast: Forecast, timeline: Timeline) -> Floats:
        """`LineFit.scores`, adjusted towards the paths of any total that the line is reconciled to.

        The scores keep unit variance, so the adjustment changes the correlations between lines but
        not a line's own prediction intervals.
        """
        fit = self.lines[name]
        scores = fit.scores(forecast, timeline)
        if name in self.pulls:
            ahead = scores[-timeline.horizon :]
            pull = sum(multiple * pull for multiple, pull in self.pulls[name])
            ahead -= fit.usual.errors[-timeline.horizon :, None] * pull
            ahead /= np.sqrt(np.mean(ahead**2, axis=1, keepdims=True)) + 1e-300
        return scores
