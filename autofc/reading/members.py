"""Treat files or sheets that have the same lines as the members (entities) of one group."""

import datetime as dt
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from autofc.reading.captions import SYMBOLS
from autofc.reading.consolidated import Consolidated, consolidated_member
from autofc.reading.contents import LineLayout
from autofc.reading.currencies import code_of, in_currency
from autofc.reading.entities import Caption, entities_of
from autofc.reading.facts import ReadTable
from autofc.reading.ledgers.columns import ENTITY, ENTITY_HEADING
from autofc.reading.ledgers.postings import folded
from autofc.series import JOIN

MIN_SHARED_LINES = 0.5  # Two tables are alike if over this share of their lines is common to both.
MID_MONTH = 15


class Captioned(NamedTuple):
    table: ReadTable
    caption: Caption


def with_members(found: Sequence[Captioned], reporting: str) -> list[ReadTable]:
    """Find which tables belong to the companies of a group, and tag their lines by company.

    Other tables are returned too. `reporting` is the group's reporting currency.
    """
    tables = dict(enumerate(each.table for each in found))
    for places in _families(tables):
        family = [_in_its_currency(found[at], reporting) for at in places]
        is_a_ledger = family[0].table.has_accounts
        is_translated = len(_currencies(family) | {reporting * is_a_ledger} - {""}) > 1
        named = (_ledger_members if is_a_ledger else _statement_members)(family, is_translated)
        if found_total := consolidated_member(named, is_translated):
            named = (_without_total if is_a_ledger else _with_total_marked)(named, found_total)
        tables |= zip(places, named, strict=True)
    members = members_of(tables.values())
    for at in (at for at, each in enumerate(found) if each.table.facts.is_budget.all()):
        tables[at] = for_its_member(found[at], members)
    return [table for table in tables.values() if table.facts.lines]


def members_of(tables: Iterable[ReadTable]) -> dict[str, str]:
    """The names of the entities in the tables, keyed by their lower-case form."""
    names = {line.member for table in tables for line in table.facts.lines}
    return {name.casefold(): name for name in names if name}


def for_its_member(budget: Captioned, members: Mapping[str, str]) -> ReadTable:
    """The budget's table, assigned to the company named in its sheet name, file name or title.

    The table is unchanged if none of these names a company in `members`.
    """
    table, names = budget.table, (name.casefold() for name in budget.caption.names)
    member = next(filter(None, map(members.get, names)), "")
    if not member or any(line.name.startswith(member + JOIN) for line in table.facts.lines):
        return table
    if table.has_accounts:
        return _with_entity(table, ENTITY_HEADING, member)
    return table.with_lines(replace(x, name=member + JOIN + x.name) for x in table.facts.lines)


def _in_its_currency(each: Captioned, reporting: str) -> Captioned:
    table = in_currency(each.table, each.caption.currency)
    if symbols := {line.currency for line in table.facts.lines} & SYMBOLS.keys():
        codes = {symbol: code_of(symbol, reporting) for symbol in symbols}
        lines = table.facts.lines
        table = table.with_lines(
            replace(x, currency=codes.get(x.currency, x.currency)) for x in lines
        )
    return each._replace(table=table)


def _key(line: LineLayout) -> Hashable:
    if account := line.account:
        return frozenset(account.members), account.code or folded(account.name)
    return folded(line.label)


def _are_alike(one: ReadTable, other: ReadTable) -> bool:
    keys, others = ({*map(_key, table.facts.lines)} for table in (one, other))
    is_shared = len(keys & others) > MIN_SHARED_LINES * (min if one.has_accounts else max)(
        len(keys), len(others)
    )
    return is_shared and one.calendar == other.calendar


def _families(tables: dict[int, ReadTable]) -> list[list[int]]:
    """Lists of the indexes of tables that may belong to different companies of one group.

    All the ledgers make one list. Other tables share a list if most of their lines are the same.
    """
    ledgers, families = list[int](), list[list[int]]()
    for at, table in tables.items():
        first = table.facts.lines[0].account
        if (
            table.settings.prefix
            or table.facts.is_budget.all()
            or (first and not first.is_ledger_account)
        ):
            continue
        if first:
            ledgers.append(at)
        elif not table.has_postings:
            alike = (places for places in families if _are_alike(tables[places[0]], table))
            if (places := next(alike, None)) is None:
                families.append(places := [])
            places.append(at)
    return [ledgers] * bool(ledgers) + [places for places in families if len(places) > 1]


def _digests(table: ReadTable) -> dict[Hashable, Hashable]:
    """The sum of a table's absolute amounts in each month, used to spot duplicated data.

    A journal's first or last month is left out if less than half of it is covered, so that a month
    split between two files counts for only one.
    """
    months, places = np.unique(table.facts.month, return_inverse=True)
    sizes = np.bincount(places, np.abs(np.nan_to_num(table.facts.amount))).round(2)
    if table.has_postings:
        first, last = (dt.date.fromordinal(int(end(table.facts.day))) for end in (np.min, np.max))
        sizes[0] *= first.day <= MID_MONTH
        sizes[-1] *= last.day >= MID_MONTH
    return {
        month: size for month, size in zip(months.tolist(), sizes.tolist(), strict=True) if size
    }


def _entities(family: Sequence[Captioned], is_group: bool) -> list[str]:
    digests = [_digests(each.table) for each in family]
    return entities_of([each.caption for each in family], digests, is_group)


