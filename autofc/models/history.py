"""The data that a model is fitted to."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from autofc.arrays import Flags, Floats, Ints
from autofc.errors import SeriesError
from autofc.models.transforms import Transform
from autofc.stats.seasonality import seasonal_strength
from autofc.stats.stationarity import differencing_by_tests

SHORTEST = 12  # values that a search, or a seasonal pattern, needs
YEARLY_DISCOUNT = 0.8
PLAIN_SEASON = 0.4  # the seasonal strength at which a pattern can be seen on a chart


@dataclass(frozen=True)
class History:
    """Evenly spaced values, NaN where missing. The first and last are never missing.

    Regressors run from the first value to the end of the forecast. A series in a group also has
    the values of all the group's series, itself included, over its own periods.
    """

    values: Floats
    season: int
    regressors: dict[str, Floats] = field(default_factory=dict)
    group: dict[str, Floats] = field(default_factory=dict)
    with_shocks: Floats | None = None  # the values as they were, if shocks have been taken out
    # These are yearly patterns that it may share, by source, as log factors from its first value.
    borrowed: dict[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def observed(self) -> Floats:
        return self.values[~np.isnan(self.values)]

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
        """The orders d and D that the tests choose."""
        return differencing_by_tests(self.values, self.seasonal_strength)

    @property
    def needed_for_season(self) -> int:
        return max(2 * self.season, SHORTEST)

    def under(self, transforms: tuple[Transform, ...]) -> Floats:
        """The values under each transformation, a row each. Shared, so not to be changed."""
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
        return replace(self, regressors={name: self.regressors[name] for name in names})

    def design(self, horizon: int = 0) -> Floats:
        """The regressors, a row each, over the history and `horizon` more periods."""
        design = np.empty((len(self.regressors), length := len(self.values) + horizon))
        for row, values in enumerate(self.regressors.values()):
            design[row] = values[:length]
        return design


def departures(plain: tuple[int, int], d: Ints, D: Ints, transformed: Flags) -> Floats:
    """In how many ways each candidate departs from the `plain` differencing and the raw scale.

    What every candidate does was the user's choice, not a departure.
    """
    count = np.zeros(len(d))
    for way in (d != plain[0], plain[1] != D, transformed):
        if np.count_nonzero(way) < len(d):
            count += way
    return count


def recency_weights(length: int, season: int) -> Floats:
    """A weight for each period that falls with its age: 1 for the last.

    Yearly data is discounted as if it were quarterly, or a handful of values would decide.
    """
    return YEARLY_DISCOUNT ** (np.arange(length - 1, -1, -1) / max(season, 4))
