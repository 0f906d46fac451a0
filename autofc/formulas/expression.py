"""A formula as a tree, and its arithmetic. Nothing here runs text as code."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import TypeAlias

import numpy as np

from autofc.arrays import Floats

# A comparison gives 1 where it is true, and 0 where it is not.
COMPARISONS = {
    "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal, "=": np.equal,
    "<>": np.not_equal,
}  # fmt: skip
# A function that returns a named line's values over some periods, along the last axis.
Lookup: TypeAlias = Callable[[str, range], Floats]


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Reference:
    name: str


@dataclass(frozen=True)
class Sum:
    terms: "tuple[tuple[int, Expression], ...]"  # (multiplier, term); the multiplier is usually ±1


@dataclass(frozen=True)
class Product:
    factors: "tuple[tuple[int, Expression], ...]"  # (power, factor); a power of −1 divides


@dataclass(frozen=True)
class Call:
    function: str  # min, max, abs, ln, exp, if, iferror, round, falls_due or a comparison
    arguments: "tuple[Expression, ...]"


@dataclass(frozen=True)
class Previous:
    of: "Expression"
    periods: int = 1


Expression: TypeAlias = Number | Reference | Sum | Product | Call | Previous


def sum_of(multiples: Mapping[str, int]) -> Sum:
    """The expression that adds up the named lines, each times its multiplier (usually 1 or −1)."""
    return Sum(tuple((multiple, Reference(name)) for name, multiple in multiples.items()))


def multiples_of(expression: Expression) -> dict[str, int] | None:
    """Each line's multiplier, if the expression only adds and subtracts lines; otherwise None."""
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


def falls_due(every: int, phase: int) -> Call:
    """An expression that is 1 in periods where `period % every == phase`, and 0 in the others."""
    return Call("falls_due", (Number(every), Number(phase)))


def trailing_sum(expression: Expression, periods: int) -> Sum:
    """The rolling sum of an expression over `periods` periods, ending with the current one."""
    earlier = ((1, Previous(expression, back)) for back in range(1, periods))
    return Sum(((1, expression), *earlier))


def window_of(expression: Expression) -> tuple[Expression, int] | None:
    """If the expression is a `trailing_sum`, the term summed and the window's length; else None."""
    terms = expression.terms if isinstance(expression, Sum) else ()
    for _, term in (terms[0], terms[-1]) if len(terms) > 1 else ():
        if set(terms) == set(trailing_sum(term, len(terms)).terms):
            return term, len(terms)
    return None


def has_window(expression: Expression) -> bool:
    return bool(window_of(expression)) or any(map(has_window, operands(expression)))


def has_call(expression: Expression, function: str) -> bool:
    is_here = isinstance(expression, Call) and expression.function == function
    return is_here or any(has_call(inner, function) for inner in operands(expression))


def is_additive(expression: Expression) -> bool:
    """Whether an expression only adds and subtracts lines, of this period or earlier ones."""
    is_plain = isinstance(expression, Reference | Sum | Previous)
    return is_plain and all(map(is_additive, operands(expression)))


def is_comparison(expression: Expression) -> bool:
    return isinstance(expression, Call) and expression.function in COMPARISONS


def operands(expression: Expression) -> tuple[Expression, ...]:
    """The direct sub-expressions of an expression."""
    match expression:
        case Sum(pairs) | Product(pairs):
            return tuple(inner for _, inner in pairs)
        case Call(_, arguments):
            return arguments
        case Previous(inner, _):
            return (inner,)
    return ()


def references(expression: Expression, lag: int = 0) -> Iterator[tuple[str, int]]:
    """Yield the name and the lag, in periods, of each reference to a line in the expression."""
    if isinstance(expression, Reference):
        yield expression.name, lag
    further = expression.periods if isinstance(expression, Previous) else 0
    for inner in operands(expression):
        yield from references(inner, lag + further)


def divisors(expression: Expression) -> Iterator[Expression]:
    """Yield each divisor within the expression, except those that are constants."""
    for power, factor in expression.factors if isinstance(expression, Product) else ():
        if power < 0 and any(references(factor)):
            yield factor
    lag = expression.periods if isinstance(expression, Previous) else 0
    for inner in operands(expression):
        yield from (Previous(divisor, lag) if lag else divisor for divisor in divisors(inner))


def numerator_of(expression: Expression) -> str | None:
    """The name of the only line in the expression's numerator, or None if there is no such line."""
    match expression:
        case Reference(name):
            return name
        case Call("iferror", (inner, _)) | Sum(((_, inner),)):
            return numerator_of(inner)
        case Product(factors):
            tops = [factor for power, factor in factors if power > 0 and any(references(factor))]
            return numerator_of(tops[0]) if len(tops) == 1 else None
    return None


