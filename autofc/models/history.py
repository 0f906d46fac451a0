"""The data that a model is fitted to."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from autofc.arrays import Flags, Floats, Ints
from autofc.errors import SeriesError
from autofc.models.transforms import NONE, Transform, difference
from autofc.stats.seasonality import fill_gaps, seasonal_strength
from autofc.stats.stationarity import differencing_by_tests

SHORTEST = 12  # the fewest values needed to search for a model, or to detect seasonality
# A regressor's effect can be estimated only if its root mean square after differencing is at least
# this share of the root mean square of its period-to-period changes.
MIN_SHARE_LEFT = 0.1
YEARLY_DISCOUNT = 0.8
PLAIN_SEASON = 0.4  # the seasonal strength at which a pattern can be seen on a chart


@dataclass(frozen=True)
class History:
    """A series' past values, with the other data that a model needs to fit and forecast it.

    `values` are evenly spaced, and NaN where missing. The first and last are never missing. Each of
    the `regressors` runs from the first value to the end of the forecast. If the series is modelled
    jointly with others, `group` has the values of all of them, itself included, over this series'
    periods.
    """

    values: Floats
    season: int
    regressors: dict[str, Floats] = field(default_factory=dict)
    group: dict[str, Floats] = field(default_factory=dict)
    # The original values, if outliers and level shifts have been removed from `values`.
    with_shocks: Floats | None = None
    # Seasonal patterns from other sources that a model may use for this series, keyed by source.
    # Each has twelve log seasonal factors, beginning with the month in which this series starts.
    borrowed: dict[str, Floats] = field(default_factory=dict)
    # Coefficients that the user fixed, by regressor name, on the transformed scale `fixed_on`.
    # These regressors come last in `regressors`.
    fixed: dict[str, float] = field(default_factory=dict)
    fixed_on: Transform = NONE

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def observed(self) -> Floats:
        return self.values[~np.isnan(self.values)]

    @property
    def free(self) -> "History":
        """The history with the fixed-coefficient regressors dropped and their effects removed."""
        return self._without_fixed if self.fixed else self

    @property
    def estimated(self) -> dict[str, Floats]:
        """The regressors whose coefficients are not fixed."""
        return {name: x for name, x in self.regressors.items() if name not in self.fixed}

    @cached_property
    def _without_fixed(self) -> "History":
        effect = sum(size * self.regressors[name][: len(self)] for name, size in self.fixed.items())
        values = self.fixed_on.invert(self.fixed_on.apply(self.values) - effect)
        return History(values, self.season, self.estimated)

    @cached_property
    def lowest(self) -> float:
        return float(np.fmin.reduce(self.values))

    @cached_property
    def highest(self) -> float:
        return float(np.fmax.reduce(self.values))

    @property
    def size(self) -> float:
        """The largest absolute value."""
        return max(self.highest, -self.lowest)

    @cached_property
    def recency(self) -> Floats:
        return recency_weights(len(self), self.season)

    @property
    def shows_season(self) -> bool:
        """Whether there is enough data to tell a seasonal pattern from chance."""
        return self.season > 1 and len(self.observed) >= self.needed_for_season

    @cached_property
    def seasonal_strength(self) -> float:
        return seasonal_strength(self.values, self.season) if self.shows_season else 0.0

    @property
    def is_seasonal(self) -> bool:
        return self.seasonal_strength > PLAIN_SEASON

    @cached_property
    def differencing(self) -> tuple[int, int]:
        """The numbers of ordinary and seasonal differences (d, D) that statistical tests choose.

        A rough estimate of the regressors' effects is removed before testing.
        """
        if not self.regressors:
            return differencing_by_tests(self.values, self.seasonal_strength)
        values, design = fill_gaps(self.free.values), self.free.design()
        changes = np.vstack([np.diff(design), np.ones(len(self) - 1)])
        effects = np.linalg.lstsq(changes.T, np.diff(values), rcond=None)[0][:-1]
        return History(values - effects @ design, self.season).differencing

    @property
    def needed_for_season(self) -> int:
        return max(2 * self.season, SHORTEST)

    def under(self, transforms: tuple[Transform, ...]) -> Floats:
        """The values under each transformation, a row each. The array is cached: never edit it."""
        if transforms not in self._transformed:
            self._transformed[transforms] = np.array([t.apply(self.values) for t in transforms])
        return self._transformed[transforms]

    @cached_property
    def _transformed(self) -> dict[tuple[Transform, ...], Floats]:
        return {}

    def using(self, names: tuple[str, ...]) -> "History":
        """The history with just these regressors, in this order."""
        if names == tuple(self.regressors):
            return self
        if lacking := [name for name in names if name not in self.regressors]:
            raise SeriesError(f"the stored models need '{lacking[0]}'")
        fixed = {name: size for name, size in self.fixed.items() if name in names}
        regressors = {name: self.regressors[name] for name in names}
        return replace(self, regressors=regressors, fixed=fixed)

    def lost_in_differences(self, d: int, D: int) -> list[str]:
        """The regressors that this differencing nearly removes, so they cannot be estimated.

        If one difference reduces a regressor to a constant, it can still be estimated, as a drift.
        If two differences reduce it to a constant, it counts as removed.
        """
        if not d + D:
            return []
        lost = []
        for name, column in self.estimated.items():
            values = column[: len(self)]
            if len(left := difference(values, d, D, self.season)):
                left = left - left.mean() * (d + D > 1)
                if np.mean(left**2) < MIN_SHARE_LEFT**2 * np.mean(np.diff(values) ** 2):
                    lost.append(name)
        return lost

    def design(self, horizon: int = 0) -> Floats:
        """The regressors, a row each, over the history and `horizon` more periods."""
        design = np.empty((len(self.regressors), length := len(self.values) + horizon))
        for row, values in enumerate(self.regressors.values()):
            design[row] = values[:length]
        return design


def departures(plain: tuple[int, int], d: Ints, D: Ints, transformed: Flags) -> Floats:
    """For each candidate model, count the ways (0 to 3) in which it differs from the default.

    The default has the differencing orders (d, D) in `plain`, and no transformation. A difference
    that all candidates share was the user's choice, and is not counted.
    """
    count = np.zeros(len(d))
    for way in (d != plain[0], plain[1] != D, transformed):
        if np.count_nonzero(way) < len(d):
            count += way
    return count


def recency_weights(length: int, season: int) -> Floats:
    """A weight for each period that falls with its age: 1 for the last.

    Yearly data is discounted as slowly per period as quarterly data. Otherwise a handful of values
    would carry nearly all the weight.
    """
    return YEARLY_DISCOUNT ** (np.arange(length - 1, -1, -1) / max(season, 4))
