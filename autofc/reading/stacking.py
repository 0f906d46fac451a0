"""Stack the files or sheets that each list one period's accounts, to be read as one long table."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import NamedTuple

import numpy as np

from autofc.errors import InputError, counted, listing
from autofc.reading.captions import Dated, period_named, period_titled
from autofc.reading.contents import LineLayout, ReadAccount
from autofc.reading.entities import Caption, entities_of
from autofc.reading.facts import Facts, ReadTable
from autofc.reading.grid import Grid, cell_text, check_cell_limit
from autofc.reading.ledgers.columns import ENTITY, ENTITY_HEADING, account_columns
from autofc.reading.ledgers.snapshots import Row, Snapshot
from autofc.reading.periods.labels import month_index
from autofc.reading.settings import ReadSettings
from autofc.series import JOIN
from autofc.source import Source

PERIOD = "Period"
_ACCOUNTS = "Account code", "Account name"
_CODE = re.compile(r"code|\bno\b|num|n/c|\bid\b|key", re.IGNORECASE)


class Part(NamedTuple):
    """One entity's list of accounts for one period, such as a month's trial balance."""

    snapshot: Snapshot
    caption: Caption
    period: Dated | None
    settings: ReadSettings
    file: Path
    entity: str = ""
    doubt: str = ""  # a warning if the title and the file or sheet name give different periods

    @classmethod
    def of(cls, snapshot: Snapshot, settings: ReadSettings, file: Path, path: PurePath) -> "Part":
        """Make a `Part` from one list of accounts, finding its period from its text or its name.

        `path` is the file's path as messages show it to the user.
        """
        grid, caption = (
            snapshot.grid,
            Caption.of(snapshot.grid, settings.entity, path, snapshot.top),
        )
        inside = snapshot.dated or period_titled(caption.titles)
        named = period_named(grid.sheet or "") or period_named(path.with_suffix("").as_posix())
        both = [each for each in (inside, named) if each]
        period = min(both, key=lambda each: each.label.kind == "year", default=None)
        part = cls(snapshot, caption, period, settings, file)
        months = {each.text for each in both if each.label.kind in ("month", "date")}
        if len(months) > 1 and period and not any(each.label.fiscal for each in both):
            doubt = f"{grid.where} is named for {both[1].text}, but says that it is for "
            doubt += f"{period.text}, so that period is used. Check which is right."
            return part._replace(doubt=doubt)
        return part

    @property
    def when(self) -> tuple[bool, int]:
        assert self.period
        return self.period.label.fiscal, month_index(self.period.label)

    @property
    def where(self) -> str:
        return self.snapshot.grid.where


@dataclass(frozen=True)
class Stack(Grid):
    """One table that joins the rows of several files or sheets (`parts`) under one heading row.

    Messages give a cell's address in the file that it came from.
    """

    parts: Sequence[Part] = ()
    starts: Sequence[int] = ()  # the row at which each part starts
    notices: tuple[str, ...] = ()
    currencies: Mapping[str, str] = field(default_factory=dict)  # each entity's currency code

    @property
    def entities(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(filter(None, (part.entity for part in self.parts))))

    @property
    def caption(self) -> Caption:
        """The titles, sheet name and path that may name the entity, taken from the last part.

        If all the parts belong to one entity, this identifies the entity of the whole table.
        """
        part = self.parts[-1]
        return part.caption._replace(stated=part.entity or part.caption.stated)

    def _origin(self, row: int) -> tuple[Grid, int]:
        at = max(bisect_right(self.starts, row) - 1, 0)
        snapshot = self.parts[at].snapshot
        is_a_row = 0 <= row - self.starts[at] < len(snapshot.rows)
        return snapshot.grid, snapshot.rows[row - self.starts[at]] if is_a_row else snapshot.top

    def address(self, row: int, column: int) -> str:
        grid, row = self._origin(row)
        return f"{grid.address(row, column)} of {grid.where}"

    def source(self, row: int | None, column: int) -> Source:
        grid, at = self._origin(row or 0)
        return grid.source(None if row is None else at, column)

    def settings(self, given: ReadSettings) -> ReadSettings:
        """The `given` settings, changed to read this table as a row for each account and period."""
        headings, given = self.rows[0], replace(given, header=None, range=None)
        columns = account_columns(self, given)
        named = (text for text in (_ACCOUNTS[0], "Account") if text in headings)
        found = [cell_text(headings[at]) for at in columns.dimensions] if columns else []
        is_group = len(self.entities) > 1
        entity = [text for text in map(cell_text, headings) if ENTITY.fullmatch(text)][:is_group]
        return replace(
            given, period=PERIOD, layout="long", account=given.account or next(named),
            dimensions=tuple(dict.fromkeys([*entity, *found])),
        )  # fmt: skip

    def placed(self, table: ReadTable) -> ReadTable:
        """Make `table`, which was read from this stack, refer to the original files.

        Its row numbers become those of the files, and its description says how many files or sheets
        were read. Lines with the same entity and account code are merged.
        """
        snapshots, calendar = [part.snapshot for part in self.parts], table.calendar
        rows = np.array([0, 0, *(s.grid.top + row + 1 for s in snapshots for row in s.rows)])
        facts = table.facts.taken(table.facts.row < len(rows))
        facts = _by_code(facts._replace(row=rows[facts.row]), table.settings.prefix)
        noun = "sheet" if len({part.file for part in self.parts}) < len(self.parts) else "file"
        found = f"{counted(len(self.parts), noun)}, each for one {calendar.noun}"
        span = calendar.span(
            *(calendar.period_of(int(end(facts.month))) for end in (np.min, np.max))
        )
        reading = replace(table.reading, range="", span=span, found=found, entities=self.entities)
        notices = (*self.notices, *table.notices)
        return table._replace(facts=facts, readings=(reading,), notices=notices)


def _by_code(facts: Facts, prefix: str) -> Facts:
    """Merge the lines that share an entity and account code, using the account's latest name."""
    accounts = [line.account or ReadAccount("", line.name) for line in facts.lines]
    keys = [(account.members, account.code or account.name) for account in accounts]
    in_time = np.argsort(facts.extent(facts.month)[1], kind="stable").tolist()
    latest = {keys[at]: accounts[at] for at in in_time}

    def named(line: LineLayout, account: ReadAccount) -> LineLayout:
        parts = (*(member for _, member in account.members), account.label)
        return replace(line, name=prefix + JOIN.join(parts), account=account)

    lines = [named(line, latest[key]) for line, key in zip(facts.lines, keys, strict=True)]
    return facts._replace(lines=lines).merged(keys)


