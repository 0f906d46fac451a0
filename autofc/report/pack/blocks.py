"""The tables, text and charts that make up the pack's pages, independent of the file format."""

from collections import Counter
from typing import NamedTuple

from autofc.arrays import Floats

MOST_ROWS = 40  # how many rows of tables and text fit on a page in 8-point type
LINE_LENGTH = 150  # the characters that fit on one line of a paragraph
CHART_ROWS = 15
LOW = "Low case"  # the label of the lower limit on the chart of cash


class PackCell(NamedTuple):
    """One figure in a table of the pack. `value` is NaN for an empty cell."""

    value: float
    # How to show the value: amount, variance, share, points, chance, growth, or an Excel format.
    form: str = "amount"
    is_forecast: bool = False
    favour: int = 0  # the sign of a favourable variance; 0 if neither sign is favourable


class PackRow(NamedTuple):
    label: str
    cells: list[PackCell]
    is_total: bool = False
    line: str = ""  # the name of the line that the row shows; empty if it is not a single line


class PackTable(NamedTuple):
    title: str
    headings: list[str]  # Each heading has two lines, such as a year above "Outlook".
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
    """A bar or line chart of actuals and forecasts. `others` are extra lines, such as budget."""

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
    name: str  # the name of the page's sheet
    title: str
    blocks: list[PackBlock]


def fitted(blocks: list[PackBlock]) -> list[PackBlock]:
    """The non-empty blocks, with rows dropped from the longest until they all fit on a page."""
    kept, cut = [block for block in blocks if block.items], Counter[int]()
    while sum(block.height for block in kept) + len(cut) > MOST_ROWS:
        lists = (at for at, block in enumerate(kept) if not isinstance(block, PackCharts))
        at = max(lists, key=lambda at: kept[at].height)
        kept[at] = kept[at]._replace(items=kept[at].items[:-1])  # type: ignore[arg-type]
        cut[at] += 1
    for at in sorted(cut, reverse=True):
        kept.insert(at + 1, PackText("", [f"The workbook has {cut[at]} more."]))
    return kept
