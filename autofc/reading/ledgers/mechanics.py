"""Recognise closing entries, opening balances and year-to-date figures from the amounts."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from autofc.arrays import Flags, Floats, Ints

PENNY = 0.005
# An account needs this many postings in a year before a closing entry can be told apart from the
# reversal of an earlier posting, which also brings the year's total to nil.
FEWEST_POSTINGS = 4
# A table counts as a trial balance only if at least this share of its accounts are year to date.
MIN_YEAR_TO_DATE_SHARE = 0.3


class Entries(NamedTuple):
    """A ledger's postings in the order of the file."""

    owners: Ints  # the index of each posting's account
    days: Ints
    months: Ints
    amounts: Floats


def opens_a_month(days: Ints) -> Flags:
    return np.isin(days, [day for day in np.unique(days) if dt.date.fromordinal(day).day == 1])


def closing_entries(entries: Entries) -> tuple[Flags, int | None]:
    """Flag the closing entries, which bring an account's total for the year to nil.

    Also return the month of the year in which they fall, or None if that is unclear.
    """
    owners, months, amounts = entries.owners, entries.months - entries.months.min(), entries.amounts
    shape = owners.max() + 1, months.max() + 1
    places = owners * shape[1] + months

    def yearly(weights: Floats) -> Floats:
        """For each posting, its account's sum of `weights` over the 12 months ending with it."""
        sums = np.bincount(places, weights, shape[0] * shape[1]).reshape(shape).cumsum(axis=1)
        sums[:, 12:] -= sums[:, :-12].copy()
        return sums.ravel()[places]

    sizes = yearly(np.abs(amounts))
    found = opens_a_month(entries.days + 1) & (np.abs(yearly(amounts)) < PENNY + 1e-12 * sizes)
    found &= (np.abs(amounts) > 0.4 * sizes) & (amounts != 0)
    certain = found & (yearly(np.ones(len(amounts))) >= FEWEST_POSTINGS)
    if not certain.any():
        return certain, None
    phases = entries.months % 12
    counts = np.bincount(phases[certain])
    is_year_end = phases == counts.argmax()
    # An account that also comes to nil in other months is being settled, not closed at year end.
    found &= is_year_end & ~np.isin(owners, owners[certain & ~is_year_end])
    return found, int(counts.argmax()) + 1 if np.count_nonzero(found & certain) > 1 else None


def openings_by_running_balance(entries: Entries, balances: Floats) -> Floats | None:
    """Each account's opening balance, worked back from its running balance; NaN if unknown.

    The result is None if `balances` is not a running balance.
    """
    known = np.flatnonzero(~np.isnan(balances))
    order = known[np.argsort(entries.owners[known], kind="stable")]
    if len(order) and entries.days[known[0]] > entries.days[known[-1]]:
        order = order[::-1]  # The file lists the newest postings first.
    owners, amounts, after = entries.owners[order], entries.amounts[order], balances[order]
    is_next = np.append(False, owners[1:] == owners[:-1])
    moves = np.diff(after, prepend=0.0)
    if not is_next.any() or (np.abs(np.abs(moves) - np.abs(amounts)) < PENNY)[is_next].mean() < 0.9:
        return None
    # A file may show a credit balance as positive although its postings are negative. So work out
    # each account's sign from whether its balance moves with its postings or against them.
    count, firsts = entries.owners.max() + 1, ~is_next
    agreement = np.where(is_next, moves * amounts, PENNY * np.sign(after * amounts))
    signs = np.where(np.bincount(owners, agreement, count) < 0, -1, 1)
    openings = np.full(count, np.nan)
    openings[owners[firsts]] = (signs[owners] * after - amounts)[firsts]
    return openings


def year_opening(values: Floats, season: int) -> int | None:
    """The index of the first period that opens a fiscal year, when year-to-date figures reset.

    None if the figures do not drop much more often in one period of the year than in the others.
    """
    sizes = np.abs(np.nan_to_num(values))
    drops = np.append(0, (sizes[:, 1:] < 0.4 * sizes[:, :-1]).mean(axis=0))
    shares = [drops[1:][(at - 1) % season :: season] for at in range(season)]
    means = [share.mean() if len(share) else 0.0 for share in shares]
    best = int(np.argmax(means))
    return best if means[best] >= max(0.15, 3 * np.median(means)) else None


def runs_year_to_date(values: Floats, opens: Flags) -> Flags:
    """Flag the accounts whose figures look like cumulative year-to-date totals.

    Such figures nearly always grow within a year, and the largest is over twice the smallest.
    `opens` marks the first period of each fiscal year.
    """
    sizes = np.abs(np.nan_to_num(values))
    is_within = ~opens[1:]
    steps = np.diff(sizes)[:, is_within]
    rises, falls = (steps > 0).sum(axis=1), (steps < 0).sum(axis=1)
    least = np.where(sizes > 0, sizes, np.inf).min(axis=1)
    return (rises >= 2) & (10 * falls <= rises) & (sizes.max(axis=1) > 2 * least)


def starts_afresh(values: Floats, opens: Flags) -> Floats:
    """For each account, 1 if it resets at the start of every year, 0 if not, or NaN if unknown."""
    sizes, places = np.abs(np.nan_to_num(values)), np.flatnonzero(opens[1:]) + 1
    before, after = sizes[:, places - 1], sizes[:, places]
    afresh, counts = (after < 0.6 * before).sum(axis=1), (before > 0).sum(axis=1)
    return np.where(counts > 0, afresh == counts, np.nan)


def by_period(values: Floats, opens: Flags) -> Floats:
    """Turn year-to-date figures into movements. The first movement is NaN unless it opens a year.

    The movement across missing periods is spread evenly over them. If the gap crosses a year end,
    only the periods in the new year get a share.
    """
    moves = np.where(opens, values, np.diff(values, prepend=np.nan))
    known = np.flatnonzero(~np.isnan(values))
    for gap in np.flatnonzero(np.diff(known) > 1).tolist():
        before, after = known[gap : gap + 2]
        first = before + 1 + np.flatnonzero(opens[before + 1 : after + 1]).max(initial=0)
        opening = 0.0 if opens[first] else values[before]
        moves[first : after + 1] = (values[after] - opening) / (after + 1 - first)
    return moves
