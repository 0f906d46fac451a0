"""One series' settings, after combining the config's defaults with its entries for the series."""

from dataclasses import dataclass
from typing import Literal

from autofc.models.early_season import Lender
from autofc.models.events import Event
from autofc.selection.options import Options
from autofc.series import Kind, Series

Outliers = Literal["auto", "report", "adjust", "ignore"]
CalendarEffect = Literal["easter", "weekdays", "days"]


@dataclass(frozen=True)
class SeriesSettings:
    options: Options
    kind: Kind = "flow"
    outliers: Outliers = "auto"
    diagnostics: bool = False
    drivers: tuple[Series, ...] = ()
    events: tuple[Event, ...] = ()
    fixed: tuple[tuple[str, float], ...] = ()  # (driver, coefficient) pairs that the user fixed
    calendar: Literal["auto"] | tuple[CalendarEffect, ...] = ()
    # If set, no model is fitted: "nil" forecasts zero, and "level" forecasts no change.
    hold: Literal["", "nil", "level"] = ""
    # True if the line has a future budget, so recent zeros do not mean that it was discontinued.
    is_budgeted: bool = False
    lenders: tuple[Lender, ...] = ()
    # Each stock split, as (first period after the split, factor that restates earlier figures).
    splits: tuple[tuple[int, float], ...] = ()
