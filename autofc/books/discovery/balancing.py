"""Make an identity hold whose totals all follow from others, as assets and liabilities do."""

from collections import Counter
from collections.abc import Mapping, Sequence

from autofc.accounting import Role
from autofc.books.discovery import vocabulary as words
from autofc.books.discovery.equations import (
    TELLING,
    Identity,
    Signs,
    define,
    is_implied,
    is_sheets_equity,
)
from autofc.books.discovery.figures import Relations
from autofc.formulas.expression import sum_of

_FACILITY = words.Words(r"overdraft|revolv|facility|rcf\b|(line of credit|credit line)")


def define_balancing_lines(
    relations: Relations, equations: list[Identity], roles: Sequence[Role]
) -> None:
    """Make each equation hold that does not yet, by working one of its lines out from the rest."""
    figures = relations.figures
    for equation in equations if figures.is_thorough else ():
        signs = equation.signs
        if is_implied(relations, sum_of({figures.names[row]: n for row, n in signs.items()})):
            continue
        sides = sorted(signs, key=lambda row: -figures.sizes[row])[:2]
        what = " and ".join(f"'{figures.names[row]}'" for row in sorted(sides))
        if any(words.ASSETS(figures.labels[row]) for row in signs):
            what = "the assets and the claims on them"
        for row in _balancing_candidates(relations, equation, roles):
            opened = equation._replace(signs=_opened(signs, relations.sums, row))
            is_plain = _is_a_total(relations, row) and not is_sheets_equity(
                row, opened.signs, figures.labels
            )
            if define(relations, row, opened, "" if is_plain else what):
                break


def _is_a_total(relations: Relations, row: int) -> bool:
    name = relations.figures.labels[row]
    is_equity = words.EQUITY(name) or words.RETAINED(name)
    return (words.TOTAL(name) or words.PROFIT(name)) and not is_equity


def _balancing_candidates(
    relations: Relations, equation: Identity, roles: Sequence[Role]
) -> list[int]:
    """Cash or a facility if equity moves by profit, or else equity; then the least used line.

    No other line of a balance sheet can take up a difference: a dividend is no fall in a creditor.
    """
    figures, labels = relations.figures, relations.figures.labels
    leaves = _opened(equation.signs, relations.sums)
    readers = Counter(
        row for total in relations.sums for row in _opened({total: 1}, relations.sums)
    )
    rounding = figures.units[list(leaves)].sum() / 2 + equation.tie.gap
    found = {name: each for name, each in relations.found.items() if name not in relations.kept}
    linked = {row: found.get(figures.names[row]) for row in leaves}
    equity = _equity(relations, leaves)
    earnings = [r for r in equity if roles[r] == "retained_earnings" or words.PROFIT(labels[r])]
    earnings = earnings or [row for row in equity if linked[row]]
    is_earned = bool(earnings) and all(linked[row] for row in earnings)
    is_sheet = bool(equity) and any(words.ASSETS(labels[row]) for row in equation.signs)

    def claim(row: int) -> tuple[object, ...] | None:
        link = linked[row]
        is_total = _is_a_total(relations, row) and (words.TOTAL(labels[row]) or not is_sheet)
        is_funds = roles[row] == "cash" or _FACILITY(labels[row])
        may_take_it = is_total or is_funds or row in equity or not is_sheet
        if not (may_take_it and (relations.is_free(row) or (link and row in equity))):
            return None
        return (
            is_total, is_earned and is_funds, bool(figures.surprises[row]),
            not link or bool(link.remainder), roles[row] == "retained_earnings", row in equity,
            roles[row] == "cash", -readers[row], figures.sizes[row],
        )  # fmt: skip

    usable = (r for r, n in leaves.items() if abs(n) == 1 and figures.sizes[r] > TELLING * rounding)
    claims = {row: claimed for row in usable if (claimed := claim(row))}
    return sorted(claims, key=claims.__getitem__, reverse=True)


def _equity(relations: Relations, leaves: Signs) -> set[int]:
    """Those of the rows that are named as equity, or are parts of a total that is."""
    labels = relations.figures.labels
    named = (row for row in (*leaves, *relations.sums) if words.EQUITY(labels[row]))
    wholes = (row for row in named if not (words.LIABILITIES | words.ASSETS)(labels[row]))
    return {part for row in wholes for part in _opened({row: 1}, relations.sums) if part in leaves}


def _opened(signs: Signs, sums: Mapping[int, Signs], wanted: int | None = None) -> Signs:
    """The signs with each total replaced by its parts: all, or those that hold the row `wanted`."""
    opened = Counter[int]()
    for row, sign in signs.items():
        inner = _opened(sums[row], sums, wanted) if row in sums else {row: 1}
        inner = inner if wanted is None or wanted in inner else {row: 1}
        opened.update({part: sign * multiple for part, multiple in inner.items()})
    return {row: multiple for row, multiple in opened.items() if multiple}
