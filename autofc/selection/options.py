"""Options for one series: which models to try, and what forecast to produce."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from autofc.selection.families import FAMILIES, RANKED, SearchSpace
from autofc.stats.criteria import Criterion

Method = Literal["blend", "best"]
Point = Literal["median", "mean"]
Limits = Literal["auto", "full", "textbook"]
Floor = float | Literal["auto", "none"]


@dataclass(frozen=True)
class Presentation:
    """Settings for reporting a forecast: whether to use its median or mean, and its bounds."""

    point: Point = "median"
    floor: Floor = "auto"
    cap: float | None = None
    # Whether each period's median is adjusted so that a year's periods add up to about the median
    # of the year's total (see `lift_to_centre`). It is False if the user sets `point`.
    centres_years: bool = True


@dataclass(frozen=True)
class Options(SearchSpace):
    """The settings that control how one series' model is chosen."""

    method: Method = "blend"
    criterion: Criterion = "aicc"
    families: tuple[str, ...] = field(default_factory=lambda: tuple(FAMILIES))
    significance: float = 0.05  # of the Ljung-Box test
    # Whether a single model's prediction intervals allow for error in its estimated parameters.
    limits: Limits = "auto"
    # When the config fixes the ARIMA orders, a transformation (such as logs) is used only if it
    # improves the information criterion by this many points.
    transform_margin: float = 20.0
    shown: int = 5
    presentation: Presentation = field(default_factory=Presentation)

    @property
    def ranked_families(self) -> tuple[str, ...]:
        return tuple(family for family in self.families if family in RANKED)

    def blends(self, season: int) -> bool:
        """Whether the forecast averages several models, instead of using just one."""
        return (self.method == "blend" or not self.ranked_families) and not self.is_pinned(season)

    @property
    def least_differencing(self) -> tuple[int, int]:
        """The lowest orders of ordinary (d) and seasonal (D) differencing that the search may try.

        They are those of the ARIMA candidates or, if ARIMA is not tried, of stepwise regression.
        """
        least = (self.grid.d[0], self.grid.D[0]) if "arima" in self.families else (0, 0)
        d, D = zip(*(scale.differencing or least for scale in self.scales), strict=True)
        return min(d), min(D)

    def has_full_limits(self, season: int) -> bool:
        """Whether the prediction intervals allow for error in the estimated parameters.

        With `limits: auto` they do, unless the config fixes every ARIMA order.
        """
        return self.limits == "full" or (self.limits == "auto" and not self.is_pinned(season))

    def is_pinned(self, season: int) -> bool:
        return "arima" in self.families and self.grid.is_pinned(season)


class Outlook(NamedTuple):
    """How many periods to forecast, and the levels (in percent) of the prediction intervals."""

    horizon: int
    levels: tuple[float, ...] = (80, 95)
    # If this series' actuals end before the others', the number of extra periods that must be
    # forecast to reach the start of the horizon.
    catch_up: int = 0

    @property
    def leads(self) -> int:
        return self.catch_up + self.horizon
