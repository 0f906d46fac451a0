"""Find periods that are written as plain numbers, such as 2021 or 202103.

They can be told from amounts only because they are evenly spaced.
"""

import re
from collections import Counter
from itertools import pairwise

from autofc.reading.grid import Cell, cell_text
from autofc.reading.periods.labels import YEARS, Label, month_steps, numeric_label, whole_number

_PERIOD_HEADING = r"(fiscal |calendar )?(year|yr|fy|date|period|month|quarter|time|ds)( end\w*)?"
_YEAR_AND_PART = re.compile(r"(\d{4})(?:([.:])(\d{1,2}))?")
SAMPLE = 50


def numeric_periods(cells: list[Cell], only_years: bool) -> dict[int, Label]:
    """Read a column of numbers as periods, keyed by row. Empty unless they are evenly spaced.

    They may be years, yyyymm numbers, Excel date serials, or a year and its part, as in 2021.03.
    """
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
    """Read months like 2021.03 or quarters like 2021:01, 2021.1 and 2021.25, keyed by row."""
    sample = (cell_text(cell) for cell in cells[:: max(1, len(cells) // SAMPLE) | 1])
    if not any((match := _YEAR_AND_PART.fullmatch(text)) and match[2] for text in sample):
        return {}
    matches = ((row, _YEAR_AND_PART.fullmatch(cell_text(cell))) for row, cell in enumerate(cells))
    found = {row: match for row, match in matches if match and int(match[1]) in YEARS}
    has_colon = any(match[2] == ":" for match in found.values())
    parts = _parts({match[3] or "" for match in found.values()}, has_colon)
    is_quarterly = max(parts.values(), default=0) <= 4
    blank = Label("quarter" if is_quarterly else "month", 0)
    labels = {
        row: blank._replace(year=int(match[1]), part=parts[match[3] or ""])
        for row, match in found.items()
        if 1 <= parts[match[3] or ""] <= 12
    }
    steps = month_steps(labels.values())
    is_regular = len(steps) > 3 and max(steps.count(1), steps.count(3)) >= 0.8 * len(steps)
    return labels if is_regular else {}


def _parts(fractions: set[str], has_colon: bool) -> dict[str, int]:
    """Map the digits after the year, such as the '25' of 2021.25, to a quarter or month number."""
    hundredths = {text: int(text.ljust(2, "0")) for text in fractions}
    if not has_colon and {25, 75} <= set(hundredths.values()) <= {0, 25, 50, 75}:
        return {text: fraction // 25 + 1 for text, fraction in hundredths.items()}
    if not has_colon and any(text.startswith("0") for text in fractions):
        # These are two-digit months. Read 2021.1 as October: a spreadsheet drops the final zero.
        return hundredths
    return {text: int(text or 0) for text in fractions}
