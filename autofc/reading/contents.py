"""The results of reading a table: its series, its layout, and the parts that were left out."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self

from autofc.arrays import Floats
from autofc.errors import InputError, listing
from autofc.formulas.expression import Expression, renamed
from autofc.notes import Note, failure, info, warning
from autofc.periods import Calendar
from autofc.reading.grid import Grid
from autofc.series import JOIN, Kind, Series, unit_in
from autofc.source import Source

_LAYOUTS = {"down": "periods down the rows", "across": "periods across", "long": "long"}
_LAYOUTS["transactions"] = "dated transactions, added up"
TYPO = "Not a number: {0}. Correct it, or clear the cell to treat it as missing."
_UNREPORTED = (
    "Some of the figures that make it up are missing in {1}, so that total is treated as "
    "missing. If a blank means nil, set `blank: zero`."
)
# Each kind of `CellIssue` has a severity, a limit on the number of cells listed, and a message.
_REMARKS = {
    "typo": (failure, 3, TYPO),
    "missing": (info, 6, "Read as missing: {0}."),
    "flag": (info, 6, "Read without the flag after the figure: {0}."),
    "no amount": (warning, 6, "A posting has no amount, and is counted as nil: {0}."),
    "unreported": (warning, 6, _UNREPORTED),
}


class Omission(NamedTuple):
    """A part of a file that was left out of every series, with the reason."""

    text: str
    figures: int = 0  # how many numbers were left out
    # Whether the omission matters enough to point out to the user, for example because it is large.
    is_notable: bool = False
    # Whether only a heading was left out. Such an omission is not shown on the screen.
    is_heading: bool = False
    # Whether whole sheets or files were left out. Messages then cite the file, and no sheet.
    is_of_file: bool = False
    # Whether the figures are for periods other than the table's own, usually whole years.
    is_of_years: bool = False


@dataclass(frozen=True)
class Reading:
    """A record of how one table was read, for `autofc check` and the About sheet."""

    file: str
    sheet: str | None
    range: str
    layout: str
    frequency: str
    span: str
    series: int
    conventions: tuple[str, ...]
    omissions: tuple[Omission, ...]
    # If the table was stacked from several files or sheets, this says how many, as in '12 files,
    # each for one month'.
    found: str = ""
    entities: tuple[str, ...] = ()

    @property
    def left_out(self) -> list[Omission]:
        """The omissions, each as a sentence that names its place."""
        places = Source(self.file, self.sheet or None).where, self.file
        return [
            omission._replace(text=f"Left out of {places[omission.is_of_file]}: {omission.text}.")
            for omission in self.omissions
        ]

    @property
    def contents(self) -> str:
        """A sentence on the files or sheets that were stacked into this table; '' if none were."""
        whose = f", of {listing(self.entities, 12)}" * bool(self.entities)
        return f"Found in {self.file}: {self.found}, from {self.span}{whose}." * bool(self.found)

    @property
    def skipped(self) -> tuple[str, ...]:
        return tuple(omission.text for omission in self.omissions)

    @property
    def facts(self) -> list[tuple[str, str]]:
        """The record as (heading, text) pairs for display."""
        facts = [("File", self.file), ("Sheet", self.sheet or ""), ("Range", self.range)]
        facts += [("Found", self.found), ("Entities", listing(self.entities, 60))]
        facts += [("Layout", _LAYOUTS[self.layout]), ("Frequency", self.frequency)]
        facts += [("Span", self.span), ("Series", f"{self.series:,}")]
        facts += [("Read as", "; ".join(self.conventions))]
        return [fact for fact in facts if fact[1]] + [("Left out", text) for text in self.skipped]


class CellIssue(NamedTuple):
    """A cell that should hold a number but has a problem, such as a typo or a missing-value mark.

    The issue is reported only if the run uses the figures for `month`.
    """

    month: int
    what: Literal["typo", "missing", "flag", "no amount", "unreported"]
    cell: str


class SheetFormula(NamedTuple):
    """The Excel formula in one of a series' cells, as an expression over other series."""

    expression: Expression
    address: str


