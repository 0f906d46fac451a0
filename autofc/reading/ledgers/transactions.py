"""Read a list of dated transactions into `Facts`: arrays of amounts, dates and accounts."""

import re
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from autofc.arrays import Flags, Floats, Ints
from autofc.errors import listing
from autofc.periods import SEASONS, Calendar
from autofc.reading.contents import CellIssue, LineLayout, Omission, ReadAccount, Reading
from autofc.reading.facts import Facts, Measure, ReadTable, concatenated, factorize
from autofc.reading.grid import Percentage, cell_text
from autofc.reading.ledgers import mechanics
from autofc.reading.ledgers.balances import whole_periods
from autofc.reading.ledgers.columns import account_of, body_sample
from autofc.reading.ledgers.layout import REMARK, Transactions
from autofc.reading.ledgers.postings import Postings, amounts_of, dated_postings, owners_of
from autofc.reading.ledgers.tidying import is_opening
from autofc.reading.numbers import cell_number, count_numbers, decimal_of_cells, is_number
from autofc.reading.periods.marks import versions_among
from autofc.reading.settings import Decimal, ReadSettings
from autofc.reading.tables.line_values import cell_issue
from autofc.reading.tables.long import series_name
from autofc.reading.tables.table import check_no_shifted_rows

DECIMAL_SAMPLE = 5000
OPENING_SEARCH = 2000  # An opening balance is looked for in this many of the earliest postings.
_BROUGHT_FORWARD = re.compile(
    r"(opening|beginning) (bal|entr|journal)|^opening$|brought f|\bb/fw?d?\b|[aà][ -]nouveau"
    r"|sald(en|o)vortr|eröffnungsb|\beb-wert|anfangs(saldo|bestand)",
    re.IGNORECASE,
)


