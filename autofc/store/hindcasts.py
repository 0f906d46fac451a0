"""track_record.csv: forecasts from recent origins. An update reads it, to spare a search."""

import csv
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from autofc.periods import Calendar

TRACK_FILE = "track_record.csv"


class Hindcast(NamedTuple):
    """One period, as it was forecast from one earlier origin."""

    origin: int
    period: int
    actual: float  # This is NaN until the period has one.
    forecast: float
    lower: float  # These are the widest limits.
    upper: float
    rank_one: float
    last_year: float


def read_hindcasts(folder: Path, calendar: Calendar) -> dict[str, list[Hindcast]]:
    """By series. Nothing if the file is absent or damaged, since it can be made again."""
    found = defaultdict(list)
    with suppress(OSError, ValueError, TypeError, csv.Error):
        with (folder / TRACK_FILE).open(encoding="utf-8-sig", newline="") as file:
            for name, origin, period, *figures in list(csv.reader(file))[1:]:
                periods = calendar.parse(origin), calendar.parse(period)
                found[name].append(
                    Hindcast._make([*periods, *(float(x or "nan") for x in figures)])
                )
        return found
    return {}
