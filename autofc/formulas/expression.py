"""A formula as a tree, and its arithmetic. Nothing here runs text as code."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Literal, TypeAlias

import numpy as np

from autofc.arrays import Floats

Function = Literal["min", "max", "abs"]
# A line's values over some periods, which run along the last axis.
Lookup: TypeAlias = Callable[[str, range], Floats]


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Reference:
    name: str


@dataclass(frozen=True)
class Sum:
    terms: "tuple[tuple[int, Expression], ...]"  # Each term follows its multiple, usually 1 or −1.


@dataclass(frozen=True)
class Product:
    factors: "tuple[tuple[int, Expression], ...]"  # Each follows its power: 1, or −1 to divide.


@dataclass(frozen=True)
class Call:
    function: Function
    arguments: "tuple[Expression, ...]"


@dataclass(frozen=True)
class Previous:
    of: "Expression"
    periods: int = 1


Expression: TypeAlias = Number | Reference | Sum | Product | Call | Previous


def sum_of(multiples: Mapping[str, int]) -> Sum:
    """The signed sum of some lines."""
    return Sum(tuple((multiple, Reference(name)) for name, multiple in multiples.items()))


def multiples_of(expression: Expression) -> dict[str, int] | None:
    """Each line's multiple, if the expression only adds and subtracts lines; otherwise None."""
    if isinstance(expression, Reference):
        return {expression.name: 1}
    if not isinstance(expression, Sum):
        return None
    multiples: dict[str, int] = {}
    for sign, term in expression.terms:
        if (inner := multiples_of(term)) is None:
            return None
        for name, multiple in inner.items():
            multiples[name] = multiples.get(name, 0) + sign * multiple
    return multiples


def operands(expression: Expression) -> tuple[Expression, ...]:
    """The expressions directly inside this one."""
    match expression:
        case Sum(pairs) | Product(pairs):
            return tuple(inner for _, inner in pairs)
        case Call(_, arguments):
            return arguments
        case Previous(inner, _):
            return (inner,)
    return ()


def references(expression: Expression, lag: int = 0) -> Iterator[tuple[str, int]]:
    """Each use of a line: its name, and how many periods back it is read."""
    if isinstance(expression, Reference):
        yield expression.name, lag
    further = expression.periods if isinstance(expression, Previous) else 0
    for inner in operands(expression):
        yield from references(inner, lag + further)


def renamed(expression: Expression, names: Mapping[str, str]) -> Expression:
    """The expression with these new names for old."""
    match expression:
        case Reference(name):
            return Reference(names.get(name, name))
        case Sum(pairs) | Product(pairs):
            return type(expression)(tuple((n, renamed(inner, names)) for n, inner in pairs))
        case Call(function, arguments):
            return Call(function, tuple(renamed(inner, names) for inner in arguments))
        case Previous(inner, periods):
            return Previous(renamed(inner, names), periods)
    return expression


def evaluate(expression: Expression, lookup: Lookup, periods: range, step: int = 1) -> Floats:
    """The expression's values over some periods. Division by zero gives NaN.

    Each of `periods` spans `step` of the formula's periods, as a year spans four quarters.
    """

    def value(inner: Expression) -> Floats:
        return evaluate(inner, lookup, periods, step)

    match expression:
        case Number(number):
            return np.full(len(periods), number)
        case Reference(name):
            return lookup(name, periods)
        case Sum(terms):
            return reduce(np.add, (multiple * value(term) for multiple, term in terms))
        case Product(factors):
            return _product((power, value(factor)) for power, factor in factors)
        case Call("abs", arguments):
            return np.abs(value(arguments[0]))
        case Call(function, arguments):
            return reduce(np.minimum if function == "min" else np.maximum, map(value, arguments))
    back = -(-expression.periods // step)
    return evaluate(expression.of, lookup, range(periods.start - back, periods.stop - back), step)


def _product(factors: Iterator[tuple[int, Floats]]) -> Floats:
    product = np.ones(1)
    with np.errstate(all="ignore"):
        for power, factor in factors:
            product = product * factor if power > 0 else product / factor
    return np.where(np.isfinite(product), product, np.nan)
