"""Whether a formula gives a flow, a balance or a rate, from the kinds of the lines in it."""

from collections.abc import Callable

from autofc.formulas.expression import Call, Expression, Number, Previous, Product, Reference, Sum
from autofc.series import Kind

KindOf = Callable[[str], Kind]


def implied_kind(expression: Expression, kind_of: KindOf) -> Kind | None:
    """The expression's kind; None for a plain number, which goes with any."""
    match expression:
        case Number():
            return None
        case Reference(name):
            return kind_of(name)
        case Previous(inner, _):
            return implied_kind(inner, kind_of)
        case Call(_, arguments):
            return _shared([implied_kind(argument, kind_of) for argument in arguments])
        case Sum(terms):
            return _of_sum(terms, kind_of)
    return _of_product(expression, kind_of)


def _shared(kinds: list[Kind | None]) -> Kind | None:
    order: tuple[Kind, ...] = ("balance", "flow", "rate")
    return next((kind for kind in order if kind in kinds), None)


def _of_sum(terms: tuple[tuple[int, Expression], ...], kind_of: KindOf) -> Kind | None:
    """A balance plus flows is a balance, but the change in a balance is a flow."""
    kinds = [implied_kind(term, kind_of) for _, term in terms]
    balances = [pair for pair, kind in zip(terms, kinds, strict=True) if kind == "balance"]
    is_change = any(isinstance(term, Previous) for _, term in balances)
    return "flow" if is_change and not sum(sign for sign, _ in balances) else _shared(kinds)


def _of_product(product: Product, kind_of: KindOf) -> Kind | None:
    """An amount over an amount is a rate. What a balance earns, such as interest, is a flow."""
    kinds = [(power, implied_kind(factor, kind_of), factor) for power, factor in product.factors]
    amounts = [entry for entry in kinds if entry[1] in ("flow", "balance")]
    if not amounts:
        return _shared([kind for _, kind, _ in kinds])
    if sum(power for power, _, _ in amounts) <= 0:
        return "rate"
    _, kind, factor = amounts[0]
    is_rescaled = sum(known is not None for _, known, _ in kinds) == 1
    return kind if is_rescaled and not isinstance(factor, Previous) else "flow"
