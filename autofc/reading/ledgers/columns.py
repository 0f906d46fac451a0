"""Find the columns of an accounting export that hold its accounts, dimensions and amounts."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from autofc.reading.contents import ReadAccount
from autofc.reading.grid import HEADING_SEARCH, Cell, Grid, cell_text
from autofc.reading.numbers import is_number
from autofc.reading.periods.labels import written_label
from autofc.reading.settings import ReadSettings
from autofc.reading.tables.headings import find_column, find_columns, is_mostly_text

MAX_HEADING_COLUMNS = 100
SAMPLE = 3000
# A column with more distinct values than this is not taken as a dimension (such as entity or
# department), unless the config lists it as one.
MOST_MEMBERS = 60
AMOUNT = "Amount"


def _heading(pattern: str) -> re.Pattern[str]:
    """A regex that finds `pattern` at the start of a word, even one that follows an underscore."""
    return re.compile(rf"(?<![a-z])({pattern})", re.IGNORECASE)


ACCOUNT = _heading(r"acc(oun)?t(?!ing)|a/c|g/?l\b|nominal|(sach)?konto|compte|cuenta|rekening")
OTHER_SIDE = _heading(r"split|contra|offset|gegen|aux|bank|parent|manager|customer")
SECTION = _heading(r"type|class|group|section|category|statement|report|p ?& ?l|line\b|level")
NAME = _heading(r"name|descr|title|label|lib|bezeichnung")
OPENING = _heading(
    r"opening|beginning|begin\b|brought f|b/f|start(ing)? bal|anfangs|[aà][ -]nouveau|saldenvortr"
)
CLOSING = _heading(r"closing|ending|end[ _]bal|carried f|c/f|balance|saldo|solde")
MOVEMENT = _heading(r"amounts?$|movement|activity|net[ _]change|change$|net$|betrag|montant")
_CODE_OR_NAME = re.compile(rf"{NAME.pattern}|^(code|no\.?|number)$", re.IGNORECASE)
_CATEGORY = re.compile(r"category|full name|code", re.IGNORECASE)
_DIMENSION = _heading(
    r"entity|company|subsidiary|department|dept|division|branch|business unit|segment|territory"
    r"|(cost|profit)[ _]?cent|region|country|location|kostenstelle|gesellschaft"
)
# Headings of amounts in a transaction's currency. A base-currency column is preferred to these.
FOREIGN = _heading(r"source|foreign|transaction cur|original|document cur|fx\b|fcy|devise")
_CONTRA = _heading(r"gegenkonto")
_CODE = re.compile(r"(\d[\d.\-]*\d|\d$)(?:\s*[-/·:]\s*|\s+|$)(.*)")
ENTITY_HEADING = "Entity"
ENTITY = re.compile(
    r"(legal[ _])?(entity|company|subsidiary|gesellschaft)([ _]?(code|name|id|key|no\.?))?", re.I
)
TOTAL = re.compile(r"((grand|sub) ?)?totals?\b.*|sum(me)?", re.IGNORECASE)
CURRENCY = re.compile(r"(currency|ccy|curr|wkz)([ _]?code)?", re.IGNORECASE)


class AccountColumns(NamedTuple):
    """The heading row of a table of accounts, and which columns identify and classify them."""

    row: int  # the row of the headings
    headings: dict[int, str]
    account: list[int]  # the columns of the account's code, its name, or both
    dimensions: list[int]
    sections: list[int]  # the columns in which the export classifies accounts, such as Type

    @property
    def keys(self) -> list[int]:
        return [*self.dimensions, *self.account]

    def headed(self, pattern: re.Pattern[str], unless: re.Pattern[str] | None = None) -> list[int]:
        """The columns whose headings match `pattern` but not `unless`.

        Columns that identify or classify the account, or hold a dimension, are never included.
        """
        return [
            column
            for column, text in self.headings.items()
            if column not in (*self.keys, *self.sections) and pattern.search(text)
            if not (unless and unless.search(text))
        ]

    @property
    def movement(self) -> int | None:
        """The column of transaction amounts or of net changes in the period, or None."""
        found = self.headed(MOVEMENT, unless=CLOSING)
        texts = self.headings
        return min(
            found, key=lambda c: (texts[c] != AMOUNT, bool(FOREIGN.search(texts[c]))), default=None
        )

    @property
    def closing(self) -> int | None:
        return next(iter(self.headed(CLOSING, unless=OPENING)), None)

    @property
    def contra(self) -> int | None:
        """The column that names each posting's offsetting (contra) account, or None."""
        return next(iter(self.headed(_CONTRA)), None) if len(self.account) == 1 else None

    @property
    def opening(self) -> int | None:
        return next(iter(self.headed(OPENING)), None)


def heading_rows(grid: Grid) -> Iterator[tuple[int, dict[int, str]]]:
    """The rows near the top that have several texts and no number, each with its texts."""
    for row, cells in enumerate(grid.rows[:HEADING_SEARCH]):
        texts = {
            at: cell_text(cell)
            for at, cell in enumerate(cells[:MAX_HEADING_COLUMNS])
            if cell is not None
        }
        if len(texts) > 1 and not any(map(is_number, texts.values())):
            yield row, texts


