"""Recognise a group's consolidated table, so that it is not added to the entities it sums."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from autofc.reading.captions import WHOLE_GROUP
from autofc.reading.contents import LineLayout
from autofc.reading.facts import ReadTable
from autofc.reading.ledgers.postings import folded

# Rounding may make a total differ from the sum of its entities by this share.
ROUNDING_SHARE = 0.002
# An entity with a name like Group counts as the total even if intercompany eliminations make it
# differ from the sum of the other entities by up to this share.
ELIMINATION_SHARE = 0.25
# Amounts keyed by (line, month). A line is identified as in `_key`, without its entity.
Figures = dict[tuple[Hashable, int], float]


class Consolidated(NamedTuple):
    member: str
    # The share of this entity's figures that equal the sum of the other entities' figures. It is
    # NaN if they were not compared.
    agreement: float


def consolidated_member(tables: list[ReadTable], is_translated: bool) -> Consolidated | None:
    """Find the entity whose figures are the total of all the other entities'; None if none is.

    If `is_translated`, the figures are in several currencies and cannot be compared, so only a name
    such as Group identifies the total.
    """
    sizes = _sizes(tables)
    if len(sizes) < 3:
        return None
    if is_translated:
        named = (m for m in sizes if WHOLE_GROUP.fullmatch(m) and len(m.split()) == 1)
        return next((Consolidated(member, np.nan) for member in named), None)
    largest = max(sizes, key=sizes.__getitem__)
    if abs(2 * sizes[largest] - sum(sizes.values())) > ELIMINATION_SHARE * sizes[largest]:
        return None
    total, parts = (_figures(tables, members) for members in ({largest}, sizes.keys() - {largest}))
    ties = [
        abs(x - parts.get(cell, 0.0)) <= ROUNDING_SHARE * abs(x) + 0.01
        for cell, x in total.items()
        if x
    ]
    agreement = float(np.mean(ties)) if ties else 0.0
    is_total = agreement > 0.5 or WHOLE_GROUP.fullmatch(largest)
    return Consolidated(largest, agreement) if is_total else None


def _sizes(tables: Iterable[ReadTable]) -> dict[str, float]:
    sizes = defaultdict[str, float](float)
    for facts in (table.facts for table in tables):
        sums = np.bincount(facts.line, np.abs(np.nan_to_num(facts.amount)), len(facts.lines))
        for line, size in zip(facts.lines, sums.tolist(), strict=True):
            sizes[line.member] += size
    return sizes


def _figures(tables: Iterable[ReadTable], members: set[str]) -> Figures:
    """The actuals summed over the entities in `members`, for each line and month."""
    figures = defaultdict[tuple[Hashable, int], float](float)
    for table in tables:
        facts, keys = table.facts, list(map(_key, table.facts.lines))
        is_wanted = np.array([line.member in members for line in facts.lines])[facts.line]
        facts = facts.taken(
            is_wanted & ~np.isnan(facts.amount) & (facts.months <= table.calendar.months)
        )
        cells, places = np.unique(facts.line * 2**20 + facts.month, return_inverse=True)
        for cell, amount in zip(
            cells.tolist(), np.bincount(places, facts.amount).tolist(), strict=True
        ):
            figures[keys[cell >> 20], cell % 2**20] += amount
    return figures


def _key(line: LineLayout) -> Hashable:
    account = line.account
    return (
        (account.members[1:], account.code or folded(account.name))
        if account
        else folded(line.label)
    )
