"""What the fitting stage hands to the simulation: each modelled line's distribution and errors."""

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

ERROR_WINDOW = {1: 30, 4: 40, 12: 120}  # recent periods that correlations are taken over
PAIRS = 1000  # of sample paths, each the other's mirror image


class SearchReport(NamedTuple):
    """What the search found beside the forecast. It is reported, and moves no figure."""

    significance: float = 0.0  # at which the residual tests fail
    rank_one: Floats | None = None  # the rank-1 model's forecast; in a group, the series' own
    searched_afresh: bool = False  # in an update
    group_report: GroupReport | None = None
    alternatives: dict[str, Forecast] | None = None  # in a backtest, by method
    audit: "Audit | None" = None
    is_stored: bool = False  # Its models are those of an earlier run.


@dataclass(frozen=True, slots=True)
class LineFit:
    """One modelled line's forecast before any override. A line that failed has none."""

    history: Series
    notes: tuple[Note, ...] = ()
    forecast: Forecast | None = None
    explanation: Explanation = field(default_factory=Explanation)
    bounds: tuple[float, float] = (-math.inf, math.inf)  # floor and cap
    basis: str = ""  # median or mean, any floor or cap, and what else shaped the figures
    residuals: Floats | None = None  # of the rank-1 model, or of the group's
    models: SupportsBytes | None = None  # as `models_json` gives them
    group: tuple[str, ...] = ()
    drivers: tuple[Series, ...] = ()
    response: Response | None = None  # kept if its drivers may yet change
    baseline: Forecast | None = None  # the forecast if its drivers keep their usual course
    unreconciled: Floats | None = None  # the point forecast, if reconciliation then moved it
    years: Floats | None = None  # simulated by the worker, and good until something moves the line
    search: SearchReport = field(default_factory=SearchReport)

    @property
    def name(self) -> str:
        return self.history.name

    @property
    def usual(self) -> Forecast:
        """The forecast that is reconciled: the one with the line's drivers on their usual course.

        So what is assumed of a driver moves the lines that have it by their own estimate of its
        effect, and moves no other line.
        """
        assert self.forecast
        return self.baseline or self.forecast

    def unit_errors(self, timeline: Timeline) -> Floats:
        """Recent one-step errors, of unit length: two lines' product is their correlation."""
        count = ERROR_WINDOW[timeline.calendar.season]
        if self.residuals is None:
            return np.zeros(count)
        periods = range(timeline.origin + 1 - count, timeline.origin + 1)
        errors = np.nan_to_num(values_at(self.residuals, self.history.start, periods))
        return errors / (np.linalg.norm(errors) or 1.0)

    def scores(self, forecast: Forecast, timeline: Timeline) -> Floats:
        """The normal score of each of the line's sample paths, as lead × pair.

        All lines share one set of draws, so that two lines' paths move together as their errors
        have, and no line's paths depend on which others are in the batch.
        """
        weights = self.unit_errors(timeline)
        if not weights.any():  # with no errors to go by, the line is as good as independent
            seed = zlib.crc32(self.name.encode(errors="replace"))
            weights = np.random.default_rng(seed).standard_normal(len(weights))
            weights /= np.linalg.norm(weights)
        leads = range(self.history.last - timeline.origin, timeline.horizon)
        correlation = forecast.correlation + 1e-12 * len(leads) * np.eye(len(leads))
        return shocks(weights, leads, PAIRS, np.asarray(np.linalg.cholesky(correlation), float))


@dataclass(frozen=True)
class Fits:
    """Every modelled line of a batch."""

    lines: dict[str, LineFit]
    direct: dict[str, LineFit] = field(default_factory=dict)  # totals, forecast as if plain series
    # For each reconciled part: its multiple in each total, and that total's pull, as lead × pair.
    pulls: dict[str, list[tuple[int, Floats]]] = field(default_factory=dict)

    def scores(self, name: str, forecast: Forecast, timeline: Timeline) -> Floats:
        """`LineFit.scores`, pulled towards the paths of any total that the line is reconciled with.

        They keep unit variance, so a pull changes how lines move together, and no line's limits.
        """
        fit = self.lines[name]
        scores = fit.scores(forecast, timeline)
        if name in self.pulls:
            ahead = scores[-timeline.horizon :]
            pull = sum(multiple * pull for multiple, pull in self.pulls[name])
            ahead -= fit.usual.errors[-timeline.horizon :, None] * pull
            ahead /= np.sqrt(np.mean(ahead**2, axis=1, keepdims=True)) + 1e-300
        return scores
