"""Read a chart of accounts, and the sheets that give names to codes such as cost centres."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeVar

from autofc.errors import InputError, listing
from autofc.reading.contents import Chart, ChartEntry, LineLayout, ReadAccount
from autofc.reading.formats import load_sheet
from autofc.reading.grid import Grid
from autofc.reading.ledgers.columns import ACCOUNT, NAME, SECTION, heading_rows
from autofc.reading.numbers import is_number
from autofc.series import JOIN

Line = TypeVar("Line", bound=LineLayout)
MOST_ROWS = 50_000  # A sheet with more rows is not taken for a chart of accounts.
MAX_TEXT_LENGTH = 256  # Longer codes and names are cut to this many characters.
# A sheet is taken for the chart of accounts if it lists this share of the ledger's accounts.
MIN_SHARE_MAPPED = 0.6
_RANGE = re.compile(r"(\d+) ?(?:-|–|\.\.|to|:) ?(\d+)", re.IGNORECASE)
_FIRST = re.compile(r"(.*\b)?(from|first|start|low)\b.*", re.IGNORECASE)
_LAST = re.compile(r"(.*\b)?(to|last|end|high)\b.*", re.IGNORECASE)
_IGNORED_HEADING = re.compile(
    r"note|comment|detail|balance$|currency|tax (code|rate)|vat|active|status|sign|order|sort"
    r"|dr ?/ ?cr|normal|enable|dashboard|claims",
    re.IGNORECASE,
)


class _Lookup:
    """A sheet as a list of rows of text under headings."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        rows = sorted(heading_rows(grid), key=lambda pair: -len(pair[1]))
        self.row, self.headings = rows[0] if rows and len(grid.rows) < MOST_ROWS else (0, {})

    @cached_property
    def rows(self) -> dict[int, dict[int, str]]:
        body = range(self.row + 1, len(self.grid.rows) if self.headings else 0)
        texts = {
            row: {at: self.grid.text(row, at)[:MAX_TEXT_LENGTH] for at in self.headings}
            for row in body
        }
        return {row: cells for row, cells in texts.items() if sum(map(bool, cells.values())) > 1}

    def column(self, at: int) -> list[str]:
        return [cells[at] for cells in self.rows.values()]

    def is_text(self, at: int) -> bool:
        filled = list(filter(None, self.column(at)))
        return 2 * len(filled) > len(self.rows) > 0 and 2 * sum(map(is_number, filled)) < len(
            filled
        )


def read_chart(
    path: Path, sheet: str | None, accounts: Collection[ReadAccount]
) -> tuple[Chart, dict[str, str]]:
    """Read the chart of accounts that the config names. Return it with its file's checksum."""
    grids, checksums = load_sheet(path, sheet)
    if not (chart := find_chart(grids, accounts, least=1e-9)):
        named = listing((f"'{account.code or account.name}'" for account in accounts), 3)
        raise InputError(
            f"{path.name} maps none of the accounts, such as {named}. A chart needs headings, a "
            "column of codes, ranges or names, and columns of sections or types."
        )
    return chart, checksums


def find_chart(
    grids: Iterable[Grid], accounts: Collection[ReadAccount], least: float = MIN_SHARE_MAPPED
) -> Chart | None:
    """Find the chart of accounts among `grids`: the sheet that lists the most of `accounts`.

    Returns None if no sheet lists at least the fraction `least` of them.
    """
    wanted = {(account.code, account.name) for account in accounts}
    charts = [
        _chart(lookup, key, wanted) for lookup in map(_Lookup, grids) for key in lookup.headings
    ]
    found = [chart for chart in charts if chart and len(chart.entries) >= least * len(wanted)]
    return max(found, key=lambda chart: len(chart.entries), default=None)