def read_postings(ledger: Transactions, settings: ReadSettings) -> ReadTable:
    frequency, year_end = settings.frequency or "monthly", settings.fiscal_year_end or 12
    early = (12 - year_end) % (12 // SEASONS[frequency])
    calendar = Calendar(frequency, early, year_end, settings.fiscal_year_named_by)
    grid, (dated, order) = ledger.grid, dated_postings(ledger, settings)
    last_headed = max(filter(ledger.headings.get, ledger.headings), default=grid.width)
    check_no_shifted_rows(grid, dated.rows.tolist(), last_headed)
    if not (ledger.is_part or settings.is_budget):
        # Called only to refuse a ledger that is too short.
        whole_periods(dated.days, calendar, grid.where)
    body = range(ledger.first, len(grid.rows))
    sample = product(body[:: max(1, len(body) // DECIMAL_SAMPLE)], ledger.values)
    decimal = settings.decimal or decimal_of_cells(grid, sample)
    reader = _PostingReader(ledger, dated, decimal, settings)
    facts = concatenated([reader.facts(column) for column in ledger.values])
    used = listing(f"'{ledger.headings[column]}'" for column in ledger.values)
    by = f" by {listing(ledger.headings[column] for column in ledger.keys)}" if ledger.keys else ""
    conventions = grid.described, order, f"{used} added up{by}", f"decimal {decimal}"
    columns = [ledger.date, *ledger.keys, *ledger.values]
    corners = (
        grid.address(max(ledger.first - 1, 0), min(columns)),
        grid.address(len(grid.rows) - 1, max(columns)),
    )
    span = calendar.span(*(calendar.period_of(int(end(dated.months))) for end in (np.min, np.max)))
    reading = Reading(
        grid.file, grid.sheet, ":".join(corners), "transactions", frequency, span,
        len(facts.lines), tuple(filter(None, conventions)), tuple(reader.omissions()),
    )  # fmt: skip
    return ReadTable(facts, calendar, (reading,))


class _PostingReader:
    """Reads the amount, date and account of each row of a ledger into a `Facts` table.

    The reader's arrays list the dated rows first. If each row also posts to a contra account (the
    other side of the double entry), the same rows then appear again for that side. The undated
    opening balances come last.
    """

    def __init__(
        self, ledger: Transactions, dated: Postings, decimal: Decimal, settings: ReadSettings
    ) -> None:
        self._ledger, self._decimal, self._settings = ledger, decimal, settings
        self._columns, self._dated = ledger.columns, dated
        keys = list(ledger.cells_in(dated.rows, ledger.keys))
        self._sides = 1 + self._posts_to_contra()
        if self._columns and self._sides == 2:
            others = [
                self._columns.contra if c in self._columns.account else c for c in ledger.keys
            ]
            keys += ledger.cells_in(dated.rows, others)  # type: ignore[arg-type]
        self._count, undated = len(keys), self._opening_rows()
        self._owners, self._keys = owners_of([*keys, *ledger.cells_in(undated, ledger.keys)])
        self._rows = np.append(np.tile(dated.rows, self._sides), undated)
        self._days, self._months = (
            np.append(np.tile(array, self._sides), np.full(len(undated), array.min()))
            for array in (dated.days, dated.months)
        )
        self._is_budget, self._is_estimate = self._versions()

    def _posts_to_contra(self) -> bool:
        """Whether each row implies a second posting, to its contra account, that the file omits."""
        ledger, rows = self._ledger, self._dated.rows
        if not (self._columns and self._columns.contra is not None and ledger.is_netted):
            return False
        (account,) = self._columns.account
        pairs = set(ledger.cells_in(rows, [account, self._columns.contra]))
        amounts = amounts_of(list(ledger.cells(rows, ledger.values[0])), self._decimal)[0]
        is_mirrored = all((other, one) in pairs for one, other in pairs if other)
        return not (is_mirrored and abs(np.nansum(amounts)) < mechanics.PENNY)

    def _opening_rows(self) -> Ints:
        """The rows with no date that give an account's opening balance."""
        ledger, grid = self._ledger, self._ledger.grid
        if not (self._columns and ledger.keys):
            return np.empty(0, int)
        figures = [*ledger.values, self._columns.closing or ledger.values[0]]
        rows = [
            row
            for row in _rows_besides(self._dated.rows, ledger.first, len(grid.rows))
            if is_opening(cells := grid.rows[row]) and cells[ledger.keys[-1]] is not None
            if any(is_number(cells[column]) for column in figures)
        ]
        return np.array(rows, int)

    def _versions(self) -> tuple[Flags, Flags]:
        """Return two masks over the postings: those that are budgets, and those that are estimates.

        They come from a column that labels each row as Actual, Budget, Forecast or the like. If
        there is no such column, both masks are all False.
        """
        ledger = self._ledger
        sample = body_sample(ledger.grid, ledger.first - 1)
        for column in (c for c in ledger.headings if c not in (ledger.date, *ledger.keys)):
            if versions_among({cell_text(cell) for cell in {cells[column] for cells in sample}}):
                codes, marks = factorize(map(cell_text, ledger.cells(self._rows, column)))
                versions = np.array(list(map(versions_among(marks).get, marks)), float)[codes]
                return versions == 1, versions == 0
        return np.zeros(len(self._rows), bool), np.zeros(len(self._rows), bool)

    def facts(self, column: int) -> Facts:
        """Read one column of amounts as a table of postings, followed by any opening balances."""
        grid, dated = self._ledger.grid, slice(self._count)
        cells = list(self._ledger.cells(self._rows, column))
        amounts, typos = amounts_of(cells, self._decimal)
        amounts[len(self._dated.rows) : self._count] *= -1
        openings = self._openings(amounts) if self._columns else np.empty(0)
        first = cell_number(next(filter(None, cells), None), self._decimal, "")
        lines = self._lines(column, typos, type(first) is Percentage, not np.isnan(openings).all())
        facts = Facts.of(
            lines, amounts[dated], line=self._owners[dated], month=self._months[dated],
            row=self._rows[dated] + grid.top + 1, column=grid.left + column + 1,
            day=self._days[dated], is_budget=self._is_budget[dated], measure=self._measures(),
            memo=self._memos(),
        )  # fmt: skip
        if self._is_estimate.any():
            facts = facts._replace(amount=np.where(self._is_estimate[dated], np.nan, facts.amount))
        if not len(opened := np.flatnonzero(~np.isnan(openings))):
            return facts
        stated = Facts.of(
            lines, openings[opened], line=opened, month=self._months.min(),
            row=[lines[at].source.row for at in opened], column=grid.left + column + 1,
            day=self._days.min(), measure=Measure.OPENING,
        )  # fmt: skip
        return Facts(lines, *map(np.append, facts.columns, stated.columns))

    def _openings(self, amounts: Floats) -> Floats:
        """Each account's balance before its first posting, or NaN if that is not shown."""
        assert self._columns
        dated, undated = slice(self._count), slice(self._count, None)
        running, openings = np.full(len(amounts), np.nan), np.full(len(self._keys), np.nan)
        if (closing := self._columns.closing) is not None:
            running = amounts_of(list(self._ledger.cells(self._rows, closing)), self._decimal)[0]
        stated = np.nan_to_num(np.where(np.isnan(amounts), running, amounts)[undated])
        owners = self._owners[undated]
        openings[owners] = np.bincount(owners, stated, len(openings))[owners]
        entries = mechanics.Entries(
            self._owners[dated],
            self._days[dated],
            self._months[dated],
            np.nan_to_num(amounts[dated]),
        )
        if (shown := mechanics.openings_by_running_balance(entries, running[dated])) is not None:
            openings[: len(shown)] = np.where(np.isnan(shown), openings[: len(shown)], shown)
        return openings

    def _measures(self) -> Ints:
        """A `Measure` code for each posting: BROUGHT_FORWARD for an opening balance, or else 0.

        A posting is an opening balance if its text says so, and it is dated on the first day of a
        month or on the earliest date in the file.
        """
        ledger, days = self._ledger, self._days[: self._count]
        measures = np.zeros(self._count, int)
        if self._columns:
            early = np.flatnonzero(mechanics.opens_a_month(days) | (days == days.min()))
            for column in (c for c in ledger.headings if c not in (*ledger.keys, *ledger.values)):
                codes, cells = factorize(ledger.cells(self._rows[early], column))
                said = [at for at, c in enumerate(cells) if _BROUGHT_FORWARD.search(cell_text(c))]
                measures[early[np.isin(codes, said)]] = Measure.BROUGHT_FORWARD
        return measures

    def _memos(self) -> Ints | int:
        """A checksum of each posting's text, to tell similar postings apart where files overlap."""
        ledger = self._ledger
        columns = [c for c, text in ledger.headings.items() if REMARK.search(text)]
        if not ledger.is_part or not (columns := [c for c in columns if c != ledger.date]):
            return 0
        codes, memos = factorize(ledger.cells_in(self._rows[: self._count], columns))
        texts = ("\n".join(map(cell_text, memo)).encode(errors="replace") for memo in memos)
        return np.array([zlib.crc32(text) + 1 for text in texts])[codes]

    def _lines(
        self, column: int, typos: list[int], is_percentage: bool, has_opening: bool
    ) -> list[LineLayout]:
        ledger, grid, issues = self._ledger, self._ledger.grid, self._issues(column, typos)
        heading = ledger.headings[column] or grid.column_name(column).capitalize()
        heading_cell = grid.source(ledger.first - 1 if ledger.first else None, column)
        firsts, lines = self._rows[np.unique(self._owners, return_index=True)[1]].tolist(), []
        for at, key in enumerate(self._keys):
            name = self._settings.prefix + (
                series_name(key, heading, len(ledger.values)) or heading
            )
            named = dict(zip(map(ledger.headings.__getitem__, ledger.keys), key, strict=True))
            source = grid.source(firsts[at], ledger.keys[-1]) if ledger.keys else heading_cell
            lines.append(LineLayout(name, source, named, is_percentage, tuple(issues[at])))
        if not self._columns:
            return lines
        earliest = self._rows[np.argsort(self._days, kind="stable")[:OPENING_SEARCH]].tolist()
        shared = {
            "is_netted": ledger.is_netted,
            "has_opening": has_opening or any(is_opening(grid.rows[row]) for row in earliest),
            "is_ledger_account": not self._settings.keys,
        }
        return [
            replace(line, account=self._account(line, row)._replace(**shared))  # type: ignore[arg-type]
            for line, row in zip(lines, firsts, strict=True)
        ]

    def _issues(self, column: int, typos: list[int]) -> dict[int, list[CellIssue]]:
        """Describe the amount cells that could not be read as numbers, grouped by account index."""
        issues = defaultdict(list)
        for at in typos:
            row, month = int(self._rows[at]), int(self._months[at])
            issue = cell_issue(self._ledger.grid, row, column, month, None)
            is_marker = issue.what == "missing"
            issues[int(self._owners[at])].append(
                issue._replace(what="no amount") if is_marker else issue
            )
        return issues

    def _account(self, line: LineLayout, row: int) -> ReadAccount:
        """Read the code, name, sections and dimensions of a line's account.

        `row` is the row of one of the line's postings, from which the sections are read.
        """
        columns = self._columns
        assert columns
        sections = {columns.headings[c]: self._ledger.grid.text(row, c) for c in columns.sections}
        others = [
            c for c in self._ledger.keys if c not in columns.account and c in columns.headings
        ]
        return account_of(sections | line.keys, columns._replace(dimensions=others))

    def omissions(self) -> Iterator[Omission]:
        ledger, grid = self._ledger, self._ledger.grid
        if count := int(self._is_estimate.sum()):
            yield Omission(f"{count:,} postings that are marked as estimates", count)
        undated = _rows_besides(self._rows, 0, len(grid.rows))
        if counts := {row: n for row in undated if (n := count_numbers(grid.rows[row]))}:
            rows = listing(grid.top + row + 1 for row in counts)
            yield Omission(f"numbers in rows with no date: row {rows}", sum(counts.values()))
        used = {ledger.date, *ledger.keys, *ledger.values}
        used |= {self._columns.contra or 0} if self._columns and self._sides == 2 else set()
        counts = {c: self._count_in_column(c) for c in ledger.headings if c not in used}
        if named := [
            f"'{ledger.headings[c]}'" if ledger.headings[c] else grid.column_name(c)
            for c in counts
            if counts[c] or ledger.headings[c]
        ]:
            text = f"not among `keys` or `values`: {listing(named, 12)}"
            yield Omission(text, sum(counts.values()))

    def _count_in_column(self, column: int) -> int:
        """Count the numbers in an unused column. For speed, a long column is only estimated."""
        ledger, rows = self._ledger, self._dated.rows
        if not count_numbers(ledger.cells(rows[:: max(1, len(rows) // DECIMAL_SAMPLE)], column)):
            return 0
        cells = list(ledger.cells(rows, column))
        return (
            count_numbers(cells) if len(cells) <= DECIMAL_SAMPLE else len(cells) - cells.count(None)
        )


def _rows_besides(taken: Ints, first: int, stop: int) -> list[int]:
    """The rows from `first` up to `stop` that are not `taken`."""
    return (first + np.flatnonzero(np.bincount(taken, minlength=stop)[first:] == 0)).tolist()
