"""Join the sheets and files that are parts of one ledger, counting repeated rows only once."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from autofc.arrays import Flags, Ints
from autofc.errors import counted
from autofc.periods import Calendar
from autofc.reading.contents import LineLayout
from autofc.reading.facts import Facts, ReadTable, concatenated
from autofc.reading.ledgers.postings import folded
from autofc.series import JOIN

MONTHS = Calendar("monthly")
MAX_CHANCE_MATCHES = 10  # Up to this many postings may share a date, account and amount by chance.
FEW_MONTHS = 2  # Late postings may make two files overlap by up to this many months.


def joined_parts(tables: list[ReadTable]) -> list[ReadTable]:
    """The tables, with those that are parts of the same ledger joined into one.

    A joined table takes the position in the list of the first of its parts.
    """
    ledgers = list[dict[int, ReadTable]]()
    places = [at for at, table in enumerate(tables) if table.has_postings or table.has_accounts]
    for at in sorted(places, key=lambda at: _time_order(tables[at])):
        for parts in ledgers:
            if part := _as_part_of(tables[at], list(parts.values())):
                parts[at] = part
                break
        else:
            ledgers.append({at: tables[at]})
    wholes = {min(parts): _joined(list(parts.values())) for parts in ledgers}
    kept = (at for at in range(len(tables)) if at in wholes or at not in places)
    return [wholes.get(at, tables[at]) for at in kept]


def _times(facts: Facts) -> Ints:
    return facts.day if facts.day[:1].any() else facts.month


def _time_order(table: ReadTable) -> tuple[int, int]:
    """A sort key for a ledger's parts: earliest start first, and then the longest first."""
    return int(_times(table.facts).min()), -int(_times(table.facts).max())


def _where(table: ReadTable) -> str:
    return table.facts.lines[0].source.where


def _line_key(line: LineLayout) -> Hashable:
    if not (account := line.account) or not account.is_ledger_account:
        return folded(line.name)
    members = frozenset(folded(member) for _, member in account.members)
    return members, account.code, folded(account.name)


def _as_part_of(table: ReadTable, parts: list[ReadTable]) -> ReadTable | None:
    """The table without the rows that repeat `parts`, if it belongs to the same ledger as they do.

    Returns None if it is a separate ledger.
    """

    def traits(part: ReadTable) -> tuple[object, ...]:
        is_budget = part.facts.is_budget.all()
        return part.calendar, part.settings.prefix, part.has_postings, part.has_accounts, is_budget

    def accounts(*tables: ReadTable) -> set[Hashable]:
        lines = (line.account for each in tables for line in each.facts.lines)
        return {account.code or account.name for account in lines if account}

    if traits(table) != traits(parts[0]) or not (
        table.has_postings or accounts(table) & accounts(*parts)
    ):
        return None
    is_new, notices = np.ones(len(table.facts.line), bool), list[str]()
    if table.has_postings and table.has_accounts and _has_other_signs(table.facts, parts[0].facts):
        table = table._replace(facts=table.facts._replace(amount=-table.facts.amount))
        notices.append(
            f"The amounts in {_where(table)} have the other sign than those in {_where(parts[0])}, "
            "so their signs are reversed to match."
        )
    for earlier in (p for p in parts if len(p.facts.line) and _members(p) & _members(table)):
        repeats, conflicting_months = _overlap(earlier.facts, table.facts, is_new)
        # A second export may give the same postings new references, so compare the two parts again,
        # ignoring references and descriptions.
        if conflicting_months:
            bare = earlier.facts._replace(memo=np.zeros_like(earlier.facts.memo))
            alike, others = _overlap(bare, table.facts, is_new)
            if not others and alike.sum() > MAX_CHANCE_MATCHES:
                repeats, conflicting_months = alike, others
        both = f"{_where(earlier)} and {_where(table)}"
        is_sheet = earlier.reading.file == table.reading.file and not table.is_summed
        if table.is_summed and not table.has_postings:
            continue
        if conflicting_months and not table.has_postings:
            return None
        if is_sheet and not repeats.any() and len(conflicting_months) > FEW_MONTHS:
            return None  # Sheets with different postings for the same months are separate entities.
        is_new &= ~repeats
        if count := int(repeats.sum()):
            noun = "posting" if table.has_postings else "figure"
            notices.append(f"{both} overlap. The {counted(count, noun)} that both hold count once.")
        if (
            conflicting_months
            and (count or len(conflicting_months) > FEW_MONTHS)
            and not table.is_summed
        ):
            span = MONTHS.span(min(conflicting_months), max(conflicting_months))
            notices.append(
                f"{both} each have postings for {span} that the other lacks, and all are added up. "
                "If one corrects the other, remove the older rows; if they are separate books, "
                "give each a `prefix`."
            )
    return table._replace(facts=table.facts.taken(is_new), notices=(*table.notices, *notices))


def _members(table: ReadTable) -> set[Hashable]:
    return {line.account and line.account.members[:1] for line in table.facts.lines}


