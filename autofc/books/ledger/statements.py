"""Put a ledger's books together: its cells, and the totals that make each member's statements."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from autofc import limits
from autofc.books.definitions import sum_text
from autofc.books.discovery import vocabulary as words
from autofc.books.graph import Derived
from autofc.books.ledger.accounts import Cell, Members, accounts_of, cells_of
from autofc.books.ledger.balancing import Tie, is_cash, tie_of
from autofc.books.ledger.charted import Charted, ChartedLine, ShownRow
from autofc.books.ledger.notices import PENNIES, ledger_notices
from autofc.books.ledger.outline import PROFIT_AND_LOSS, Outline, OutlineRow
from autofc.books.ledger.scopes import Scope, scopes_of
from autofc.books.lines import Headline, LineId
from autofc.config.schema import Config
from autofc.config.series_list import Names, choose_series
from autofc.errors import ConfigError, InputError, listing
from autofc.formulas.expression import sum_of
from autofc.reading.contents import Chart
from autofc.reading.dataset import Dataset
from autofc.reading.tables.table import JOIN

FEWEST_ACCOUNTS = 3  # With no chart, so many P&L accounts earn a statement.
MOST_RECONCILED = 400  # Past so many totals, the narrower ones are plain sums.
ELIMINATED = "Eliminated in the group"


def charted_books(dataset: Dataset, config: Config, chart: Chart | None) -> tuple[Dataset, Charted]:
    """The dataset with its accounts' figures as their types need them, and what they add up to."""
    is_stated = bool(config.chart or dataset.settings.account or dataset.settings.dimensions)
    is_wanted = is_stated or config.structure == "auto"
    reads = [
        read
        for read in dataset.series.values()
        if read.account and is_wanted and (is_stated or read.account.is_asked)
    ]
    if not reads or len({read.calendar for read in reads}) > 1:
        if config.eliminate:
            raise ConfigError("`eliminate` is for a ledger. Name its `account` under `input`.")
        return dataset, Charted()
    periods = range(min(r.series.start for r in reads), max(r.series.last for r in reads) + 1)
    if any(read.account and read.account.members for read in reads):
        _require_few_cells(len(reads), dataset)
    cells = cells_of(reads, chart, config, periods)
    if not (is_stated or chart) and any(map(_is_a_subtotal, cells)):
        return dataset, Charted()  # It is a statement already, whose subtotals discovery finds.
    dataset = _with_cells(dataset, cells)
    eliminated = _eliminated(config, cells)
    notices = tuple(ledger_notices(cells, chart, eliminated, periods, reads[0].calendar))
    lines = {
        c.name: _line(c) for c in cells if c.account.typed.type != "unknown" or c.facts.members
    }
    charted = Charted(lines, notices=notices)
    if not (is_stated or (not config.totals and _earn_statements(cells, chart))):
        return dataset, charted
    chosen = choose_series(config, dataset.series)
    kept = [cell for cell in cells if cell.name in chosen]
    if left_out := [f"'{cell.name}'" for cell in cells if cell.name not in chosen]:
        if not (kept and (is_stated or chart)):
            return dataset, charted  # A profit of some of the accounts would mislead.
        notice = f"The totals lack {listing(left_out)}, which `series` or `exclude` leaves out."
        charted = replace(charted, notices=(*notices, notice))
    is_whole = not left_out and reads[0].calendar.season >= dataset.calendar.season
    ties = _ties(kept, periods) if is_whole else []
    added = [tie.earnings for tie in ties if tie.is_added]
    dataset = replace(dataset, series=dataset.series | {cell.name: cell.read for cell in added})
    builder = _Builder(kept + added, eliminated, charted, config)
    return dataset, builder.built(ties, periods)


def _require_few_cells(count: int, dataset: Dataset) -> None:
    if count > limits.LEDGER_CELLS:
        raise InputError(
            f"{dataset.readings[0].file} has {count:,} combinations of account and member, and the "
            f"limit is {limits.LEDGER_CELLS:,}. Under `input` list fewer `dimensions`, or name a "
            "coarser column as the `account`."
        )


def _with_cells(dataset: Dataset, cells: list[Cell]) -> Dataset:
    """A budget that stands among Debit and Credit columns takes its account's signs."""
    by_name = {cell.former_name: cell for cell in cells}
    reads = (by_name[n].read if n in by_name else read for n, read in dataset.series.items())
    budgets = []
    for line in dataset.budgets:
        if cell := by_name.get(line.name):
            is_netted = cell.facts.is_netted and line.source.where == cell.read.source.where
            sign = cell.account.debit if is_netted else 1
            figures = {months: sign * value for months, value in line.figures.items()}
            line = line._replace(name=cell.name, figures=figures)
        budgets.append(line)
    return replace(
        dataset, series={read.series.name: read for read in reads}, budgets=tuple(budgets)
    )


