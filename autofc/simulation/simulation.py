"""Joint Monte Carlo paths of all lines, which give prediction intervals and probabilities."""

import copy
import math
from collections.abc import Collection, Mapping
from typing import Self

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.books.graph import Graph, Link
from autofc.fitting.fits import Fits, LineFit
from autofc.models.distribution import correlation_of
from autofc.selection.forecast import Forecast, bounded, reachable
from autofc.simulation.edits import Applied, settle
from autofc.simulation.paths import Paths
from autofc.simulation.projection import Course, Points
from autofc.simulation.years import reported_periods, year_table, year_values, year_weights
from autofc.stats.normal import interval_z_scores
from autofc.stats.sampling import chances_of_reaching, quantiles_of, real_paths
from autofc.store.series import Rule
from autofc.timeline import Timeline


class Simulation:
    """Sample paths for every line and period. They are drawn on demand, to save memory."""

    def __init__(
        self,
        graph: Graph,
        fits: Fits,
        timeline: Timeline,
        drivers: Mapping[str, tuple[Link, ...]] | None = None,
    ) -> None:
        self.graph, self.fits, self.timeline = graph, fits, timeline
        courses = {name: course_of(fit) for name, fit in fits.lines.items()}
        self.points = self.statistical = Points(graph, courses, timeline, drivers)
        self.paths = Paths(self.points, fits)
        # For each line, the result of each override that the last call of `with_edits` applied.
        self.applied: dict[str, list[Applied]] = {}
        self.reached: set[str] = set()  # the lines affected by the latest overrides
        self._edited: set[str] = set()  # the lines affected by any override so far

    def with_edits(self, rules: Mapping[str, tuple[Rule, ...]]) -> Self:
        """A copy with these overrides added. Only the lines that they affect are recomputed."""
        edited, points = copy.copy(self), self.points.fork()
        edited.points, edited.applied = points, settle(points, rules)
        changed = [n for n, c in points.changes.items() if c is not self.points.changes.get(n)]
        offsetting = (part for certainty in points.certainties for part in certainty.shares)
        edited.reached = points.downstream([*changed, *offsetting])
        edited._edited = self._edited | edited.reached
        edited.paths = Paths(points, self.fits, self.paths, edited.reached)
        return edited

    def as_scenario_base(self, changing: Collection[str]) -> Self:
        """A copy to start a scenario from, in which the scenario can move overridden figures too.

        Figures whose override is marked `certain` stay fixed, as do the parts of a total so marked.
        The exceptions are the lines in `changing`, which the scenario itself overrides.
        """
        points, spared = self.points, dict[str, Flags]()
        for name in points.fixed.keys() - set(changing):
            periods, line = np.array(points.periods(name)), self.graph.derived.get(name)
            parts = self.graph.movable_parts(name) if line and not line.balances else None
            for part in parts or [name]:
                leads = np.isin(points.periods(part), periods[points.fixed[name]])
                spared[part] = leads | spared.get(part, False)
        standing = copy.copy(self)
        standing.points = points.as_scenario_base(spared)
        return standing

    def forecast(self, name: str) -> Forecast:
        """A line's point forecast, with prediction intervals from the quantiles of its paths."""
        point, fit = self.points.future(name), self.fits.lines.get(name)
        # A line that depends on no other has known quantiles, so no paths need to be simulated.
        if fit and self._is_tabulated(name):
            forecast, change = self.paths.distribution(name), self.points.changes.get(name)
            return forecast.moved_to(point, fit.bounds, change.spread) if change else forecast
        paths, levels = self.paths.future(name), self.timeline.levels
        limits = quantiles_of(paths, interval_z_scores(levels))
        # In a period where no path has a value, the interval shrinks to the point forecast.
        limits = np.where(np.isnan(limits), point, limits)
        errors = np.nan_to_num(real_paths(paths) - point) if paths.ndim > 1 else 0 * point[None]
        errors = np.nan_to_num(errors - errors.mean(axis=0))
        bounds = reachable(fit.bounds if fit else (-math.inf, math.inf), point)
        correlation = correlation_of(errors.T @ errors)
        return bounded(point, levels, limits[::2], limits[1::2], correlation, bounds)

    def years(self, name: str) -> Floats:
        """The line's figure, growth and prediction intervals, with a row per fiscal year."""
        scores = interval_z_scores(self.timeline.levels)
        if name in self.graph.year_formulas or not self._is_tabulated(name):
            paths = self._year_paths(name)
            return year_table(np.atleast_2d(paths)[0], quantiles_of(paths[..., 1:], scores))
        if (known := self.fits.lines[name].years) is not None and name not in self._edited:
            return known
        periods, season = reported_periods(self.timeline), self.timeline.calendar.season
        figures = year_values(self.graph, name, self.points.at, periods, season)
        forecast, first = self.forecast(name), self.points.periods(name).start - periods.start
        weights, several = year_weights(
            self.graph.kinds[name], season, first, len(forecast.point), len(figures)
        )
        # `reaches` holds the distance from each year's figure to its interval bounds. This weighted
        # sum is exact for a year that depends on one forecast period. Other years use the paths.
        reaches = np.empty((len(scores), len(figures) - 1))
        reaches[::2] = (forecast.lower - forecast.point) @ weights
        reaches[1::2] = (forecast.upper - forecast.point) @ weights
        if len(several):
            weights = weights.take(several, 1)
            errors = self.paths.future(name) @ weights - forecast.point @ weights
            reaches[:, several] = quantiles_of(errors, scores)
        return year_table(figures, figures[1:] + reaches)

    def chance(self, name: str, targets: Floats, sign: int) -> Floats:
        """The probability that the line's figure for each fiscal year is at least its target.

        If `sign` is −1, it is the probability that the figure is at most the target.
        """
        return chances_of_reaching(sign * self._year_paths(name)[..., 1:], sign * targets)

    def _year_paths(self, name: str) -> Floats:
        periods, season = reported_periods(self.timeline), self.timeline.calendar.season
        return year_values(self.graph, name, self.paths.at, periods, season)

    def _is_tabulated(self, name: str) -> bool:
        """Whether a line's distribution is simply that of its own forecast.

        It is not if the line is calculated from other lines or driven by them, or if it must offset
        other lines to keep a total fixed.
        """
        return name not in self.graph.inputs and name not in self.paths.offsetting


def course_of(fit: LineFit) -> Course:
    """A fitted line's history and point forecast. The forecast is empty if the fit failed."""
    return Course(fit.history, fit.forecast.point if fit.forecast else np.empty(0), fit.response)
