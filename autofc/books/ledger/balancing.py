"""Link a ledger's balance sheet to its P&L, so that the forecast balance sheet balances.

Profit is added to equity, and cash is the balancing figure.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.books.discovery.links import remainder_of
from autofc.books.graph import Derived, text_of
from autofc.books.ledger.accounts import Cell, LedgerAccount
from autofc.books.ledger.notices import PENNIES
from autofc.formulas.expression import Call, Number, Previous, Reference, Sum, falls_due, sum_of
from autofc.periods import Calendar
from autofc.proposals import Proposal
from autofc.series import JOIN, Series

UNCLOSED = "Profit not yet closed"
# A difference smaller than this share of the largest balance is treated as rounding error.
ROUNDING = 1e-6


class Balancing(NamedTuple):
    """How the balance sheet of one entity follows from its P&L."""

    earnings: Cell  # the equity account that receives the profit
    # Whether autofc added the `earnings` account, because the ledger closes its profit only yearly.
    is_added: bool
    cash: Cell
    others: list[Cell]  # the balance sheet accounts other than `earnings` and `cash`
    remainder: Series | None  # movements in `earnings` other than the profit
    closed_to: list[str]  # the equity accounts that past years' profits were closed to
    retained: Cell | None  # the equity account that future years' profits are closed to
    drawings: Series | None  # movements in `retained` other than the year-end closing
    # True if the balance sheet balances only for the whole group, and not for each entity.
    is_whole: bool = False

    @property
    def names(self) -> list[str]:
        """The names of all the series in the entity's balance sheet."""
        return [cell.name for cell in (self.cash, self.earnings, *self.others)]

    def lines(self, profit: str, profit_debit: int) -> dict[str, Derived]:
        name, debit = self.earnings.name, self.earnings.account.debit
        terms = (1, Previous(Reference(name))), (debit * profit_debit, Reference(profit))
        rest = self.remainder.name if self.remainder else ""
        rolled = Sum((*terms, *([(1, Reference(rest))] if rest else [])))
        others = sorted(self.others, key=lambda cell: (cell.account.type == "asset", cell.name))
        side = -self.cash.account.debit
        left = sum_of({cell.name: side * cell.account.debit for cell in (self.earnings, *others)})
        what = "the assets and the claims on them"
        return {
            name: Derived(rolled, text_of(rolled), "balance", is_found=True, remainder=rest),
            self.cash.name: Derived(left, text_of(left), "balance", is_found=True, balances=what),
        }

    def closing(self, calendar: Calendar) -> tuple[int, int]:
        """Return when the closing entry is posted, as (delay, phase).

        The delay counts periods after year end. The phase is the entry's period number modulo the
        periods in a year.
        """
        opening, delay = calendar.periods_of_year(2000).start, 1
        if self.remainder and self.remainder.values.any():
            largest = self.remainder.start + int(np.abs(self.remainder.values).argmax())
            last = calendar.period_of(self.earnings.read.calendar.last_month(largest))
            delay = (last + 1 - opening) % calendar.season
        return delay, (opening + delay - 1) % calendar.season

    def closing_lines(
        self, profit: str, profit_debit: int, calendar: Calendar
    ) -> dict[str, Derived]:
        """Formulas that close each year's profit to retained earnings, keyed by line name.

        The closing entry is posted as long after the year end as it was in the ledger's history.
        """
        if not (self.retained and self.remainder):
            return {}
        unclosed, transfer = Reference(self.earnings.name), self.remainder.name
        debit, (delay, phase) = self.earnings.account.debit, self.closing(calendar)
        due = ((-1, Previous(unclosed, delay or 1)), (-debit * profit_debit, Reference(profit)))
        when = falls_due(calendar.season, phase)
        closing = Call("if", (when, Sum(due[:1] if delay else due), Number(0.0)))
        name, rest = self.retained.name, self.drawings.name if self.drawings else ""
        moves = {transfer: -debit * self.retained.account.debit} | ({rest: 1} if rest else {})
        rolled = Sum(((1, Previous(Reference(name))), *sum_of(moves).terms))
        return {
            transfer: Derived(
                closing, text_of(closing), "flow", is_found=True, is_forecast_only=True
            ),
            name: Derived(rolled, text_of(rolled), "balance", is_found=True, remainder=rest),
        }