def rewritten(
    expression: Expression, rule: Callable[[Expression], Expression | None]
) -> Expression:
    """Replace sub-expressions by `rule`, outermost first. Where `rule` returns None, recurse."""
    if (other := rule(expression)) is not None:
        return other
    match expression:
        case Sum(pairs) | Product(pairs):
            return type(expression)(tuple((n, rewritten(inner, rule)) for n, inner in pairs))
        case Call(function, arguments):
            return Call(function, tuple(rewritten(inner, rule) for inner in arguments))
        case Previous(inner, periods):
            return Previous(rewritten(inner, rule), periods)
    return expression


def renamed(expression: Expression, names: Mapping[str, str]) -> Expression:
    """The expression with its lines renamed. `names` maps each old name to the new one."""

    def rule(part: Expression) -> Expression | None:
        return Reference(names.get(part.name, part.name)) if isinstance(part, Reference) else None

    return rewritten(expression, rule)


def evaluate(expression: Expression, lookup: Lookup, periods: range, step: int = 1) -> Floats:
    """The expression's values over some periods, with NaN where the result is undefined.

    `step` converts lags: it is 4 when a formula written for quarters is evaluated over years.
    """
    with np.errstate(all="ignore"):
        return _finite(_evaluated(expression, lookup, periods, step))


def why_undefined(expression: Expression) -> str:
    """Say why the expression might be undefined, as a phrase such as "divides by zero"."""
    risks = {"ln": "takes the logarithm of zero or a negative", "exp": "overflows"}
    causes = [words for function, words in risks.items() if has_call(expression, function)]
    return " or ".join(causes + ["divides by zero"] * (not causes or any(divisors(expression))))


def _finite(values: Floats) -> Floats:
    is_infinite = np.isinf(values)
    return np.where(is_infinite, np.nan, values) if is_infinite.any() else values


def _evaluated(expression: Expression, lookup: Lookup, periods: range, step: int) -> Floats:
    def value(inner: Expression) -> Floats:
        return _evaluated(inner, lookup, periods, step)

    match expression:
        case Number(number):
            return np.full(len(periods), number)
        case Reference(name):
            return lookup(name, periods)
        case Sum(terms):
            return _sum((multiple, value(term)) for multiple, term in terms)
        case Product(factors):
            return _product((power, value(factor)) for power, factor in factors)
        case Call("falls_due", [Number(season), Number(phase)]):
            return (np.array(periods) % season == phase).astype(float)
        case Call(function, arguments):
            return _apply_function(function, [value(argument) for argument in arguments])
    back = -(-expression.periods // step)
    return _evaluated(expression.of, lookup, range(periods.start - back, periods.stop - back), step)


def constant_value(expression: Expression) -> float:
    """The value of an expression that uses no line."""
    return float(evaluate(expression, lambda _, at: np.full(len(at), np.nan), range(1))[0])


def _apply_function(function: str, values: list[Floats]) -> Floats:
    match function, values:
        case "abs", [inner]:
            return np.abs(inner)
        case "ln" | "exp", [inner]:
            return _finite(np.log(inner) if function == "ln" else np.exp(inner))
        case "if", [test, met, unmet]:
            return np.where(np.isnan(test), np.nan, np.where(test != 0, met, unmet))
        case "iferror", [inner, otherwise]:
            return np.where(np.isnan(inner), otherwise, inner)
        case "round", [inner, digits]:  # Halves go away from zero, as in Excel.
            scale = 10.0**digits
            return np.sign(inner) * np.floor(np.abs(inner) * scale * (1 + 1e-15) + 0.5) / scale
        case _, [left, right] if function in COMPARISONS:
            # Figures that agree to fifteen digits are equal, as in Excel.
            is_equal = np.abs(left - right) <= 1e-15 * np.abs(left)
            gap = np.where(is_equal, 0.0, left - right)
            return np.where(np.isnan(gap), np.nan, COMPARISONS[function](gap, 0))
    return reduce(np.minimum if function == "min" else np.maximum, values)


def _sum(terms: Iterator[tuple[int, Floats]]) -> Floats:
    """Add up (multiplier, term) pairs, in place if possible since sample paths are large arrays."""
    total = np.multiply(*next(terms), dtype=float)
    for multiple, term in terms:
        room = total if total.shape == term.shape else None
        total = np.add(total, term if multiple == 1 else multiple * term, out=room)
    return total


def _product(factors: Iterator[tuple[int, Floats]]) -> Floats:
    product = np.ones(1)
    for power, factor in factors:
        product = product * factor if power > 0 else product / factor
    return _finite(product)