def _eliminated(config: Config, cells: list[Cell]) -> set[str]:
    """The accounts that `eliminate` matches, by their codes, their names or their sections."""
    found = set()
    for pattern in config.eliminate:
        matches = {
            account.label
            for account in accounts_of(cells)
            if Names((account.label, *account.label.split(JOIN), *account.sections)).matching(
                pattern
            )
        }
        if not matches:
            named = listing((f"'{account.label}'" for account in accounts_of(cells)), 4)
            raise ConfigError(
                f"`eliminate`: no account matches '{pattern}'. They are like {named}."
            )
        found |= matches
    return found


def _earn_statements(cells: list[Cell], chart: Chart | None) -> bool:
    """Whether there is a chart, or dimensions, or a P&L all of whose accounts have a type."""
    accounts = list(accounts_of(cells))
    types = [account.typed.type for account in accounts]
    is_typed = "unknown" not in types and {"income", "expense"} <= set(types)
    is_enough = types.count("income") + types.count("expense") >= FEWEST_ACCOUNTS
    return bool(chart or cells[0].facts.members or (is_typed and is_enough))


def _is_a_subtotal(cell: Cell) -> bool:
    name = cell.facts.name
    return (
        cell.account.kind == "flow"
        and not cell.facts.code
        and (words.TOTAL(name) or words.NET_PROFIT(name) or "gross profit" in name.lower())
    )


def _line(cell: Cell) -> ChartedLine:
    typed = cell.account.typed
    return ChartedLine(cell.id, typed.type, cell.account.debit, typed.reason, typed.sure)


def _ties(cells: list[Cell], periods: range) -> list[Tie]:
    """A tie for each member of the first dimension if all balance alone, or else for the whole."""
    entities = defaultdict(list)
    for cell in cells:
        entities[cell.facts.members[:1]].append(cell)
    spans = [_until_last_report(group, periods) for group in entities.values()]
    ties = list(map(tie_of, entities.values(), spans))
    if len(ties) > 1 and not all(ties):
        ties = [tie_of(cells, min(spans, key=len))]
        return [tie._replace(is_whole=True) for tie in ties if tie]
    return [tie for tie in ties if tie]


def _until_last_report(cells: list[Cell], periods: range) -> range:
    """An entity that is late with its figures must not be read as having closed its balances."""
    is_reported = ~np.isnan([cell.read.series.at(periods) for cell in cells]).all(axis=0)
    return periods[: np.flatnonzero(is_reported).max(initial=-1) + 1]


