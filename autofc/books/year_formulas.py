"""Formulas for yearly figures that are not the sum, last value or average of their periods."""

from math import prod

from autofc.books.graph import Derived, Graph, base_of
from autofc.config.series_list import Names
from autofc.formulas.expression import (
    Expression,
    Number,
    Previous,
    Product,
    Reference,
    divisors,
    has_window,
    operands,
    references,
    rewritten,
    window_of,
)


def year_formulas(graph: Graph, season: int, rows: Names) -> dict[str, Expression]:
    """The formula for the yearly figure of each ratio and each opening balance."""
    formulas: dict[str, Expression] = {}
    for name in graph.order:
        if (derived := graph.derived.get(name)) is None:
            continue
        if derived.share:
            formulas[derived.share] = Product(
                ((1, Reference(name)), (-1, Reference(base_of(derived))))
            )
        elif _is_opening_balance(name, derived, graph):
            formulas[name] = derived.expression
        elif graph.kinds[name] == "rate" and name not in graph.looped:
            is_ratio = any(divisors(derived.expression)) or formulas.keys() & {*graph.inputs[name]}
            keeps_scale = bool(rows.find(name) or derived.moves)
            yearly = _for_years(derived.expression, graph, season, keeps_scale)
            formulas |= {name: yearly} if is_ratio and yearly else {}
    return formulas


def _for_years(
    ratio: Expression, graph: Graph, season: int, keeps_scale: bool
) -> Expression | None:
    """The formula for a ratio's yearly figure, or None if it should be its periods' average.

    A ratio of a balance to a flow, such as debtors / monthly sales, would be 12 times smaller if it
    used the whole year's sales. So with `keeps_scale`, or for a ratio measured in days, the formula
    uses the flow of the year's average period instead.
    """
    if not has_window(ratio):
        kinds = {graph.kinds[name] for name, _ in references(ratio)}
        if keeps_scale and any(lag % season for _, lag in references(ratio)):
            return None
        if not ({"flow", "balance"} <= kinds and (keeps_scale or _has_days(ratio))):
            return ratio

    def yearly(part: Expression) -> Expression | None:
        if (window := window_of(part)) and isinstance(line := window[0], Reference):
            return line if (window[1], graph.kinds[line.name]) == (season, "flow") else None
        if isinstance(part, Reference) and graph.kinds[part.name] == "flow":
            return Product(((1, part), (-1, Number(season))))
        return None

    made = rewritten(ratio, yearly)
    return None if has_window(made) else made


def _has_days(ratio: Expression) -> bool:
    """Whether a ratio is multiplied by the days of a month or a quarter."""
    factors = ratio.factors if isinstance(ratio, Product) else ()
    days = abs(prod(f.value**n for n, f in factors if isinstance(f, Number) and f.value))
    return 28 <= days <= 31 or 90 <= days <= 92 or any(map(_has_days, operands(ratio)))


def _is_opening_balance(name: str, derived: Derived, graph: Graph) -> bool:
    """Whether the line is an opening balance, equal to the previous period's closing balance."""
    closing = graph.derived.get(source := graph.inputs[name][0])
    is_copy = graph.kinds[name] == "balance" and derived.expression == Previous(Reference(source))
    return is_copy and not (closing and isinstance(closing.expression, Previous))
