"""Turn identities into formulas, by choosing which line of each to calculate from the others.

The figures cannot tell A = B + C from B = A − C, so the choice depends on the lines' names and on
the order of their rows.
"""

import zlib
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.books.discovery import vocabulary as words
from autofc.books.discovery.figures import RECENT, LineMatrix, Relations, Tie
from autofc.formulas.expression import (
    Expression,
    Product,
    Reference,
    evaluate,
    multiples_of,
    sum_of,
)

# An equation between lines. It maps each line's row number to 1 or −1, such that the signed lines
# sum to zero. For example, A = B + C is {A: −1, B: 1, C: 1}.
Signs = dict[int, int]
# Solve an equation for a line only if the line is this many times larger than the rounding error.
MIN_SIZE_TO_ROUNDING = 10.0
PROBE_PERIODS = 14  # `is_implied` simulates this many periods, to cover over a year of months.
_OTHER = words.Words(r"^(all )?others?\b")


class Identity(NamedTuple):
    signs: Signs
    tie: Tie


def total_of(signs: Mapping[int, int], names: Sequence[str], taken: Collection[int]) -> int | None:
    """The row of an identity that is most likely its total. Rows in `taken` are ruled out."""
    last, balance = max(signs), sum(signs.values())
    has_costs = any(words.COST(names[row]) for row in signs)
    # In an alphabetical list, revenue comes after cost and profit, and so looks like their total.
    is_revenue = has_costs and any(words.PROFIT(names[row]) for row in signs)
    is_revenue = is_revenue and (words.REVENUE(names[last]) or not words.is_total_name(names[last]))

    def preference(row: int) -> tuple[object, ...]:
        name = names[row]
        adds_up = balance * signs[row] == 2 - len(signs)  # The row is the plain sum of the rest.
        is_profit = words.PROFIT(name) or (row == last and words.NET(name))
        is_total = adds_up and words.TOTAL(name)
        if len(signs) == 2:
            return words.TOTAL(name), row
        closes = adds_up and row == last and not is_revenue
        return closes, row if is_profit else -1, is_total, adds_up and not has_costs, row

    return max((row for row in signs if row not in taken), key=preference, default=None)


def reverse_differences(relations: Relations) -> None:
    """Reverse spreadsheet formulas like cost = revenue − profit, where profit was typed in.

    The cost is then forecast, and the profit (or other total) is calculated from it. Otherwise the
    cost would be the difference between two larger forecasts, and could have either sign.
    """
    figures, labels = relations.figures, relations.figures.labels
    for row, terms in sorted(relations.sums.items()):
        signs = {row: -1, **terms}
        if set(signs.values()) != {1, -1} or _adds_up(row, signs):
            continue
        total = total_of(signs, labels, [n for n in terms if not relations.is_free(n)])
        if total is not None and total != row and _is_residual_part(row, total, signs, figures):
            _reverse(relations, row, total, _solved_for(total, signs, figures.names))


def reverse_quotients(relations: Relations) -> None:
    """Reverse spreadsheet formulas like units = revenue / price, where the price was typed in.

    The units are then forecast, and the price is calculated from them. Otherwise the units would be
    a ratio of two noisy forecasts, and overriding them would not affect any money amount. The same
    goes for a share count that is calculated from earnings per share.
    """
    figures = relations.figures
    for name, written in list(relations.found.items()):
        match written.expression:
            case Product(((1, Reference() as amount), (-1, Reference(divisor)))):
                row, other = figures.rows[name], figures.rows[divisor]
                if (words.PER_SHARE | words.PRICE)(figures.labels[other]) and relations.is_free(
                    other
                ):
                    turned = Product(((1, amount), (-1, Reference(name))))
                    _reverse(relations, row, other, turned)


def _reverse(relations: Relations, row: int, other: int, expression: Expression) -> None:
    """Define `other` by this expression and drop the formula of `row`, unless that is circular."""
    written = relations.remove(row)
    label = relations.figures.labels[row]
    reason = f"{written.reason} derives '{label}' from it, and is reversed here"
    if not relations.add(other, written._replace(expression=expression, reason=reason)):
        relations.add(row, written)


def _is_residual_part(row: int, total: int, signs: Signs, figures: LineMatrix) -> bool:
    """Whether `row`, which the sheet calculates by subtraction, is really a component of `total`.

    A cost or an "Other" line is a component. A result such as net debt or a margin is not.
    """
    name, whole = figures.labels[row], figures.labels[total]
    if words.PROFIT(name) or words.NET(name) or not words.is_total_name(whole):
        return False
    is_part = words.COST(name) or _OTHER(name) or (words.PROFIT(whole) and signs[total] < 0)
    return is_part and not (figures.blank[row] & ~figures.blank[total])[-2 * RECENT :].any()


