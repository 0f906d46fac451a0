"""The periods and limits that a batch is forecast for."""

from dataclasses import dataclass

from autofc.periods import Calendar


@dataclass(frozen=True)
class Timeline:
    """The calendar, origin, horizon and levels that all series of a batch share."""

    calendar: Calendar
    origin: int  # the last period with an actual
    horizon: int
    levels: tuple[float, ...]

    @property
    def last(self) -> range:
        """The last actual period alone."""
        return range(self.origin, self.origin + 1)

    @property
    def periods(self) -> range:
        """The periods that are forecast."""
        return range(self.origin + 1, self.origin + 1 + self.horizon)

    @property
    def years(self) -> range:
        """The last fiscal year that has closed, and each later one that the forecast completes."""
        return range(
            self.calendar.fiscal_year(self.origin + 1) - 1,
            self.calendar.fiscal_year(self.periods.stop),
        )