def _currencies(family: Iterable[Captioned]) -> set[str]:
    return {line.currency for each in family for line in each.table.facts.lines} - {""}


def _entity_heading(table: ReadTable) -> str:
    """The heading of a ledger's entity column; '' if it has none."""
    members = table.facts.lines[0].account.members if table.facts.lines[0].account else ()
    return next((heading for heading, _ in members if ENTITY.fullmatch(heading)), "")


def _ledger_members(family: Sequence[Captioned], is_translated: bool) -> list[ReadTable]:
    """Tag each ledger's lines with its entity (company), if the ledgers are of different ones.

    A ledger with an entity column keeps the entities given there. With the setting
    `duplicates: sum`, ledgers are not taken for separate entities just because they look alike.
    """
    tables = [each.table for each in family]
    dimension = next(filter(None, map(_entity_heading, tables)), "")
    places = [at for at, table in enumerate(tables) if not _entity_heading(table)]
    alike = [at for at in places if _are_alike(tables[places[0]], tables[at])]
    has_members = all(
        line.account and line.account.members for t in tables for line in t.facts.lines
    )
    is_stated = any(table.settings.entity for table in tables)
    is_group = bool(dimension or is_stated) or (is_translated and not has_members)
    if not is_group and (len(alike) < 2 or tables[0].is_summed):
        return tables
    places = places if is_group or 2 * len(alike) > len(places) else alike
    names = _entities([family[at] for at in places], is_group) if places else []
    for at, name in zip(places, names, strict=True):
        if name:
            tables[at] = _with_entity(tables[at], dimension or ENTITY_HEADING, name)
    return [_with_entity_heading(table, dimension) for table in tables] if dimension else tables


def _with_entity(table: ReadTable, dimension: str, entity: str) -> ReadTable:
    def member(line: LineLayout) -> LineLayout:
        assert line.account
        account = line.account._replace(members=((dimension, entity), *line.account.members))
        by_sheet = f"{line.sheet}{JOIN}{line.name}" * (line.sheet not in ("", entity))
        return replace(
            line, name=f"{entity}{JOIN}{line.name}", keys={dimension: entity, **line.keys},
            account=account, former_name=by_sheet,
        )  # fmt: skip

    reading = replace(table.reading, entities=(entity,)) if table.readings else None
    return table.with_lines(map(member, table.facts.lines))._replace(
        readings=(reading,) if reading else ()
    )


def _with_entity_heading(table: ReadTable, dimension: str) -> ReadTable:
    """The ledger with its entity column headed `dimension`, since files may name it differently."""
    if not table.facts.lines or (heading := _entity_heading(table)) == dimension:
        return table

    def renamed(line: LineLayout) -> LineLayout:
        assert line.account
        members = tuple((dimension if k == heading else k, v) for k, v in line.account.members)
        return replace(line, account=line.account._replace(members=members))

    return table.with_lines(map(renamed, table.facts.lines))


def _without_total(tables: list[ReadTable], total: Consolidated) -> list[ReadTable]:
    """A group's ledgers without the consolidated one. Warns if it differs from the others' sum."""
    kept = [
        t._replace(
            facts=t.facts.where(
                np.array([x.member != total.member for x in t.facts.lines])[t.facts.line]
            )
        )
        for t in tables
    ]
    at, text = (
        next(at for at, t in enumerate(kept) if t.facts.lines),
        f"'{total.member}' holds the group's total",
    )
    if total.agreement < 1:
        text += (
            f", but {1 - total.agreement:.0%} of its figures are not the sum of the members'. The "
            "group is that sum, so check for eliminations."
        )
        kept[at] = kept[at]._replace(notices=(*kept[at].notices, text))
    else:
        kept[at] = kept[at].with_conventions(f"{text}, and is left out")
    return kept


def _with_total_marked(tables: list[ReadTable], total: Consolidated) -> list[ReadTable]:
    """The tables, with the consolidated statement's lines flagged as the group's totals."""

    def marked(line: LineLayout) -> LineLayout:
        return replace(line, table=line.table._replace(is_group_total=line.member == total.member))

    return [table.with_lines(map(marked, table.facts.lines)) for table in tables]


def _statement_members(family: Sequence[Captioned], is_translated: bool) -> list[ReadTable]:
    """Tag each statement's lines with the entity (company) that it belongs to, if one is found.

    Whether the entities form a group is decided later, in the `books` package.
    """
    tables = [each.table for each in family]
    is_group = is_translated or any(table.settings.entity for table in tables)
    if tables[0].is_summed and not is_group:
        return tables
    is_one_file = len({table.facts.lines[0].source.file for table in tables}) == 1
    pairs = zip(tables, _entities(family, is_group), strict=True)
    return [_as_a_member(table, name, is_one_file) if name else table for table, name in pairs]


def _as_a_member(table: ReadTable, name: str, is_one_file: bool) -> ReadTable:
    """The table assigned to entity `name`. Line names get it as a prefix unless `is_one_file`."""
    layout = table.facts.lines[0].table._replace(member=name)
    names = {} if is_one_file else {x.name: f"{name}{JOIN}{x.name}" for x in table.facts.lines}
    return table.with_lines(replace(x.renamed(names), table=layout) for x in table.facts.lines)
