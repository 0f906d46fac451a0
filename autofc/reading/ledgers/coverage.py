"""Find the periods that a ledger lacks: gaps in its dates, and entities that report late."""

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

MAX_PERIODS_LATE = 2  # An entity more periods behind than this is assumed to have ceased trading.
# An entity whose postings have more gaps than this, per period with data, is taken to post
# irregularly. A lack of recent postings is then not reported as late.
MAX_GAPS_PER_PERIOD = 0.1
_GAP_EFFECTS = {
    True: "The missing postings count as nil, so add them to the input.",
    False: "Those balances are unknown, and year-to-date figures are spread evenly over the gap.",
}


class Coverage(NamedTuple):
    """The periods in which one entity has figures."""

    entity: str
    lines: Ints
    periods: Ints

    @property
    def gaps(self) -> list[tuple[int, int]]:
        """The first and last period of each stretch in which the entity has no figures."""
        return [(a + 1, b - 1) for a, b in pairwise(self.periods.tolist()) if b > a + 1]

    @property
    def is_regular(self) -> bool:
        return len(self.gaps) <= MAX_GAPS_PER_PERIOD * len(self.periods)


def coverage_of(table: ReadTable) -> Iterator[Coverage]:
    """The periods that each entity has figures for. A ledger without entities counts as one."""
    facts = table.facts
    owners, entities = factorize(_entities(facts, table.has_postings))
    is_known = ~np.isnan(facts.amount)
    pairs = owners[facts.line[is_known]] * 2**20 + table.calendar.period_of(facts.month[is_known])
    pairs = np.unique(pairs)
    for at, entity in enumerate(entities):
        if len(periods := pairs[pairs >> 20 == at] % 2**20):
            yield Coverage(entity, np.flatnonzero(owners == at), periods)


def _entities(facts: Facts, is_by_entity_only: bool) -> Iterator[str]:
    """Yield, for each line, the entity or department (its first dimension) that it belongs to.

    With `is_by_entity_only`, yield '' unless that dimension is the entity. This is for ledgers of
    postings, where a department with no postings in a period is merely idle. In a trial balance,
    by contrast, an absent department means that data is missing.
    """
    for line in facts.lines:
        dimension, member = ((line.account and line.account.members) or [("", "")])[0]
        yield member if ENTITY.fullmatch(dimension) or not is_by_entity_only else ""


def late_lines(table: ReadTable, last: int) -> Iterator[tuple[Ints, int]]:
    """The lines and the last period of each entity whose postings stop just before `last`."""
    for covered in coverage_of(table):
        if 0 < last - covered.periods[-1] <= MAX_PERIODS_LATE and covered.is_regular:
            yield covered.lines, int(covered.periods[-1])


def coverage_notices(tables: list[ReadTable], series: list[ReadSeries]) -> Iterator[str]:
    """A warning for each entity that is late, and for each whose figures skip some periods."""
    late = defaultdict(list)
    ends = (read.calendar.last_month(read.series.last) for read in series if read.account)
    last_month = max(ends, default=0)
    for table in (table for table in tables if table.has_accounts):
        span, last = table.calendar.span, table.calendar.period_of(last_month)
        for covered in coverage_of(table):
            behind = last - int(covered.periods[-1])
            is_missed = not table.has_postings or (
                behind <= MAX_PERIODS_LATE and covered.is_regular
            )
            if behind > 0 and covered.entity and is_missed:
                late[span(last - behind + 1, last)].append(covered.entity)
            if covered.gaps and (
                not table.has_postings or (len(table.readings) > 1 and covered.is_regular)
            ):
                whose = covered.entity or "The ledger"
                missing = listing(starmap(span, covered.gaps), 12)
                yield f"{whose} is missing {missing}. {_GAP_EFFECTS[table.has_postings]}"
    for when, entities in late.items():
        yield (
            f"{listing(entities, 12)} {'is' if len(entities) == 1 else 'are'} late, with no "
            f"figures for {when}. They are forecast, so the group's figures there are estimates."
        )
