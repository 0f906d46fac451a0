"""Whether a formula gives a flow, a balance or a rate, from the kinds of the lines in it."""

from collections.abc import Callable
from typing import Literal

from autofc.formulas.expression import (
    Call,
    Expression,
    Number,
    Previous,
    Product,
    Reference,
    Sum,
    is_comparison,
    rewritten,
    window_of,
)
from autofc.series import Kind

# A count, such as of shares or staff, acts as a balance except as a divisor: a flow divided by a
# count is still a flow, not a rate.
Measure = Kind | Literal["count"]
KindOf = Callable[[str], Measure]


def implied_kind(expression: Expression, kind_of: KindOf) -> Measure | None:
    """Whether the expression gives a flow, a balance, a rate or a count.

    Returns None for a constant, which can be combined with any of them.
    """
    match expression:
        case Number():
            return None
        case Reference(name):
            return kind_of(name)
        case Previous(inner, _):
            return implied_kind(inner, kind_of)
        case Call("if", [_, *branches]):
            return _dominant_kind([implied_kind(branch, kind_of) for branch in branches])
        # A logarithm counts as a rate, so that a year's logarithms are averaged and not summed.
        case Call("ln", [inner]):
            return "rate" if implied_kind(inner, kind_of) else None
        case Call("exp", [inner]):
            return implied_kind(rewritten(inner, _unlogged), kind_of)
        case Call() if is_comparison(expression):
            return None
        case Sum() if (window := window_of(expression)) and window[1] > 2:
            # A rolling sum of flows, such as the last 12 months' sales, counts as a balance,
            # because its figure for a year is its last value.
            kind = implied_kind(window[0], kind_of)
            return "balance" if kind == "flow" else kind
        case Call(_, arguments):
            return _dominant_kind([implied_kind(argument, kind_of) for argument in arguments])
        case Sum(terms):
            return _of_sum(terms, kind_of)
    return _of_product(expression, kind_of)


def _unlogged(exponent: Expression) -> Expression | None:
    """Rewrite the argument of exp() without logarithms, so that its kind can be worked out.

    ln(a) becomes a, and ln(a) − ln(b) becomes a / b. Returns None if there is nothing to rewrite at
    the top level of `exponent`.
    """
    match exponent:
        case Call("ln", [inner]):
            return inner
        case Sum(terms):
            return Product(tuple((sign, rewritten(term, _unlogged)) for sign, term in terms))
    return None


def _dominant_kind(kinds: list[Measure | None]) -> Measure | None:
    order: tuple[Measure, ...] = ("balance", "count", "flow", "rate")
    return next((kind for kind in order if kind in kinds), None)


def _of_sum(terms: tuple[tuple[int, Expression], ...], kind_of: KindOf) -> Measure | None:
    """The kind of a sum. A balance plus flows is a balance, but a change in a balance is a flow."""
    kinds = [implied_kind(term, kind_of) for _, term in terms]
    balances = [
        pair for pair, kind in zip(terms, kinds, strict=True) if kind in ("balance", "count")
    ]
    is_change = any(isinstance(term, Previous) for _, term in balances)
    return "flow" if is_change and not sum(sign for sign, _ in balances) else _dominant_kind(kinds)


def _of_product(product: Product, kind_of: KindOf) -> Measure | None:
    """The kind of a product. A ratio of amounts is a rate, and interest on a balance is a flow."""
    kinds = [(power, implied_kind(factor, kind_of), factor) for power, factor in product.factors]
    if any(power > 0 and kind in ("flow", "balance") for power, kind, _ in kinds):
        kinds = [entry for entry in kinds if entry[:2] != (-1, "count")]
    amounts = [entry for entry in kinds if entry[1] in ("flow", "balance", "count")]
    if not amounts:
        return _dominant_kind([kind for _, kind, _ in kinds])
    if sum(power for power, _, _ in amounts) <= 0:
        return "rate"
    _, kind, factor = amounts[0]
    is_rescaled = sum(known is not None for _, known, _ in kinds) == 1
    is_halved = (window := window_of(factor)) and window[1] == 2 and len(kinds) > 2
    is_earned = isinstance(factor, Previous) or _is_averaged(factor) or is_halved
    return kind if is_rescaled and not is_earned else "flow"


def _is_averaged(factor: Expression) -> bool:
    """Whether a factor is the average of an opening and a closing balance."""
    inner = factor.factors[0][1] if isinstance(factor, Product) else None
    return bool(inner and (window := window_of(inner)) and window[1] == 2)
