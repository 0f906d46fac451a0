"""Figures as the page shows them, and the cells that change with the scenario."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from autofc.report.excel.styles import decimal_places
from autofc.simulation.outcome import Outcome

BLANK = "–"
Outcomes = Mapping[str, Outcome]


class FigureFormat(NamedTuple):
    """Writes one line's numbers."""

    places: int
    is_percentage: bool = False
    has_brackets: bool = False

    @classmethod
    def of(cls, number_format: str) -> "FigureFormat":
        """The nearest to an Excel number format."""
        places = -1 if "E+" in number_format else decimal_places(number_format)
        return cls(places, "%" in number_format, "(" in number_format.partition(";")[2])

    def size(self, value: float) -> str:
        """A number without its sign or unit."""
        size = abs(value) * (100 if self.is_percentage else 1)
        return f"{size:.3e}" if self.places < 0 else f"{size:,.{self.places}f}"

    def is_nil(self, value: float) -> bool:
        """Whether a number shows as zero."""
        return not self.size(value).partition("e")[0].strip("0.,")

    def plain(self, value: float) -> str:
        if not math.isfinite(value):
            return BLANK
        text = self.size(value) + ("%" if self.is_percentage else "")
        if value >= 0 or self.is_nil(value):
            return text
        return f"({text})" if self.has_brackets else f"−{text}"

    def gap(self, value: float) -> str:
        """The size of a difference, which between percentages is in points."""
        return self.size(value) + (" pts" if self.is_percentage else "")

    def signed(self, value: float) -> str:
        if not math.isfinite(value) or self.is_nil(value):
            return BLANK
        return ("+" if value > 0 else "−") + self.gap(value)


class Cell(NamedTuple):
    text: str
    tone: str = ""  # good or bad
    value: float | None = None  # to sort by


class Switched(NamedTuple):
    """A cell in the base, and in each scenario if any differs from that."""

    base: Cell
    scenarios: list[Cell] | None = None


def switched(cases: list[Outcomes], cell: Callable[[Outcomes], Cell]) -> Switched:
    """`cases` are the base and then each scenario."""
    base, *others = map(cell, cases)
    return Switched(base, others if any(own.text != base.text for own in others) else None)


def tone_of(favour: float) -> str:
    return "good" if favour > 0 else "bad" if favour < 0 else ""


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
