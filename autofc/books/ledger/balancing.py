"""Tie a ledger's balance sheet to its P&L: profit goes to equity, and cash balances the sheet."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.books.discovery.links import remainder_of
from autofc.books.graph import Derived, text_of
from autofc.books.ledger.accounts import Cell, LedgerAccount
from autofc.formulas.expression import Previous, Reference, Sum, sum_of
from autofc.proposals import Proposal
from autofc.series import JOIN, Series

UNCLOSED = "Profit not yet closed"
ROUNDING = 1e-6  # A gap under this share of the largest balance is nil.


class Balancing(NamedTuple):
    """How the balance sheet of one entity follows from its P&L."""

    earnings: Cell  # This is the equity that takes the profit.
    is_added: bool  # The ledger has no such account, since it closes its profit once a year.
    cash: Cell
    others: list[Cell]  # These are the rest of the balance sheet.
    remainder: Series | None  # This is what else has moved the earnings.
    closed_to: list[str]  # The year's profit is closed to these accounts.
    is_whole: bool = False  # Only the whole balances, and not each member of the first dimension.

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


def balancing_of(cells: list[Cell], periods: range) -> Balancing | None:
    """None unless the cells hold a P&L, cash and other balances, and they tie to each other."""
    sheet = [cell for cell in cells if cell.account.kind == "balance"]
    flows = [cell for cell in cells if cell.account.part]
    assets = (cell for cell in sheet if cell.account.type == "asset")
    banks = [cell for cell in assets if cell.account.cast and cell.account.cast.value == "cash"]
    if not (banks and flows and len(periods) > 2):
        return None
    cash = max(banks, key=lambda cell: np.abs(np.diff(cell.debits(periods))).sum())
    balances = np.array([cell.debits(periods) for cell in sheet])
    room, gap = ROUNDING * np.abs(balances).max() + 0.02, balances.sum(axis=0)
    loss = np.sum([cell.debits(periods) for cell in flows], axis=0)[1:]
    equity = [cell for cell in sheet if cell.account.type == "equity"]
    if is_added := bool(np.abs(gap).max() > room):
        earnings = _unclosed(cash, equity, -gap, periods)
    elif equity:
        earnings = min(equity, key=lambda c: np.abs(np.diff(c.debits(periods)) - loss).sum())
    else:
        return None
    left = np.diff(earnings.debits(periods)) - loss
    if np.mean(np.abs(left) > room) > 0.5 and np.abs(left).sum() > np.abs(loss).sum():
        return None
    rest = Series(remainder_of(earnings.name), periods[1], earnings.account.debit * left.round(6))
    is_closing = np.abs(left) > room
    closed_to = [
        c.name for c in equity if is_added and np.diff(c.debits(periods))[is_closing].any()
    ]
    others = [cell for cell in sheet if cell is not cash and cell is not earnings]
    return Balancing(
        earnings, is_added, cash, others, rest if is_closing.any() else None, closed_to
    )


def _unclosed(cash: Cell, equity: list[Cell], debits: Floats, periods: range) -> Cell:
    """The line of equity by which the balance accounts fall short of balancing."""
    debit = equity[0].account.debit if equity else -1
    reason = "it is what the P&L accounts have yet to close to equity"
    account = LedgerAccount(UNCLOSED, Proposal("", "type", "equity", "Equity", reason), debit)
    name = JOIN.join([*(member for _, member in cash.facts.members), UNCLOSED])
    line = replace(cash.read, name=name, keys={}, issues=(), former_name="")
    read = line.with_figures(periods.start, debit * debits.round(6), otherwise=None, balances=None)
    return Cell(read, account, cash.facts._replace(code="9" * 20))
