"""Build financial statements from a ledger, for the group and for each entity, department, etc.

A `Cell` is one account's series for one combination of dimension values, such as Rent for UK and
Marketing. This module defines the totals that add the cells up into the rows of the statements.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from autofc.accounting import claim_of
from autofc.books.currencies import foreign_currencies, rate_lines, require_rates, translated
from autofc.books.discovery.kinds import LEDGER
from autofc.books.discovery.links import as_remainder
from autofc.books.discovery.roles import proposed_role
from autofc.books.draft import Draft
from autofc.books.graph import Derived, sum_text
from autofc.books.histories import aggregate
from autofc.books.ledger.accounts import (
    Cell,
    LedgerAccount,
    Members,
    accounts_of,
    cells_of,
    periods_of,
)
from autofc.books.ledger.balancing import Balancing, balancing_of, transfers_of_profit
from autofc.books.ledger.eliminations import DIFFERENCE, eliminated_accounts, matching_side
from autofc.books.ledger.notices import ledger_notices, mismatches
from autofc.books.ledger.outline import Outline, OutlineRow
from autofc.books.ledger.scopes import Scope, entity_scopes, scopes_of
from autofc.books.ledger.translation import TranslatedCell, in_reporting_currency, translated_cells
from autofc.books.lines import LineId
from autofc.books.rows import GROUP, LayoutRow, Ledger, Statement
from autofc.config.series_list import choose_series
from autofc.errors import ConfigError, listing
from autofc.formulas.expression import sum_of
from autofc.proposals import BOOKS, Proposal
from autofc.reading.contents import Chart
from autofc.reading.ledgers.trial_balances import reported
from autofc.series import Kind

FEWEST_ACCOUNTS = 3  # Without a chart of accounts, statements need this many P&L accounts.
# At most this many totals, starting from the group's, get a forecast of their own that is then
# reconciled with their parts. Every other total is just the sum of its parts' forecasts.
MOST_RECONCILED = 400
ELIMINATED = "Eliminated in the group"
_KINDS: tuple[Kind, ...] = ("flow", "balance")


def statement_lines(draft: Draft) -> Iterator[Proposal]:
    """Propose the totals of a ledger's statements, and the warnings about the ledger."""
    config, dataset, is_stated = draft.config, draft.dataset, draft.brief.is_a_ledger
    if not (cells := cells_of(draft)):
        if config.eliminate:
            raise ConfigError("`eliminate` is for a ledger. Name its `account` under `input`.")
        return
    periods, calendar = periods_of([cell.read for cell in cells]), cells[0].read.calendar
    eliminated = eliminated_accounts(config, cells)
    transfers = transfers_of_profit(cells, periods)
    yield from map(_notice, ledger_notices(cells, transfers, dataset.chart, periods, calendar))
    if not (is_stated or (not config.totals and _needs_statements(cells, dataset.chart))):
        return
    chosen = choose_series(config, dataset.series)
    kept = [cell for cell in cells if cell.name in chosen]
    if left_out := [f"'{cell.name}'" for cell in cells if cell.name not in chosen]:
        if not (kept and (is_stated or dataset.chart)):
            return  # A profit calculated from only some of the accounts would mislead.
        yield _notice(
            f"The totals lack {listing(left_out)}, which `series` or `exclude` leaves out."
        )
    is_whole = not left_out and calendar.season >= dataset.calendar.season
    foreign = foreign_currencies((cell.read for cell in kept), dataset.currency)
    yield from _rates(kept, foreign, draft)
    ties = _balancings(kept, periods, bool(foreign)) if is_whole else []
    added = [tie.earnings for tie in ties if tie.is_added]
    yield from (proposal for cell in added for proposal in cell.proposals())
    for name, line in transfers.items() if is_whole else ():
        reason = "it is the other side of the profit's transfer to equity"
        yield Proposal(name, "definition", line, f"= {line.text}", reason)
    local = [cell for cell in kept + added if cell.read.currency in foreign]
    copies = list(translated_cells(local, ties, dataset, periods))
    yield from (Proposal(c.name, "figures", c.read) for c, line in copies if line.is_forecast_only)
    at_home = [cell for cell in kept + added if cell.read.currency not in foreign]
    yield from _StatementBuilder(at_home, local, copies, eliminated, draft, periods).proposals(ties)


def _rates(cells: list[Cell], foreign: list[str], draft: Draft) -> Iterator[Proposal]:
    if foreign:
        require_rates([cell.read for cell in cells], draft)
    for code in foreign:
        held = [cell for cell in cells if cell.read.currency == code]
        has_balances = any(cell.account.kind == "balance" for cell in held)
        yield from rate_lines(draft, code, [cell.read for cell in held], has_balances)


