"""Facts about a series that no model should have to guess."""

from typing import NamedTuple

import numpy as np

from autofc.arrays import Flags, Floats, Ints

# The chance of so many zeros in a row, at the rate at which the rest of the series has them.
CLOSING_CHANCE, LAUNCH_CHANCE = 1e-3, 1e-2
SHORTEST_CLOSING = {1: 2, 4: 3, 12: 6}  # zeros, by season
LUMPY_ZEROS = 1 / 3  # with more, a median says little of what a year adds up to
HABIT, FEWEST_REPEATS = 0.8, 6  # the share of periods that are as they were a year before
NEXT_TO_NOTHING = 0.1  # of a line's mean size
VALUES_A_CREDIT, FEWEST_BESIDE_A_CREDIT = 24, 7
SMALL_CREDIT = 0.5  # of the values around it
OUT_OF_CHARACTER = 5  # times the typical change, from those values down to the credit


class HistoryShape(NamedTuple):
    """Which part of a series its models see, and which way up."""

    sign: int = 1  # −1 for a series that is modelled as its mirror image
    start: int = 0  # the position of its launch, or of the first of its closing zeros
    nil: tuple[int, ...] = ()  # places in the year that are always zero, counted from position 0
    is_closed: bool = False
    is_lumpy: bool = False

    def modelled(self, count: int, season: int) -> Ints:
        """The positions, of the first `count`, that the models see."""
        positions = np.arange(self.start, count)
        return positions[~np.isin(positions % season, self.nil)] if self.nil else positions


def shape_of(values: Floats, season: int) -> HistoryShape:
    sign = -1 if is_mirrored(values) else 1
    if values.all() or not len(active := np.flatnonzero(np.nan_to_num(values))):
        return HistoryShape(sign, is_lumpy=_has_large_jobs(values, season))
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
    is_lumpy = _is_patchy(zeros) and not _keeps_to_the_year(zeros, season - len(nil))
    is_lumpy = is_lumpy or _has_large_jobs(values[places[first:]], season)
    return HistoryShape(sign, int(places[first]), nil, is_lumpy=bool(is_lumpy))


def _is_patchy(quiet: Flags) -> bool:
    return bool(quiet.mean() >= LUMPY_ZEROS and np.count_nonzero(np.diff(quiet)) > 2)


def _keeps_to_the_year(quiet: Flags, season: int) -> bool:
    """Whether the quiet periods and the busy ones mostly come again a year later, as seasons do."""
    before, after = quiet[:-season], quiet[season:]
    repeats = [after[before], ~after[~before]]
    return season > 1 and all(
        len(each) >= FEWEST_REPEATS and each.mean() > HABIT for each in repeats
    )


def _has_large_jobs(values: Floats, season: int) -> bool:
    """Whether a line is next to nothing but for large figures that keep to no time of year."""
    quiet = np.abs(values) < NEXT_TO_NOTHING * np.nansum(np.abs(values)) / max(len(values), 1)
    if 2 * np.count_nonzero(quiet) <= len(values):
        return False
    busy = np.flatnonzero(~quiet[:-season])
    return _is_patchy(quiet) and len(busy) > 2 and bool(quiet[busy + season].mean() > 0.2)


def is_mirrored(values: Floats) -> bool:
    """Whether a series is negative and, small credits aside, never positive."""
    return bool((values < 0).any() and not ((values > 0) & ~small_credits(-values)).any())


def nil_seasons(values: Floats, season: int) -> tuple[int, ...]:
    """Places in the year with nothing in any year, in a series that is busy in all the others."""
    busy = np.nan_to_num(values) != 0
    positions = np.flatnonzero(busy)
    if len(positions) < 2 or positions[-1] - positions[0] < season:
        return ()
    span = np.arange(positions[0], positions[-1] + 1)
    hits, years = (np.bincount(span % season, weights, season) for weights in (busy[span], None))
    is_nil, rate = hits == 0, hits.sum() / years[hits > 0].sum()
    enough = rate == 1 or (rate >= 0.8 and years[~is_nil].min() >= 3)
    # A single year could simply have had a blank. The zeros beside the span count as evidence.
    seen = np.bincount(np.arange(len(values)) % season, minlength=season)
    if not enough or (seen[is_nil] < 2).any() or (hits[~is_nil] < 2).all():
        return ()
    return tuple(np.flatnonzero(is_nil).tolist())


def yearly_payments(values: Floats, season: int) -> Ints:
    """The positions of a line's amounts if it has one a year, give or take a month; else none.

    The next must not be overdue, and a single amount must lie in the later half of the history.
    """
    entries, slip = np.flatnonzero(np.nan_to_num(values)), season // 12
    if season == 1 or len(values) < season or not len(entries):
        return entries[:0]
    since = len(values) - 1 - entries[-1]
    is_due = since >= (season if len(entries) > 1 else min(season, entries[0] + 1))
    return entries[:0] if is_due or (np.abs(np.diff(entries) - season) > slip).any() else entries


def small_credits(values: Floats) -> Flags:
    """The rare, small, negative values in a series that otherwise keeps well clear of zero."""
    if not (count := np.count_nonzero(negative := values < 0)):
        return negative
    others = np.flatnonzero(values > 0)
    if count > max(len(others) / VALUES_A_CREDIT, 1) or len(others) < FEWEST_BESIDE_A_CREDIT:
        return np.zeros(len(values), bool)
    change = np.median(np.abs(np.diff(np.log(values[others]))))
    for at in np.flatnonzero(negative):
        around = values[others[np.argsort(np.abs(others - at), kind="stable")[:4]]]
        usual = np.median(around)
        is_small = -values[at] <= SMALL_CREDIT * usual
        if not (is_small and usual - values[at] > OUT_OF_CHARACTER * change * usual):
            return np.zeros(len(values), bool)
    return negative
