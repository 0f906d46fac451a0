"""What a reader sees of a table besides its facts, and the series that the facts come to."""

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
    "Not every figure that is added up for it is there in {1}, so it is missing there. If a "
    "blank means nil, set `blank: zero`."
)
_REMARKS = {  # Each has its severity, the most cells that it lists, and its text.
    "typo": (failure, 3, TYPO),
    "missing": (info, 6, "Read as missing: {0}."),
    "flag": (info, 6, "Read without the flag after the figure: {0}."),
    "no amount": (warning, 6, "A posting has no amount, and is counted as nil: {0}."),
    "unreported": (warning, 6, _UNREPORTED),
}


class Omission(NamedTuple):
    """Something in a file that is in no series, and why."""

    text: str
    figures: int = 0  # how many numbers it holds
    is_notable: bool = False  # It is large or has a name, so leaving it out earns a warning.
    is_heading: bool = False  # It is only a heading, so the screen does not mention it.
    is_of_file: bool = False  # It is whole sheets, so its place is the file and not one sheet.
    is_of_years: bool = False  # It has figures only for other periods, as a rule whole years.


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
    found: str = ""  # If it is many files or sheets, this says how many.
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
        """A sentence on what was found, if it is many files or sheets."""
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
    """A cell that holds no plain number. It is reported only if its month is used."""

    month: int
    what: Literal["typo", "missing", "flag", "no amount", "unreported"]
    cell: str


class SheetFormula(NamedTuple):
    """What the Excel formula in one of a series' latest cells says, in terms of other series."""

    expression: Expression
    address: str


class TableLayout(NamedTuple):
    """What all the lines of one table share."""

    title: str = ""  # This is the text that stands above the table.
    saved: dt.date | None = None  # Its workbook was last saved on this day.
    has_dates: bool = False  # Its periods are dates or months, and so cannot be fiscal ones.
    member: str = ""  # Other sheets or files have the same lines, and this is what tells it apart.
    is_group_total: bool = False  # It holds the sum of those others.


class ChartEntry(NamedTuple):
    name: str
    sections: tuple[str, ...]  # The widest comes first.


class ReadAccount(NamedTuple):
    """What an accounting export says of a line, whose own figures are then its movements."""

    code: str
    name: str
    members: tuple[tuple[str, str], ...] = ()  # Each is a dimension and a member of it.
    sections: tuple[str, ...] = ()  # The export puts it in these, the widest first.
    wider: tuple[tuple[str, str], ...] = ()  # Its members lie within these, as the UK in Europe.
    is_netted: bool = False  # Its figures are debits less credits, and the file has no signs.
    has_opening: bool = False  # Its balances start from an opening balance, and not from nil.
    is_asked: bool = True  # The config's `keys` do not simply ask for sums.
    chart_entry: ChartEntry | None = None

    @property
    def label(self) -> str:
        """Its code and its name, which the chart may give."""
        name = self.name or (self.chart_entry.name if self.chart_entry else "")
        return JOIN.join(filter(None, (self.code, name)))


class Balances(NamedTuple):
    """An account's closing balances, which are its figures if it is a balance account."""

    closing: Series
    is_given: bool = False  # They are a column of the file, with signs of its own.
    kind: Kind | None = None  # A trial balance shows this, by starting afresh each year or not.
    restated: tuple[tuple[int, float], ...] = ()  # An opening entry in each period added so much.


class Chart(NamedTuple):
    """A chart of accounts, with an entry for each code and name of the ledger that it maps."""

    where: str
    sheet: str | None
    entries: dict[tuple[str, str], ChartEntry]
    headings: tuple[str, ...]  # These head its columns of sections.


@dataclass(frozen=True)
class LineLayout:
    """What a reader saw of a line, apart from its figures."""

    name: str
    source: Source  # This is the cell that holds its name.
    keys: dict[str, str] = field(default_factory=dict)  # These are its entries in the key columns.
    is_percentage: bool = False
    issues: tuple[CellIssue, ...] = ()
    table: TableLayout = TableLayout()  # noqa: RUF009, since a tuple cannot change
    section: str = ""  # This is the heading that it stands under.
    headings: tuple[str, ...] = ()  # These stand between it and the line before it.
    number_format: str = ""  # This is the Excel format of its latest figure.
    former_name: str = ""  # Release 0.1 gave it this name, if that differs from today's.
    formulas: tuple[SheetFormula, ...] = ()  # These stand in its cells, the latest first.
    is_typed: bool = True  # Its figures are entered, and not usually made by a formula.
    projected: Collection[int] = ()  # In these periods a formula takes the place of typing.
    account: ReadAccount | None = None
    currency: str = ""

    @property
    def sheet(self) -> str:
        return self.source.sheet or ""

    @property
    def member(self) -> str:
        """Its entity, or its member of a ledger's first dimension."""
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
        """Its name without the name of its sheet or member, which tells it from a namesake."""
        owners = (each + JOIN for each in (self.sheet, self.member))
        return self.name.removeprefix(next(filter(self.name.startswith, owners), ""))

    def renamed(self, names: Mapping[str, str]) -> Self:
        """The line under `names`, which maps old names to new, in its formulas too."""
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
    calendar: Calendar  # The table's periods may be shorter than those of the batch.
    place: Source  # Messages cite this, the cell of its first figure.
    # These figures are for spans of another length, such as years. A key is a range of months.
    spans: Mapping[range, float] | None = None
    # Figures that share a period are summed. These values apply instead if the series turns out
    # to be a `rate` or a `balance`, or if its blanks are `zero`.
    otherwise: Mapping[str, Floats] | None = None
    balances: Balances | None = None
    net: Series | None = None  # Over all accounts this comes to nil, if debits equal credits.

    @property
    def figures(self) -> dict[range, float]:
        """All of its figures, each by the range of months that it covers."""
        pairs = zip(self.series.periods, self.series.values.tolist(), strict=True)
        by_period = {self.calendar.months_of(at): value for at, value in pairs if value == value}
        return by_period | dict(self.spans or {})

    def renamed(self, names: Mapping[str, str]) -> Self:
        line = super().renamed(names)
        return replace(line, series=replace(self.series, name=line.name))

    def series_if(self, *settings: str) -> Series:
        """The series with each period's figures combined as its `kind` and `blank` ask."""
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
    names: dict[int, str]  # by column
    periods: dict[int, int]  # by row
