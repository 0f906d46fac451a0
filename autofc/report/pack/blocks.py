"""What a page of the pack is made of, in a workbook and in print from the web page alike."""

from collections import Counter
from typing import NamedTuple

from autofc.arrays import Floats

MOST_ROWS = 40  # So many rows of a table or lines of text fill a page, at 8 points or more.
LINE_LENGTH = 150  # characters of a paragraph in one line
CHART_ROWS = 15
LOW = "Low case"  # The chart of cash has its lower limit under this name.


class PackCell(NamedTuple):
    """A figure, which is NaN if there is none."""

    value: float
    form: str = "amount"  # or variance, share, points, chance, growth, or a number format
    is_forecast: bool = False
    favour: int = 0  # A variance of this sign is favourable. With 0 it is neither.


class PackRow(NamedTuple):
    label: str
    cells: list[PackCell]
    is_total: bool = False
    line: str = ""  # The row shows this line of the books, if it shows just one.


class PackTable(NamedTuple):
    title: str
    headings: list[str]  # A line break parts what a column is for from what it holds.
    items: list[PackRow]

    @property
    def height(self) -> int:
        return len(self.items) + 3


class PackText(NamedTuple):
    title: str
    items: list[str]  # paragraphs
    is_warning: bool = False

    @property
    def height(self) -> int:
        return 2 * bool(self.title) + sum(len(text) // LINE_LENGTH + 1 for text in self.items)


class PackChart(NamedTuple):
    """Bars or a line of actuals and forecasts, and other lines to set beside them."""

    title: str
    labels: list[str]
    actual: Floats
    forecast: Floats
    others: dict[str, Floats]
    has_bars: bool = False
    form: str = "amount"


class PackCharts(NamedTuple):
    """Charts side by side."""

    items: list[PackChart]

    @property
    def height(self) -> int:
        return CHART_ROWS + 1


PackBlock = PackTable | PackText | PackCharts


class PackPage(NamedTuple):
    name: str  # This names its sheet.
    title: str
    blocks: list[PackBlock]


def fitted(blocks: list[PackBlock]) -> list[PackBlock]:
    """The blocks that have something, with the longest cut short until all fit a page."""
    kept, cut = [block for block in blocks if block.items], Counter[int]()
    while sum(block.height for block in kept) + len(cut) > MOST_ROWS:
        lists = (at for at, block in enumerate(kept) if not isinstance(block, PackCharts))
        at = max(lists, key=lambda at: kept[at].height)
        kept[at] = kept[at]._replace(items=kept[at].items[:-1])  # type: ignore[arg-type]
        cut[at] += 1
    for at in sorted(cut, reverse=True):
        kept.insert(at + 1, PackText("", [f"The workbook has {cut[at]} more."]))
    return kept