def stacks_of(parts: list[Part], name: str) -> list[Stack]:
    """Join per-period files or sheets into tables, one for each column layout among them.

    `name` is the folder or file that messages cite.
    """
    if undated := [part.where for part in parts if not part.period]:
        raise InputError(
            f"Nothing says which period {listing(undated)} is for. Put the period in its title "
            "or name, as in 'TB Jan 2025', or move the file out of the folder."
        )
    digests = [{part.when: hash(tuple(part.snapshot.body()))} for part in parts]
    entities = entities_of([part.caption for part in parts], digests)
    parts = [part._replace(entity=entity) for part, entity in zip(parts, entities, strict=True)]
    kept, notices = _without_duplicates(parts)
    layouts = defaultdict(list)
    for part in kept:
        headings, has_commas = part.snapshot.headings, part.snapshot.grid.delimiter == ";"
        layouts[headings.texts, has_commas, part.settings.of_the_layout].append(part)
    periods = list(dict.fromkeys(part.period.text for part in kept if part.period))
    stacks = [_stack(alike, name, periods) for alike in layouts.values()]
    doubts = (part.doubt for part in kept if part.doubt)
    return [replace(stacks[0], notices=(*notices, *doubts)), *stacks[1:]]


def _without_duplicates(parts: list[Part]) -> tuple[list[Part], list[str]]:
    """Keep only the most recently saved file or sheet for each entity and period.

    Returns those, sorted by entity and period, and a notice for each set of duplicates.
    """
    copies, notices = defaultdict(list), []
    for part in parts:
        copies[part.entity, part.when].append(part)
    for each in (each for each in copies.values() if len(each) > 1):
        each.sort(key=lambda part: (part.file.stat().st_mtime, len(part.where)))
        notices.append(_duplicate_notice(each))
    return [copies[key][-1] for key in sorted(copies)], notices


def _duplicate_notice(copies: list[Part]) -> str:
    *_, used = copies
    assert used.period
    text = f"{used.entity}{': ' * bool(used.entity)}{used.period.text} is given twice, in "
    text += listing(part.where for part in copies)
    if all(part.snapshot.body() == used.snapshot.body() for part in copies):
        return f"{text}. The figures are the same, and count once."
    return f"{text}. They differ, and {used.where} is used, as the last saved. Remove the other."


def _stack(parts: list[Part], name: str, periods: list[str]) -> Stack:
    """Join files or sheets that have the same columns into one table.

    A row with no figures is added for each of `periods` that none of them covers.
    """
    first = parts[0].snapshot
    texts = [f"{PERIOD} as given" if text == PERIOD else text for text in first.headings.texts]
    if not parts[0].settings.account:
        columns = sorted(first.headings.account, key=lambda at: not _CODE.search(texts[at] or ""))
        for at, text in zip(columns, _ACCOUNTS if len(columns) > 1 else ["Account"], strict=True):
            texts[at] = text
    has_entity = any(ENTITY.fullmatch(text or "") for text in texts)
    is_group = len({part.entity for part in parts}) > 1
    added = (PERIOD, ENTITY_HEADING)[: 2 if is_group and not has_entity else 1]
    rows: list[Row] = [(*texts, *added)]
    check_cell_limit(sum(len(part.snapshot.rows) for part in parts) * len(rows[0]), name)
    starts = []
    for part in parts:
        starts.append(len(rows))
        rows += _rows(part, len(added))
    held, at = {part.period and part.period.text for part in parts}, len(texts)
    blank = [None if c in first.headings.figures else cell for c, cell in enumerate(rows[1])]
    rows += [(*blank[:at], period, *blank[at + 1 :]) for period in periods if period not in held]
    currencies = {
        p.entity: code for p in parts if (code := p.settings.currency or p.caption.currency)
    }
    grid = first.grid
    return Stack(
        name, None, rows, delimiter=grid.delimiter, described=grid.described, parts=parts,
        starts=starts, currencies=currencies,
    )  # fmt: skip


def _rows(part: Part, added: int) -> Iterator[Row]:
    """The rows of one file or sheet, with its period appended, and its entity if `added` is 2.

    Its own date columns are blanked, so that they are not taken for the period column.
    """
    assert part.period
    headings, more = part.snapshot.headings, (part.period.text, part.entity)[:added]
    width, rows = len(headings.texts), part.snapshot.body()
    for at in headings.dates:
        rows = [(*cells[:at], None, *cells[at + 1 :]) for cells in rows]
    for at in (at for at in headings.account if str(rows[0][at]).endswith(".0")):
        rows = [(*c[:at], cell_text(c[at]).removesuffix(".0"), *c[at + 1 :]) for c in rows]
    return (cells[:width] + more for cells in rows)
