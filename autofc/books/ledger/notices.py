"""What a person should know of a ledger as a whole: what is unmapped, guessed or out of balance."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator

import numpy as np

from autofc.arrays import Floats
from autofc.books.ledger.accounts import Cell
from autofc.errors import counted, listing
from autofc.periods import Calendar
from autofc.reading.contents import Chart
from autofc.tabular import figure

PENNIES = 0.05
RATES_APART = 0.005  # Two sides in different currencies match if they are within this share.
MOST_NAMED = 8


def ledger_notices(
    cells: list[Cell],
    explained: Collection[str],
    chart: Chart | None,
    periods: range,
    calendar: Calendar,
) -> Iterator[str]:
    """The cells that are `explained` need no type."""

    def named(test: Callable[[Cell], object]) -> str:
        return _sized([cell for cell in cells if test(cell)], periods[-calendar.season :])

    if chart and (unmapped := named(lambda cell: cell.account.is_unmapped)):
        yield f"The chart in {chart.where} lacks {unmapped}, which are shown as unmapped."
    remedy = "Give each a `type`, or map them with a `chart`."
    guessed = named(
        lambda c: c.account.part and c.account.typed and c.account.typed.sure == "doubtful"
    )
    if guessed and not chart:
        yield f"These count as income or expenses by their signs alone: {guessed}. {remedy}"
    has_balances = any(cell.account.kind == "balance" for cell in cells)
    if (chart or has_balances) and (
        unknown := named(lambda c: not (c.account.typed or c.name in explained))
    ):
        yield f"Nothing tells the type of {unknown}, so they are flows, and in no total. {remedy}"
    accumulated = (c for c in cells if c.account.kind == "balance" and c.read.balances)
    if sum(not cell.facts.has_opening for cell in accumulated):
        yield (
            f"The ledger has no opening balances, so its balances start from nil before "
            f"{calendar.label(periods[0])}. Unless the books began then, add them as postings."
        )
    yield from _restatements(cells, calendar)
    yield from _imbalance(cells, periods, calendar)


def _restatements(cells: list[Cell], calendar: Calendar) -> Iterator[str]:
    """Equity is expected to move with an opening entry, since it then takes the year's profit."""
    gaps = defaultdict(list)
    for cell in (cell for cell in cells if cell.account.type in ("asset", "liability")):
        for period, gap in cell.read.balances.restated if cell.read.balances else ():
            gaps[period].append(f"'{cell.name}' by {figure(abs(gap))}")
    for period, named in sorted(gaps.items()):
        yield (
            f"The opening balances of {calendar.label(period)} differ from what the earlier "
            f"postings come to: {listing(named, MOST_NAMED)}. The opening balances are used from "
            "then on. Check that the earlier year has all its postings."
        )


def _sized(cells: list[Cell], year: range) -> str:
    """The accounts of some cells, the largest first, each with its last year's or latest figure."""
    sizes = defaultdict[str, float](float)
    for cell in cells:
        values = np.nan_to_num(cell.read.series.at(year))
        sizes[cell.account.label] += values[-1] if cell.account.kind == "balance" else values.sum()
    labels = sorted(sizes, key=lambda label: -abs(sizes[label]))
    return listing((f"'{label}' ({figure(sizes[label])})" for label in labels), MOST_NAMED)


def _gaps(gaps: np.ndarray, periods: range, calendar: Calendar) -> str:
    """In how many periods two sides differ, and by how much at most. Nothing if they agree."""
    if not (count := int((np.abs(gaps) > PENNIES).sum())):
        return ""
    worst = int(np.abs(gaps).argmax())
    most = f"by {figure(abs(gaps[worst]))} in {calendar.label(periods[worst])}"
    return most if count == 1 else f"in {counted(count, calendar.noun)}, and most {most}"


def _imbalance(cells: list[Cell], periods: range, calendar: Calendar) -> Iterator[str]:
    """An export of the P&L accounts alone is not meant to balance."""
    kinds = {cell.account.kind for cell in cells}
    if all(cell.read.net is not None for cell in cells) and len(kinds) > 1:
        sums = defaultdict[str, Floats](lambda: np.zeros(len(periods)))
        for read in (cell.read for cell in cells):
            sums[read.currency] += np.nan_to_num(read.net.at(periods)) if read.net else 0.0
        for code, differences in sums.items():
            if gaps := _gaps(differences, periods, calendar):
                which = f" in {code}" * (len(sums) > 1)
                yield f"Debits and credits{which} differ {gaps}. Check that the export is whole."


def room_between(debits: Floats, is_translated: bool) -> Floats:
    """How far two sides may differ in each period. Each is booked at its own day's rate."""
    return PENNIES + is_translated * RATES_APART * np.abs(np.nan_to_num(debits)).sum(axis=0)


def mismatches(
    cells: list[Cell], is_translated: bool, periods: range, calendar: Calendar
) -> Iterator[str]:
    """Notices of eliminated cells that do not cancel out, in the periods that all of them have."""
    for kind, what, fate in (
        ("flow", "income and expenses", "leaves out both sides, and so the difference too"),
        ("balance", "balances", "shows the difference as a line of its own"),
    ):
        sides = (cell for cell in cells if cell.account.kind == kind)
        debits = np.array([c.account.debit * c.read.series.at(periods) for c in sides], ndmin=2)
        sums = np.where(np.abs(debits.sum(axis=0)) > room_between(debits, is_translated), 1, 0)
        if gaps := _gaps(np.nan_to_num(sums * debits.sum(axis=0)), periods, calendar):
            yield (
                f"The intercompany {what} that are eliminated do not match: they differ {gaps}. "
                f"The group {fate}."
            )