def _notice(text: str) -> Proposal:
    return Proposal(text, "notice", text)


def _needs_statements(cells: list[Cell], chart: Chart | None) -> bool:
    """Whether the ledger has a chart of accounts, dimensions, or a P&L whose types are known."""
    accounts = list(accounts_of(cells))
    types = [account.type for account in accounts]
    is_typed = "unknown" not in types and {"income", "expense"} <= set(types)
    is_enough = types.count("income") + types.count("expense") >= FEWEST_ACCOUNTS
    return bool(chart or cells[0].facts.members or (is_typed and is_enough))


def _balancings(cells: list[Cell], periods: range, is_translated: bool) -> list[Balancing]:
    """Work out how each entity's balance sheet follows from its P&L.

    If some entity does not balance by itself, the group is tried as a whole, unless currencies are
    translated. Each entity is tested only up to its last reported period, so that figures which
    have not arrived yet do not look like zero balances.
    """
    entities, spans = defaultdict(list), {}
    for cell, is_reported in zip(cells, reported([c.read for c in cells], periods), strict=True):
        entities[cell.facts.members[:1]].append(cell)
        spans[cell.facts.members[:1]] = periods[: np.flatnonzero(is_reported).max(initial=-1) + 1]
    ties = list(map(balancing_of, entities.values(), spans.values()))
    if len(ties) > 1 and not (all(ties) or is_translated):
        whole = balancing_of(cells, min(spans.values(), key=len))
        return [whole._replace(is_whole=True)] if whole else []
    return [tie for tie in ties if tie]


