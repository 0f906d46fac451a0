"""The tables, text and charts of the management pack, independent of the file format."""

from collections import Counter
from typing import NamedTuple

from autofc.arrays import Floats

MOST_ROWS = 40  # how many rows of tables and text fit on a page in 8-point type
LINE_LENGTH = 150  # the characters that fit on one line of a paragraph
CHART_ROWS = 15
LOW = "Low case"  # the label for the lower end of a prediction interval


class PackCell(NamedTuple):
    """One figure in a table of the management pack. `value` is NaN for an empty cell."""

    value: float
    # The number format: "amount", "variance", "share" (a percentage), "points" (percentage points),
    # "chance" (a probability), "growth", or an Excel format code.
    form: str = "amount"
    is_forecast: bool = False
    # For a variance, such as from budget: 1 if positive is favourable, -1 if negative is, else 0.
    favour: int = 0


class PackRow(NamedTuple):
    label: str
    cells: list[PackCell]
    is_total: bool = False
    # The name of the account or series in this row. Empty if the row does not show exactly one.
    line: str = ""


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
