"""Work out the calendar and the period numbers from all the labels of a period column."""

import math
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from autofc.errors import InputError
from autofc.periods import SEASONS, Calendar, month_number
from autofc.reading.periods.labels import Label, valid_date
from autofc.reading.settings import DateOrder, ReadSettings

FOUR_WEEKS = (
    "autofc forecasts months, quarters and years, and 13 four-week periods are none of those. "
    "Export the postings with their dates, and autofc adds them up into months."
)
# In a calendar of whole weeks, such as 4-4-5, a period ends within this many days of a month end.
CLOSING_DAYS = 7
MONDAY = 0  # Dates that all fall on a Monday are the starts of periods, not their ends.
_FREQUENCIES = {12 // season: frequency for frequency, season in SEASONS.items()}
_ORDERS: dict[DateOrder, str] = {"dmy": "day/month/year", "mdy": "month/day/year"}

Describe = Callable[[Label], str]  # gives the address and text of a label's cell, for errors


class ResolvedPeriods(NamedTuple):
    """A table's calendar, and the period number of each of its labels."""

    calendar: Calendar
    periods: dict[Label, int]
    conventions: tuple[str, ...] = ()  # notes for the user on what had to be assumed


def resolve_periods(
    labels: Collection[Label], settings: ReadSettings, describe: Describe
) -> ResolvedPeriods:
    """The calendar and period numbers of `labels`.

    Dates like 01/04/2019 are tried day first and month first. Raises InputError if neither
    order fits every label, or if both do and give different periods.
    """
    slashed = [label for label in labels if label.kind == "slashed"]
    if not slashed:
        return _resolve_ordered({label: label for label in labels}, settings, describe)
    readings, errors = [], []
    for order in [settings.date_order] if settings.date_order else _ORDERS:
        try:
            ordered = {label: _apply_date_order(label, order, describe) for label in labels}
            dating = _resolve_ordered(ordered, settings, describe)
            readings.append(dating._replace(conventions=(_ORDERS[order], *dating.conventions)))
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[-1 if order_shown(slashed) == "mdy" else 0]
    if readings[0][:2] != readings[-1][:2]:
        raise _order_unknown(describe(slashed[0]))
    return readings[0]


def with_date_order_settled(
    labels: Collection[Label], settings: ReadSettings, describe: Describe
) -> tuple[dict[Label, Label], str]:
    """Map each label to a definite date. Also describe the day and month order, if it mattered."""
    if not (slashed := [label for label in labels if label.kind == "slashed"]):
        return {label: label for label in labels}, ""
    if not (order := settings.date_order or order_shown(slashed)):
        raise _order_unknown(describe(slashed[0]))
    return {label: _apply_date_order(label, order, describe) for label in labels}, _ORDERS[order]


def order_shown(labels: Collection[Label]) -> DateOrder | None:
    """The date order, judged by the dates whose day is over 12. None if there are no such dates."""
    day_first = sum(label.part > 12 for label in labels if label.kind == "slashed")
    month_first = sum(label.day > 12 for label in labels if label.kind == "slashed")
    return "mdy" if month_first > day_first else "dmy" if day_first else None


def with_order_shown(labels: dict[int, Label]) -> dict[int, Label]:
    """The labels, with any like 01/04/2019 turned into dates if the others show the date order."""
    if not (order := order_shown(labels.values())):
        return labels
    return {row: _in_order(label, order) or label for row, label in labels.items()}


def _order_unknown(described: str) -> InputError:
    return InputError(
        f"{described} could have the day or the month first. "
        "Set `date_order: dmy` or `date_order: mdy` under `input`."
    )


def is_mid_month(day: int) -> bool:
    return CLOSING_DAYS < day < 28 - CLOSING_DAYS


def months_of(label: Label, settings: ReadSettings) -> range:
    """The month numbers that a label covers. A date covers the month it falls in."""
    if label.kind not in ("year", "quarter"):
        month = month_number(label.year, label.part)
        if label.needs_year_end:
            year = months_of(label._replace(kind="year"), settings)
            month = year[(month - year[0]) % 12]
        return range(month, month + 1)
    fiscal = label.fiscal or settings.fiscal_labels or label.kind == "year"
    year_end = (settings.fiscal_year_end or 12) if fiscal else 12
    by_start = settings.fiscal_year_named_by == "start" and not label.spans_years and year_end < 12
    closes = month_number(label.year + by_start, year_end)
    year = range(closes - 11, closes + 1)
    return year[3 * label.part - 3 : 3 * label.part] if label.kind == "quarter" else year


def _in_order(label: Label, order: DateOrder) -> Label | None:
    month, day = (label.day, label.part) if order == "dmy" else (label.part, label.day)
    return valid_date(label.year, month, day) if label.kind == "slashed" else label


def _apply_date_order(label: Label, order: DateOrder, describe: Describe) -> Label:
    if date := _in_order(label, order):
        return date
    raise InputError(
        f"{describe(label)} is not a {_ORDERS[order]} date. "
        "Write every date in one order, and check `date_order` under `input`."
    )


def _resolve_ordered(
    labels: dict[Label, Label], settings: ReadSettings, describe: Describe
) -> ResolvedPeriods:
    """Work out the calendar and the period numbers, once the day and month order is settled.

    `labels` maps each label as written to the same label with that order applied.
    """
    dates = [label for label in labels.values() if label.kind == "date"]
    _require_year_end(labels, settings, describe)
    near_ends = are_closing_dates(dates)
    is_weekly = near_ends and len({day.date.weekday() for day in dates}) == 1 and len(dates) > 3
    if is_weekly and not settings.dates and dates[0].date.weekday() == MONDAY:
        settings = replace(settings, dates="start")
    closing = settings.dates != "start" and near_ends
    opening = not closing and near_ends and any(date.day <= CLOSING_DAYS for date in dates)
    months = {written: months_of(label, settings)[-1] for written, label in labels.items()}
    for written, label in labels.items():
        # A period of whole weeks can end just after its month does, or start just before it.
        if label.kind == "date":
            months[written] -= closing and label.day <= CLOSING_DAYS
            months[written] += opening and label.day > CLOSING_DAYS
    _require_one_date_a_month(labels, months, describe)
    kinds = {label.kind for label in labels.values()}
    length = 3 if "quarter" in kinds else 12 if "year" in kinds else 0
    length = length or _months_per_period(months, settings, describe)
    if any(label.closes_quarter for label in labels.values()):
        length = min(length, 3)
    conventions = _fiscal_conventions(labels.values(), settings)
    loose = [written for written, label in labels.items() if label.kind in ("date", "month")]
    loose = [written for written in loose if not written.closes_quarter]
    if loose and length > 1:
        shift = _months_to_close(months[loose[0]], dates, closing, length, settings)
        months.update({written: months[written] + shift for written in loose})
        conventions.append("dates mark the " + ("end" if shift == 0 else "start or middle"))
    early = Counter(-(month + 1) % length for month in months.values()).most_common(1)[0][0]
    has_moved = length == 12 and _year_end_has_moved(sorted(months.values()))
    early = -(max(months.values()) + 1) % length if has_moved else early
    for label, month in months.items():
        if (month + 1 + early) % length and not has_moved:
            others = f"the other {_FREQUENCIES[length]} periods"
            raise InputError(f"{describe(label)} is out of step with {others}. Correct the cell.")
    calendar = Calendar(
        _FREQUENCIES[length], early, settings.fiscal_year_end or 12, settings.fiscal_year_named_by
    )
    periods = {label: calendar.period_of(month) for label, month in months.items()}
    return ResolvedPeriods(calendar, periods, tuple(conventions))


def _year_end_has_moved(months: list[int]) -> bool:
    """Whether yearly periods change their closing month once, and keep to the new one."""
    moves = [at for at, pair in enumerate(pairwise(months), 1) if (pair[1] - pair[0]) % 12]
    return len(moves) == 1 and 1 < moves[0] < len(months) - 1


def are_closing_dates(dates: list[Label]) -> bool:
    """Whether the dates mark the ends of their periods, and not the starts or middles.

    Every date must be near a month end. If all fall in the first week of a month they are taken as
    starts, unless they share a weekday, as the period ends of a 52/53-week year do.
    """
    if not dates or any(is_mid_month(date.day) for date in dates):
        return False
    if any(date.day > CLOSING_DAYS for date in dates):
        return True
    return len({day.date.weekday() for day in dates}) == 1 and len({date.day for date in dates}) > 2


def _require_year_end(
    labels: Collection[Label], settings: ReadSettings, describe: Describe
) -> None:
    for label in labels if settings.fiscal_year_end is None else ():
        if label.needs_year_end:
            raise InputError(
                f"{describe(label)} opens a year that runs past December. Under `input` set "
                "`fiscal_year_end`, and `fiscal_year_named_by: start` if it is named for its start."
            )


def _require_one_date_a_month(
    labels: dict[Label, Label], months: dict[Label, int], describe: Describe
) -> None:
    first: dict[int, Label] = {}
    for written, label in labels.items():
        if label.kind == "date" and labels[first.setdefault(months[written], written)] != label:
            days = sorted(each.date.toordinal() for each in labels.values() if each.kind == "date")
            if len(days) > 3 and {later - day for day, later in pairwise(days)} <= {28, 35}:
                raise InputError(f"{describe(written)} ends a four-week period. {FOUR_WEEKS}")
            raise InputError(
                f"{describe(written)} is in the same month as {describe(first[months[written]])}. "
                "Give each period one date, or choose one block of dates with `range`."
            )


def _months_per_period(months: dict[Label, int], settings: ReadSettings, describe: Describe) -> int:
    """The length of a period in months, judged by the usual step between labels."""
    steps = [later - earlier for earlier, later in pairwise(sorted(set(months.values())))]
    if settings.frequency and not math.gcd(*steps) % (wanted := 12 // SEASONS[settings.frequency]):
        return wanted
    usual = Counter(steps).most_common(1)[0][0] if steps else 3
    if usual in (3, 12) and steps.count(usual) > 0.75 * len(steps):
        return 3 if usual == 12 and math.gcd(*steps) == 3 and 3 in steps else usual
    common = math.gcd(*steps) or 3
    if common in _FREQUENCIES:
        return common
    raise InputError(
        f"{describe(next(iter(months)))} starts a run of periods that are {common} months apart. "
        "autofc reads monthly, quarterly and yearly data."
    )


def _months_to_close(
    month: int, dates: list[Label], closing: bool, length: int, settings: ReadSettings
) -> int:
    """The number of months from a label's date to the last month of its quarter or year."""
    if settings.dates or closing:
        return length - 1 if settings.dates == "start" else 0
    to_fiscal_close = ((settings.fiscal_year_end or 12) - 1 - month) % length
    opening = bool(dates) and all(date.day <= CLOSING_DAYS for date in dates)
    if to_fiscal_close in (0, length - 1) or (dates and not opening):
        return to_fiscal_close
    # Dates early in a month mark the start of a period, except in March, June, September and
    # December. Excel stores a typed "Mar-19" as 1 March, so those are taken as period ends.
    return length - 1 if opening and month % 3 != 2 else 0


def _fiscal_conventions(labels: Collection[Label], settings: ReadSettings) -> list[str]:
    if settings.fiscal_year_end is None and any(label.fiscal for label in labels):
        return ["fiscal years end in December (set `fiscal_year_end` if not)"]
    plain_quarters = any(label.kind == "quarter" and not label.fiscal for label in labels)
    if settings.fiscal_year_end not in (None, 12) and plain_quarters and not settings.fiscal_labels:
        return ["quarters without FY are calendar quarters (set `fiscal_labels: true` if not)"]
    return []