class _Builder:
    """Gives each scope a line for each row of the outline."""

    def __init__(
        self, cells: list[Cell], eliminated: Collection[str], charted: Charted, config: Config
    ) -> None:
        self._outline = Outline(list(accounts_of(cells)))
        totals = sum(bool(row.terms) for row in self._outline.rows.values())
        self._cells, self._eliminated = cells, eliminated
        self._scopes = scopes_of(cells, eliminated, totals)
        self._charted = replace(charted, lines=charted.lines | {c.name: _line(c) for c in cells})
        self._is_reconciled = config.reconciles_found_totals
        self._rows: dict[Members, dict[str, str]] = {}  # Each scope has a line for each row.

    def built(self, ties: list[Tie], periods: range) -> Charted:
        for scope in self._scopes:
            self._add_scope(scope)
        charted, outline, whole = self._charted, self._outline, self._rows[()]
        self._add_breakdowns()
        for tie in ties:
            self._add_tie(tie)
        shown = [scope for scope in self._scopes[::-1] if len(scope.members) < 2]
        for scope in shown:
            self._show(scope)
        self._add_eliminations()
        self._match_intercompany(periods)
        self._choose_reconciled()
        sections = {term: row.name for row in outline.rows.values() for term in row.terms}
        for cell in self._cells:
            label = cell.account.label
            charted.cells[cell.name] = sections.get(label, ""), label in self._eliminated
        for scope in self._scopes[::-1]:  # The narrowest revenue leads each cell.
            if revenue := self._rows[scope.members].get(outline.revenue or ""):
                charted.leaders.update(dict.fromkeys((cell.name for cell in scope.cells), revenue))
                charted.members[scope.label] = revenue
        profit = whole.get(outline.profit or "")
        headline = Headline(
            whole.get(outline.revenue or ""), profit, self._cash(), profit or whole.get("")
        )
        copies = [
            (
                scope.label,
                {
                    whole[row]: line
                    for row, line in self._rows[scope.members].items()
                    if row in whole
                },
            )
            for scope in shown[1:]
        ]
        return replace(charted, headline=headline, copies=tuple(copies))

    def _add_scope(self, scope: Scope) -> None:
        by_account, lines = defaultdict(list), dict[str, str]()
        for cell in scope.cells:
            by_account[cell.account.label].append(cell.name)
        for row in self._outline.rows.values():
            terms = [lines[term] for term in row.terms if term in lines] or by_account[row.name]
            if (
                len(terms) == 1
                and not row.terms
                and len(scope.members) == len(self._cells[0].facts.members)
            ):
                lines[row.name] = terms[0]
            elif terms:
                lines[row.name] = self._add_total(scope, row, terms)
        self._rows[scope.members] = lines

    def _add_total(self, scope: Scope, row: OutlineRow, terms: list[str]) -> str:
        name, lines = scope.line(row.name), self._charted.lines
        if name in lines:  # It is a cell, whose name has no room for its other members.
            return name
        signs = {term: (lines[term].debit * row.debit) or 1 for term in terms}
        self._charted.derived[name] = Derived(
            sum_of(signs), sum_text(signs), is_found=True, is_nested=True
        )
        reason = "its accounts are" if row.terms else lines[terms[0]].reason or "the config says so"
        lines[name] = ChartedLine(
            LineId(row.name, scope.members, name),
            row.type,
            row.debit,
            reason,
            is_subtotal=bool(row.terms),
        )
        return name

    def _add_breakdowns(self) -> None:
        """The whole is also the sum of each dimension's members, for a budget that is by member."""
        by_dimension = defaultdict(list)
        for scope in (scope for scope in self._scopes[::-1] if len(scope.members) == 1):
            by_dimension[scope.members[0][0]].append(self._rows[scope.members])
        for row, name in self._rows[()].items():
            # The members of the first dimension keep what the group eliminates.
            groups = list(by_dimension.values())[self._holds_eliminated(row) :]
            sums = [[lines[row] for lines in group if row in lines] for group in groups]
            self._charted.breakdowns[name] = sums

    def _holds_eliminated(self, row: str) -> bool:
        return row in self._eliminated or any(
            map(self._holds_eliminated, self._outline.rows[row].terms)
        )

    def _add_tie(self, tie: Tie) -> None:
        charted, members = self._charted, () if tie.is_whole else tie.cash.facts.members[:1]
        if not (profit := self._rows[members].get(self._outline.profit or "")) or (
            tie.is_whole and self._eliminated
        ):
            return
        charted.derived.update(tie.lines(profit, charted.lines[profit].debit))
        charted.holds.update(dict.fromkeys(tie.closed_to, "level"))
        if tie.remainder:
            charted.remainders[tie.earnings.name] = tie.remainder
            charted.holds[tie.remainder.name] = "nil" if tie.is_added else ""

    def _show(self, scope: Scope) -> None:
        lines, rows = self._rows[scope.members], self._outline.rows
        # A profit takes the rows above it in, but they are not folded away under it.
        parents = {
            t: row.name
            for row in rows.values()
            if row.role or row.type != "income"
            for t in row.terms
        }

        def ancestors(row: str) -> tuple[str, ...]:
            return (*ancestors(parents[row]), lines[parents[row]]) if row in parents else ()

        dimension = scope.members[0][0] if scope.members else ""
        self._charted.rows.extend(
            ShownRow(
                name, row or "Total", rows[row].statement, dimension, scope.label, ancestors(row)
            )
            for row, name in lines.items()
        )

    def _add_eliminations(self) -> None:
        """The line by which the members' profits exceed the group's."""
        cells = [
            c for c in self._cells if c.account.label in self._eliminated and c.account.typed.role
        ]
        if cells and (profit := self._outline.profit):
            row = self._outline.rows[profit]._replace(name=ELIMINATED)
            name = self._add_total(self._scopes[-1], row, [cell.name for cell in cells])
            at = next(
                at
                for at, shown in enumerate(self._charted.rows)
                if shown.name == self._rows[()][profit]
            )
            self._charted.rows.insert(at + 1, ShownRow(name, name, PROFIT_AND_LOSS, "", ""))

    def _match_intercompany(self, periods: range) -> None:
        """Where the two sides have always matched, the largest cell is worked out from the rest."""
        for kind in ("flow", "balance"):
            cells = [
                c
                for c in self._cells
                if c.account.label in self._eliminated and c.account.kind == kind
            ]
            debits = np.array([cell.debits(periods) for cell in cells])
            if len(cells) > 1 and np.abs(debits.sum(axis=0)).max() < PENNIES:
                largest = cells.pop(int(np.abs(debits).sum(axis=1).argmax()))
                signs = {c.name: -c.account.debit * largest.account.debit for c in cells}
                line = Derived(sum_of(signs), sum_text(signs), kind, is_found=True)
                self._charted.derived[largest.name] = line

    def _choose_reconciled(self) -> None:
        """The widest totals are forecast directly too, and weighed against their thin cells."""
        derived = self._charted.derived
        names = (n for scope in self._scopes[::-1] for n in self._rows[scope.members].values())
        totals = [n for n in names if n in derived and not derived[n].stated_kind]
        for name in totals[: MOST_RECONCILED * self._is_reconciled]:
            derived[name] = replace(derived[name], is_reconciled=True)

    def _cash(self) -> str | None:
        """The whole's one account of cash, or else the narrowest total that holds them all."""
        rows, whole = self._outline.rows, self._rows[()]
        banks = [
            a.label for a in accounts_of(self._cells) if a.typed.type == "asset" and is_cash(a)
        ]
        alike = (row.name for row in rows.values() if row.terms and set(row.terms) == set(banks))
        return whole.get(next(alike, banks[0])) if banks else None
