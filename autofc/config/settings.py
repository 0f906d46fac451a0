"""One series' settings, once the config's defaults and entries are resolved."""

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
    is_budgeted: bool = False  # The line has a future budget, so recent zeros are not a closure.
    lenders: tuple[Lender, ...] = ()
    # Each stock split, as (first period after the split, factor that restates earlier figures).
    splits: tuple[tuple[int, float], ...] = ()
