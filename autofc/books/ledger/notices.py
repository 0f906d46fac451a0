"""Warnings about a whole ledger, such as unmapped accounts, guessed types or an imbalance."""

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
# Intercompany amounts in different currencies match if they differ by less than this share.
CURRENCY_TOLERANCE = 0.005
MOST_NAMED = 8


def ledger_notices(
    cells: list[Cell],
    explained: Collection[str],
    chart: Chart | None,
    periods: range,
    calendar: Calendar,
) -> Iterator[str]:
    """Yield the text of each warning about the ledger.

    `explained` names the series that already have a formula, so need no warning of an unknown type.
    """

    def named(test: Callable[[Cell], object]) -> str:
        return _list_by_size([cell for cell in cells if test(cell)], periods[-calendar.season :])

    if chart and (unmapped := named(lambda cell: cell.account.is_unmapped)):
        yield f"The chart in {chart.where} lacks {unmapped}, which are shown as unmapped."
    remedy = "Give each a `type`, or map them with a `chart`."
    guessed = named(
        lambda c: (
            c.account.part and c.account.type_claim and c.account.type_claim.sure == "doubtful"
        )
    )
    if guessed and not chart:
        yield f"These count as income or expenses by their signs alone: {guessed}. {remedy}"
    has_balances = any(cell.account.kind == "balance" for cell in cells)
    if (chart or has_balances) and (
        unknown := named(lambda c: not (c.account.type_claim or c.name in explained))
    ):
        yield f"These have no known type, so are flows outside all totals: {unknown}. {remedy}"
    accumulated = (c for c in cells if c.account.kind == "balance" and c.read.balances)
    if sum(not cell.facts.has_opening for cell in accumulated):
        yield (
            f"The ledger has no opening balances, so its balances start from nil before "
            f"{calendar.label(periods[0])}. Unless the books began then, add them as postings."
        )
    yield from _restatements(cells, calendar)
    yield from _imbalance(cells, periods, calendar)


def _restatements(cells: list[Cell], calendar: Calendar) -> Iterator[str]:
    """Warn if an asset's or a liability's opening balance differs from its earlier postings."""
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


def _list_by_size(cells: list[Cell], year: range) -> str:
    """List these series' accounts for a message, largest first, each with its amount.

    The amount is the total over `year` for a flow, and the closing figure for a balance.
    """
    sizes = defaultdict[str, float](float)
    for cell in cells:
        values = np.nan_to_num(cell.read.series.at(year))
        sizes[cell.account.label] += values[-1] if cell.account.kind == "balance" else values.sum()
    labels = sorted(sizes, key=lambda label: -abs(sizes[label]))
    return listing((f"'{label}' ({figure(sizes[label])})" for label in labels), MOST_NAMED)


def _gaps(gaps: np.ndarray, periods: range, calendar: Calendar) -> str:
    """Describe the differences in `gaps` for a warning: how many there are, and the largest.

    Returns an empty string if none exceeds `PENNIES`.
    """
    if not (count := int((np.abs(gaps) > PENNIES).sum())):
        return ""
    worst = int(np.abs(gaps).argmax())
    most = f"by {figure(abs(gaps[worst]))} in {calendar.label(periods[worst])}"
    return most if count == 1 else f"in {counted(count, calendar.noun)}, and most {most}"


def _imbalance(cells: list[Cell], periods: range, calendar: Calendar) -> Iterator[str]:
    """Warn if debits and credits differ, unless the export has only flows or only balances."""
    kinds = {cell.account.kind for cell in cells}
    if all(cell.read.net is not None for cell in cells) and len(kinds) > 1:
        sums = defaultdict[str, Floats](lambda: np.zeros(len(periods)))
        for read in (cell.read for cell in cells):
            sums[read.currency] += np.nan_to_num(read.net.at(periods)) if read.net else 0.0
        for code, differences in sums.items():
            if gaps := _gaps(differences, periods, calendar):
                which = f" in {code}" * (len(sums) > 1)
                yield f"Debits and credits{which} differ {gaps}. Check that the export is whole."


def intercompany_tolerance(debits: Floats, is_translated: bool) -> Floats:
    """For each period, how far from zero the intercompany amounts may sum and still match.

    The tolerance is wider if the amounts were translated from different currencies.
    """
    return PENNIES + is_translated * CURRENCY_TOLERANCE * np.abs(np.nan_to_num(debits)).sum(axis=0)


def mismatches(
    cells: list[Cell], is_translated: bool, periods: range, calendar: Calendar
) -> Iterator[str]:
    """Warn if intercompany accounts do not net to zero in a period where all have figures."""
    for kind, what, fate in (
        ("flow", "income and expenses", "leaves out both sides, and so the difference too"),
        ("balance", "balances", "shows the difference as a line of its own"),
    ):
        sides = (cell for cell in cells if cell.account.kind == kind)
        debits = np.array([c.account.debit * c.read.series.at(periods) for c in sides], ndmin=2)
        sums = np.where(
            np.abs(debits.sum(axis=0)) > intercompany_tolerance(debits, is_translated), 1, 0
        )
        if gaps := _gaps(np.nan_to_num(sums * debits.sum(axis=0)), periods, calendar):
            yield (
                f"The intercompany {what} that are eliminated do not match: they differ {gaps}. "
                f"The group {fate}."
            )
