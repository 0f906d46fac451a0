"""What the single-series API accepts: a dated pandas Series, or any sequence of numbers."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from autofc.arrays import Floats
from autofc.errors import AutofcError, InputError
from autofc.reading.files import Input
from autofc.reading.inputs import read_dataset
from autofc.reading.settings import ReadSettings


class Values(NamedTuple):
    name: str
    values: Floats  # the series without its leading and trailing missing values
    skipped: int  # the number of leading missing values that were dropped
    season: int
    label: Callable[[int], str]  # gives the period label for a position in `values`

    @property
    def usual_horizon(self) -> int:
        return max(2 * self.season, 8)


def values_of(data: Any, season: int | None) -> Values:
    """Read one series. `season`, the periods in a year, defaults to that of its dates, or to 1."""
    name = str(getattr(data, "name", None) or "series")
    if isinstance(data, pd.Series) and data.index.dtype.kind != "i":
        dataset = read_dataset([Input.of_frame(data.rename("series"), ReadSettings())])
        calendar, (read, *_) = dataset.calendar, dataset.series.values()
        values, start = read.series.values, read.series.start
        read.require_numbers()
        season, code = season or calendar.season, calendar.code
    else:
        values, start, code = numbers(data, "The series"), 1, "{}".format
    known = np.flatnonzero(~np.isnan(values)) if values.ndim == 1 else np.empty(0, int)
    if not len(known) or np.isinf(values).any():
        raise InputError("The series must be one column of finite numbers, with NaN for a gap.")
    first = int(known[0])
    return Values(
        name, values[first : known[-1] + 1], first, season or 1, lambda at: code(start + first + at)
    )


def checked_levels(horizon: int, levels: Sequence[float]) -> tuple[float, ...]:
    """Check the horizon and the prediction interval levels, and return the levels sorted."""
    if horizon < 1 or not all(0 < level < 100 for level in levels):
        raise AutofcError("The horizon must be 1 or more, and levels between 0 and 100.")
    return tuple(sorted(levels))


def numbers(data: Any, what: str) -> Floats:
    try:
        return np.array(data, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must hold only numbers.") from None


def columns_of(drivers: Any, skipped: int, count: int) -> dict[str, Floats]:
    """Return the `count` values of each driver that follow its first `skipped` rows."""
    frame = pd.DataFrame(drivers if drivers is not None else {})
    columns = {}
    for heading in frame:
        name = heading if isinstance(heading, str) else f"x{heading}"
        columns[name] = numbers(frame[heading], f"Driver '{name}'")[skipped : skipped + count]
        if (known := int(np.isfinite(columns[name]).sum())) < count:
            raise InputError(f"Driver '{name}' needs {count} values, and has {known}.")
    return columns
