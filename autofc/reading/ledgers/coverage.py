"""The periods that a ledger lacks: gaps between its parts, and those that are late."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from autofc.arrays import Ints
from autofc.errors import listing
from autofc.reading.contents import ReadSeries
from autofc.reading.facts import Facts, ReadTable, factorize
from autofc.reading.ledgers.columns import ENTITY

MOST_LATE = 2  # An entity whose postings stopped more periods ago than this has ceased to trade.
IRREGULAR = 0.1  # An entity with more gaps than this for each period is idle then, and not late.
_FATES = {
    True: "Those postings count as nil, so add them.",
    False: "Its balances are unknown for then, and a year to date is spread evenly over the gap.",
}


class Coverage(NamedTuple):
    """The periods in which one entity has figures."""

    entity: str
    lines: Ints
    periods: Ints

    @property
    def gaps(self) -> list[tuple[int, int]]:
        """The first and the last period of each stretch that it lacks."""
        return [(a + 1, b - 1) for a, b in pairwise(self.periods.tolist()) if b > a + 1]

    @property
    def is_regular(self) -> bool:
        return len(self.gaps) <= IRREGULAR * len(self.periods)


def coverage_of(table: ReadTable) -> Iterator[Coverage]:
    """Each entity's coverage, or that of the whole if the ledger has no entities."""
    facts = table.facts
    owners, entities = factorize(_entities(facts, table.has_postings))
    is_known = ~np.isnan(facts.amount)
    pairs = owners[facts.line[is_known]] * 2**20 + table.calendar.period_of(facts.month[is_known])
    pairs = np.unique(pairs)
    for at, entity in enumerate(entities):
        if len(periods := pairs[pairs >> 20 == at] % 2**20):
            yield Coverage(entity, np.flatnonzero(owners == at), periods)


def _entities(facts: Facts, is_strict: bool) -> Iterator[str]:
    """A department that has no postings is idle, but one with no trial balance is missing."""
    for line in facts.lines:
        dimension, member = ((line.account and line.account.members) or [("", "")])[0]
        yield member if ENTITY.fullmatch(dimension) or not is_strict else ""


def late_lines(table: ReadTable, last: int) -> Iterator[tuple[Ints, int]]:
    """The lines of each entity whose postings stop just short of `last`, and their last period."""
    for each in coverage_of(table):
        if 0 < last - each.periods[-1] <= MOST_LATE and each.is_regular:
            yield each.lines, int(each.periods[-1])


def coverage_notices(tables: list[ReadTable], series: list[ReadSeries]) -> Iterator[str]:
    """A warning for each entity that is late, and for each whose figures skip some periods."""
    late, ends = (
        defaultdict(list),
        (x.calendar.last_month(x.series.last) for x in series if x.account),
    )
    last_month = max(ends, default=0)
    for table in (table for table in tables if table.has_accounts):
        span, last = table.calendar.span, table.calendar.period_of(last_month)
        for each in coverage_of(table):
            behind = last - int(each.periods[-1])
            is_missed = not table.has_postings or (behind <= MOST_LATE and each.is_regular)
            if behind > 0 and each.entity and is_missed:
                late[span(last - behind + 1, last)].append(each.entity)
            if each.gaps and (
                not table.has_postings or (len(table.readings) > 1 and each.is_regular)
            ):
                whose, missing = each.entity or "The ledger", listing(starmap(span, each.gaps), 12)
                yield f"{whose} is missing {missing}. {_FATES[table.has_postings]}"
    for when, entities in late.items():
        yield (
            f"{listing(entities, 12)} {'is' if len(entities) == 1 else 'are'} late, with no "
            f"figures for {when}. They are forecast, so the group's figures for then are estimates."
        )
