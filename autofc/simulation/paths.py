"""Simulate joint sample paths for all the lines of a run, around their point forecasts."""

from collections.abc import Collection

import numpy as np

from autofc.arrays import Floats
from autofc.fitting.fits import PAIRS, Fits
from autofc.selection.forecast import TABULATED, Forecast, reachable
from autofc.series import values_at
from autofc.simulation.projection import ALL, Points, Projection
from autofc.simulation.pushes import MOST_PUSHES
from autofc.stats.normal import normal_scores
from autofc.stats.sampling import paths_from, real_paths

# How many path values to cache. Modelled lines and derived lines each get a cache of this size.
KEPT_VALUES = 5_000_000
# If overrides affect at most this share of a total's parts, their changes are added to the total's
# existing paths, which is faster than summing all the parts again.
FEW_PARTS = 0.25
_KNOTS = normal_scores(TABULATED)


class Paths(Projection):
    """Each line's sample paths, computed on demand as arrays laid out as in `stats.sampling`.

    A line with no uncertainty has only its point forecast. The random draws are fixed, so paths
    that are dropped from the cache to save memory are recomputed exactly as they were.
    """

    def __init__(
        self, points: Points, fits: Fits, base: "Paths | None" = None, reached: Collection[str] = ()
    ) -> None:
        """Set up the paths, reusing those of `base`, if given, wherever they are still valid.

        `base` holds the paths from before the latest overrides. `reached` names the lines that
        those overrides affect, whose paths must be recomputed.
        """
        super().__init__(points.graph, points.histories, points.timeline)
        self.changes, self._points, self._fits = points.changes, points, fits
        self._base, self._reached = base, reached
        self._capacity = max(KEPT_VALUES // (4 * PAIRS * self.timeline.horizon), 16)
        # The names of the lines whose paths are cached, oldest first. The first list has the
        # modelled lines, and the second has the totals and formulas.
        self._kept: tuple[list[str], list[str]] = [], []
        self._driven: dict[str, Forecast] = {}
        # For each total that an override marks as `certain`, the amounts to share among its parts
        # so that every path of the total equals its point forecast.
        self._offsets: dict[str, Floats] = {}
        self.offsetting = {part for certainty in points.certainties for part in certainty.shares}
        self._make_totals_certain()

    def future(self, name: str) -> Floats:
        if self._base and name not in self._reached:
            return self._base.future(name)
        return super().future(name)

    def is_cached(self, name: str) -> bool:
        if self._base and name not in self._reached:
            return self._base.is_cached(name)
        return super().is_cached(name)

    def release(self, with_base: bool = True) -> None:
        """Free memory by emptying the cache of paths, and that of `base` too if `with_base`."""
        self._futures.clear()
        if self._base and with_base:
            self._base.release()

    def distribution(self, name: str) -> Forecast:
        """A modelled line's forecast distribution, before any overrides of the line itself.

        Its drivers are fixed at their point forecasts, so their uncertainty is not included.
        """
        fit = self._fits.lines[name]
        assert fit.forecast
        futures, factors = self._points.driver_futures(name), self._points.following(name)
        if not ((fit.response and futures) or (factors != 1).any()):
            return fit.forecast
        if name not in self._driven:
            usual = fit.response.forecast(futures) if fit.response and futures else fit.forecast
            self._driven[name] = usual.moved_to(self._points.modelled(name), fit.bounds, factors)
        return self._driven[name]

    def modelled(self, name: str) -> Floats:
        point = self._points.modelled(name)
        if np.isnan(point).all() or (forecast := self.distribution(name)).table is None:
            return point
        scores = self._fits.scores(name, forecast, self.timeline)
        paths = paths_from(point, forecast.table, _KNOTS, scores)
        return self._following_drivers(name, paths) if name in self.graph.links else paths

    def unchanged(self, name: str) -> Floats:
        updated = self._updated_total(name)
        return super().unchanged(name) if updated is None else updated

    def changed(self, name: str, values: Floats, leads: slice = ALL) -> Floats:
        values = super().changed(name, values, leads)
        for total, _, shares in self._points.certainties:
            if name in shares and total in self._offsets:
                offsets, first = shares[name] * self._offsets[total], self.periods(total).start
                values = values + np.nan_to_num(
                    values_at(offsets, first, self.periods(name))[:, leads]
                )
        if name in self._fits.lines and values.ndim > 1:
            floor, cap = reachable(self._fits.lines[name].bounds, values[0])
            if np.isfinite(floor).any() or np.isfinite(cap).any():
                np.clip(real_paths(values), floor, cap, out=real_paths(values))
        return values

    def _keep(self, futures: dict[str, Floats]) -> None:
        """Cache these paths, and drop the oldest if the cache is full.

        Totals and formulas have a separate quota, so caching a modelled line never evicts them.
        """
        super()._keep(futures)
        kept = self._kept[next(iter(futures)) in self.graph.derived]
        kept += futures
        self.forget(set(kept[: -self._capacity]) - futures.keys())
        del kept[: -self._capacity]

    def _updated_total(self, name: str) -> Floats | None:
        """A total's paths, found by adding the changes in a few parts to its paths in `base`.

        Returns None if that shortcut does not apply, as when too many parts have changed.
        """
        derived, base = self.graph.derived.get(name), self._base
        if not (base and derived and derived.parts and base.is_cached(name)):
            return None
        moved = [part for part in derived.parts if part in self._reached]
        if len(moved) > FEW_PARTS * len(derived.parts) or np.isnan(base.future(name)).any():
            return None
        periods, total = self.periods(name), base.future(name)
        rounding = 1e-12 * np.abs(total).max()
        for part in moved:
            total = total + derived.parts[part] * (self.at(part, periods) - base.at(part, periods))
        if total.ndim == 1:
            return self._points.future(name)
        deviations = total - total[0]
        return self._points.future(name) + deviations * (np.abs(deviations) > rounding)

    def _following_drivers(self, name: str, paths: Floats) -> Floats:
        """Return a line's paths with the uncertainty of its drivers (explanatory series) added.

        On each path, the drivers deviate from their point forecasts. The line is moved by the
        linearised effect of those deviations.
        """
        response, points = self._fits.lines[name].response, self._points.driver_futures(name)
        assert response
        usual = response.effect(points)
        for label, values in self.link_futures(name, self.graph.links[name]).items():
            errors = np.nan_to_num(np.atleast_2d(values) - np.atleast_2d(values)[0])
            for lead, step in enumerate(np.abs(errors).mean(axis=0).tolist()):
                if step > 0:
                    nudged = points | {label: points[label] + step * np.eye(len(usual))[lead]}
                    slopes = (response.effect(nudged) - usual) / step
                    paths = paths + np.outer(errors[:, lead], slopes)
        return paths

    def _make_totals_certain(self) -> None:
        """Remove the uncertainty from each total that an override marks as `certain`.

        The paths of its parts are adjusted until every path of the total equals its point forecast
        in the periods so marked.
        """
        for _ in range(MOST_PUSHES):
            is_settled = True
            for total, leads, shares in self._points.certainties:
                paths = np.atleast_2d(self.future(total))
                gaps = np.nan_to_num(paths[0] - paths) * leads
                if np.abs(gaps).max() > 1e-12 * np.nanmax(np.abs(paths)):
                    self._offsets[total], is_settled = self._offsets.get(total, 0.0) + gaps, False
                    self.forget(self._points.downstream(shares))
            if is_settled:
                return