class TableLayout(NamedTuple):
    """The layout details that all the lines of one table share."""

    title: str = ""  # the text above the table
    saved: dt.date | None = None  # the day on which the workbook was last saved
    has_dates: bool = False  # whether periods are labelled by date or month, rather than like Q1
    # The entity, such as a subsidiary, that the table describes. It is set only if other sheets or
    # files have the same lines, so that the tables have to be told apart.
    member: str = ""
    is_group_total: bool = False  # whether the table is the sum of the other entities' tables


class ChartEntry(NamedTuple):
    name: str
    sections: tuple[str, ...]  # the sections that contain the account, broadest first


class ReadAccount(NamedTuple):
    """The details that an accounting system's export gives for the account behind a line.

    The figures of such a line are the account's movements in each period, not its balances.
    """

    code: str
    name: str
    members: tuple[tuple[str, str], ...] = ()  # (dimension, member) pairs, such as (Entity, UK)
    sections: tuple[str, ...] = ()  # the export's sections that contain the account, broadest first
    # Broader groups that the `members` belong to: (Entity, UK) may lie in (Region, Europe).
    wider: tuple[tuple[str, str], ...] = ()
    is_netted: bool = False  # whether the figures are the debit column less the credit column
    has_opening: bool = False  # whether balances start from an opening balance, and not from nil
    # False if the config's `keys` setting names the columns to group the rows by. The line is then
    # just the sum of a group of rows, and is not treated as an account of a ledger.
    is_ledger_account: bool = True
    chart_entry: ChartEntry | None = None

    @property
    def label(self) -> str:
        """The account's code and name. A missing name is taken from the chart of accounts."""
        name = self.name or (self.chart_entry.name if self.chart_entry else "")
        return JOIN.join(filter(None, (self.code, name)))


class Balances(NamedTuple):
    """An account's closing balances, which become its series if it is on the balance sheet."""

    closing: Series
    # Whether the file has closing or opening balances alongside the movements. If so, `closing`
    # comes from those, and keeps the file's sign convention.
    is_given: bool = False
    # "flow" if a trial balance resets the account each year, "balance" if not, and None if unknown.
    kind: Kind | None = None
    # (period, difference) wherever an opening balance in the file differs from the balance carried
    # forward from the earlier postings.
    restated: tuple[tuple[int, float], ...] = ()


class Chart(NamedTuple):
    """A chart of accounts. Its entries are keyed by the (code, name) of the ledger's accounts."""

    where: str
    sheet: str | None
    entries: dict[tuple[str, str], ChartEntry]
    # The headings of the columns that classify the accounts into sections, such as 'Type'.
    headings: tuple[str, ...]


