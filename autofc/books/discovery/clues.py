"""Gather weighted clues to a line's kind: whether it is a flow, a balance or a rate.

The clues come from its figures, format, unit and name, and from the statement that it is in.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

import numpy as np

from autofc.books.discovery import vocabulary as words
from autofc.formulas.rounding import PRECISION, rounding_units
from autofc.proposals import Origin
from autofc.reading.contents import ReadSeries
from autofc.series import Kind, Series, combine

# The weight of each sort of clue to a line's kind (flow, balance or rate). For example, being on
# the balance sheet (PLACE) counts for more than having the name of a flow (NAME).
YEARS, FORMAT, UNIT, FORMULA, NEAR_YEARS = 12, 10, 8, 7, 6
MEASURE, PLACE, FIGURES, NAME = 5, 3, 2, 1
# A yearly figure in the file may only roughly match the line's monthly or quarterly figures. If it
# is within this relative tolerance, it still gives a clue, with the lower weight NEAR_YEARS.
YEAR_TOLERANCE = 0.1
# A line with a name like a ratio's counts as one only if its typical figure is below this. The
# bound is high enough for ratios written as percentages.
MAX_RATIO = 150.0
_RATE_UNIT = re.compile(r"%|\bper ?cent|\b(ratio|index|rate|bps?|ppts?)\b|^x$|= ?100\b", re.I)
_YEARLY_UNIT = re.compile(r"\b(a|per) year|/ ?year|\bsaar\b|\bannuali[sz]ed", re.IGNORECASE)
_PRICE_UNIT = re.compile(r"(\bper |/ ?)(?!(quarter|qtr|month|period|year)\b)[a-z]", re.IGNORECASE)
_MULTIPLE = re.compile(r'0\\?"?[x×]')
_YEAR_IS: dict[Kind, str] = {"flow": "sum", "balance": "closing value", "rate": "average"}
Statement = Literal["", "income", "balance sheet", "cash flow", "ratios"]


class Clue(NamedTuple):
    kinds: tuple[Kind, ...]  # the kinds that the clue supports
    weight: float
    reason: str
    is_memo: bool = False  # The line is a statistic, such as a count, and not an amount.
    origin: Origin = "figures"
    # Whether the clue is only a guess. The user is asked to confirm a kind that has no better clue.
    is_guess: bool = False

    @property
    def is_place(self) -> bool:
        return self.origin == "layout"


class Place(NamedTuple):
    """The financial statement that a line is in, judged by its heading, title or sheet name."""

    statement: Statement = ""
    heading: str = ""
    is_trailing: bool = False  # whether each figure covers the trailing twelve months


def places_of(reads: Iterable[ReadSeries]) -> dict[str, Place]:
    """The financial statement that each line is in, keyed by line name, where headings show it.

    `reads` must be in file order, because a heading applies to the lines that follow it.
    """
    places, table, place = {}, None, Place()
    for read in reads:
        if table != (table := (read.source.file, read.sheet)):
            texts = [read.sheet, *read.table.title.split(" | ")]
            trailing = [text for text in texts if words.TRAILING(text)]
            if words.BALANCE_SHEET(stem := read.source.file.rpartition(".")[0]):
                texts.insert(0, stem)
            place = _place_under(Place("", "".join(trailing[:1]), bool(trailing)), texts)
        place = _place_under(place, read.headings)
        if place.heading:
            places[read.series.name] = place
    return places


def names_a_statement(heading: str) -> bool:
    return words.BALANCE_SHEET(heading) or words.CASH_FLOW(heading)


def _place_under(place: Place, headings: Iterable[str]) -> Place:
    for heading in headings:
        named: dict[Statement, bool] = {
            "balance sheet": words.BALANCE_SHEET(heading),
            "cash flow": words.CASH_FLOW(heading),
            "income": words.INCOME_STATEMENT(heading),
            "ratios": words.RATIOS(heading),
        }
        is_aside = place.statement == "cash flow" and words.CHANGE(heading)
        if sum(named.values()) == 1 and not is_aside:
            statement = max(named, key=named.__getitem__)
            place = Place(statement, place.heading if place.is_trailing else heading, place[2])
    return place


def clues_of(read: ReadSeries, place: Place, usual_size: float) -> Iterator[Clue]:
    """Yield every clue to whether a line is a flow, a balance or a rate.

    `usual_size` is the typical size of the dataset's amounts, against which a ratio looks small.
    It is 0 if the dataset is a collection of unrelated series rather than financial accounts.
    """
    series, name = read.series, read.label
    yield from _by_years(read)
    if series.is_percentage:
        yield Clue(("rate",), FORMAT, "it is shown as a percentage")
    elif _MULTIPLE.search(read.number_format):
        yield Clue(("rate",), FORMAT, "it is shown as a multiple")
    if unit := series.unit:
        is_at_yearly_rate = read.calendar.season > 1 and _YEARLY_UNIT.search(unit)
        if words.COUNT(unit):
            yield Clue(("balance",), UNIT, f"its unit is {unit}", is_memo=True)
        elif is_at_yearly_rate or _RATE_UNIT.search(unit) or _PRICE_UNIT.search(unit):
            yield Clue(("rate",), UNIT, f"its unit is {unit}")
    yield from _by_measure(name, series, place, usual_size)
    yield from _by_place(place)
    if usual_size:
        yield from _by_figures(series, usual_size)
    if words.is_balance_name(name):
        yield Clue(("balance",), NAME, "its name is that of a balance", origin="name")
    elif usual_size and words.OUTLETS(name) and not np.nan_to_num(series.values % 1).any():
        yield Clue(("balance",), NAME, "its name may be that of a count", True, "name", True)
    elif usual_size and (words.ACTIVITY(name) or words.PROFIT(name) or words.CASH_FLOW(name)):
        yield Clue(("flow",), NAME, "its name is that of a flow", origin="name")


def _by_years(read: ReadSeries) -> Iterator[Clue]:
    """A clue from whether the file's yearly figures are the line's sum, last value or average."""
    if not read.spans:
        return
    season, booked = read.calendar.season, np.array(list(read.spans.values()))
    ends = (read.calendar.period_of(span[-1]) for span in read.spans)
    values = np.array([read.series.at(range(end + 1 - season, end + 1)) for end in ends])
    whole = ~np.isnan(values).any(axis=1) & values.any(axis=1)
    values, booked = values[whole], booked[whole]
    unit = max(rounding_units([read.series.values, booked]))
    explained: dict[Kind, int] = {}
    for kind in _YEAR_IS:
        room = unit * (season + 1 if kind == "flow" else 2) / 2 + PRECISION * np.abs(booked)
        gaps = np.abs(combine(values, kind) - booked)
        explained[kind] = int((gaps < room * (0.5 if kind == "balance" else 1)).sum())
    first, second, _ = sorted(explained, key=explained.__getitem__, reverse=True)
    if explained[first] > max(explained[second], len(booked) / 2):
        if not (first == "flow" and read.series.is_percentage):
            yield Clue((first,), YEARS, f"the file's yearly figures are its {_YEAR_IS[first]}")
        return
    sizes = YEAR_TOLERANCE * np.abs(values)
    adds = np.abs(values.sum(axis=1) - booked) <= sizes.sum(axis=1)
    lies = ((values - sizes).min(axis=1) <= booked) & (booked <= (values + sizes).max(axis=1))
    if 2 * (adds & ~lies).sum() > len(booked):
        yield Clue(("flow",), NEAR_YEARS, "the file's yearly figures are about its sum")
    elif 2 * (lies & ~adds).sum() > len(booked):
        yield Clue(("balance", "rate"), NEAR_YEARS, "the file's years are the size of one period")


def _by_measure(name: str, series: Series, place: Place, usual_size: float) -> Iterator[Clue]:
    """Yield a clue if the name has a word of measurement, such as "margin" or "per share".

    Such a word outweighs the rest of the name: "Profit margin" is a rate, though profit is a flow.
    """
    largest_ratio = min(MAX_RATIO, usual_size / 5) or MAX_RATIO
    is_ratio = words.RATIO(name) and _latest_size(series) < largest_ratio
    if is_ratio or words.AVERAGE(name) or (words.CHANGE(name) and size_of(series) < 1 < usual_size):
        yield Clue(("rate",), MEASURE, "its name is that of a ratio or an average", origin="name")
    elif words.TRAILING(name):
        yield Clue(
            ("balance",), FORMULA, "its name says that it covers a whole year", True, origin="name"
        )
    elif words.PER_SHARE(name):
        is_held = place.is_trailing or place.statement == "balance sheet"
        kind: Kind = "balance" if is_held or words.is_balance_name(name) else "flow"
        yield Clue(
            (kind,), MEASURE, "its name says that it is per share", is_memo=True, origin="name"
        )
    elif words.COUNT(name):
        # A line named "Diluted" with tiny figures may be earnings per share, not a share count.
        is_small = 0 < size_of(series) < min(usual_size / 300, 10)
        yield Clue(("balance",), MEASURE, "its name is that of a count", True, "name", is_small)


def _by_place(place: Place) -> Iterator[Clue]:
    reason = f"it stands under '{place.heading}'"
    if place.is_trailing and place.statement != "balance sheet":
        yield Clue(("balance", "rate"), FORMULA, reason, is_memo=True, origin="layout")
    elif place.statement == "ratios":
        yield Clue(("balance", "rate"), PLACE, reason, is_memo=True, origin="layout")
    elif place.statement:
        kind: Kind = "balance" if place.statement == "balance sheet" else "flow"
        yield Clue((kind,), PLACE, reason, origin="layout")


def _by_figures(series: Series, usual_size: float) -> Iterator[Clue]:
    known = series.values[~np.isnan(series.values)]
    if 0 < size_of(series) < min(usual_size / 300, 10) and (known != known.round()).any():
        yield Clue(
            ("rate",),
            FIGURES,
            "its figures are small fractions, among large amounts",
            is_guess=True,
        )
    elif len(known) > 4 and (known[1:] * known[:-1] < 0).mean() > 0.25:
        yield Clue(("flow", "rate"), NAME, "its figures often change sign")


def _latest_size(series: Series) -> float:
    """The median size of a line's figures, or of its last eight if that is larger."""
    return max(size_of(series), size_of(series.between(first=series.last - 7)))


def size_of(series: Series) -> float:
    """The median absolute value of a line's non-zero figures."""
    sizes = np.abs(series.values[np.abs(series.values) > 0])
    return float(np.median(sizes)) if len(sizes) else 0.0
