"""Records of a table's layout and omissions, and the series that are made from its facts."""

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
# Each kind of cell issue has a severity, a limit on the number of cells listed, and a message.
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
    is_notable: bool = False  # whether the user is warned, as for a large or named part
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
    """A cell that holds no plain number. It is reported only if the run uses that cell's month."""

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
    # The table's entity. It is set only if other sheets or files have the same lines.
    member: str = ""
    is_group_total: bool = False  # whether the table is the sum of the other entities' tables


class ChartEntry(NamedTuple):
    name: str
    sections: tuple[str, ...]  # the sections that contain the account, broadest first


class ReadAccount(NamedTuple):
    """A line's account, as an accounting export describes it. The line's figures are movements."""

    code: str
    name: str
    members: tuple[tuple[str, str], ...] = ()  # (dimension, member) pairs, such as (Entity, UK)
    sections: tuple[str, ...] = ()  # the export's sections that contain the account, broadest first
    # The broader groups that contain the `members`, as pairs such as (Region, Europe).
    wider: tuple[tuple[str, str], ...] = ()
    is_netted: bool = False  # whether the figures are the debit column less the credit column
    has_opening: bool = False  # whether balances start from an opening balance, and not from nil
    is_ledger_account: bool = (
        True  # False if the config's `keys` ask for plain sums instead of accounts
    )
    chart_entry: ChartEntry | None = None

    @property
    def label(self) -> str:
        """The account's code and name. A missing name is taken from the chart of accounts."""
        name = self.name or (self.chart_entry.name if self.chart_entry else "")
        return JOIN.join(filter(None, (self.code, name)))


class Balances(NamedTuple):
    """An account's closing balances, which become its series if it is on the balance sheet."""

    closing: Series
    is_given: bool = False  # whether the file gives the balances itself, in its own signs
    # "flow" if a trial balance resets the account each year, "balance" if not, and None if unknown.
    kind: Kind | None = None
    # Each pair is a period, and the amount by which an opening entry changed the balance in it.
    restated: tuple[tuple[int, float], ...] = ()


class Chart(NamedTuple):
    """A chart of accounts. Its entries are keyed by the (code, name) of the ledger's accounts."""

    where: str
    sheet: str | None
    entries: dict[tuple[str, str], ChartEntry]
    headings: tuple[str, ...]  # the headings of the chart's section columns


@dataclass(frozen=True)
class LineLayout:
    """Everything that was read about a line, apart from its figures."""

    name: str
    source: Source  # the cell that holds the line's name
    keys: dict[str, str] = field(default_factory=dict)  # the line's key cells, by column heading
    is_percentage: bool = False
    issues: tuple[CellIssue, ...] = ()
    table: TableLayout = TableLayout()  # noqa: RUF009, since a tuple cannot change
    section: str = ""  # the heading of the section that contains the line
    headings: tuple[str, ...] = ()  # the headings between the previous line and this one
    number_format: str = ""  # the Excel number format of the line's latest figure
    former_name: str = ""  # the name that release 0.1 gave the line, if different
    formulas: tuple[SheetFormula, ...] = ()  # the Excel formulas in the line's cells, latest first
    is_typed: bool = True  # whether the figures are mostly typed in, and not made by formulas
    projected: Collection[int] = ()  # the periods in which a formula follows on from typed figures
    account: ReadAccount | None = None
    currency: str = ""

    @property
    def sheet(self) -> str:
        return self.source.sheet or ""

    @property
    def member(self) -> str:
        """The line's entity, or its member of a ledger's first dimension."""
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
        """The line's name without the sheet or member prefix that makes it unique."""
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
    """A line whose facts have been turned into periods."""

    series: Series
    calendar: Calendar  # the calendar of the line's table, which may be finer than the dataset's
    place: Source  # the cell of the line's first figure, which messages cite
    # Figures that do not cover exactly one period, such as yearly totals, keyed by their months.
    spans: Mapping[range, float] | None = None
    # `series` adds up the figures that fall in one period. This holds the values to use instead if
    # `kind` is "rate" or "balance", or if `blank` is "zero", keyed by that word.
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
        """The series to use when `kind` and `blank` have the values given in `settings`."""
        found = [values for key, values in (self.otherwise or {}).items() if key in settings]
        return replace(self.series, values=found[0]) if found else self.series

    def notes(self, first: int, last: int, blank: str = "missing") -> list[Note]:
        """Notes on the cells in periods `first` to `last` that hold no plain number."""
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
    """Where a wide table's series and periods lie in its grid."""

    grid: Grid
    names: dict[int, str]  # each series' name, by column
    periods: dict[int, int]  # each period's number, by row
