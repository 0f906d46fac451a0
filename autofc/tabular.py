"""A simple table that can become a CSV file, a sheet, screen text or a DataFrame."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

Row = Sequence[Any]


class Table(NamedTuple):
    columns: Sequence[str]
    rows: Iterable[Row]
    title: str = ""
    remark: str = ""

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(list(self.rows), columns=list(self.columns))

    def text(self) -> str:
        """The table as plain text, with text columns aligned left and numbers aligned right."""
        rows = list(self.rows)
        cells = [list(self.columns), *([plain(value) for value in row] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        pads = [
            str.ljust if any(isinstance(r[at], str) for r in rows) else str.rjust
            for at in range(len(widths))
        ]
        lines = [
            "  ".join(pad(c, w) for pad, c, w in zip(pads, line, widths, strict=True)).rstrip()
            for line in cells
        ]
        return "\n".join(filter(None, [self.title, *lines, self.remark]))


def plain(value: Any) -> str:
    if value is None or value != value:
        return ""
    if not isinstance(value, float):
        return str(value)
    if not 1e-3 <= abs(value) < 1e15:
        return f"{value:.3g}"
    return f"{value:,.{4 if abs(value) < 10 else 2 if abs(value) < 1e5 else 0}f}"


def paragraphs(*parts: str | Table) -> str:
    return "\n\n".join(part if isinstance(part, str) else part.text() for part in parts if part)


def figure(value: float) -> str:
    """Format a number for a sentence: four significant digits, or a whole number from 10,000 up."""
    text = f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.4g}"
    return "−" + text[1:] if text.startswith("-") else text


def chance_text(chance: float) -> str:
    """Format a probability as a whole percentage, for use in a sentence.

    The extremes read "under 1%" and "over 99%", since a simulation cannot measure them reliably.
    """
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"
