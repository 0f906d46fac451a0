"""Turn identities into definitions: decide which line of each follows from the others.

Arithmetic cannot tell A = B + C from B = A − C, so the names and the order of the rows decide.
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

Signs = dict[int, int]  # These rows, times their signs, sum to nil.
TELLING = 10.0  # A line can be worked out only if it is this many times the others' rounding.
PROBED = 14  # So many periods are made up, which is more than a year of months.
_OTHER = words.Words(r"^(all )?others?\b")


class Identity(NamedTuple):
    signs: Signs
    tie: Tie


def total_of(signs: Mapping[int, int], names: Sequence[str], taken: Collection[int]) -> int | None:
    """The row that the others make up. One that is `taken` follows from other lines already."""
    last, balance = max(signs), sum(signs.values())
    has_costs = any(words.COST(names[row]) for row in signs)
    # In alphabetical order, a revenue follows its cost and its profit, and adds them up.
    is_revenue = has_costs and any(words.PROFIT(names[row]) for row in signs)
    is_revenue = is_revenue and (words.REVENUE(names[last]) or not words.is_total_name(names[last]))

    def claim(row: int) -> tuple[object, ...]:
        name = names[row]
        adds_up = balance * signs[row] == 2 - len(signs)  # It stands alone on its side.
        is_profit = words.PROFIT(name) or (row == last and words.NET(name))
        is_total = adds_up and words.TOTAL(name)
        if len(signs) == 2:
            return words.TOTAL(name), row
        closes = adds_up and row == last and not is_revenue
        return closes, row if is_profit else -1, is_total, adds_up and not has_costs, row

    return max((row for row in signs if row not in taken), key=claim, default=None)


def turn_differences(relations: Relations) -> None:
    """Where a sheet gets a cost from a typed profit or total, work that out from the cost instead.

    The cost would otherwise be the gap between two larger forecasts, and could have either sign.
    """
    figures, labels = relations.figures, relations.figures.labels
    for row, terms in sorted(relations.sums.items()):
        signs = {row: -1, **terms}
        if set(signs.values()) != {1, -1} or _adds_up(row, signs):
            continue
        total = total_of(signs, labels, [n for n in terms if not relations.is_free(n)])
        if total is not None and total != row and _is_left_over(row, total, signs, figures):
            _turn(relations, row, total, _solved(total, signs, figures.names))


def turn_quotients(relations: Relations) -> None:
    """Where a sheet gets a count from an amount and a typed price or EPS, turn that round.

    The count would otherwise be one unsteady forecast over another, and could move no money.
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
                    _turn(relations, row, other, turned)


def _turn(relations: Relations, row: int, other: int, expression: Expression) -> None:
    """Work out `other` by this expression, in place of the row, unless that closes a circle."""
    written = relations.remove(row)
    label = relations.figures.labels[row]
    reason = f"{written.reason} gives '{label}' from it, and is turned round"
    if not relations.add(other, written._replace(expression=expression, reason=reason)):
        relations.add(row, written)


def _is_left_over(row: int, total: int, signs: Signs, figures: LineMatrix) -> bool:
    """Whether a row is a part of the total, and no result or memo as net debt or a margin is."""
    name, whole = figures.labels[row], figures.labels[total]
    if words.PROFIT(name) or words.NET(name) or not words.is_total_name(whole):
        return False
    is_part = words.COST(name) or _OTHER(name) or (words.PROFIT(whole) and signs[total] < 0)
    return is_part and not (figures.blank[row] & ~figures.blank[total])[-2 * RECENT :].any()


def define_totals(relations: Relations, equations: list[Identity]) -> list[Identity]:
    """Give each equation its total, starting with those that leave no choice. Returns the rest."""
    names, left = relations.figures.labels, []
    waiting = [(each, _claimants(each.signs, names)) for each in equations]

    def total(equation: Identity, claimants: set[int]) -> int | None:
        barred = {
            row for row in equation.signs if row in relations.explained or row not in claimants
        }
        if _is_second_breakdown(equation.signs, relations):
            return None
        row = total_of(equation.signs, names, barred)
        # Equity may yet turn out to move by profit, and so need not balance the sheet.
        return None if row is not None and is_sheets_equity(row, equation.signs, names) else row

    def doubt(equation: Identity, claimants: set[int]) -> int:
        """0 for a named total of its parts, 1 if there is no choice, 2 for a sum, 3 for a copy."""
        if (row := total(equation, claimants)) is None:
            return 0
        if len(equation.signs) == 2:
            return 3
        others = any(words.PROFIT(names[n]) or words.TOTAL(names[n]) for n in claimants - {row})
        if _adds_up(row, equation.signs) and words.TOTAL(names[row]) and not others:
            return 0
        return 1 if len(claimants - relations.explained) == 1 else 2

    while waiting:
        doubts = [doubt(*pair) for pair in waiting]
        least = min(doubts)
        plain = [at for at in range(len(doubts)) if doubts[at] == least][
            : 1 if least == 2 else None
        ]
        for equation, claimants in (waiting[at] for at in plain):
            if (row := total(equation, claimants)) is None or not define(relations, row, equation):
                left.append(equation)
        waiting = [pair for at, pair in enumerate(waiting) if at not in plain]
    return left


