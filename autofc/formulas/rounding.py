"""Estimate how far a formula's result can differ from the actual through rounding alone."""

from collections.abc import Callable, Sequence

import numpy as np

from autofc.arrays import Floats
from autofc.formulas.expression import (
    Call,
    Expression,
    Lookup,
    Number,
    Product,
    Reference,
    Sum,
    evaluate,
)

PRECISION = 1e-7  # relative error allowed in any figure, since some systems keep only seven digits
DECIMALS = range(-3, 7)
# A line needs at least this many distinct values for them to be good evidence of its rounding unit.
MIN_DISTINCT_VALUES = 6


def rounding_units(lines: Sequence[Floats]) -> list[float]:
    """The unit to which each line's values are rounded: 1, 0.1 and so on, or 0 if unrounded.

    If a line has few distinct values, its unit is capped at the median unit of the more varied
    lines. A constant rent of 3,000, for example, is no evidence of rounding to thousands.
    """
    units = [_unit(values) for values in lines]
    varied = [
        len(set(values[~np.isnan(values)].tolist())) >= MIN_DISTINCT_VALUES for values in lines
    ]
    evident = sorted(unit for unit, is_varied in zip(units, varied, strict=True) if is_varied)
    usual = evident[len(evident) // 2] if evident else 1.0
    return [
        unit if varies else min(unit, usual) for unit, varies in zip(units, varied, strict=True)
    ]


_SCALES = 10.0 ** np.array(DECIMALS)[:, None]


def _unit(values: Floats) -> float:
    scaled = values[values == values] * _SCALES
    is_whole = (np.abs(scaled - scaled.round()) <= 1e-12 * np.abs(scaled)).all(axis=1)
    return float(1 / _SCALES[is_whole.argmax(), 0]) if is_whole.any() else 0.0


def slack(
    expression: Expression, lookup: Lookup, unit_of: Callable[[str], float], periods: range
) -> Floats:
    """The largest error in the expression's value that rounded inputs can cause, to first order."""

    def of(inner: Expression) -> Floats:
        return slack(inner, lookup, unit_of, periods)

    match expression:
        case Number():
            return np.zeros(len(periods))
        case Reference(name):
            return unit_of(name) / 2 + PRECISION * np.abs(np.nan_to_num(lookup(name, periods)))
        case Sum(terms):
            return np.sum([abs(multiple) * of(term) for multiple, term in terms], axis=0)
        case Call("ln" | "exp" as function, [inner]):
            with np.errstate(all="ignore"):
                values = evaluate(inner, lookup, periods)
                errors = of(inner) * (1 / np.abs(values) if function == "ln" else np.exp(values))
            return np.nan_to_num(errors, posinf=0.0)
        case Call(_, arguments):
            return np.max([of(argument) for argument in arguments], axis=0)
        case Product(factors):
            with np.errstate(all="ignore"):
                shares = sum(of(f) / np.abs(evaluate(f, lookup, periods)) for _, f in factors)
                errors = shares * np.abs(evaluate(expression, lookup, periods))
            return np.nan_to_num(errors, posinf=0.0)
    back = expression.periods
    return slack(expression.of, lookup, unit_of, range(periods.start - back, periods.stop - back))