class _StatementBuilder:
    """Builds the lines of the statements for each scope: the group, an entity and so on."""

    def __init__(
        self,
        at_home: list[Cell],
        local: list[Cell],
        copies: list[TranslatedCell],
        eliminated: Collection[str],
        draft: Draft,
        periods: range,
    ) -> None:
        """Lay out the statements' rows, and list the parts of the group that get statements.

        `at_home` has the series that are in the reporting currency, and `local` those in a foreign
        one. `copies` has the translations of `local`. Group totals add up `at_home` and `copies`.
        """
        group = at_home + [copy.cell for copy in copies]
        self._cells, self._eliminated, self._draft = group + local, eliminated, draft
        self._derived = {cell.name: line for cell, line in copies}
        self._intercompany = [cell for cell in group if cell.account.label in eliminated]
        self._matched = {
            kind: matching_side(self._intercompany, kind, set(self._derived), periods)
            for kind in _KINDS
        }
        self._periods, accounts = periods, list(accounts_of(self._cells))
        self._outline = Outline(accounts + [DIFFERENCE] * bool(self._unmatched_balances))
        totals = sum(bool(row.terms) for row in self._outline.rows.values())
        self._local_scopes = entity_scopes(local, eliminated, totals)
        self._scopes = self._local_scopes + scopes_of(group, eliminated, totals)
        # The account of each line, by name. It starts with the ledger's own series, and
        # `_add_total` adds an entry for each total.
        self._accounts = {cell.name: cell.account for cell in self._cells}
        self._ledger = Ledger(draft.ledger.lines | dict.fromkeys(self._accounts, False))
        self._ids = {cell.name: cell.id for cell in self._cells}
        # `_rows[members][row]` names the line that fills a statement row for one part of the group.
        self._rows: dict[Members, dict[str, str]] = {}

    @property
    def _unmatched_balances(self) -> list[str]:
        balances = (cell.name for cell in self._intercompany if cell.account.kind == "balance")
        return [] if self._matched["balance"] else list(balances)

    def proposals(self, ties: list[Balancing]) -> Iterator[Proposal]:
        calendar, is_translated = self._cells[0].read.calendar, bool(self._local_scopes)
        yield from map(
            _notice, mismatches(self._intercompany, is_translated, self._periods, calendar)
        )
        for scope in self._scopes:
            self._add_scope(scope)
        self._add_breakdowns()
        self._add_translations()
        for tie in ties:
            yield from self._balancing_proposals(tie)
        for scope in (scope for scope in self._scopes[::-1] if len(scope.members) < 2):
            self._show(scope)
        self._add_eliminations()
        self._derived |= self._matched["flow"] | self._matched["balance"]
        sections = {term: row.name for row in self._outline.rows.values() for term in row.terms}
        for cell in self._cells:
            label = cell.account.label
            self._ledger.cells[cell.name] = sections.get(label, ""), label in self._eliminated
            if cell.facts.members:
                self._ledger.accounts[cell.name] = self._rows[()].get(label, _eliminated(label))
        yield from self._headline()
        yield from self._definitions()
        for name, account in self._accounts.items():
            yield from account.proposals(self._ids[name])
        held = (cell for cell in self._cells if cell.account.kind == "balance")
        tied = {name for tie in ties if tie.cash.name in self._derived for name in tie.names}
        is_balanced = all(cell.name in tied or cell.name in self._derived for cell in held)
        yield Proposal(BOOKS, "ledger", replace(self._ledger, is_balanced=is_balanced), rank=1)

    def _headline(self) -> Iterator[Proposal]:
        """Propose which lines are the group's revenue and profit.

        Also propose each account's "leader": the revenue line whose overrides it may respond to.
        That is the revenue of the smallest part of the group that has both the account and revenue.
        """
        outline, whole = self._outline, self._rows[()]
        for at, scope in enumerate(self._scopes[::-1]):
            if revenue := self._rows[scope.members].get(outline.revenue or ""):
                yield from (Proposal(c.name, "leader", revenue, weight=at) for c in scope.cells)
                self._ledger.members[scope.label] = revenue
        profit = whole.get(outline.profit or "")
        yield Proposal(BOOKS, "revenue", whole.get(outline.revenue or ""))
        yield Proposal(BOOKS, "profit", profit)
        yield Proposal(BOOKS, "bottom_line", profit or whole.get(""))

    def _definitions(self) -> Iterator[Proposal]:
        """Propose the formula of each calculated line.

        If the config reconciles totals, the first `MOST_RECONCILED` of them, starting from the
        group's, are marked to get a forecast of their own that is reconciled with their parts.
        """
        derived, is_reconciled = self._derived, self._draft.config.reconciles_found_totals
        names = (n for scope in self._scopes[::-1] for n in self._rows[scope.members].values())
        names = (name for name in names if name not in self._ledger.translations)
        totals = [name for name in names if name in derived and not derived[name].stated_kind]
        widest = set(totals[: MOST_RECONCILED * is_reconciled])
        for name, line in derived.items():
            reason = "it is a total of the ledger"
            if line.stated_kind:
                reason = "it is translated" if line.translates else "the ledger's entries balance"
            line = replace(line, is_reconciled=name in widest)
            yield Proposal(
                name, "definition", line, f"= {line.text}", reason, "layout", sure="certain"
            )

    def _add_scope(self, scope: Scope) -> None:
        by_account, lines = defaultdict(list), dict[str, str]()
        for cell in scope.cells:
            by_account[cell.account.label].append(cell.name)
        if not scope.members:
            by_account[DIFFERENCE.label] = self._unmatched_balances
        for row in self._outline.rows.values():
            terms = [lines[term] for term in row.terms if term in lines] or by_account[row.name]
            is_a_cell = len(scope.members) == len(self._cells[0].facts.members)
            if len(terms) == 1 and is_a_cell and not (row.terms or row.name == DIFFERENCE.label):
                lines[row.name] = terms[0]
            elif terms:
                lines[row.name] = self._add_total(scope, row, terms)
        self._rows[scope.members] = lines

    def _add_total(self, scope: Scope, row: OutlineRow, terms: list[str]) -> str:
        name, accounts = scope.line(row.name), self._accounts
        if name in accounts:  # The ledger already has this line, so no total is needed.
            return name
        signs = {term: (accounts[term].debit * row.debit) or 1 for term in terms}
        self._derived[name] = Derived(sum_of(signs), sum_text(signs), is_found=True, is_nested=True)
        is_its_account = not row.terms and accounts[terms[0]].label == row.name
        accounts[name] = accounts[terms[0]] if is_its_account else _as_an_account(row)
        self._ids[name] = LineId(row.name, scope.members, name)
        self._ledger.lines[name] = bool(row.terms)
        return name

    def _add_breakdowns(self) -> None:
        """Record how each group line splits by entity, by department and so on.

        The splits let a budget that is given by entity, say, be added up to the group's budget.
        """
        by_dimension = defaultdict(list)
        in_the_group = self._scopes[len(self._local_scopes) :][::-1]
        for scope in (scope for scope in in_the_group if len(scope.members) == 1):
            by_dimension[scope.members[0][0]].append(self._rows[scope.members])
        for row, name in self._rows[()].items():
            # Skip the first dimension, the entity, if the row includes intercompany accounts. The
            # group eliminates those amounts, so the entities would not add up to it.
            groups = list(by_dimension.values())[self._holds_eliminated(row) :]
            sums = [[lines[row] for lines in group if row in lines] for group in groups]
            self._ledger.breakdowns[name] = sums

    def _add_translations(self) -> None:
        """Record, for each translated line or subtotal, its foreign-currency line and its rate."""
        pairs = {name: line.translates for name, line in self._derived.items() if line.translates}
        for scope in self._local_scopes:
            (dimension, member), *others = scope.members
            member = in_reporting_currency(member, self._draft.dataset)
            copies = self._rows.get(((dimension, member), *others), {})
            for row, name in self._rows[scope.members].items():
                line = translated(name, scope.cells[0].read.currency, self._accounts[name].kind)
                if row in copies and line.translates:
                    pairs.setdefault(copies[row], line.translates)
        self._ledger.translations.update(pairs)

    def _holds_eliminated(self, row: str) -> bool:
        return row in (*self._eliminated, DIFFERENCE.label) or any(
            map(self._holds_eliminated, self._outline.rows[row].terms)
        )

    def _balancing_proposals(self, tie: Balancing) -> Iterator[Proposal]:
        members = () if tie.is_whole else tie.cash.facts.members[:1]
        profit = self._rows[members].get(self._outline.profit or "")
        if not profit or (tie.is_whole and self._eliminated):
            return
        debit, calendar = self._accounts[profit].debit, self._draft.dataset.calendar
        self._derived |= tie.lines(profit, debit) | tie.closing_lines(profit, debit, calendar)
        yield from (Proposal(name, "hold", "level") for name in tie.closed_to)
        for rest, cell in ((tie.remainder, tie.earnings), (tie.drawings, tie.retained)):
            if rest and cell:
                yield from as_remainder(
                    aggregate(rest, cell.read.calendar, calendar, "flow"), cell.name
                )
                is_rare = cell is tie.earnings or np.count_nonzero(rest.values) < 2
                yield Proposal(rest.name, "hold", "nil" if tie.is_added and is_rare else "")

    def _show(self, scope: Scope) -> None:
        lines, rows = self._rows[scope.members], self._outline.rows
        # Collapsing a subtotal in a report hides the rows that it adds up. Profit rows are left
        # out of `parents`, so that they cannot be collapsed.
        folding = (row for row in rows.values() if row.part or row.type != "income")
        parents = {term: row.name for row in folding for term in row.terms}

        def ancestors(row: str) -> tuple[str, ...]:
            return (*ancestors(parents[row]), lines[parents[row]]) if row in parents else ()

        dimension, member = scope.members[0][0] if scope.members else "", scope.label
        owner = member or GROUP * (len(self._scopes) > 1)
        currency = scope.cells[0].read.currency or self._draft.dataset.currency
        for row, name in lines.items():
            kind = rows[row].statement
            statement = Statement(
                kind, f"{owner}: {kind}" if owner else kind, currency, dimension, member
            )
            self._ledger.rows.append(
                LayoutRow(name, "", "", True, statement, row or "Total", ancestors(row))
            )
        if member:
            whole = self._rows[()]
            self._ledger.copies[member] = {whole[row]: lines[row] for row in lines if row in whole}

    def _add_eliminations(self) -> None:
        """Add a row for each eliminated account, and one for the effect on the group's profit."""
        whole, rows, by_account = self._scopes[-1], self._ledger.rows, defaultdict(list)
        for cell in self._intercompany:
            by_account[cell.account.label].append(cell.name)
        title, unit = f"{GROUP}: eliminated between its members", rows[0].statement.unit
        for row in (row for row in self._outline.rows.values() if row.name in by_account):
            shown = row._replace(name=_eliminated(row.name), part=None)
            name = self._add_total(whole, shown, by_account[row.name])
            self._accounts[name] = self._accounts[name]._replace(role_claim=None)
            rows.append(
                LayoutRow(
                    name, row.statement, "", True, Statement("Eliminations", title, unit), row.name
                )
            )
        cells = [cell.name for cell in self._intercompany if cell.account.part]
        if cells and (profit := self._outline.profit):
            name = self._add_total(
                whole, self._outline.rows[profit]._replace(name=ELIMINATED), cells
            )
            at = [shown.name for shown in rows].index(self._rows[()][profit])
            rows.insert(at + 1, rows[at]._replace(name=name, label=name, within=()))


def _as_an_account(row: OutlineRow) -> LedgerAccount:
    """Describe a subtotal row as an account, so that it can be treated like any other line.

    It gets the type of the accounts that it adds up, and its section of the P&L as its role.
    """
    reason = "its accounts have that type"
    role = row.part or ("profit" if row.type == "income" else None)
    claim = claim_of("type", row.type) if row.type != "unknown" else ""
    type_claim = Proposal("", "type", row.type, claim, reason, "layout") if claim else None
    role_claim = proposed_role("", role, "that is its place in the P&L", LEDGER) if role else None
    return LedgerAccount(row.name, type_claim, row.debit, role_claim=role_claim)


def _eliminated(account: str) -> str:
    return f"{account}, eliminated"
