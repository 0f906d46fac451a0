"""Find the links between statements: the flows by which each balance moves."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from autofc.accounting import Role
from autofc.arrays import Floats
from autofc.books.discovery import vocabulary as words
from autofc.books.discovery.equations import Signs, is_implied
from autofc.books.discovery.figures import CONVINCING, LIKELY, MAX_PERIOD_ODDS, Relation, Relations
from autofc.formulas.expression import (
    Call,
    Expression,
    Number,
    Previous,
    Reference,
    Sum,
    falls_due,
    references,
)
from autofc.periods import Calendar
from autofc.proposals import STATED, Proposal
from autofc.series import Series

# A balance's movement is explained by a sum of at most `MOST_TERMS` lines. The search adds one line
# at a time, and keeps the best `BEAM` partial sums at each step.
MOST_TERMS, BEAM = 5, 12
# A balance is compared with flows over at most `WINDOW` recent periods, and at least `MIN_PERIODS`.
WINDOW, MIN_PERIODS = 12, 5
# Flows that are matched to a balance by their names may leave this share of its movement
# unexplained.
MAX_UNEXPLAINED = 0.3
# The movement that a balance's flows do not explain gets a line of its own only if it exceeds this
# share of the balance. Retained earnings have no such minimum.
MIN_REMAINDER = 0.001
Test = Callable[[str], bool]
_DISTRIBUTION = words.Words(r"dividend|drawings|distribution|buy ?back|repurchase", inside="aussch")
_DIVIDEND = words.Words(r"dividend", unless=words.Words(r"received|income|from\b"))
_INVESTMENT = words.Words(
    r"cap(ital)? ?ex|additions|disposal|depreciation|d ?& ?a\b|amorti|investi", inside="abschreib"
)
_BORROWING = words.Words(r"draw|repa[iy]", inside="tilgung")
_RESULT = words.Words(r"^(profit|result|surplus|gewinn|ergebnis|resultat|income)$")
_is_earned = _RESULT | words.NET_PROFIT
# For each role of balance, a test of whether a flow's name suggests that it moves such a balance.
_FLOWS_OF: dict[Role, Test] = {
    "cash": lambda name: words.CASH_FLOW(name) or words.NET(name) or words.CHANGE(name),
    "retained_earnings": lambda name: _is_earned(name) or _DISTRIBUTION(name),
    "fixed_assets": _INVESTMENT | words.FIXED_ASSETS,
    "debt": words.DEBT | _BORROWING,
}


def remainder_of(name: str) -> str:
    """The name of the line that holds the movement in a balance that its flows do not explain."""
    return f"{name}: other movements"


def as_remainder(history: Series, owner: str) -> Iterator[Proposal]:
    """Propose `history` as a new flow line: the unexplained movement in the balance `owner`."""
    yield Proposal(history.name, "belongs to", owner)
    yield Proposal(history.name, "history", history)
    yield Proposal(history.name, "kind", "flow", rank=STATED + 1)


class Linker:
    """Finds the flows that move each balance. `balances` and `flows` are row numbers."""

    def __init__(
        self,
        relations: Relations,
        balances: Sequence[int],
        flows: Sequence[int],
        roles: Sequence[Role],
        calendar: Calendar,
    ) -> None:
        figures = relations.figures
        self._relations, self._figures, self._labels = relations, figures, figures.labels
        self._balances = [row for row in balances if figures.sizes[row]]
        self._flows, self._roles, self._calendar = list(flows), roles, calendar
        known = np.where(figures.blank, np.nan, figures.values)
        self._moves = known[:, 1:].copy()  # each flow, or the change in each balance
        self._moves[balances] = np.diff(known[balances])

    def link(self) -> None:
        if not (self._figures.is_thorough and self._balances):
            return
        self._close_the_year()
        for row in self._flows:
            self._as_change_of_balances(row)
        for row in self._balances:
            self._as_sum_of_flows(row)
        self._net_cash_flow()
        for role in _FLOWS_OF:
            self._by_name([row for row in self._balances if self._roles[row] == role], role)
        has_cash_flow = any(words.CASH_FLOW(self._labels[row]) for row in self._flows)
        if not (
            has_cash_flow or any(self._roles[r] == "retained_earnings" for r in self._balances)
        ):
            # With no retained earnings line, profit must accumulate in one of the equity lines.
            equity = [row for row in self._balances if words.EQUITY(self._labels[row])]
            self._by_name(equity, "retained_earnings")

    def _as_change_of_balances(self, row: int) -> None:
        """Define the flow `row` as the change in some balances, if the actuals bear that out.

        An example is the movement in working capital on a cash flow statement.
        """
        name, relations = self._labels[row], self._relations
        is_named = words.CHANGE(name) and not (words.CASH_FLOW(name) or self._is_flow_driven(row))
        if not relations.is_free(row) or not (is_named or self._changes_sign(row)):
            return
        among = [other for other in self._balances if not self._is_flow_driven(other)]
        for terms, _ in self._best_sums(row, among):
            changes = Sum(tuple((sign, self._change(other)) for other, sign in terms.items()))
            tie = self._figures.tie(row, changes)
            if tie.holds(LIKELY if is_named else CONVINCING) and relations.add_tied(
                row, changes, tie
            ):
                return

    def _as_sum_of_flows(self, row: int) -> None:
        if not self._relations.is_free(row):
            return
        is_expected = self._is_flow_driven(row) or words.TAX(self._labels[row])
        needed = LIKELY if is_expected else CONVINCING + MAX_PERIOD_ODDS
        for terms, _ in self._best_sums(row, self._flows):
            rolled = self._roll_forward(row, terms | self._idle_flows(row, terms))
            tie = self._figures.tie(row, rolled)
            holds = tie.holds(needed) and tie.unbroken >= min(tie.periods, WINDOW)
            if holds and self._is_new(row, rolled) and self._relations.add_tied(row, rolled, tie):
                return

    def _net_cash_flow(self) -> None:
        """Define net cash flow as the sum of the three cash flow subtotals above it.

        These are normally operating, investing and financing. They must roughly add up to it, and
        any material difference gets a line of its own.
        """
        flows = [row for row in self._flows if words.CASH_FLOW(self._labels[row])]
        for row in (row for row in flows if words.NET(self._labels[row])):
            totals = [other for other in flows if other < row and other in self._relations.sums]
            terms = dict.fromkeys(totals[-3:], 1)
            moves = np.nan_to_num(self._moves[[row, *terms], -WINDOW:])
            is_near = (
                np.abs(moves[0] - moves[1:].sum(axis=0)).sum()
                < MAX_UNEXPLAINED * np.abs(moves[0]).sum()
            )
            if len(terms) == 3 and is_near and self._relations.is_free(row):
                self._add_with_remainder(row, Sum(self._roll_forward(row, terms).terms[1:]))

    def _by_name(self, rows: list[int], role: Role) -> None:
        """Link one of the balances in `rows` to the flows whose names suit `role`.

        The balance whose movements those flows explain best is chosen. Nothing is done if any of
        the balances already has a formula that depends on a flow.
        """
        if any(self._moves_by_flows(row) for row in rows):
            return
        flows = [row for row in self._flows if _FLOWS_OF[role](self._labels[row])]
        is_equity = role == "retained_earnings"
        guesses = [
            (left * (1 + len(terms) / 2), left, row, terms)
            for row in filter(self._relations.is_free, rows)
            for terms, left in self._best_sums(row, flows)
            if not is_equity or any(map(_is_earned, self._added_names(terms)))
            if role != "cash" or min(terms.values()) > 0
        ]
        # Retained earnings move with profit by definition, so any improvement in fit is enough.
        most = 1.0 if is_equity else MAX_UNEXPLAINED
        for _, left, row, terms in sorted(guesses, key=lambda guess: guess[0]):
            if left < most and self._add_with_remainder(
                row, self._roll_forward(row, terms | self._idle_flows(row, terms))
            ):
                return

    def _add_with_remainder(self, row: int, rolled: Sum) -> bool:
        tie = self._figures.tie(row, rolled)
        misses = np.nan_to_num(self._figures.misses(row, rolled)[-WINDOW:])
        # For cash, the median ignores occasional errors. For other balances, the mean is used so
        # that a once-a-year flow, such as a dividend, still counts.
        miss = np.median(misses) if self._roles[row] == "cash" else misses.mean()
        # Retained earnings get a line for their unexplained movement however small it is. Without
        # one, share capital might be chosen to absorb the difference in the balance sheet.
        slight = 0.0 if self._roles[row] == "retained_earnings" else MIN_REMAINDER
        if miss <= slight * self._figures.sizes[row] or not tie.breaks:
            return self._relations.add_tied(row, rolled, tie)
        remainder = remainder_of(self._figures.names[row])
        whole = Sum((*rolled.terms, (1, Reference(remainder))))
        reason = f"these flows explain most of it, and '{remainder}' holds the rest"
        return self._relations.add(row, Relation(whole, reason, "likely", remainder=remainder))

    def _close_the_year(self) -> None:
        """Find a year-to-date profit line that is transferred to retained earnings each year.

        If there is one, give both lines formulas that make this transfer.
        """
        calendar, figures = self._calendar, self._figures
        free = [row for row in self._balances if self._relations.is_free(row)]
        retained = [row for row in free if words.EQUITY(self._labels[row])]
        for phase in range(calendar.season if calendar.season > 1 else 0):
            opens = np.array(figures.periods[1:]) % calendar.season == phase
            for row in retained if opens.any() else ():
                for year in (other for other in retained if other != row):
                    closed = np.where(opens, figures.values[year, :-1], 0.0)
                    fits = np.abs(self._moves[row] - closed) <= 2 * figures.units[row] + 1e-6
                    if closed.any() and fits[opens].all() and fits[~opens].mean() > 0.5:
                        self._add_closing(row, year, falls_due(calendar.season, phase), opens)
                        return

    def _add_closing(self, row: int, year: int, opens: Expression, opening: Floats) -> None:
        before, nil = Previous(self._line(year)), Number(0.0)
        closed = Sum((*self._roll_forward(row, {}).terms, (1, Call("if", (opens, before, nil)))))
        reason = f"'{self._labels[year]}' closes to it as each year opens"
        remainder = (
            remainder_of(self._figures.names[row]) if self._figures.tie(row, closed).breaks else ""
        )
        closed = Sum((*closed.terms, (1, Reference(remainder)))) if remainder else closed
        self._relations.add(row, Relation(closed, reason, "likely", remainder=remainder))
        self._moves[year] += np.where(opening, self._figures.values[year, :-1], 0.0)
        so_far = 1, Call("if", (opens, nil, before))
        for terms, _ in self._best_sums(year, self._flows):
            to_date = Sum((so_far, *((sign, self._line(flow)) for flow, sign in terms.items())))
            tie = self._figures.tie(year, to_date)
            if tie.holds(LIKELY) and self._relations.add_tied(year, to_date, tie):
                return
        earned = f"{self._figures.names[year]}: each {self._calendar.noun}"
        to_date, reason = Sum((so_far, (1, Reference(earned)))), "it starts afresh each year"
        self._relations.add(year, Relation(to_date, reason, "likely", remainder=earned))

    def _best_sums(self, row: int, among: Sequence[int]) -> Iterator[tuple[Signs, float]]:
        """Yield the signed sums of 1, 2, ... rows that best explain the movements of `row`.

        Each sum comes with the share of those movements that it leaves unexplained.
        """
        columns = np.flatnonzero(~np.isnan(self._moves[row]))[-WINDOW:]
        if len(columns) < MIN_PERIODS:
            return
        moves = self._moves[:, columns]
        rows = [r for r in among if np.isnan(moves[r]).mean() < 0.5 and np.nansum(abs(moves[r]))]
        if not rows or not moves[row].any():
            return
        signed = np.nan_to_num(np.concatenate([moves[rows], -moves[rows]]))
        beam: list[tuple[Signs, Floats]] = [({}, moves[row])]
        for _ in range(min(MOST_TERMS, len(rows), len(columns) - 3)):
            lefts = np.array([left for _, left in beam])[:, None] - signed
            # Prefer a residual that is small and, above all, steady.
            misses = np.abs(lefts).mean(axis=2) + 2 * lefts.std(axis=2)
            grown: dict[frozenset[tuple[int, int]], tuple[Signs, Floats]] = {}
            for best in np.argsort(misses, axis=None, kind="stable")[: 4 * BEAM].tolist():
                old, new = divmod(best, len(signed))
                if (other := rows[new % len(rows)]) not in beam[old][0]:
                    terms = beam[old][0] | {other: 1 if new < len(rows) else -1}
                    grown.setdefault(frozenset(terms.items()), (terms, lefts[old, new]))
            if not (beam := list(grown.values())[:BEAM]):
                return
            yield beam[0][0], float(np.abs(beam[0][1]).mean() / np.abs(moves[row]).mean())

    def _line(self, row: int) -> Reference:
        return Reference(self._figures.names[row])

    def _roll_forward(self, row: int, terms: Signs) -> Sum:
        flows = ((terms[flow], self._line(flow)) for flow in sorted(terms))
        return Sum(((1, Previous(self._line(row))), *flows))

    def _change(self, row: int) -> Sum:
        line = self._line(row)
        return Sum(((1, line), (-1, Previous(line))))

    def _idle_flows(self, row: int, terms: Signs) -> Signs:
        """The flows, with signs, that should move the balance `row` but have lately been zero.

        The figures cannot reveal such flows, so they are found by name: drawdowns and repayments
        for debt, and dividends for retained earnings.
        """
        has_profit = any(map(_is_earned, self._added_names(terms)))
        is_earnings = has_profit and words.EQUITY(self._labels[row])
        parts = {part: n for each in self._relations.sums.values() for part, n in each.items()}

        def belongs(name: str) -> bool:
            is_borrowing = self._roles[row] == "debt" and words.DEBT(name) and _BORROWING(name)
            return is_borrowing or (is_earnings and _DIVIDEND(name))

        return {
            flow: parts[flow]
            for flow in self._flows
            if flow in parts and belongs(self._labels[flow])
            if not np.nansum(np.abs(self._moves[flow, -WINDOW:]))
        }

    def _changes_sign(self, row: int) -> bool:
        moves = self._moves[row]
        return bool((moves > 0).any() and (moves < 0).any()) and not self._is_flow_driven(row)

    def _is_new(self, row: int, rolled: Sum) -> bool:
        gap = Sum((*rolled.terms, (-1, self._line(row))))
        return not is_implied(self._relations, gap)

    def _moves_by_flows(self, row: int) -> bool:
        behind = self._relations.upstream(self._line(row))
        flows = {self._figures.names[flow] for flow in self._flows}
        return any(name in flows for part in behind for name, _ in references(part))

    def _added_names(self, terms: Signs) -> list[str]:
        return [self._labels[row] for row, sign in terms.items() if sign > 0]

    def _is_flow_driven(self, row: int) -> bool:
        """Whether a row's role or name suggests cash, fixed assets, debt or equity.

        Such a balance is normally calculated from its flows.
        """
        named = (words.CASH, words.FIXED_ASSETS, words.DEBT, words.RETAINED, words.EQUITY)
        return self._roles[row] in _FLOWS_OF or any(test(self._labels[row]) for test in named)
