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
    fixed: tuple[tuple[str, float], ...] = ()  # These drivers' coefficients are given.
    calendar: Literal["auto"] | tuple[CalendarEffect, ...] = ()
    hold: Literal["", "nil", "level"] = ""  # A line that is decided has no models.
    is_budgeted: bool = False  # It has a budget ahead, so a quiet spell is no closure.
    lenders: tuple[Lender, ...] = ()
    splits: tuple[tuple[int, float], ...] = ()  # Each has its period, and the line's factor.
