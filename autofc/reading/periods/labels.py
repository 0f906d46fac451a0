"""Parse one cell as a period label. Decisions that need the whole column are in `dating`."""

import datetime as dt
import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

from autofc.reading.grid import Cell, From1904

CENTURY_PIVOT = 50  # '49 is 2049 and '50 is 1950
YEARS = range(1600, 2300)
# Numbers in this range may be Excel serial dates. They cover the years 1908 to 2119.
SERIAL_DAYS = range(3000, 80000)
LONGEST_LABEL = 40
HALF_YEAR = re.compile(r"(h[12]|[12]h)\W*(fy)?\d{2,4}|(fy)?\d{2,4}\W*(h[12]|[12]h)", re.IGNORECASE)


class Label(NamedTuple):
    """A period as written. A bare 'Q1' or 'Jan' has year 0."""

    kind: Literal["year", "quarter", "month", "date", "slashed"]
    year: int
    part: int = 0  # the quarter or month; in a slashed date such as 01/04/2019, the first number
    day: int = 0  # the day of the month; in a slashed date, the second number
    fiscal: bool = False
    spans_years: bool = False  # written like 2023/24; `year` is the later of the two
    closes_quarter: bool = False  # written as a span like Jan-Mar; `part` is the last month
    is_compact: bool = False  # written like Q319, which could also be a code
    # True for a month whose `year` is a fiscal year, so its calendar year depends on the year end.
    needs_year_end: bool = False

    @property
    def is_date(self) -> bool:
        return self.kind in ("date", "slashed")

    @property
    def date(self) -> dt.date:
        return dt.date(self.year, self.part, self.day)


_MONTH_NAMES = (
    "jan january januar janvier janv|feb february februar février févr|mar march märz mär mrz mars|"
    "apr april avril avr|may mai|jun june juni juin|jul july juli juillet juil|aug august août|"
    "sep sept september septembre|oct october okt oktober octobre|nov november novembre|"
    "dec december dez dezember décembre déc"
)
_MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES.split("|"), start=1)
    for name in names.split()
}
_FOREIGN = "(?:t|trim|trimestre|k|kw|kwartaal|kvartal|quartal)"
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_PIECES = {
    "YEAR": r"(?P<fy>fy|cy)? ?(?P<year>\d{4}|\d{2})(?:[-/](?P<ends>\d{4}|\d{2}))?",
    "SHORT": r"(?P<year>\d{4}|\d{2})",
    "LONG": r"(?P<year>\d{4})",
    "QUARTER": r"(?P<f>f)?(?:(?:q|qtr|quarter)\.? ?0?(?P<quarter>[1-4])"
    r"|(?P<nth>[1-4])(?:st|nd|rd|th)? ?(?:q|qtr|quarter))",
    "FOREIGN": rf"(?:{_FOREIGN}\.? ?0?(?P<quarter>[1-4])|(?P<roman>i{{1,3}}|iv)"
    rf"|(?P<nth>[1-4])(?:er|e|ème|º|°|\.)? ?{_FOREIGN})",
    "SPAN": rf"(?P<opens>{'|'.join(_MONTHS)})\.? ?(?:-|to) ?(?P<name>{'|'.join(_MONTHS)})\.?",
    "NAME": rf"(?P<name>{'|'.join(_MONTHS)})\.?",
    "MONTH": r"(?P<month>\d{1,2})",
    "DAY": r"(?P<day>\d{1,2})(?:st|nd|rd|th|\.)?",
    "TIME": r"(?:[ t]\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m|z|utc|[-+]\d\d:?\d\d)?)?",
    "~": r"[-/.,:_ ]{0,3}",
}
_SPELLINGS = (
    "YEAR~QUARTER",
    r"(?P<compact>(?=q\d{3}$))?QUARTER~YEAR",
    "QUARTER",
    "LONG~FOREIGN",
    "FOREIGN~LONG",
    "(?=[1-4]t)FOREIGN~SHORT",
    "SPAN~SHORT",
    "LONG~SPAN",
    "SPAN",
    r"(?P<from>1|4|7|10)-(?P<month>3|6|9|12)",
    "LONG[-/.]MONTH[-/.]DAYTIME",
    r"(?P<first>\d{1,2})[-/.] ?(?P<second>\d{1,2})[-/.] ?SHORTTIME",
    "DAY~NAME~SHORTTIME",
    "NAME~DAY[-/, ]{1,2}SHORTTIME",
    "NAME~SHORT",
    "LONG~NAME",
    "NAME",
    "LONG(?:[-/]| ?m)MONTH",
    "MONTH[-/]LONG",
    "(?=[fc]y|[0-9]{4})YEAR",
    "(?P<f>f)LONG",
    r"(?P<closes>30|31) ?NAME",
)
_PATTERNS = [
    re.compile(re.sub("|".join(_PIECES), lambda piece: _PIECES[piece[0]], spelling), re.ASCII)
    for spelling in _SPELLINGS
]
# These words and signs around a period are ignored: actual, provisional, revised, or a footnote.
_BEFORE = re.compile(r"^(actuals?|(quarter|(three|3) months|month|period) end(ed|ing))\b[ :-]*")
_AFTER = re.compile(r"(?<=[\d)]) ?(\(?(a|act|actuals?)\)?|[(\[](p|r|\d|note \d+)[)\]])?\**$")
_WORDS = r"[^\W\d]{2,}\.?(?: [^\W\d]+)?(?: ?v?\d(?:\+\d)?)?"
_MARKED = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<period>.*\d) ?\(?(?P<mark>[befp]|est|fc|rf|le)\)?",
        rf"(?P<period>.*?\d)[ :(-]+(?P<mark>{_WORDS})\)?",
        r"(?P<mark>[^\W\d]{2,}\.?(?: v\d)?)[ :-]+(?P<period>.*\d)",
    )
]
# Apostrophes, as in '24 or 24', become spaces, and every kind of dash becomes a hyphen.
_PLAIN_MARKS = str.maketrans("'’‘`´′–—−‑", "      ----")


