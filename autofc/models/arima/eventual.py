"""The eventual forecast function: the curve that a model's forecasts settle on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from autofc.arrays import Floats
from autofc.models.arima.equations import figure, signed

_CURVES = ("a level", "a straight line", "a parabola")


@dataclass(frozen=True)
class EventualForecast:
    """From lead l = `from_lead`: a polynomial in l, a seasonal pattern, and terms that die away."""

    polynomial: tuple[float, ...]  # constant first
    seasonal: tuple[float, ...]  # at leads 1, 2, …, repeating; sums to zero
    decay: float  # the share of the slowest dying term that is left after each period
    oscillates: bool
    from_lead: int

    @property
    def words(self) -> str:
        terms = map(signed, self.polynomial[1:], ("·l", "·l²", "·l³", "·l⁴", "·l⁵"))
        curve = _CURVES[len(self.polynomial) - 1] if len(self.polynomial) <= 3 else "a polynomial"
        words = f"From lead l = {self.from_lead} the forecasts follow {curve}, "
        words += figure(self.polynomial[0]) + "".join(terms)
        if self.seasonal:
            words += f", plus a seasonal pattern ({', '.join(map(figure, self.seasonal))})"
        if self.decay:
            kind = "a wave" if self.oscillates else "a departure"
            words += f", plus {kind} that shrinks by {1 - self.decay:.0%} a period"
        return words + "."


def eventual_function(
    forecast: Callable[[int], Floats],
    ar: Floats,
    ma_degree: int,
    d: int,
    D: int,
    season: int,
    degree: int,
) -> EventualForecast:
    """Past the MA terms, the AR polynomial turns the forecasts into the polynomial and pattern
    alone. The same is done to those curves, and their coefficients are solved for."""
    order, seasons = len(ar) - 1, season if D else 1
    from_lead = max(1, ma_degree - order - d - season * D + 1)
    leads = np.arange(from_lead, from_lead + order + (degree + 1) * seasons + 1)
    places = np.eye(seasons)[(leads - 1) % seasons]
    contrasts = (places[:, :-1] - places[:, -1:]).T
    curves = [*(leads.astype(float) ** power for power in range(degree + 1))]
    curves += [contrast * leads**power for power in range(D) for contrast in contrasts]
    design = np.array([np.convolve(curve, ar, "valid") for curve in curves]).T
    target = np.convolve(forecast(leads[-1])[leads - 1], ar, "valid")
    solved = np.linalg.lstsq(design, target, rcond=None)[0]
    pattern = solved[degree + 1 :][: seasons - 1].tolist()
    slowest = max(np.roots(ar).tolist(), key=abs, default=0.0)
    return EventualForecast(
        polynomial=tuple(solved[: degree + 1].tolist()),
        seasonal=(*pattern, -sum(pattern)) if pattern else (),
        decay=abs(slowest),
        oscillates=abs(slowest - abs(slowest)) > 1e-9,
        from_lead=from_lead,
    )