class _ChartIndex(NamedTuple):
    """Finds an account's row in a chart: by exact key, or else by range, or else by pattern."""

    exact: dict[str, int]
    ranges: list[tuple[int, int, int]]  # (first code, last code, row), narrowest first
    patterns: list[tuple[str, int]]

    def row_of(self, code: str, name: str) -> int | None:
        keys = [_folded(key) for key in (code, name, f"{code} {name}") if key]
        number = int(code) if code.isdecimal() and len(code) < 20 else -1
        rows = [self.exact[key] for key in keys if key in self.exact]
        rows = rows or [row for first, last, row in self.ranges if first <= number <= last]
        rows = rows or [row for p, row in self.patterns if any(fnmatchcase(k, p) for k in keys)]
        return next(iter(rows), None)


def _folded(key: str) -> str:
    """A key in lower case and without leading zeros, which Excel drops from codes."""
    return key.lstrip("0") if key.isdecimal() else key.casefold()


def _index(lookup: _Lookup, key: int) -> _ChartIndex | None:
    """Index the chart's rows by the column `key`. None if too many of its values repeat."""
    texts = {row: cells[key] for row, cells in lookup.rows.items() if cells[key]}
    if len(set(texts.values())) < 0.9 * len(texts):
        return None
    if _FIRST.fullmatch(lookup.headings[key]) and _LAST.fullmatch(lookup.headings.get(key + 1, "")):
        texts = {row: f"{text}-{lookup.rows[row][key + 1] or text}" for row, text in texts.items()}
    spans = ((_RANGE.fullmatch(text[:50]), row) for row, text in texts.items())
    ranges = [(int(match[1]), int(match[2]), row) for match, row in spans if match]
    wild = {row: re.sub(r"(?<=\d)x+$", "*", text.casefold()) for row, text in texts.items()}
    patterns = [(text.replace("[", "[[]"), row) for row, text in wild.items() if {*"*?"} & {*text}]
    return _ChartIndex(
        {_folded(text): row for row, text in reversed(texts.items())},
        sorted(ranges, key=lambda span: span[1] - span[0]),
        sorted(patterns, key=lambda pattern: -len(pattern[0])),
    )


def _chart(lookup: _Lookup, key: int, wanted: set[tuple[str, str]]) -> Chart | None:
    keys = _index(lookup, key)
    rows = {account: keys.row_of(*account) for account in wanted} if keys else {}
    if not keys or not any(row is not None for row in rows.values()):
        return None
    others = [
        at
        for at, text in lookup.headings.items()
        if at != key and lookup.is_text(at) and not _IGNORED_HEADING.search(text)
    ]
    is_single = not (keys.ranges or keys.patterns) or len(keys.ranges + keys.patterns) < len(
        keys.exact
    )
    names = _name_columns(lookup, others) if is_single else []
    sections = sorted(set(others) - set(names), key=lambda at: (len(set(lookup.column(at))), at))
    sections = [at for at in sections if not re.search("descr", lookup.headings[at], re.I)]
    entries = {}
    for (code, name), row in rows.items():
        if row is not None:
            cells, is_exact = lookup.rows[row], row == keys.exact.get(_folded(code))
            path = tuple(dict.fromkeys(filter(None, (cells[at] for at in sections))))
            entries[code, name] = ChartEntry(cells[names[0]] if names and is_exact else "", path)
    headings = tuple(lookup.headings[at] for at in sections)
    return Chart(lookup.grid.where, lookup.grid.sheet, entries, headings) if others else None


def _name_columns(lookup: _Lookup, columns: list[int]) -> list[int]:
    """A list of the one column that holds the account names, or an empty list if none does.

    The column must have a suitable heading, and nearly all its entries must be distinct.
    """
    fitting = [
        at
        for at in columns
        if (
            NAME.search(text := lookup.headings[at])
            or "account" in text.lower()
            or ACCOUNT.search(text)
        )
        if not SECTION.search(text) and len(set(lookup.column(at))) > 0.8 * len(lookup.rows)
    ]
    return sorted(fitting, key=lambda at: ("descr" in lookup.headings[at].lower(), -at))[:1]


