"""The orders (p, d, q and so on) of one ARIMA model, and how reports name and describe it."""

from collections.abc import Sequence
from typing import NamedTuple

from autofc.models.transforms import Transform

# A model needs this many observations beyond those that its differencing and coefficients use up.
# With fewer, its AICc is undefined.
SPARE_OBSERVATIONS = 3


class Order(NamedTuple):
    """The orders of a seasonal ARIMA model, and its number of trend terms."""

    p: int = 0
    q: int = 0
    P: int = 0
    Q: int = 0
    d: int = 0
    D: int = 0
    trend: int = 0  # the trend of the differenced series: 0 none, 1 a constant, 2 a straight line

    @staticmethod
    def of(row: Sequence[int]) -> "Order":
        return Order(*map(int, row[: len(Order._fields)]))

    @property
    def terms(self) -> int:
        return self.p + self.q + self.P + self.Q

    @property
    def is_seasonal(self) -> bool:
        return self.P + self.D + self.Q > 0

    @property
    def degree(self) -> int:
        """The polynomial degree of the long-run forecasts: 0 if flat, 1 if a straight line."""
        return max(self.d + self.D + self.trend - 1, 0)

    @property
    def trend_names(self) -> list[str]:
        constant = {0: "mean", 1: "drift"}.get(self.d + self.D, "constant")
        return ["constant", "slope"] if self.trend == 2 else [constant][: self.trend]

    @property
    def term_names(self) -> list[str]:
        factors = zip(("ar", "ma", "sar", "sma"), self, strict=False)
        return [f"{name}{lag}" for name, order in factors for lag in range(1, order + 1)]

    def lost(self, season: int) -> int:
        """The number of observations lost to differencing."""
        return self.d + season * self.D

    def observations_used(self, season: int) -> int:
        return self.lost(season) + self.terms + self.trend

    def label(self, season: int, transform: Transform) -> str:
        """The model's name, as in 'ARIMA(0,1,1)(0,1,1)[4] with drift on log'."""
        label = f"ARIMA({self.p},{self.d},{self.q})"
        if self.is_seasonal:
            label += f"({self.P},{self.D},{self.Q})[{season}]"
        if self.trend:
            label += " with " + ("linear trend" if self.trend == 2 else self.trend_names[0])
        return label if transform.power == 1 else f"{label} on {transform.name}"

    def behaviour(self, transform: Transform, seasonal: bool) -> str:
        """What the forecast does, for a reader who has never met ARIMA."""
        if self.degree == 0:
            words = "follows the recent level" if self.d + self.D else "returns to its average"
        elif self.degree == 1:
            words = "follows the long-run trend" if self.trend else "follows the recent trend"
        else:
            words = "follows a curved trend"
        if transform.power == 0 and self.degree > 0:
            words += " in %"
        return words + (", seasonal" if seasonal else "")
