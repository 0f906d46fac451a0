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
    """How a forecast distribution becomes figures."""

    point: Point = "median"
    floor: Floor = "auto"
    cap: float | None = None
    centres_years: bool = True  # whether `lift_to_centre` applies; False if the user sets `point`


@dataclass(frozen=True)
class Options(SearchSpace):
    """The settings that steer one series' search."""

    method: Method = "blend"
    criterion: Criterion = "aicc"
    families: tuple[str, ...] = field(default_factory=lambda: tuple(FAMILIES))
    significance: float = 0.05  # of the Ljung-Box test
    limits: Limits = "auto"  # whether a single equation's limits include estimation error
    # When the orders are fixed, a transformation must improve the criterion by this many points.
    transform_margin: float = 20.0
    shown: int = 5
    presentation: Presentation = field(default_factory=Presentation)

    @property
    def ranked_families(self) -> tuple[str, ...]:
        return tuple(family for family in self.families if family in RANKED)

    def blends(self, season: int) -> bool:
        """Whether the forecast is a blend, rather than a single rank-1 or pinned model."""
        return (self.method == "blend" or not self.ranked_families) and not self.is_pinned(season)

    @property
    def least_differencing(self) -> tuple[int, int]:
        """The lowest d and D among the ARIMA candidates or, without ARIMA, the stepwise ones."""
        least = (self.grid.d[0], self.grid.D[0]) if "arima" in self.families else (0, 0)
        d, D = zip(*(scale.differencing or least for scale in self.scales), strict=True)
        return min(d), min(D)

    def has_full_limits(self, season: int) -> bool:
        """Whether limits include estimation error. Under `auto` they do unless orders are fixed."""
        return self.limits == "full" or (self.limits == "auto" and not self.is_pinned(season))

    def is_pinned(self, season: int) -> bool:
        return "arima" in self.families and self.grid.is_pinned(season)


class Outlook(NamedTuple):
    """The forecast that is wanted."""

    horizon: int
    levels: tuple[float, ...] = (80, 95)
    catch_up: int = 0  # periods before the horizon begins, for a series that ends early

    @property
    def leads(self) -> int:
        return self.catch_up + self.horizon