def written_label(cell: Cell) -> Label | None:
    """The label of a date cell, or of text such as 'Q3 2019'. None for a bare number."""
    if isinstance(cell, str):
        if len(cell) > LONGEST_LABEL or cell.removeprefix("-").replace(".", "", 1).isdigit():
            return None
        return _parse(cell)
    if isinstance(cell, dt.date) and cell.year in YEARS:
        return Label("date", cell.year, cell.month, cell.day)
    return None


def numeric_label(cell: Cell) -> Label | None:
    """The label that a whole number could be: 2019, 201909, 20190930 or an Excel serial."""
    number = whole_number(cell)
    if number is None:
        return None
    if number in YEARS:
        return Label("year", number)
    if number in SERIAL_DAYS:
        epoch = dt.date(1904, 1, 1) if isinstance(cell, From1904) else dt.date(1899, 12, 30)
        return written_label(epoch + dt.timedelta(days=number))
    if number // 100 in YEARS and 1 <= number % 100 <= 12:
        return Label("month", *divmod(number, 100))
    return valid_date(number // 10000, number // 100 % 100, number % 100)


def any_label(cell: Cell) -> Label | None:
    """The label of a cell, whether a date, text or number; None if it is no period."""
    return written_label(cell) or numeric_label(cell)


def year_label(cell: Cell) -> Label | None:
    label = any_label(cell)
    return label if label and label.kind == "year" else None


def marked_label(cell: Cell) -> tuple[Label, str] | None:
    """Split a heading into its period and the text that qualifies it, or return None.

    For example, that text is 'Budget' in 'Budget FY26', and 'E' in '2026E'.
    """
    if not isinstance(cell, str) or len(cell) > LONGEST_LABEL or written_label(cell):
        return None
    text = " ".join(cell.translate(_PLAIN_MARKS).split())
    for pattern in _MARKED:
        match = pattern.fullmatch(text)
        if match and (label := any_label(match["period"])) and label.year:
            return label, match["mark"]
    return None


def month_index(label: Label) -> int:
    """A period's approximate last month, for comparing labels before the calendar is known."""
    if label.kind == "slashed":
        return 12 * label.year + min(label.part, label.day)
    return 12 * label.year + {"year": 12, "quarter": 3 * label.part}.get(label.kind, label.part)


def month_steps(labels: Iterable[Label]) -> list[int]:
    """The gaps, in months, between consecutive periods, after sorting and removing duplicates."""
    return [later - earlier for earlier, later in pairwise(sorted(set(map(month_index, labels))))]


def whole_number(cell: Cell) -> int | None:
    if isinstance(cell, str):
        digits = cell.strip().removesuffix(".0")
        return int(digits) if digits.isascii() and digits.isdigit() and len(digits) < 16 else None
    return int(cell) if isinstance(cell, float) and cell.is_integer() else None


def valid_date(year: int, month: int, day: int) -> Label | None:
    """The label of a date; None if there is no such date in `YEARS`."""
    try:
        return written_label(dt.date(year, month, day))
    except (ValueError, OverflowError):
        return None


def clear_label_cache() -> None:
    """Free the cell texts that parsing has cached. Call it once a table is read."""
    _parse.cache_clear()


@lru_cache(maxsize=1 << 16)
def _parse(text: str) -> Label | None:
    text = " ".join(text.translate(_PLAIN_MARKS).lower().split())
    text = _AFTER.sub("", _BEFORE.sub("", text), count=1).rstrip("*,.:")
    for pattern in _PATTERNS:
        if (match := pattern.fullmatch(text)) and (label := _label_from_groups(match.groupdict())):
            return label
    return None


def _label_from_groups(found: dict[str, str | None]) -> Label | None:
    numbers = {key: int(text) for key, text in found.items() if text and text.isdigit()}
    year, fiscal = numbers.get("year", 0), found.get("fy") == "fy" or bool(found.get("f"))
    if len(found.get("year") or "") == 2:
        year += 2000 if year < CENTURY_PIVOT else 1900
    spans_years = "ends" in numbers
    if spans_years:
        year, fiscal = year + 1, True
    if (found.get("year") and year not in YEARS) or numbers.get("ends", year) % 100 != year % 100:
        return None
    if "first" in numbers:
        first, second = numbers["first"], numbers["second"]
        possible = valid_date(year, first, second) or valid_date(year, second, first)
        return Label("slashed", year, first, second) if possible else None
    roman = _ROMAN.get(found.get("roman") or "")
    if quarter := numbers.get("quarter") or numbers.get("nth") or roman:
        is_compact = found.get("compact") is not None
        return Label("quarter", year, quarter, 0, fiscal, spans_years, False, is_compact)
    month = _MONTHS.get(found.get("name") or "") or numbers.get("month")
    if month is None:
        return Label("year", year, 0, 0, fiscal, spans_years)
    if opens := _MONTHS.get(found.get("opens") or "") or numbers.get("from"):
        is_quarter = (month - opens) % 12 == 2
        return Label("month", year, month, closes_quarter=True) if is_quarter else None
    if "closes" in numbers:
        return Label("month", 0, month)
    if "day" in numbers:
        return valid_date(year, month, numbers["day"])
    return Label("month", year, month) if 1 <= month <= 12 else None
