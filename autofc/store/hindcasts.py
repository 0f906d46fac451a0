"""Read the past forecasts in track_record.csv, so that `autofc update` need not redo them."""

import csv
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from autofc.periods import Calendar

TRACK_FILE = "track_record.csv"


class Hindcast(NamedTuple):
    """A forecast for `period` that used only the actuals up to the earlier period `origin`."""

    origin: int
    period: int
    actual: float  # NaN until the period's actual is known
    forecast: float
    # `lower` and `upper` bound the prediction interval at the highest confidence level.
    lower: float
    upper: float
    rank_one: float
    last_year: float


def read_hindcasts(folder: Path, calendar: Calendar) -> dict[str, list[Hindcast]]:
    """Each series' past forecasts. An absent or damaged file gives none, so they are made anew."""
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