# Maps each code to (heading, text) pairs. The first pair gives the code's name, and the rest give
# the groups that it belongs to.
Members = dict[str, tuple[tuple[str, str], ...]]


def find_members(
    grids: Iterable[Grid], dimension: str, codes: set[str]
) -> tuple[str, Members] | None:
    """Find the sheet that lists all the `codes` of a dimension, such as cost centre.

    Returns the sheet's name and each code's name and groups, or None if there is no such sheet.
    """
    for lookup in map(_Lookup, grids):
        for key in lookup.headings:
            is_alike = lookup.headings[key].casefold() == dimension.casefold() or (
                dimension.casefold().startswith(str(lookup.grid.sheet).casefold()[:5])
            )
            listed = lookup.column(key) if is_alike else []
            if codes - {"(blank)"} <= set(listed) and len(set(listed)) == len(listed) > 0:
                return str(lookup.grid.sheet), _members(lookup, key)
    return None


def _members(lookup: _Lookup, key: int) -> Members:
    texts = [at for at, text in lookup.headings.items() if at != key and lookup.is_text(at)]
    texts = [at for at in texts if not _IGNORED_HEADING.search(lookup.headings[at])]
    counts = {at: len(set(lookup.column(at))) for at in texts}
    is_coded = not lookup.is_text(key) or all(text.isupper() for text in lookup.column(key))
    name = next((at for at in texts if counts[at] == len(lookup.rows) and is_coded), key)
    wider = [at for at in texts if 1 < counts[at] < len(lookup.rows)]
    heading = lookup.headings[key if NAME.search(lookup.headings[name]) else name]
    return {
        cells[key]: ((heading, cells[name]), *((lookup.headings[at], cells[at]) for at in wider))
        for cells in lookup.rows.values()
    }


def is_a_chart(grid: Grid) -> bool:
    """Whether a sheet lists accounts with their types."""
    headings = " | ".join(_Lookup(grid).headings.values()).lower()
    return (
        "type" in headings and "date" not in headings and bool(re.search("account|name", headings))
    )


class SideTables(NamedTuple):
    """The lookup sheets beside a ledger: its chart of accounts, and names for dimensions' codes."""

    chart: Chart | None = None
    members: Mapping[str, Members] = {}  # for each dimension, its codes' names and groups
    used: Mapping[str | None, str] = {}  # a description of each sheet that was used, by sheet name

    @classmethod
    def among(cls, grids: list[Grid], accounts: list[ReadAccount]) -> "SideTables":
        chart, members, used = find_chart(grids, accounts), {}, dict[str | None, str]()
        if chart:
            used[chart.sheet] = f"the chart on sheet '{chart.sheet}'"
        pairs = dict.fromkeys(pair for account in accounts for pair in account.members)
        for dimension in dict.fromkeys(key for key, _ in pairs):
            codes = {code for key, code in pairs if key == dimension}
            if found := find_members([g for g in grids if g.sheet not in used], dimension, codes):
                used[found[0]] = f"the members of {dimension} on sheet '{found[0]}'"
                members[dimension] = found[1]
        return cls(chart, members, used)

    def with_names_for_codes(self, line: Line) -> Line:
        """A copy of a ledger account's line, with its codes looked up in these tables.

        Codes such as cost centres are replaced by their names, and the account gets its entry in
        the chart of accounts.
        """
        if not (
            (account := line.account) and account.is_ledger_account and (self.chart or self.members)
        ):
            return line
        found = [self.members.get(k, {}).get(code, ((k, code),)) for k, code in account.members]
        entry = self.chart.entries.get(account[:2]) if self.chart else None
        account = account._replace(
            members=tuple(pairs[0] for pairs in found),
            wider=tuple(pair for pairs in found for pair in pairs[1:]),
            chart_entry=entry,
        )
        parts = [*(member for _, member in account.members), account.label]
        is_whole = all(word in line.name for part in parts for word in part.split(JOIN))
        names = {} if is_whole else {line.name: JOIN.join(filter(None, parts))}
        return replace(line.renamed(names), account=account)
