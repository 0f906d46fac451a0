"""The table of facts that every reader returns, with a row for each figure or posting."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from enum import IntEnum
from typing import Any, NamedTuple, TypeVar

import numpy as np

from autofc.arrays import Flags, Floats, Ints
from autofc.errors import InputError
from autofc.periods import Calendar
from autofc.proposals import Proposal
from autofc.reading.contents import LineLayout, Omission, Reading, TableCells
from autofc.reading.settings import ReadSettings
from autofc.source import Source

Item = TypeVar("Item", bound=Hashable)


class Measure(IntEnum):
    """What the amount of a fact measures."""

    AMOUNT = 0  # a posting, or the figure that a table gives for a period
    OPENING = 1
    CLOSING = 2
    BROUGHT_FORWARD = 3  # a posting that is described as an opening balance


class Facts(NamedTuple):
    """A table with a row for each fact: one figure from a sheet, or one posting from a ledger.

    Every field except `lines` is a column of that table.
    """

    lines: list[LineLayout]  # the details of each line (series), such as its name and currency
    line: Ints  # the fact's index in `lines`
    amount: Floats  # NaN if the cell holds no number
    month: Ints  # the last month that the fact covers, counted from January of year 0
    months: Ints  # how many months the fact covers
    row: Ints  # `row` and `column` locate the fact's cell in its file, counted from 1
    column: Ints
    day: Ints  # a posting's date, as `date.toordinal` gives it; 0 for any other fact
    is_budget: Flags  # True for a budget figure, False for an actual
    measure: Ints
    part: Ints  # the index of the fact's sheet or file among those concatenated
    memo: Ints  # a hash of a posting's description and references, or 0

    @classmethod
    def of(cls, lines: list[LineLayout], amount: Any, **columns: Any) -> "Facts":
        """Build facts from columns, each an array or a single value. Omitted columns are 0."""
        given = {"amount": np.asarray(amount, float), "is_budget": False, **columns}
        filled = (np.broadcast_to(given.get(key, 0), len(amount)) for key in cls._fields[1:])
        return cls(lines, *filled)

    @property
    def columns(self) -> tuple[Any, ...]:
        return self[1:]

    def taken(self, rows: Flags | Ints) -> "Facts":
        return Facts(self.lines, *(_taken(column, rows) for column in self.columns))

    def where(self, rows: Flags | Ints) -> "Facts":
        """The facts in `rows`, dropping any line that is left without facts."""
        kept = self.taken(rows)
        is_used = np.bincount(kept.line, minlength=len(self.lines)) > 0
        if is_used.all():
            return kept
        lines = [line for line, has_facts in zip(self.lines, is_used, strict=True) if has_facts]
        return kept._replace(lines=lines, line=(is_used.cumsum() - 1)[kept.line])

    def merged(self, keys: Iterable[Hashable]) -> "Facts":
        """The facts, with lines that have the same key merged into one.

        `keys` has a key for each line. A merged line takes its name and other details from the
        first of its lines, and lists the problem cells of all of them.
        """
        places, lines = factorize(keys)[0], list[LineLayout]()
        for at, line in zip(places.tolist(), self.lines, strict=True):
            if at == len(lines):
                lines.append(line)
            else:
                _require_one_currency(lines[at], line)
                lines[at] = replace(lines[at], issues=lines[at].issues + line.issues, formulas=())
        return self._replace(lines=lines, line=places[self.line])

    def by_name(self) -> "Facts":
        return self.merged(line.name for line in self.lines)

    def extent(self, values: Ints, rows: Flags | slice = slice(None)) -> tuple[Ints, Ints]:
        """The minimum and maximum of the column `values` for each line, counting only `rows`."""
        least, most = (np.full(len(self.lines), end) for end in (2**40, -(2**40)))
        np.minimum.at(least, self.line[rows], values[rows])
        np.maximum.at(most, self.line[rows], values[rows])
        return least, most

    def first_cells(self) -> list[Source]:
        """The cell of each line's first fact."""
        firsts = self.extent(np.arange(len(self.line)))[0]
        places = zip(self.row[firsts].tolist(), self.column[firsts].tolist(), strict=True)
        return [Source(*line.source[:2], *at) for line, at in zip(self.lines, places, strict=True)]


class ReadTable(NamedTuple):
    """The facts of one table, or of a ledger's sheets and files, and how they were read."""

    facts: Facts
    calendar: Calendar
    readings: tuple[Reading, ...]  # one for each sheet or file that was read
    cells: TableCells | None = None
    year_ends: tuple[Proposal, ...] = ()
    notices: tuple[str, ...] = ()
    settings: ReadSettings = ReadSettings()

    @property
    def reading(self) -> Reading:
        return self.readings[0]

    @property
    def has_postings(self) -> bool:
        return bool(self.facts.day[0])

    @property
    def has_accounts(self) -> bool:
        return self.facts.lines[0].account is not None

    @property
    def is_summed(self) -> bool:
        """Whether `duplicates: sum` asks for lines of the same name to be added up."""
        return self.settings.duplicates == "sum"

    def with_lines(self, lines: Iterable[LineLayout]) -> "ReadTable":
        return self._replace(facts=self.facts._replace(lines=list(lines)))

    def with_omissions(self, *omissions: Omission) -> "ReadTable":
        first = replace(self.reading, omissions=self.reading.omissions + omissions)
        return self._replace(readings=(first, *self.readings[1:]))

    def with_conventions(self, *conventions: str) -> "ReadTable":
        """The table with `conventions` added to the record of how it was read."""
        first = replace(self.reading, conventions=self.reading.conventions + conventions)
        return self._replace(readings=(first, *self.readings[1:]))


def _require_one_currency(one: LineLayout, other: LineLayout) -> None:
    if one.currency and other.currency and one.currency != other.currency:
        raise InputError(
            f"'{one.name}' is in {one.currency} in {one.source.where}, and in {other.currency} in "
            f"{other.source.where}, so they cannot be one line. Give each input its `entity`."
        )


def _taken(column: Any, rows: Flags | Ints) -> Any:
    """Some rows of a column. A constant column stays broadcast, so that it takes no memory."""
    if column.strides == (0,) and len(column):
        return np.broadcast_to(column[0], rows.sum() if rows.dtype == bool else len(rows))
    return column[rows]


def concatenated(parts: Sequence[Facts]) -> Facts:
    """The facts of several tables as one table. Lines of the same name are not merged."""
    if len(parts) == 1:
        return parts[0]
    lines, numbered = list[LineLayout](), []
    for number, facts in enumerate(parts):
        part = np.full(len(facts.line), number)
        numbered.append(facts._replace(line=facts.line + len(lines), part=part).columns)
        lines += facts.lines
    return Facts(lines, *map(np.concatenate, zip(*numbered, strict=True)))


def factorize(items: Iterable[Item]) -> tuple[Ints, list[Item]]:
    """Each item's index among the distinct items, and the distinct items in order."""
    items = list(items)
    distinct = {item: at for at, item in enumerate(dict.fromkeys(items))}
    return np.fromiter(map(distinct.__getitem__, items), np.int64, len(items)), list(distinct)
