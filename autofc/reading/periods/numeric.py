"""Periods that are written as bare numbers, which only their regular steps tell from figures."""

import re
from collections import Counter
from itertools import pairwise

from autofc.reading.grid import Cell, cell_text
from autofc.reading.periods.labels import YEARS, Label, month_index, numeric_label, whole_number

_PERIOD_HEADING = r"(fiscal |calendar )?(year|yr|fy|date|period|month|quarter|time|ds)( end\w*)?"
_YEAR_AND_PART = re.compile(r"(\d{4})(?:([.:])(\d{1,2}))?")
SAMPLE = 50


def numeric_periods(cells: list[Cell], only_years: bool) -> dict[int, Label]:
    """Labels, by row, for evenly spaced years, yyyymm numbers, date serials or 2021.03."""
    return (not only_years and _years_with_parts(cells)) or _whole_numbers(cells, only_years)


def _whole_numbers(cells: list[Cell], only_years: bool) -> dict[int, Label]:
    step = max(1, len(cells) // SAMPLE)
    sample = [label for cell in cells[::step] if (label := numeric_label(cell))]
    years = sum(label.kind == "year" for label in sample)
    if not sample or (only_years and 2 * years < len(sample)):
        return {}
    numbers = [row for row, cell in enumerate(cells) if whole_number(cell) is not None]
    if len(numbers) < 2 or not numeric_label(cells[numbers[len(numbers) // 2]]):
        return {}
    labels = {row: label for row in numbers if (label := numeric_label(cells[row]))}
    kind = Counter(label.kind for label in labels.values()).most_common(1)[0][0]
    labels = {row: label for row, label in labels.items() if label.kind == kind}
    heading = cell_text(cells[numbers[0] - 1]).lower() if numbers[0] else ""
    needed = 0.5 if re.fullmatch(_PERIOD_HEADING, heading) else 0.8
    days = sorted({365 * x.year + 30.4 * x.part + x.day for x in labels.values()})
    steps = [later - earlier for earlier, later in pairwise(days)]
    lengths = (365,) if kind == "year" else (30.4, 91.3, 365)
    regular = max(sum(abs(step - length) < 8 for step in steps) for length in lengths)
    return labels if len(labels) >= 0.7 * len(numbers) and regular >= needed * len(steps) else {}


def _years_with_parts(cells: list[Cell]) -> dict[int, Label]:
    """2021.03 or 2021:03 for a month; 2021:01, 2021.1 or the decimal 2021.25 for a quarter."""
    sample = (cell_text(cell) for cell in cells[:: max(1, len(cells) // SAMPLE) | 1])
    if not any((own := _YEAR_AND_PART.fullmatch(text)) and own[2] for text in sample):
        return {}
    matches = ((row, _YEAR_AND_PART.fullmatch(cell_text(cell))) for row, cell in enumerate(cells))
    found = {row: own for row, own in matches if own and int(own[1]) in YEARS}
    parts = _parts(
        {own[3] or "" for own in found.values()}, any(o[2] == ":" for o in found.values())
    )
    is_quarterly = max(parts.values(), default=0) <= 4
    blank = Label("quarter" if is_quarterly else "month", 0)
    labels = {
        row: blank._replace(year=int(own[1]), part=parts[own[3] or ""])
        for row, own in found.items()
        if 1 <= parts[own[3] or ""] <= 12
    }
    ends = sorted(set(map(month_index, labels.values())))
    usual = Counter(later - earlier for earlier, later in pairwise(ends)).most_common(1)
    is_regular = len(ends) > 4 and usual[0][0] in (1, 3) and usual[0][1] >= 0.8 * (len(ends) - 1)
    return labels if is_regular else {}


def _parts(fractions: set[str], has_colon: bool) -> dict[str, int]:
    """The quarter or month that each run of digits after the year stands for."""
    hundredths = {text: int(text.ljust(2, "0")) for text in fractions}
    if not has_colon and {25, 75} <= set(hundredths.values()) <= {0, 25, 50, 75}:
        return {text: own // 25 + 1 for text, own in hundredths.items()}
    if not has_colon and any(text.startswith("0") for text in fractions):
        return hundredths  # a spreadsheet has made October's 2021.10 into 2021.1
    return {text: int(text or 0) for text in fractions}
