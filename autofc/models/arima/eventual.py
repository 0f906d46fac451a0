"""The eventual forecast function: the curve that a model's forecasts settle on."""

from dataclasses import dataclass

from autofc.models.arima.equations import figure, signed

_CURVES = ("a level", "a straight line", "a parabola")


@dataclass(frozen=True)
class EventualForecast:
    """The curve that an ARIMA model's forecasts follow once its MA terms have run out.

    It is a polynomial in the lead l (the number of periods ahead), plus a seasonal pattern, plus
    terms that die away.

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