def balancing_of(cells: list[Cell], periods: range) -> Balancing | None:
    """Find the cash and equity accounts that link these accounts' balance sheet to their P&L.

    Returns None if there are no such accounts, or if past profits do not reconcile with equity.
    """
    sheet = [cell for cell in cells if cell.account.kind == "balance"]
    flows = [cell for cell in cells if cell.account.part]
    assets = (cell for cell in sheet if cell.account.type == "asset")
    banks = [
        cell
        for cell in assets
        if cell.account.role_claim and cell.account.role_claim.value == "cash"
    ]
    if not (banks and flows and len(periods) > 2):
        return None
    cash = max(banks, key=lambda cell: np.abs(np.diff(cell.debits(periods))).sum())
    if any(issue.what == "typo" for issue in cash.read.issues):
        return None  # Making cash the balancing figure would hide the mistyped amount.
    is_known = ~np.isnan(cash.read.series.at(periods))
    has_moved = is_known[1:] & is_known[:-1]
    balances = np.array([cell.debits(periods) for cell in sheet])
    room, gap = ROUNDING * np.abs(balances).max() + 0.02, balances.sum(axis=0)
    loss = np.sum([cell.debits(periods) for cell in flows], axis=0)[1:]
    equity = [cell for cell in sheet if cell.account.type == "equity"]
    if is_added := bool(np.abs(gap).max() > room):
        earnings = _unclosed(cash, equity, np.where(is_known, -gap, np.nan), periods)
    elif equity:
        earnings = min(equity, key=lambda c: np.abs(np.diff(c.debits(periods)) - loss).sum())
    else:
        return None
    left = (np.diff(earnings.debits(periods)) - loss) * has_moved
    if np.mean(np.abs(left) > room) > 0.5 and np.abs(left).sum() > np.abs(loss).sum():
        return None
    left[np.abs(left) <= room] = 0.0
    closed_to = [c for c in equity if is_added and np.diff(c.debits(periods))[left != 0].any()]
    named = (
        c
        for c in equity
        if c.account.role_claim and c.account.role_claim.value == "retained_earnings"
    )
    moves = {c.name: np.diff(c.debits(periods)) * has_moved + left for c in equity}
    takers = closed_to or list(named) * is_added
    retained = min(takers, key=lambda cell: np.abs(moves[cell.name]).sum(), default=None)

    def other_movements(cell: Cell, debits: Floats) -> Series:
        return Series(remainder_of(cell.name), periods[1], cell.account.debit * debits.round(6))

    rest = other_movements(earnings, left) if left.any() or retained else None
    has_drawings = retained and np.abs(moves[retained.name]).max() > room
    drawings = (
        other_movements(retained, moves[retained.name]) if retained and has_drawings else None
    )
    others = [cell for cell in sheet if cell is not cash and cell is not earnings]
    names = [cell.name for cell in closed_to]
    return Balancing(earnings, is_added, cash, others, rest, names, retained, drawings)


def _unclosed(cash: Cell, equity: list[Cell], debits: Floats, periods: range) -> Cell:
    """Create an equity account for the profit that has not yet been closed to equity.

    Its figures, `debits`, are the amounts needed to make the balance sheet balance.
    """
    debit = equity[0].account.debit if equity else -1
    reason = "it is the profit that has not yet been closed to equity"
    account = LedgerAccount(UNCLOSED, Proposal("", "type", "equity", "Equity", reason), debit)
    name = JOIN.join([*(member for _, member in cash.facts.members), UNCLOSED])
    line = replace(cash.read, name=name, keys={}, issues=(), former_name="")
    read = line.with_figures(periods.start, debit * debits.round(6), otherwise=None, balances=None)
    return Cell(read, account, cash.facts._replace(code="9" * 20))


def transfers_of_profit(cells: list[Cell], periods: range) -> dict[str, Derived]:
    """Return a formula for each account of unknown type whose figures always equal the profit.

    Such an account records the transfer of profit, so its formula is the sum of the P&L accounts.
    """
    found = {}
    for cell in (cell for cell in cells if not cell.account.type_claim):
        flows = [c for c in cells if c.account.part and c.facts.members == cell.facts.members]
        loss = np.sum([c.debits(periods) for c in flows], axis=0)
        values = np.nan_to_num(cell.read.series.at(periods))
        for sign in (1, -1) if flows and values.any() else ():
            if np.abs(values - sign * loss).max() < PENNIES:
                total = sum_of({c.name: sign * c.account.debit for c in flows})
                found[cell.name] = Derived(total, text_of(total), "flow", is_found=True)
    return found
