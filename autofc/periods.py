"""Periods as integers, and the calendar that gives them their months and labels."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeVar

if TYPE_CHECKING:  # Importing numpy here at run time would slow the command line's start.
    from autofc.arrays import Ints

Frequency = Literal["monthly", "quarterly", "yearly"]
YearNaming = Literal["end", "start"]
Numbers = TypeVar("Numbers", int, "Ints")
SEASONS: dict[Frequency, int] = {"monthly": 12, "quarterly": 4, "yearly": 1}
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def month_number(year: int, month: int) -> int:
    """The number of a month, counted from January of year 0."""
    return 12 * year + month - 1


@dataclass(frozen=True)
class Calendar:
    """The frequency and fiscal year of a set of series; converts periods to months and text.

    A period is an integer: the number, counted from year 0, of the calendar month, quarter or
    year in which it ends. Months are numbered as by `month_number`.
    """

    frequency: Frequency = "quarterly"
    # How many months before the end of the calendar quarter or year each period ends. For example,
    # it is 1 for quarters that end in February, May, August and November.
    early: int = 0
    fiscal_year_end: int = 12
    fiscal_year_named_by: YearNaming = "end"
    # Whether the data has no dates, so that its periods are shown as 1, 2, 3 and so on. Internally,
    # the period shown as 1 is the first period of year 1.
    is_numbered: bool = False

    @property
    def season(self) -> int:
        """The number of periods in a year."""
        return SEASONS[self.frequency]

    @property
    def months(self) -> int:
        """The number of months in a period."""
        return 12 // self.season

    @property
    def noun(self) -> str:
        """The word for one period: month, quarter or year."""
        return "period" if self.is_numbered else self.frequency.removesuffix("ly")

    def last_month(self, period: Numbers) -> Numbers:
        """The number of the month in which a period ends."""
        return (period + 1) * self.months - 1 - self.early

    def months_of(self, period: int) -> range:
        """The months that a period covers, each numbered as by `month_number`."""
        return range(self.last_month(period - 1) + 1, self.last_month(period) + 1)

    def period_of(self, month: Numbers) -> Numbers:
        """The period that contains a month, given by its number."""
        return (month + self.early) // self.months

    def code(self, period: int) -> str:
        """A period as the CSV files write it: 2025Q3, 2025-07 or 2025."""
        if self.is_numbered:
            return str(period + 1 - self.season)
        year, place = divmod(period, self.season)
        if self.season == 4:
            return f"{year}Q{place + 1}"
        return f"{year}-{place + 1:02}" if self.season == 12 else str(year)

    def parse(self, code: str) -> int:
        """The inverse of `Calendar.code`. Raises ValueError for text in any other form."""
        if self.is_numbered:
            return int(code) - 1 + self.season
        period = int(code[:4]) * self.season + int(code[5:] or 1) - 1
        if self.code(period) != code:
            raise ValueError(f"'{code}' is not a {self.noun}")
        return period

    def label(self, period: int) -> str:
        """A period as reports show it: 2025Q3, FY2026 Q1, FY2026 or Jul 2025.

        A quarter or year that is out of step with the fiscal year is named by its last month.
        """
        if self.is_numbered:
            return self.code(period)
        year, month = divmod(self.last_month(period), 12)
        off_cycle = (month + 1 - self.fiscal_year_end) % self.months != 0
        if self.season == 12 or off_cycle:
            return f"{MONTHS[month]} {year}"
        if self.fiscal_year_end == 12:
            return self.code(period)
        fiscal_year = self.fiscal_year(period)
        quarter = period - self.periods_of_year(fiscal_year)[0] + 1
        return self.year_label(fiscal_year) + (f" Q{quarter}" if self.season == 4 else "")

    def season_name(self, period: int) -> str:
        """The period's label without its year, such as Q3 or Jul."""
        if self.is_numbered:
            return f"place {period % self.season + 1} of the cycle"
        return re.sub(r"(FY)?\d{4}", "", self.label(period)).strip()

    def fiscal_year(self, period: int) -> int:
        """The calendar year in which the period's fiscal year ends."""
        return (self.last_month(period) + 12 - self.fiscal_year_end) // 12

    def periods_of_year(self, fiscal_year: int) -> range:
        """The periods of the fiscal year that ends in the given calendar year."""
        stop = self.period_of(month_number(fiscal_year, self.fiscal_year_end) + 1)
        return range(stop - self.season, stop)

    def year_label(self, fiscal_year: int) -> str:
        """A fiscal year as reports show it: FY2026, or 2026 if it ends in December."""
        if self.is_numbered and self.season > 1:
            return f"Cycle {fiscal_year}"
        if self.fiscal_year_end == 12:
            return str(fiscal_year)
        return f"FY{fiscal_year - (self.fiscal_year_named_by == 'start')}"

    def span(self, first: int, last: int) -> str:
        """A range of periods as reports show it: '2019Q1 to 2025Q3'."""
        return self.label(first) + ("" if first == last else f" to {self.label(last)}")