@dataclass(frozen=True)
class LineLayout:
    """Everything that was read about a line, apart from its figures."""

    name: str
    source: Source  # the cell that holds the line's name
    # The labels that identify the line, keyed by their column's heading, such as {'Region': 'UK'}.
    keys: dict[str, str] = field(default_factory=dict)
    is_percentage: bool = False
    issues: tuple[CellIssue, ...] = ()
    table: TableLayout = TableLayout()  # noqa: RUF009, since a tuple cannot change
    section: str = ""  # the heading of the section that contains the line
    headings: tuple[str, ...] = ()  # the headings between the previous line and this one
    number_format: str = ""  # the Excel number format of the line's latest figure
    former_name: str = ""  # the name that release 0.1 gave the line, if different
    formulas: tuple[SheetFormula, ...] = ()  # the Excel formulas in the line's cells, latest first
    # Whether at least a few figures are entered as data, rather than calculated from the table.
    is_typed: bool = True
    # The periods whose cells are calculated by a formula although earlier cells were typed in.
    # Such figures may be the user's own projections rather than actuals.
    projected: Collection[int] = ()
    account: ReadAccount | None = None
    currency: str = ""

    @property
    def sheet(self) -> str:
        return self.source.sheet or ""

    @property
    def member(self) -> str:
        """The entity that the line belongs to, such as 'UK'; '' if it has none.

        For a ledger account, this is its value in the ledger's first dimension (usually Entity).
        """
        return (
            self.account.members[0][1]
            if self.account and self.account.members
            else self.table.member
        )

    @property
    def unit(self) -> str:
        return unit_in(self.keys)

    @property
    def label(self) -> str:
        """The line's name, without any sheet or entity name that was prefixed to make it unique."""
        owners = (each + JOIN for each in (self.sheet, self.member))
        return self.name.removeprefix(next(filter(self.name.startswith, owners), ""))

    def renamed(self, names: Mapping[str, str]) -> Self:
        """The line renamed by `names` (old to new), along with the references in its formulas."""
        formulas = tuple(f._replace(expression=renamed(f.expression, names)) for f in self.formulas)
        return replace(self, name=names.get(self.name, self.name), formulas=formulas)

    def with_figures(self, start: int, values: Floats, **more: Any) -> "ReadSeries":
        series = Series(self.name, start, values, (), self.keys, self.is_percentage)
        fields: dict[str, Any] = {**vars(self), **more, "series": series}
        return ReadSeries(**fields)


@dataclass(frozen=True, kw_only=True)
class ReadSeries(LineLayout):
    """A line as read from a file: its layout details, and its figures as a series by period."""

    series: Series
    # The calendar of the line's own table. It may be monthly, say, while the dataset is quarterly.
    calendar: Calendar
    place: Source  # the cell of the line's first figure, which messages cite
    # Figures that do not cover exactly one period, such as yearly totals, keyed by their months.
    spans: Mapping[range, float] | None = None
    # Alternative values for `series`, which sums the figures that fall in each period. The keys
    # "rate" and "balance" give the values to use if the line's `kind` setting has that value, and
    # the key "zero" gives those to use under the setting `blank: zero`.
    otherwise: Mapping[str, Floats] | None = None
    balances: Balances | None = None
    net: Series | None = None  # debits less credits, which should sum to nil over all accounts

    @property
    def figures(self) -> dict[range, float]:
        """All the line's figures, keyed by the range of months that each covers."""
        pairs = zip(self.series.periods, self.series.values.tolist(), strict=True)
        by_period = {self.calendar.months_of(at): value for at, value in pairs if value == value}
        return by_period | dict(self.spans or {})

    def renamed(self, names: Mapping[str, str]) -> Self:
        line = super().renamed(names)
        return replace(line, series=replace(self.series, name=line.name))

    def series_if(self, *settings: str) -> Series:
        """The series as it reads under the user's `kind` and `blank` settings.

        `settings` are the values of those settings, such as "balance" and "zero".
        """
        found = [values for key, values in (self.otherwise or {}).items() if key in settings]
        return replace(self.series, values=found[0]) if found else self.series

    def notes(self, first: int, last: int, blank: str = "missing") -> list[Note]:
        """Messages for the user about the line's problem cells in periods `first` to `last`."""
        cells, where = defaultdict[str, list[str]](list), self.source.where
        for month, what, cell in self.issues:
            is_used = first <= self.calendar.period_of(month) <= last
            if is_used and (what, blank) != ("unreported", "zero"):
                cells[what].append(cell)
        return [
            make(text.format(f"{where}, cell {listing(cells[what], most)}", listing(cells[what])))
            for what, (make, most, text) in _REMARKS.items()
            if what in cells
        ]

    def require_numbers(self) -> None:
        """Raise InputError if any cell of the series is mistyped."""
        for note in self.notes(self.series.start, self.series.last):
            if note.severity == "failed":
                raise InputError(note.text)


class TableCells(NamedTuple):
    """The positions of the series and periods in a grid that has one column for each series."""

    grid: Grid
    names: dict[int, str]  # each series' name, by column
    periods: dict[int, int]  # each period's number, by row