def define_totals(relations: Relations, equations: list[Identity]) -> list[Identity]:
    """Solve each equation for its total, the least ambiguous first. Returns those left unsolved."""
    names, left = relations.figures.labels, []
    waiting = [(each, _candidate_totals(each.signs, names)) for each in equations]

    def total(equation: Identity, candidates: set[int]) -> int | None:
        barred = {
            row for row in equation.signs if row in relations.explained or row not in candidates
        }
        if _is_second_breakdown(equation.signs, relations):
            return None
        row = total_of(equation.signs, names, barred)
        # Do not define equity as assets less liabilities yet. A later stage may find that it is
        # the previous period's equity plus profit.
        return (
            None if row is not None and is_balance_sheet_equity(row, equation.signs, names) else row
        )

    def ambiguity(equation: Identity, candidates: set[int]) -> int:
        """Rank how unclear the equation's total is, so that clear cases are solved first.

        0: the total is clear from its name, or there is none. 1: there is one candidate. 2: there
        are several. 3: the equation only says that two lines are equal.
        """
        if (row := total(equation, candidates)) is None:
            return 0
        if len(equation.signs) == 2:
            return 3
        others = any(words.PROFIT(names[n]) or words.TOTAL(names[n]) for n in candidates - {row})
        if _adds_up(row, equation.signs) and words.TOTAL(names[row]) and not others:
            return 0
        return 1 if len(candidates - relations.explained) == 1 else 2

    while waiting:
        ambiguities = [ambiguity(*pair) for pair in waiting]
        least = min(ambiguities)
        plain = [at for at in range(len(ambiguities)) if ambiguities[at] == least][
            : 1 if least == 2 else None
        ]
        for equation, candidates in (waiting[at] for at in plain):
            if (row := total(equation, candidates)) is None or not define(relations, row, equation):
                left.append(equation)
        waiting = [pair for at, pair in enumerate(waiting) if at not in plain]
    return left


def is_balance_sheet_equity(row: int, signs: Signs, names: Sequence[str]) -> bool:
    """Whether a row is the equity in the equation assets = liabilities + equity."""
    is_named = words.EQUITY(names[row]) or words.PROFIT(names[row])
    has_assets = any(words.ASSETS(names[other]) for other in signs if other != row)
    return is_named and has_assets and not (_adds_up(row, signs) or words.ASSETS(names[row]))


def _is_second_breakdown(signs: Signs, relations: Relations) -> bool:
    """Whether an identity is a second breakdown of a known total, such as sales by region."""
    labels = relations.figures.labels
    parts = [row for row in signs if not (_adds_up(row, signs) and row in relations.sums)]
    is_plain = not any(
        row in relations.sums or words.is_total_name(labels[row]) or words.is_cost_name(labels[row])
        for row in parts
    )
    return is_plain and 1 < len(parts) < len(signs)


def _candidate_totals(signs: Signs, names: Sequence[str]) -> set[int]:
    """The rows that might be an equation's total, judging by their names, signs and order."""
    likely = {total_of(signs, names, ()), max(signs)}
    return {r for r in signs if len(signs) == 2 or r in likely or words.is_total_name(names[r])}


def _adds_up(row: int, signs: Mapping[int, int]) -> bool:
    """Whether a row stands alone on its side of the equation."""
    return sum(signs.values()) * signs[row] == 2 - len(signs)


def define(relations: Relations, row: int, equation: Identity, balances: str = "") -> bool:
    """Define a row by solving the equation for it. Return False if that is not possible."""
    figures, signs = relations.figures, equation.signs
    if len(signs) < 2:  # The equation's other terms have cancelled, leaving only "row = 0".
        return False
    rounding = figures.units[[other for other in signs if other != row]].sum() / 2
    if figures.sizes[row] < min(
        MIN_SIZE_TO_ROUNDING * rounding, figures.sizes[list(signs)].max() / MIN_SIZE_TO_ROUNDING
    ):
        return False
    expression = _solved_for(row, signs, figures.names)
    if not figures.is_near_lately(row, expression):
        return False  # The expression misses the latest figures, so it is wrong or out of date.
    return relations.add_tied(row, expression, equation.tie, balances)


def _solved_for(row: int, signs: Signs, names: Sequence[str]) -> Expression:
    """Solve the equation for `row`. The result puts a positive term first, if there is one."""
    terms = {other: -signs[row] * sign for other, sign in signs.items() if other != row}
    first = min(terms, key=lambda other: (terms[other] < 0, other))
    ordered = sorted(terms, key=lambda other: (other != first, other))
    return sum_of({names[other]: terms[other] for other in ordered})


def is_implied(relations: Relations, gap: Expression) -> bool:
    """Whether an identity already follows from the formulas that have been found so far.

    `gap` is the difference between the identity's two sides. It is evaluated on two sets of random
    future values for the lines that have no formula, and must come out the same on both. This test
    also works for formulas that use earlier periods, such as roll-forwards and moving sums.
    """
    figures, known = relations.figures, dict[tuple[str, int], Floats]()

    def value(name: str, period: int) -> Floats:
        if period < 0:
            return np.zeros((2, 1))
        if (name, period) not in known:
            row = figures.rows.get(name)
            if name in relations.definitions:
                known[name, period] = np.ones((2, 1))  # a placeholder, to end circular references
                worked = evaluate(relations.definitions[name], lookup, range(period, period + 1))
                known[name, period] = np.nan_to_num(worked) + np.zeros((2, 1))
            elif row is not None and not np.ptp(figures.values[row, -2 * RECENT :]):
                # A line that has lately been constant is assumed to stay so. Only variation
                # matters to the test, so zero can represent the constant.
                known[name, period] = np.zeros((2, 1))
            else:
                draws = np.random.default_rng([zlib.crc32(name.encode()), period])
                known[name, period] = draws.uniform(1, 2, (2, 1))
        return known[name, period]

    def lookup(name: str, periods: range) -> Floats:
        return value(name, periods.start)

    is_plain = all(multiples_of(expression) for expression in relations.upstream(gap))
    # Evaluate the periods in order. A formula that uses the previous period then finds that value
    # in the cache, and does not recurse all the way back to the first period.
    gaps = [
        evaluate(gap, lookup, range(at, at + 1)) for at in range(1 if is_plain else PROBE_PERIODS)
    ]
    return bool(np.ptp(gaps[-1]) < 1e-9)
