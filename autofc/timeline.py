"""The periods and confidence levels for which a batch is forecast."""

from dataclasses import dataclass

from autofc.periods import Calendar


@dataclass(frozen=True)
class Timeline:
    """The calendar, forecast origin, horizon and confidence levels that all the series share."""

    calendar: Calendar
    origin: int  # the last period with an actual
    horizon: int
    levels: tuple[float, ...]

    @property
    def last(self) -> range:
        """A range that holds only the last actual period."""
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
