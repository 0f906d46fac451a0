"""Rewrite formulas and totals so that they still hold after some lines' signs are reversed."""

from collections.abc import Collection
from math import prod

from autofc.formulas.expression import Call, Expression, Number, Previous, Product, Reference, Sum


def turned_parts(name: str, parts: dict[str, int], turned: Collection[str]) -> dict[str, int]:
    return {part: -n if (part in turned) != (name in turned) else n for part, n in parts.items()}


def turned_formula(name: str, formula: Expression, turned: Collection[str]) -> Expression:
    """Rewrite the formula of line `name` to hold after the lines in `turned` change sign."""
    sign, unsigned = _factored(formula, turned)
    if (sign < 0) == (name in turned):
        return unsigned
    factors = list(unsigned.factors) if isinstance(unsigned, Product) else []
    for at, (power, factor) in enumerate(factors):
        # The formula must be negated. If it has a negative constant factor, make that positive.
        if isinstance(factor, Number) and factor.value < 0:
            factors[at] = power, Number(-factor.value)
            return Product(tuple(factors))
    terms = unsigned.terms if isinstance(unsigned, Sum) else ((1, unsigned),)
    return Sum(tuple((-multiple, term) for multiple, term in terms))


def _factored(formula: Expression, turned: Collection[str]) -> tuple[int, Expression]:
    """Negate each line in `turned` within the formula, and factor out an overall sign.

    Returns (sign, rest), such that sign × rest is the formula with those lines negated.
    """
    match formula:
        case Reference(name):
            return -1 if name in turned else 1, formula
        case Previous(inner, periods):
            sign, inner = _factored(inner, turned)
            return sign, Previous(inner, periods)
        case Sum(terms):
            signed = [(multiple, *_factored(term, turned)) for multiple, term in terms]
            first = signed[0][1]
            return first, Sum(tuple((n * sign * first, term) for n, sign, term in signed))
        case Product(factors):
            signed = [(power, *_factored(factor, turned)) for power, factor in factors]
            return prod(sign for _, sign, _ in signed), Product(tuple((n, x) for n, _, x in signed))
        case Call(function, arguments):
            return 1, Call(function, tuple(turned_formula("", arg, turned) for arg in arguments))
    return 1, formula
