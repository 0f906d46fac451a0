"""The eventual forecast function: the curve that a model's forecasts settle on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from autofc.arrays import Floats
from autofc.models.arima.equations import figure, signed

_CURVES = ("a level", "a straight line", "a parabola")


@dataclass(frozen=True)
class EventualForecast:
    """The curve that an ARIMA model's forecasts follow once its MA terms have run out.

    It is a polynomial in the lead l, plus a seasonal pattern, plus terms that die away.

    Attributes
    ----------
    polynomial : tuple of float
        The coefficients of the polynomial in l, constant first.
    seasonal : tuple of float
        The repeating pattern at leads 1, 2, …, which sums to zero. It is empty without a
        seasonal difference.
    decay : float
        The share of the slowest dying term that is left after each period; 0 without AR terms.
    oscillates : bool
        Whether that term changes sign as it dies away.
    from_lead : int
        The first lead at which the forecasts lie on the curve.
    words : str
        The curve described in a sentence.
    """

    polynomial: tuple[float, ...]
    seasonal: tuple[float, ...]
    decay: float
    oscillates: bool
    from_lead: int

    @property
    def words(self) -> str:
        """The curve described in one sentence, with its coefficients."""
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
    """Solve for the eventual forecast function of a model, from the model's own forecasts.

    Past the MA terms, filtering the forecasts by the stationary AR polynomial removes the terms
    that die away. The powers of the lead and the seasonal contrasts are filtered likewise, and
    their coefficients are found by least squares.

    Parameters
    ----------
    forecast : callable
        Takes a horizon, and returns the forecasts at leads 1 to that horizon.
    ar : numpy.ndarray
        The coefficients of the stationary AR polynomial φ(B)Φ(Bˢ), starting with 1.
    ma_degree : int
        The degree of the MA polynomial θ(B)Θ(Bˢ).
    d, D : int
        The numbers of ordinary and seasonal differences.
    season : int
        Periods in a year.
    degree : int
        The degree of the polynomial in the lead.

    Returns
    -------
    EventualForecast
        The polynomial, the seasonal pattern and the rate of decay.
    """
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
