"""Choose the balancing line that keeps two computed totals equal, as on a balance sheet."""

from collections import Counter
from collections.abc import Mapping, Sequence

from autofc.accounting import Role
from autofc.books.discovery import vocabulary as words
from autofc.books.discovery.equations import (
    MIN_SIZE_TO_ROUNDING,
    Identity,
    Signs,
    define,
    is_balance_sheet_equity,
    is_implied,
)
from autofc.books.discovery.figures import Relations
from autofc.formulas.expression import sum_of

_FACILITY = words.Words(r"overdraft|revolv|facility|rcf\b|(line of credit|credit line)")


def define_balancing_lines(
    relations: Relations, equations: list[Identity], roles: Sequence[Role]
) -> None:
    """Make each equation hold in the forecasts, by making one of its lines the balancing item.

    An equation is skipped if it already follows from the formulas found for its lines.
    """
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
            expanded = equation._replace(signs=_expanded(signs, relations.sums, row))
            is_plain = _is_a_total(relations, row) and not is_balance_sheet_equity(
                row, expanded.signs, figures.labels
            )
            if define(relations, row, expanded, "" if is_plain else what):
                break


def _is_a_total(relations: Relations, row: int) -> bool:
    name = relations.figures.labels[row]
    is_equity = words.EQUITY(name) or words.RETAINED(name)
    return (words.TOTAL(name) or words.PROFIT(name)) and not is_equity


def _balancing_candidates(
    relations: Relations, equation: Identity, roles: Sequence[Role]
) -> list[int]:
    """The rows that could serve as the equation's balancing line, the best first.

    On a balance sheet, cash or a credit facility is preferred if a formula already links equity to
    profit. Otherwise equity is preferred. Lines such as creditors never qualify, because a dividend
    could then show up as a change in creditors.
    """
    figures, labels = relations.figures, relations.figures.labels
    leaves = _expanded(equation.signs, relations.sums)
    readers = Counter(
        row for total in relations.sums for row in _expanded({total: 1}, relations.sums)
    )
    rounding = figures.units[list(leaves)].sum() / 2 + equation.tie.gap
    found = {name: each for name, each in relations.found.items() if name not in relations.kept}
    linked = {row: found.get(figures.names[row]) for row in leaves}
    equity = _equity_rows(relations, leaves)
    earnings = [r for r in equity if roles[r] == "retained_earnings" or words.PROFIT(labels[r])]
    earnings = earnings or [row for row in equity if linked[row]]
    is_earned = bool(earnings) and all(linked[row] for row in earnings)
    is_sheet = bool(equity) and any(words.ASSETS(labels[row]) for row in equation.signs)

    def preference(row: int) -> tuple[object, ...] | None:
        link = linked[row]
        is_total = _is_a_total(relations, row) and (words.TOTAL(labels[row]) or not is_sheet)
        is_funds = roles[row] == "cash" or _FACILITY(labels[row])
        may_take_it = is_total or is_funds or row in equity or not is_sheet
        if not (may_take_it and (relations.is_free(row) or (link and row in equity))):
            return None
        return (
            is_total, is_earned and is_funds, bool(figures.noise_sizes[row]),
            not link or bool(link.remainder), roles[row] == "retained_earnings", row in equity,
            roles[row] == "cash", -readers[row], figures.sizes[row],
        )  # fmt: skip

    usable = (
        r
        for r, n in leaves.items()
        if abs(n) == 1 and figures.sizes[r] > MIN_SIZE_TO_ROUNDING * rounding
    )
    preferences = {row: score for row in usable if (score := preference(row))}
    return sorted(preferences, key=preferences.__getitem__, reverse=True)


def _equity_rows(relations: Relations, leaves: Signs) -> set[int]:
    """The rows of `leaves` that are named as equity, or are parts of an equity total."""
    labels = relations.figures.labels
    named = (row for row in (*leaves, *relations.sums) if words.EQUITY(labels[row]))
    wholes = (row for row in named if not (words.LIABILITIES | words.ASSETS)(labels[row]))
    return {
        part for row in wholes for part in _expanded({row: 1}, relations.sums) if part in leaves
    }


def _expanded(signs: Signs, sums: Mapping[int, Signs], wanted: int | None = None) -> Signs:
    """Return the signed rows `signs` with every total replaced, recursively, by its parts.

    If `wanted` is given, only the totals that contain that row are replaced.
    """
    expanded = Counter[int]()
    for row, sign in signs.items():
        inner = _expanded(sums[row], sums, wanted) if row in sums else {row: 1}
        inner = inner if wanted is None or wanted in inner else {row: 1}
        expanded.update({part: sign * multiple for part, multiple in inner.items()})
    return {row: multiple for row, multiple in expanded.items() if multiple}
