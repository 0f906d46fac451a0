"""Detect the features of a series' history that need special treatment before modelling.

A series may be negative throughout, start with zeros (before a launch), end with zeros (after a
closure), be zero at the same time every year, or be intermittent.
"""

from typing import NamedTuple

import numpy as np

from autofc.arrays import Flags, Floats, Ints

# A run of zeros counts as a closure (at the end) or as the time before a launch (at the start) if
# its probability is below these values, given how often the rest of the series is zero.
CLOSING_CHANCE, LAUNCH_CHANCE = 1e-3, 1e-2
# The fewest final zeros that count as a closure, keyed by the number of periods in a year.
SHORTEST_CLOSING = {1: 2, 4: 3, 12: 6}
LUMPY_ZEROS = 1 / 3  # a series with at least this share of zeros may be intermittent
# Zeros count as seasonal if more than this share of the zero periods are zero again a year later,
# and likewise for the non-zero periods. Each kind needs at least `FEWEST_REPEATS` such comparisons.
MIN_REPEAT_SHARE, FEWEST_REPEATS = 0.8, 6
NEGLIGIBLE_SHARE = 0.1  # a value under this share of the mean absolute value counts as near zero
# A credit is a rare, small, negative value in an otherwise positive series, such as a refund.
VALUES_PER_CREDIT, MIN_POSITIVE_VALUES = 24, 7
SMALL_CREDIT = 0.5  # a credit is at most this share of the neighbouring values' median
# A credit must lie below its neighbours by more than this many typical period-to-period changes.
MIN_CREDIT_DROP = 5


class HistoryShape(NamedTuple):
    """Which periods of a series are modelled, and with which sign."""

    sign: int = 1  # −1 if the series is negated before modelling
    # The first position modelled, which skips any zeros before the series' launch. For a series
    # that has closed, it is the position at which the final run of zeros begins.
    start: int = 0
    nil: tuple[int, ...] = ()  # periods of the year that are always zero, as position % season
    is_closed: bool = False
    is_lumpy: bool = False

    def modelled(self, count: int, season: int) -> Ints:
        """The positions from `start` up to `count`, less the always-zero periods of the year."""
        positions = np.arange(self.start, count)
        return positions[~np.isin(positions % season, self.nil)] if self.nil else positions


def shape_of(values: Floats, season: int) -> HistoryShape:
    sign = -1 if is_mirrored(values) else 1
    if values.all() or not len(active := np.flatnonzero(np.nan_to_num(values))):
        return HistoryShape(sign, is_lumpy=_has_irregular_spikes(values, season))
    nil = nil_seasons(values, season)
    places = HistoryShape(nil=nil).modelled(len(values), season)
    places = places[~np.isnan(values[places])]
    before, after = int((places < active[0]).sum()), int((places > active[-1]).sum())
    zeros = values[places[before : len(places) - after]] == 0
    rate = (zeros.sum() + 1) / (len(zeros) + 2)  # Laplace's rule of succession
    if after >= SHORTEST_CLOSING.get(season, 3) and rate**after < CLOSING_CHANCE:
        return HistoryShape(sign, int(places[-after]), is_closed=True)
    launched = not zeros.any() or rate**before < LAUNCH_CHANCE
    first = min(before, len(places) - 2) if launched else 0  # a model needs two values
    zeros = values[places[first:]] == 0
    is_lumpy = _is_patchy(zeros) and not _zeros_are_seasonal(zeros, season - len(nil))
    is_lumpy = is_lumpy or _has_irregular_spikes(values[places[first:]], season)
    return HistoryShape(sign, int(places[first]), nil, is_lumpy=bool(is_lumpy))


def _is_patchy(quiet: Flags) -> bool:
    return bool(quiet.mean() >= LUMPY_ZEROS and np.count_nonzero(np.diff(quiet)) > 2)


def _zeros_are_seasonal(quiet: Flags, season: int) -> bool:
    """Whether the zeros (True in `quiet`) and the non-zero values mostly recur a year later."""
    before, after = quiet[:-season], quiet[season:]
    repeats = [after[before], ~after[~before]]
    return season > 1 and all(
        len(flags) >= FEWEST_REPEATS and flags.mean() > MIN_REPEAT_SHARE for flags in repeats
    )


def _has_irregular_spikes(values: Floats, season: int) -> bool:
    """Whether a series is mostly near zero, with large values at no regular time of year."""
    quiet = np.abs(values) < NEGLIGIBLE_SHARE * np.nansum(np.abs(values)) / max(len(values), 1)
    if 2 * np.count_nonzero(quiet) <= len(values):
        return False
    busy = np.flatnonzero(~quiet[:-season])
    return _is_patchy(quiet) and len(busy) > 2 and bool(quiet[busy + season].mean() > 0.2)


def is_mirrored(values: Floats) -> bool:
    """Whether a series is negative throughout, apart from zeros and rare small positive values."""
    return bool((values < 0).any() and not ((values > 0) & ~small_credits(-values)).any())


def nil_seasons(values: Floats, season: int) -> tuple[int, ...]:
    """The periods of the year that are zero in every year, if the others are mostly non-zero."""
    busy = np.nan_to_num(values) != 0
    positions = np.flatnonzero(busy)
    if len(positions) < 2 or positions[-1] - positions[0] < season:
        return ()
    span = np.arange(positions[0], positions[-1] + 1)
    hits, years = (np.bincount(span % season, weights, season) for weights in (busy[span], None))
    is_nil, rate = hits == 0, hits.sum() / years[hits > 0].sum()
    enough = rate == 1 or (rate >= 0.8 and years[~is_nil].min() >= 3)
    # One zero could be chance, so a period of the year must have been seen in at least two years to
    # count as always zero. Zeros before and after `span` count towards the two.
    seen = np.bincount(np.arange(len(values)) % season, minlength=season)
    if not enough or (seen[is_nil] < 2).any() or (hits[~is_nil] < 2).all():
        return ()
    return tuple(np.flatnonzero(is_nil).tolist())


def yearly_payments(values: Floats, season: int) -> Ints:
    """The positions of the non-zero values if they are a year apart (±1 month); else empty.

    The result is also empty if the next payment is overdue, or if there is only one payment and it
    lies in the first half of the history.
    """
    entries, slip = np.flatnonzero(np.nan_to_num(values)), season // 12
    if season == 1 or len(values) < season or not len(entries):
        return entries[:0]
    since = len(values) - 1 - entries[-1]
    is_due = since >= (season if len(entries) > 1 else min(season, entries[0] + 1))
    return entries[:0] if is_due or (np.abs(np.diff(entries) - season) > slip).any() else entries


def small_credits(values: Floats) -> Flags:
    """Flag the rare, small, negative values of a series that is otherwise well above zero."""
    if not (count := np.count_nonzero(negative := values < 0)):
        return negative
    others = np.flatnonzero(values > 0)
    if count > max(len(others) / VALUES_PER_CREDIT, 1) or len(others) < MIN_POSITIVE_VALUES:
        return np.zeros(len(values), bool)
    change = np.median(np.abs(np.diff(np.log(values[others]))))
    for at in np.flatnonzero(negative):
        around = values[others[np.argsort(np.abs(others - at), kind="stable")[:4]]]
        usual = np.median(around)
        is_small = -values[at] <= SMALL_CREDIT * usual
        if not (is_small and usual - values[at] > MIN_CREDIT_DROP * change * usual):
            return np.zeros(len(values), bool)
    return negative