def body_sample(grid: Grid, row: int) -> list[tuple[Cell, ...]]:
    """A sample of the rows below `row`: the first ones, and others spread evenly to the end."""
    body = range(row + 1, len(grid.rows))
    rows = sorted({*body[: SAMPLE // 2], *body[:: max(1, 2 * len(body) // SAMPLE)]})
    return [grid.rows[at] for at in rows]


def account_columns(grid: Grid, settings: ReadSettings) -> AccountColumns | None:
    """The columns of a table of accounts, or None if the grid is not one.

    Raises InputError if the config names a column that is absent.
    """
    named = [*filter(None, [settings.account]), *settings.dimensions]
    candidates = list(heading_rows(grid))
    for row, headings in candidates:
        folded = {text.casefold() for text in headings.values()}
        is_named = bool(folded & {name.strip().casefold() for name in named})
        is_wide = sum(bool(written_label(text)) for text in headings.values()) > 1
        if not is_wide and (is_named or (not named and _accounts(headings))):
            return _columns(grid, row, headings, settings)
    if named and candidates and not any(map(written_label, candidates[0][1].values())):
        # No heading matches the names in the config, so try the first row that looks like headings.
        # The names may be column letters; if they are misspelt, `_columns` raises the error.
        return _columns(grid, *candidates[0], settings)
    return None


def _accounts(headings: dict[int, str]) -> list[int]:
    found = [
        column
        for column, text in headings.items()
        if ACCOUNT.search(text) and len(text) < 30
        if not any(p.search(text) for p in (OTHER_SIDE, SECTION, CLOSING, MOVEMENT))
    ]
    return found or [column for column, text in headings.items() if _CATEGORY.fullmatch(text)][:1]


def _columns(
    grid: Grid, row: int, headings: dict[int, str], settings: ReadSettings
) -> AccountColumns:
    sample = body_sample(grid, row)
    dimensions = find_columns(grid, headings, settings.dimensions, "dimensions")
    found = [column for column in _accounts(headings) if column not in dimensions]
    first = (
        [find_column(grid, headings, settings.account, "account")]
        if settings.account
        else found[:1]
    )
    if not first:
        return AccountColumns(row, headings, [], dimensions, [])
    attributes = [
        column
        for column in headings
        if column not in (*first, *dimensions) and _is_attribute_of(sample, column, first[0])
    ]
    beside = [c for c in headings if abs(c - first[0]) == 1 and _CODE_OR_NAME.search(headings[c])]
    second = [column for column in (*found, *beside) if column in attributes]
    # A renamed account has two names for one code, so the test above may miss the name column. Also
    # accept a column in which each name has only one code.
    names = (c for c in found if c not in first and NAME.search(headings[c]))
    second = [*second, *(c for c in names if _is_attribute_of(sample, first[0], c))][:1]
    account = sorted(first + second, key=lambda c: is_mostly_text(cells[c] for cells in sample))
    sections = [c for c in attributes if c not in account and SECTION.search(headings[c])]
    sections = [c for c in sections if not re.search("trans|entry|doc", headings[c], re.I)]
    sections = [c for c in sections if ACCOUNT.search(headings[c]) or abs(c - account[-1]) < 3]
    if not dimensions:
        dimensions = [
            c for c in headings if c not in account and _is_dimension(headings, sample, c)
        ]
    return AccountColumns(row, headings, account, dimensions, sections)


def _is_attribute_of(sample: Sequence[tuple[Cell, ...]], column: int, account: int) -> bool:
    """Whether a column's value is fixed for each account, like the account's name or type."""
    pairs = {(cells[account], cells[column]) for cells in sample if cells[account] is not None}
    entries = {entry for _, entry in pairs} - {None}
    return bool(entries) and len(pairs) <= 1.1 * len({code for code, _ in pairs})


def _is_dimension(headings: dict[int, str], sample: list[tuple[Cell, ...]], column: int) -> bool:
    members = {cells[column] for cells in sample} - {None}
    return bool(_DIMENSION.search(headings[column])) and 1 < len(members) <= MOST_MEMBERS


def code_and_name(*texts: str) -> tuple[str, str]:
    """An account's code and name, from two cells or from one such as '4000 Sales'."""
    if len(texts) == 2:
        return texts[0], texts[1]
    text = texts[0] if texts else ""
    return (match[1], match[2]) if (match := _CODE.fullmatch(text)) else ("", text)


def account_of(keys: dict[str, str], columns: AccountColumns) -> ReadAccount:
    """The account of one series. `keys` maps each column's heading to the series' text in it."""
    account, dimensions, sections = (
        [columns.headings[at] for at in group if columns.headings[at] in keys]
        for group in (columns.account, columns.dimensions, columns.sections)
    )
    return ReadAccount(
        *code_and_name(*map(keys.__getitem__, account)),
        members=tuple((heading, keys[heading] or "(blank)") for heading in dimensions),
        sections=tuple(filter(None, map(keys.__getitem__, sections))),
    )
