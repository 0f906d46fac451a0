"""Learn the fiscal year from a table that gives its quarters' names and their closing dates."""

from calendar import monthrange
from collections import Counter
from dataclasses import replace

from autofc.reading.periods.axis import Axis
from autofc.reading.periods.dating import CLOSING_DAYS
from autofc.reading.periods.labels import Label, month_index
from autofc.reading.settings import ReadSettings


def dated_quarters(
    axis: Axis, beside: list[Axis], settings: ReadSettings
) -> tuple[Axis, int | None]:
    """The axis to read by, and the fiscal year's last month if the dates show it is not December.

    The names are then the surer guide, since the dates of coming quarters are often guessed.
    """
    by_kind = {next(iter(own.labels.values())).kind: own for own in (*beside, axis)}
    quarters, dates = by_kind.get("quarter"), by_kind.get("date")
    if not (quarters and dates) or (offset := _offset(quarters, dates)) is None:
        return axis, None
    year_end = (offset - 1) % 12 + 1
    if quarters.distinct < dates.distinct - 2 or settings.fiscal_year_end not in (None, year_end):
        return axis, None
    labels = {row: _closing_date(month_index(own) + offset) for row, own in quarters.labels.items()}
    return replace(quarters, labels=labels), None if year_end == 12 else year_end


def _offset(quarters: Axis, dates: Axis) -> int | None:
    """The months by which most quarters close after the calendar quarter of the same name."""
    pairs = [
        (quarters.labels[row], own) for row, own in dates.labels.items() if row in quarters.labels
    ]
    if len(pairs) < 3 or all(date.day == 1 for _, date in pairs):
        return None
    offsets = Counter(
        month_index(date) - (date.day <= CLOSING_DAYS) - month_index(quarter)
        for quarter, date in pairs
        if not CLOSING_DAYS < date.day < 28 - CLOSING_DAYS
    ).most_common(1)
    return (
        offsets[0][0]
        if offsets and offsets[0][1] > 0.6 * len(pairs) and abs(offsets[0][0]) < 12
        else None
    )


def _closing_date(index: int) -> Label:
    year, month = divmod(index - 1, 12)
    return Label("date", year, month + 1, monthrange(year, month + 1)[1])
