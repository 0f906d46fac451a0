"""Fitted equations as text."""

from collections.abc import Iterable

from autofc.models.arima.order import Order
from autofc.models.transforms import Transform
from autofc.tabular import figure

SIGN_NOTE = "Moving-average signs are those of (1 + θB), as in R; Box and Jenkins write (1 − θB)."
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def signed(value: float, symbol: str = "") -> str:
    """Format a term with its sign, as in ' + 0.3B' or ' − 0.3B'."""
    return f" {'−' if value < 0 else '+'} {figure(abs(value))}{symbol}"


def lag_polynomial(coefficients: Iterable[float], step: int) -> str:
    """Format a polynomial, as in '(1 − 0.3B + 0.1B²)'. Empty if every coefficient is zero."""
    terms = [signed(c, _backshift(j * step)) for j, c in enumerate(coefficients, 1) if c]
    return f"(1{''.join(terms)})" if terms else ""


def definition_of_w(order: Order, transform: Transform, season: int) -> str:
    """The formula for the modelled series w in terms of the user's series y."""
    differences = "(1 − B)" * order.d + f"(1 − {_backshift(season)})" * order.D
    return " ".join(filter(None, ["w =", differences, transform.formula]))


def effect_symbol(name: str, order: Order) -> str:
    """A regressor's symbol in an equation, marked with Δ if the model is differenced."""
    return f"·Δ[{name}]" if order.d + order.D else f"·[{name}]"


def _backshift(lag: int) -> str:
    return "B" if lag == 1 else "B" + str(lag).translate(_SUPERSCRIPTS)
