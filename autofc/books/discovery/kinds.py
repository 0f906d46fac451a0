"""Whether a line is a flow, a balance or a rate, by what its file shows."""

import re
from typing import NamedTuple

import numpy as np

from autofc.books.lines import Sureness
from autofc.formulas.rounding import PRECISION, rounding_units
from autofc.reading.contents import ReadSeries
from autofc.series import Kind, combine

_RATE_UNIT = re.compile(r"%|\bper ?cent|\b(ratio|index|rate|bps?|ppts?)\b|^x$", re.IGNORECASE)
_PRICE_UNIT = re.compile(r"(\bper |/ ?)(?!(quarter|qtr|month|period|year)\b)[a-z]", re.IGNORECASE)
_RATE_NAME = re.compile(r"%\)?$|^%")
_PEOPLE = re.compile(r"(\w+ )?(ftes?|head ?count|heads|employees|people)( \(.*\))?", re.IGNORECASE)
_BALANCE_SHEET = re.compile(r"\bbalance sheet\b", re.IGNORECASE)
_YEAR_IS: dict[Kind, str] = {"flow": "sum", "balance": "closing value", "rate": "average"}


class FoundKind(NamedTuple):
    kind: Kind
    reason: str
    sure: Sureness = "likely"


def found_kind(read: ReadSeries) -> FoundKind | None:
    """By the year columns; or else by the number format, the unit and the heading."""
    series = read.series
    if (kind := _by_years(read)) and not (kind == "flow" and series.is_percentage):
        return FoundKind(kind, f"each year in the file is its {_YEAR_IS[kind]}", "certain")
    if series.is_percentage:
        return FoundKind("rate", "it is shown as a percentage", "certain")
    if _RATE_UNIT.search(series.unit) or _PRICE_UNIT.search(series.unit):
        return FoundKind("rate", f"its unit is {series.unit}")
    if _RATE_NAME.search(series.name):
        return FoundKind("rate", "its name says that it is a percentage")
    if _PEOPLE.fullmatch(series.unit) or _PEOPLE.fullmatch(series.name):
        return FoundKind("balance", "it counts people")
    for heading in (read.section, read.sheet):
        if _BALANCE_SHEET.search(heading):
            return FoundKind("balance", f"it stands under '{heading}'")
    return None


def _by_years(read: ReadSeries) -> Kind | None:
    """The one kind that explains most of the year figures, and more than any other does."""
    if not read.years:
        return None
    season, booked = read.calendar.season, np.array(list(read.years.values()))
    values = np.array([read.series.at(range(end + 1 - season, end + 1)) for end in read.years])
    whole = ~np.isnan(values).any(axis=1)
    values, booked = values[whole], booked[whole]
    unit = max(rounding_units([read.series.values, booked]))
    explained: dict[Kind, int] = {}
    for kind in _YEAR_IS:
        room = unit * (season + 1 if kind == "flow" else 2) / 2 + PRECISION * np.abs(booked)
        gaps = np.abs(combine(values, kind) - booked)
        explained[kind] = int((gaps < room * (0.5 if kind == "balance" else 1)).sum())
    first, second, _ = sorted(explained, key=explained.__getitem__, reverse=True)
    is_clear = explained[first] > max(explained[second], len(booked) / 2)
    return first if is_clear else None
