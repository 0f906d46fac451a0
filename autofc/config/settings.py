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
    hold: Literal["", "nil", "level"] = ""  # forecast as zero or as unchanged, with no model
    is_budgeted: bool = False  # The line has a future budget, so recent zeros are not a closure.
    lenders: tuple[Lender, ...] = ()
    splits: tuple[tuple[int, float], ...] = ()  # share splits: (period, factor for earlier figures)