def is_sheets_equity(row: int, signs: Signs, names: Sequence[str]) -> bool:
    """Whether a row is the equity in an equation of assets with the claims on them."""
    is_named = words.EQUITY(names[row]) or words.PROFIT(names[row])
    has_assets = any(words.ASSETS(names[other]) for other in signs if other != row)
    return is_named and has_assets and not (_adds_up(row, signs) or words.ASSETS(names[row]))


def _is_second_breakdown(signs: Signs, relations: Relations) -> bool:
    """Whether plain lines add up to a total that has its parts already, as regions do to sales."""
    labels = relations.figures.labels
    parts = [row for row in signs if not (_adds_up(row, signs) and row in relations.sums)]
    is_plain = not any(
        row in relations.sums or words.is_total_name(labels[row]) or words.is_cost_name(labels[row])
        for row in parts
    )
    return is_plain and 1 < len(parts) < len(signs)


def _claimants(signs: Signs, names: Sequence[str]) -> set[int]:
    """The rows that could well be the total: by their names, their signs or their place."""
    likely = {total_of(signs, names, ()), max(signs)}
    return {r for r in signs if len(signs) == 2 or r in likely or words.is_total_name(names[r])}


def _adds_up(row: int, signs: Mapping[int, int]) -> bool:
    """Whether a row stands alone on its side of the equation."""
    return sum(signs.values()) * signs[row] == 2 - len(signs)


def define(relations: Relations, row: int, equation: Identity, balances: str = "") -> bool:
    """Work a row out from the rest of an equation. False if it cannot be."""
    figures, signs = relations.figures, equation.signs
    if len(signs) < 2:  # Its other terms have cancelled, so it only says that the row is nil.
        return False
    rounding = figures.units[[other for other in signs if other != row]].sum() / 2
    if figures.sizes[row] < min(TELLING * rounding, figures.sizes[list(signs)].max() / TELLING):
        return False
    expression = _solved(row, signs, figures.names)
    if not figures.is_near_lately(row, expression):
        return False  # The totals were opened by formulas that do not tie, or the tie is old.
    return relations.add_tied(row, expression, equation.tie, balances)


def _solved(row: int, signs: Signs, names: Sequence[str]) -> Expression:
    """A row in terms of the equation's other rows, starting with one that is added."""
    terms = {other: -signs[row] * sign for other, sign in signs.items() if other != row}
    first = min(terms, key=lambda other: (terms[other] < 0, other))
    ordered = sorted(terms, key=lambda other: (other != first, other))
    return sum_of({names[other]: terms[other] for other in ordered})


def is_implied(relations: Relations, gap: Expression) -> bool:
    """Whether the definitions so far keep an expression steady, whatever the free lines do.

    It is tried on two made-up futures, which serves for roll-forwards and windows as for sums.
    """
    figures, known = relations.figures, dict[tuple[str, int], Floats]()

    def value(name: str, period: int) -> Floats:
        if period < 0:
            return np.zeros((2, 1))
        if (name, period) not in known:
            row = figures.rows.get(name)
            if name in relations.definitions:
                known[name, period] = np.ones((2, 1))  # This cuts any circle short.
                worked = evaluate(relations.definitions[name], lookup, range(period, period + 1))
                known[name, period] = np.nan_to_num(worked) + np.zeros((2, 1))
            elif row is not None and not np.ptp(figures.values[row, -2 * RECENT :]):
                known[name, period] = np.zeros((2, 1))  # It has stood still of late.
            else:
                draws = np.random.default_rng([zlib.crc32(name.encode()), period])
                known[name, period] = draws.uniform(1, 2, (2, 1))
        return known[name, period]

    def lookup(name: str, periods: range) -> Floats:
        return value(name, periods.start)

    is_plain = all(multiples_of(expression) for expression in relations.upstream(gap))
    # The periods go in order, so that a roll-forward need not recurse through them all.
    gaps = [evaluate(gap, lookup, range(at, at + 1)) for at in range(1 if is_plain else PROBED)]
    return bool(np.ptp(gaps[-1]) < 1e-9)
