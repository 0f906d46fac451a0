"""The floor and cap of a series' forecast."""

import math
import re

from autofc.models.treatment.shape import is_mirrored, small_credits
from autofc.notes import Note, info
from autofc.selection.options import Presentation
from autofc.series import Series

_PER_CENT = re.compile(r"%|\bper ?cent(age)?\b", re.IGNORECASE)


def bounds_of(series: Series, presentation: Presentation) -> tuple[float, float]:
    """Those of the config. With `floor: auto`, also those that the history has always kept."""
    floor, cap = presentation.floor, math.inf if presentation.cap is None else presentation.cap
    if floor != "auto":
        return -math.inf if floor == "none" else floor, cap
    values = series.values
    if cap >= 0 and not ((values < 0) & ~small_credits(values)).any():
        return 0.0, _whole(series) if presentation.cap is None else cap
    return -math.inf, 0.0 if presentation.cap is None and is_mirrored(values) else cap


def bounds_notes(series: Series, presentation: Presentation) -> list[Note]:
    if presentation.cap is None and 0 < bounds_of(series, presentation)[1] < math.inf:
        return [info("It has stayed within 0 and 100%, and is held there. `cap` lifts that.")]
    return []


def _whole(series: Series) -> float:
    """The value of 100%, for a percentage that has never passed it; otherwise infinity."""
    whole = 1.0 if series.is_percentage else 100.0
    is_percentage = series.is_percentage or _PER_CENT.search(f"{series.name} {series.unit}")
    return whole if is_percentage and not (series.values > whole).any() else math.inf
