"""Where a sheet's pages break, so that no heading is stranded and no chart is cut in two."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise

DEFAULT_HEIGHT = 15.0  # points
A4 = (595, 842)  # points
MARGINS = (72, 87)  # points of margin: left plus right, and top plus bottom
POINTS_A_CHARACTER = 5.25
# Only this share of a page is filled, since spreadsheet programs differ a little in layout.
USABLE_SHARE = 0.96
SMALLEST_SCALE = 0.7  # Tables are never shrunk further than this, which gives 7-point type.


def page_height(width: float, portrait: bool) -> float:
    """The total row height, in points, that fits on a page.

    It allows for shrinking the sheet until its columns, `width` characters in all, fit across.
    """
    across, down = A4 if portrait else A4[::-1]
    scale = min(1.0, (across - MARGINS[0]) / (POINTS_A_CHARACTER * width))
    return USABLE_SHARE * (down - MARGINS[1]) / scale


def page_ends(
    last: int,
    heights: Mapping[int, float],
    bound: Collection[int],
    forced: Collection[int],
    room: float,
) -> Iterator[int]:
    """The rows after which a page breaks. A row in `bound` stays on a page with the next row."""
    first, used = 1, 0.0
    for row in range(1, last + 1):
        used += heights.get(row, DEFAULT_HEIGHT)
        if used > room and row > first:
            end = next((at for at in range(row - 1, first - 1, -1) if at not in bound), row - 1)
            yield end
            first = end + 1
            used = sum(heights.get(at, DEFAULT_HEIGHT) for at in range(first, row + 1))
        if row in forced and row < last:
            yield row
            first, used = row + 1, 0.0


def largest_scale(width: float, height: float, portrait: bool) -> float:
    """The largest print scale, up to 1, at which a table of this size fits on one page.

    `width` is in characters and `height` is in points.
    """
    across, down = A4 if portrait else A4[::-1]
    fits = (across - MARGINS[0]) / (POINTS_A_CHARACTER * width), (down - MARGINS[1]) / height
    return min(1.0, USABLE_SHARE * min(fits))


def column_ends(
    widths: Sequence[float], repeated: int, starts: Collection[int], portrait: bool
) -> list[int]:
    """The columns after which a page breaks.

    The first `repeated` columns appear on every page. Each column in `starts` begins a new page.
    """
    across = (A4 if portrait else A4[::-1])[0] - MARGINS[0]
    margin = sum(widths[:repeated])
    room = max(USABLE_SHARE * across / (POINTS_A_CHARACTER * SMALLEST_SCALE) - margin, *widths)
    ends = []
    for first, stop in pairwise([repeated, *(start - 1 for start in sorted(starts)), len(widths)]):
        whole, used = sum(widths[first:stop]), 0.0
        even = whole / math.ceil(whole / room) if whole else room
        for at in range(first, stop):
            if used and (used + widths[at] > room or used >= even):
                ends.append(at)
                used = 0.0
            used += widths[at]
        ends.append(stop)
    return ends[:-1]
