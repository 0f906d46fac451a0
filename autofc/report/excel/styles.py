"""The colours, cell styles and number formats of every workbook."""

import math
import re
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.series import Series

NAVY, BLUE, MID_BLUE, PALE_BLUE = "1F3864", "2F6FB5", "A9C7E8", "E3EEF9"
GREY, RULE, AMBER, RED, GREEN = "595959", "D9D9D9", "9C5700", "B3261E", "2E6B34"
_NOT_SHOWN = re.compile(r"\[[^$\]]*\]|-\w+\]|[_*].|[\\\[]")
_LITERAL = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')
RECENT = 24  # how many of a line's latest values decide its number format
PALE_GOLD, CREAM, SKY = "FCE8B2", "FFFBEB", "6AA2DE"
PALETTE = (NAVY, "E08A1E", "3F9C6B", "9A5FB5", "8C8C8C", "C9473F", "008B8B", "8B4513")


class Style(NamedTuple):
    number_format: str = "General"
    align: str = "left"
    wrap: bool = False
    bold: bool = False
    italic: bool = False
    underline: bool = False
    size: int = 10
    colour: str = "000000"
    fill: str | None = None
    ruled: bool = True
    vertical: str = "top"
    indent: int = 0
    overlined: bool = False


TEXT = Style()
WRAPPED = Style(wrap=True)
MUTED = Style(wrap=True, colour=GREY)
LINK = Style(colour=BLUE, underline=True)
PLAIN = Style(ruled=False, wrap=True)
CAPTION = Style(ruled=False, colour=GREY)
TITLE = Style(ruled=False, bold=True, size=16, colour=NAVY)
SECTION = Style(ruled=False, bold=True, size=12, colour=NAVY, vertical="bottom")
HEADER = Style(bold=True, wrap=True, colour="FFFFFF", fill=NAVY, ruled=False)
STATUS = {
    "ok": Style(colour=GREEN),
    "info": Style(colour=GREY),
    "warning": Style(bold=True, colour=AMBER, fill="FFF2CC"),
    "failed": Style(bold=True, colour=RED, fill="FBE0DD"),
}


@cache
def with_changes(style: Style, **changes: Any) -> Style:
    """`style` with some fields changed. Cached, since every row asks for the same few styles."""
    return style._replace(**changes)


@cache
def number(number_format: str, forecast: bool = False, bold: bool = False) -> Style:
    """The style of a number. Forecasts are shaded, and also italic for black-and-white printing."""
    fill = PALE_BLUE if forecast else None
    return Style(number_format, "right", italic=forecast, bold=bold, fill=fill)


WHOLE, ONE_PLACE, TWO_PLACES = number("#,##0"), number("#,##0.0"), number("#,##0.00")
THREE_PLACES, SHARE = number("0.000"), number("0.0%")
CHANGE = number("+0.0%;-0.0%;0.0%")


def format_for(values: Floats, is_percentage: bool = False) -> str:
    """A number format that shows three or four digits of a typical value."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return format_for_size(float(sizes.mean()) if len(sizes) else 100.0, is_percentage)


def format_in(unit: str, values: Floats) -> str:
    """The number format of a percentage, a multiple such as 0.75×, or a plain amount."""
    return '#,##0.00"×"' if unit == "×" else format_for(values, unit == "%")


def scale_of(number_format: str) -> tuple[int, str]:
    """How many times a number format divides by 1,000, and its suffix, such as 'm'."""
    match = re.search(
        r'[0#](,+)[_ )\\"]*(k|m|bn|K|M)?',
        re.sub(r"(?<=[0#]),(?=[0#])", "", number_format.partition(";")[0]),
    )
    return (len(match[1]), match[2] or "") if match else (0, "")


def line_format(history: Series, given: str = "") -> str:
    """A line's number format: the one `given` in the user's file, or else one for its size."""
    if given not in ("", "General", "@"):
        return given
    return format_for(history.values[-RECENT:], history.is_percentage)


def format_for_size(size: float, is_percentage: bool = False) -> str:
    if is_percentage:
        return "0.0%" if size >= 0.1 else "0.00%"
    if not 1e-6 <= size < 1e15:
        return "0.000E+00" if size > 0 else "0"
    places = max(0, 3 - math.floor(math.log10(size))) - (size < 10)
    return "#,##0" + ("." + "0" * places if places else "")


def display_width(value: float, number_format: str) -> int:
    """The number of characters that `value` takes up in a number format."""
    if "E+" in number_format or number_format == "General":
        return 10
    section = _NOT_SHOWN.sub("", number_format.partition(";")[0]).replace('"', "")
    digits = len(f"{abs(value) * (100 if '%' in section else 1):,.0f}")
    whole, _, fraction = section.partition(".")
    return digits + 2 + len(fraction) + len(whole.strip("#,0+%"))


def decimal_places(number_format: str) -> int:
    """The number of decimal places that a format shows of a positive number."""
    found = re.search(r"\.([0#?]+)", _LITERAL.sub("", number_format).partition(";")[0])
    return len(found[1]) if found else 0