def _has_other_signs(facts: Facts, others: Facts) -> bool:
    """Whether two parts of a ledger use opposite sign conventions.

    Only accounts whose amounts all have the same sign within each part are compared.
    """

    def sides(each: Facts) -> dict[Hashable, int]:
        signs = np.sign(np.nan_to_num(each.amount)).astype(int)
        ends = zip(each.lines, *each.extent(signs), strict=True)
        return {_line_key(line): least for line, least, most in ends if least == most != 0}

    one, other = sides(facts), sides(others)
    products = [one[key] * other[key] for key in one.keys() & other.keys()]
    # One or two months of postings are too few to judge by, since they may all be reversals.
    return len(products) > 1 and max(products) < 0 and len(np.unique(facts.month)) > FEW_MONTHS


def _overlap(earlier: Facts, later: Facts, is_new: Flags) -> tuple[Flags, set[int]]:
    """Compare two parts of a ledger, such as two files, over the dates that both cover.

    Returns a flag for each row of `later` that repeats a row of `earlier`, and the months that
    conflict. A month conflicts if, for some account, each part has a posting that the other lacks.
    A few matching postings are taken for a coincidence, as when two entities pay the same rent.
    """
    first, last = _times(later).min(), min(_times(earlier).max(), _times(later).max())
    has_memos = earlier.memo[0] and later.memo[0]

    def rows_of(facts: Facts, usable: Flags | bool) -> Iterator[tuple[int, tuple[Hashable, ...]]]:
        rows = np.flatnonzero((first <= _times(facts)) & (_times(facts) <= last) & usable)
        codes = [line.account and line.account.code for line in facts.lines]
        keys = [  # Match an account by its code, since its name may have changed.
            _line_key(replace(line, account=line.account._replace(name="")) if code else line)  # type: ignore[union-attr]
            for line, code in zip(facts.lines, codes, strict=True)
        ]
        columns = facts.month, facts.is_budget, facts.day, facts.months, facts.measure
        values = (
            c[rows].tolist() for c in (*columns, facts.amount.round(6), facts.memo * has_memos)
        )
        lines = map(keys.__getitem__, facts.line[rows].tolist())
        return zip(rows.tolist(), zip(lines, *values, strict=True), strict=True)

    held = Counter(row for _, row in rows_of(earlier, ~np.isnan(earlier.amount)))
    unmatched, repeats, others = held.copy(), np.zeros(len(is_new), bool), []
    for at, row in (rows := list(rows_of(later, is_new & ~np.isnan(later.amount)))):
        if unmatched[row] > 0:
            unmatched[row] -= 1
            repeats[at] = True
        else:
            others.append(row)
    if 2 * repeats.sum() < min(held.total(), len(rows)):
        unmatched, others, repeats[:] = held, [row for _, row in rows], False
    conflicts = {row[:3] for row in +unmatched} & {row[:3] for row in others}
    return repeats, {month for _, month, _ in conflicts}  # type: ignore[misc]


def _joined(parts: list[ReadTable]) -> ReadTable:
    """Join the parts of a ledger, given in date order, into one table."""
    facts = _under_latest_names(concatenated([part.facts for part in parts]))
    facts = facts.merged(map(_line_key, facts.lines))
    if first := parts[0].facts.lines[0].account:
        accounts = (line.account or first for line in facts.lines)
        lines = [
            replace(line, account=account._replace(has_opening=first.has_opening))
            for line, account in zip(facts.lines, accounts, strict=True)
        ]
        facts = facts._replace(lines=lines, part=np.broadcast_to(0, len(facts.line)))
    notices = (notice for part in parts for notice in part.notices)
    return parts[0]._replace(
        facts=facts,
        readings=tuple(part.reading for part in parts),
        year_ends=tuple(each for part in parts for each in part.year_ends),
        notices=tuple(dict.fromkeys(notices)),
    )


def _under_latest_names(facts: Facts) -> Facts:
    """The ledger's data, with each account that was renamed over time given its latest name."""
    firsts, lasts = (ends.tolist() for ends in facts.extent(_times(facts), ~facts.is_budget))
    used = defaultdict[str, dict[str, tuple[int, int]]](dict)
    for line, first, last in zip(facts.lines, firsts, lasts, strict=True):
        if (
            (account := line.account)
            and account.code
            and account.is_ledger_account
            and first <= last
        ):
            before = used[account.code].get(account.name, (first, last))
            used[account.code][account.name] = min(first, before[0]), max(last, before[1])
    latest = {}
    for code, spans in used.items():
        names = sorted(filter(None, spans), key=spans.__getitem__)
        steps = list(pairwise(map(spans.__getitem__, names)))
        if names and all(old[1] <= new[0] and old != new for old, new in steps):
            latest[code] = names[-1]
    return facts._replace(lines=[_renamed(line, latest) for line in facts.lines])


def _renamed(line: LineLayout, latest: dict[str, str]) -> LineLayout:
    if (
        not (account := line.account)
        or (new := latest.get(account.code, account.name)) == account.name
    ):
        return line
    name = new.join(line.name.rsplit(account.name, 1)) if account.name else line.name + JOIN + new
    keys = {key: new if text == account.name else text for key, text in line.keys.items()}
    return replace(
        line, name=name, keys=keys, former_name=line.name, account=account._replace(name=new)
    )
