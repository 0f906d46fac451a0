"""Parses numbers as finance teams write them, with one decimal mark for a whole table."""

import math
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from autofc.errors import InputError
from autofc.reading.grid import Cell, Grid, Percentage
from autofc.reading.settings import Decimal

DASHES = {"-", "--", "---"}
MISSING = {
    "n/a", "na", "n.a.", "n.a", "nan", "null", "none", "missing", "<na>", ".", "..", "...", "…",
    "#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#spill!", "#calc!", "#nv",
    ":", "....", ".....", "x", "nm", "n.m.", "n/m", "np", "(na)", "(d)", "[x]", "[c]", "[z]", "[u]",
}  # fmt: skip
# If a table has both decimal points and decimal commas, the rarer mark is treated as a typo if it
# occurs at most this share as often as the other. Otherwise the mix is an error.
TYPO_SHARE = 0.1
# The most characters allowed in a number's digits, and in the whole cell that holds it.
LONGEST_NUMBER, LONGEST_CELL = 64, 256

_PLAIN = re.compile(r"-?[0-9]{1,50}(?:\.[0-9]{1,50})?")
# Matches the suffix with which statistical offices mark a figure as provisional, revised and so on.
_FLAG = re.compile(
    r"(?<=[\d:])(?: (?!cr$|dr$|bn$|bps?$|pp$|ft$)[bcdefprsuz]{1,3}| ?[(\[][eEpPrR][)\]]|\*{1,3})$"
)
_GROUPED: dict[Decimal, re.Pattern[str]] = {
    "point": re.compile(r"-?[1-9][0-9]{0,2}(?:,[0-9]{3}){1,9}(?:\.[0-9]{1,20})?"),
    "comma": re.compile(r"-?(?:[0-9]{1,30}|[1-9][0-9]{0,2}(?:\.[0-9]{3}){1,9})(?:,[0-9]{1,20})?"),
}
_LOOK_ALIKES = str.maketrans("−–—‑’\u00a0\u202f\u2009\t", "----'    ")
_LOOK_ALIKES |= {0xFEE0 + code: code for code in range(0x21, 0x40)}  # full-width digits and signs
_CURRENCY = re.compile(
    r"(?:US|AU|CA|NZ|HK|[ACRS])?\$|[€£¥₹₩₽₺₪]|(?<![A-Za-z])"
    r"(?:USD|EUR|GBP|CHF|JPY|AUD|CAD|NZD|SEK|NOK|DKK|PLN|ZAR|INR|CNY|kr\.?|zł)(?![A-Za-z])"
)


def _number_pattern(mark: str, groupers: str) -> re.Pattern[str]:
    """A regex for digits grouped in threes or lakhs, then a fraction and an exponent."""
    grouped = rf"[1-9]\d{{0,2}}(?P<by>[{groupers}])(?:\d{{2,3}}(?P=by))*\d{{3}}"
    return re.compile(rf"(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?", re.A)


_NUMBER_PATTERNS: dict[Decimal, re.Pattern[str]] = {
    "point": _number_pattern(".", ", '"),
    "comma": _number_pattern(",", ". '"),
}


class Flagged(float):
    """A number that was written with a status suffix, such as '12.3 p' for provisional."""


class NumberParts(NamedTuple):
    """A formatted number's digits, and whether it was marked negative, per cent or currency."""

    digits: str
    negative: bool
    percent: bool
    currency: bool


def strip_formatting(text: str) -> NumberParts:
    """Split text such as '($1,200)' into its digits, sign, per cent and currency marks."""
    text, currencies = _CURRENCY.subn("", text.translate(_LOOK_ALIKES), count=1)
    text = text.strip().removeprefix("'")
    percent = text.endswith(("%", "%)"))
    text = text.replace("%", "", percent).strip()
    negative = True
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1]
    elif text.startswith("-") and text not in DASHES:
        text = text[1:]
    elif text.endswith("-") and text not in DASHES:
        text = text[:-1]
    else:
        text, negative = text.removeprefix("+"), False
    return NumberParts(text.strip(), negative, percent, currencies > 0)


