"""Translate a group's foreign entities into the reporting currency, following IAS 21."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.books.currencies import rate_for, rates_over, translated
from autofc.books.graph import Derived, Translated, rate_name, text_of
from autofc.books.ledger.accounts import Cell, LedgerAccount
from autofc.books.ledger.balancing import Balancing
from autofc.formulas.expression import (
    Call,
    Expression,
    Number,
    Previous,
    Product,
    Reference,
    Sum,
    falls_due,
    sum_of,
)
from autofc.proposals import Proposal
from autofc.reading.dataset import Dataset
from autofc.series import JOIN

RESERVE = "Translation reserve"


class TranslatedCell(NamedTuple):
    cell: Cell
    line: Derived


def translated_cells(
    local: list[Cell], ties: list[Balancing], dataset: Dataset, periods: range
) -> Iterator[TranslatedCell]:
    """Yield foreign entities' accounts in the reporting currency, and their translation reserves.

    Each `Cell` in `local` is one account's series in its entity's own currency. `ties` says how
    each entity's balance sheet follows from its P&L.
    """
    entities = defaultdict(list)
    for cell in local:
        entities[cell.facts.members[0]].append(cell)
    for member, cells in entities.items():
        tie = next((each for each in ties if each.cash.facts.members[0] == member), None)
        yield from _Entity(cells, tie, dataset, periods).cells()


def in_reporting_currency(member: str, dataset: Dataset) -> str:
    return f"{member} ({dataset.currency})"


class _Entity:
    """Translates one foreign entity's accounts. Equity stays at historical exchange rates."""

    def __init__(
        self, cells: list[Cell], tie: Balancing | None, dataset: Dataset, periods: range
    ) -> None:
        self._cells, self._dataset, self._periods = cells, dataset, periods
        self._code, self._calendar = cells[0].read.currency, cells[0].read.calendar
        self._rates = rates_over(dataset.rates, self._code, self._calendar, periods)
        self._average = Reference(rate_name(self._code, "average"))
        self._tie = tie if tie and tie.retained and tie.remainder else None

    def cells(self) -> Iterator[TranslatedCell]:
        equity = [cell for cell in self._cells if cell.account.type == "equity"]
        for cell in self._cells:
            if cell.account.type == "equity":
                yield TranslatedCell(
                    self._copy(cell, self._at_cost(cell)), self._roll_forward(cell)
                )
                continue
            rates = self._rates[rate_for(cell.account.kind)]
            copy = self._copy(cell, cell.read.series.at(self._periods) * rates)
            yield TranslatedCell(copy, translated(cell.name, self._code, cell.account.kind))
        if equity:
            yield self._reserve(equity)

    def _name(self, cell: Cell, label: str = "") -> str:
        first, *others = (member for _, member in cell.facts.members)
        member = in_reporting_currency(first, self._dataset)
        return JOIN.join([member, *others, label or cell.account.label])

    def _copy(self, cell: Cell, values: Floats, label: str = "") -> Cell:
        (dimension, member), *others = cell.facts.members
        members = (dimension, in_reporting_currency(member, self._dataset)), *others
        line = replace(
            cell.read, name=self._name(cell, label), keys={}, issues=(), former_name="",
            currency=self._dataset.currency,
        )  # fmt: skip
        read = line.with_figures(self._periods.start, values, otherwise=None, balances=None)
        return Cell(read, cell.account, cell.facts._replace(members=members))

    def _at_cost(self, cell: Cell) -> Floats:
        """An equity account's balances, translating each movement at its period's average rate."""
        values = self._by_movements(cell)
        if not (share := self._share_of_closing(cell)):
            return values
        assert self._tie and self._tie.remainder
        earnings, average = self._tie.earnings, self._rates["average"]
        delay, phase = self._tie.closing(self._calendar)
        local, unclosed = earnings.read.series.at(self._periods), self._by_movements(earnings)
        is_closed = np.nan_to_num(self._tie.remainder.at(self._periods)) != 0
        is_closed &= np.array(self._periods) % self._calendar.season == phase
        for at in np.flatnonzero(is_closed).tolist():
            before = max(at - max(delay, 1), 0)
            gap = np.nan_to_num(local[before] * average[at] - unclosed[before])
            unclosed[at:] += gap
            values[at:] += share * gap
        return values

    def _by_movements(self, cell: Cell) -> Floats:
        values = cell.read.series.at(self._periods)
        known = ~np.isnan(values)
        values[known] = (
            np.diff(values[known], prepend=0.0) * self._rates["average"][known]
        ).cumsum()
        return values

    def _share_of_closing(self, cell: Cell) -> int:
        """The sign (1 or −1) with which this account takes the year-end exchange difference, or 0.

        The year's profit must move to retained earnings at the rates at which it was earned, not at
        the rate when the closing entry is posted. The difference between the two adjusts only the
        account for the current year's profit, and retained earnings.
        """
        if not (tie := self._tie):
            return 0
        side = tie.earnings.account.debit * cell.account.debit
        return 1 if cell is tie.earnings else -side if cell is tie.retained else 0

    def _roll_forward(self, cell: Cell) -> Derived:
        local, calendar = Reference(cell.name), self._dataset.calendar
        moved = self._at_average(Sum(((1, local), (-1, Previous(local)))))
        terms = [(1, Previous(Reference(self._name(cell)))), (1, moved)]
        if self._tie and (share := self._share_of_closing(cell)):
            earnings, (delay, phase) = self._tie.earnings, self._tie.closing(calendar)
            names = earnings.name, self._name(earnings)
            due, carried = (Previous(Reference(name), max(delay, 1)) for name in names)
            gap = Sum(((1, self._at_average(due)), (-1, carried)))
            terms.append((share, Call("if", (falls_due(calendar.season, phase), gap, Number(0.0)))))
        rolled, translates = (
            Sum(tuple(terms)),
            Translated(cell.name, self._code, self._average.name),
        )
        return Derived(
            rolled,
            text_of(rolled),
            "balance",
            is_found=True,
            is_forecast_only=True,
            translates=translates,
        )

    def _at_average(self, amount: Expression) -> Expression:
        return Product(((1, amount), (1, self._average)))

    def _reserve(self, equity: list[Cell]) -> TranslatedCell:
        """The translation reserve: equity at the closing rate, less equity at historical rates."""
        debit, closing = equity[0].account.debit, Reference(rate_name(self._code, "closing"))
        local = sum_of({cell.name: debit * cell.account.debit for cell in equity})
        at_cost = ((-debit * c.account.debit, Reference(self._name(c))) for c in equity)
        formula = Sum(((1, Product(((1, local), (1, closing)))), *at_cost))
        type_claim = Proposal("", "type", "equity", "Equity", "it holds translation differences")
        copy = self._copy(equity[0], np.zeros(len(self._periods)), RESERVE)
        cell = Cell(
            copy.read, LedgerAccount(RESERVE, type_claim, debit), copy.facts._replace(code="9" * 21)
        )
        return TranslatedCell(cell, Derived(formula, text_of(formula), "balance", is_found=True))