def parse_number(cell: Cell, decimal: Decimal) -> float | None:
    """A cell's finite number under the given decimal mark; None if it holds none."""
    if not isinstance(cell, str):
        return cell if isinstance(cell, float) and math.isfinite(cell) else None
    if len(cell) > LONGEST_CELL:
        return None
    if decimal == "point" and _PLAIN.fullmatch(cell):
        return float(cell)
    if _GROUPED[decimal].fullmatch(cell):
        plain = cell.replace(",", "") if decimal == "point" else cell.replace(".", "")
        return float(plain.replace(",", "."))
    if flag := _FLAG.search(cell):
        number = parse_number(cell[: flag.start()], decimal)
        return number if number is None or type(number) is Percentage else Flagged(number)
    parts = strip_formatting(cell)
    match = _NUMBER_PATTERNS[decimal].fullmatch(parts.digits[: LONGEST_NUMBER + 1])
    if match is None or len(parts.digits) > LONGEST_NUMBER:
        return None
    if parts.currency and parts.digits == "000":  # £000 is a unit, and not an amount
        return None
    number = float(parts.digits.replace(match["by"] or "_", "").replace(",", "."))
    if not math.isfinite(number):
        return None
    number = -number if parts.negative else number
    return Percentage(number / 100) if parts.percent else number


def cell_number(cell: Cell, decimal: Decimal, dash: str) -> float | None:
    """A cell's number, as from `parse_number`, but a lone dash is 0 if `dash` is "zero"."""
    number = parse_number(cell, decimal)
    return 0.0 if number is None and dash == "zero" and is_dash(cell) else number


def is_number(cell: Cell) -> bool:
    """Whether a cell can be read as a number, taking the decimal mark as a point or a comma."""
    return parse_number(cell, "point") is not None or parse_number(cell, "comma") is not None


def count_numbers(cells: Iterable[Cell]) -> int:
    return sum(cell is not None and is_number(cell) for cell in cells)


def count_in_grid(grid: Grid) -> int:
    return sum(map(count_numbers, grid.rows))


def is_dash(cell: Cell) -> bool:
    return isinstance(cell, str) and strip_formatting(cell).digits in DASHES


def is_error(cell: Cell) -> bool:
    """Whether a cell shows a broken formula: an error such as #REF!, or the formula's text."""
    return isinstance(cell, str) and cell.startswith(("=", "#"))


def is_missing_marker(cell: Cell) -> bool:
    return isinstance(cell, str) and (
        _FLAG.sub("", cell.strip()).lower() in MISSING or is_dash(cell)
    )


def decimal_of_cells(grid: Grid, cells: Iterable[tuple[int, int]]) -> Decimal:
    """The decimal mark of the cells at these rows and columns. Equal texts count once."""
    places = {cell: (r, c) for r, c in cells if isinstance(cell := grid.rows[r][c], str)}
    return detect_decimal(grid, places, places.__getitem__)


def detect_decimal(
    grid: Grid, texts: Iterable[str], locate: Callable[[str], tuple[int, int]]
) -> Decimal:
    """Decide whether `texts` use a decimal point or a decimal comma.

    Only texts that parse under just one of the two count as evidence. Raises InputError if the
    evidence conflicts, or if there is none and a text such as '1,200' remains ambiguous.
    """
    evidence: dict[Decimal, list[str]] = {"point": [], "comma": []}
    ambiguous = []
    for text in texts:
        if _PLAIN.fullmatch(text) and text[-4:-3] != ".":  # a fast path for most cells
            if "." in text:
                evidence["point"].append(text)
            continue
        point, comma = parse_number(text, "point"), parse_number(text, "comma")
        if (point is None) != (comma is None):
            evidence["comma" if point is None else "point"].append(text)
        elif point != comma:
            ambiguous.append(text)
    minority, majority = sorted(evidence, key=lambda decimal: len(evidence[decimal]))
    remedy = "Set `decimal: point` or `decimal: comma` under `input`."
    if len(evidence[minority]) > TYPO_SHARE * len(evidence[majority]):
        point_cell, comma_cell = (grid.describe(*locate(found[0])) for found in evidence.values())
        raise InputError(f"{point_cell} has a decimal point but {comma_cell} a comma. {remedy}")
    if evidence[majority]:
        return majority
    # No text settles the question. Assume a decimal point in a comma-separated file, unless it has
    # an amount such as €1.200, which is more likely to mean 1200 than 1.2.
    for text in ambiguous:
        if grid.delimiter != "," or ("." in text and strip_formatting(text).currency):
            cell = grid.describe(*locate(text))
            raise InputError(f"{cell} could be thousands or a decimal. {remedy}")
    return "point"
