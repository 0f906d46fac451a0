"""CSV files for programs, which are also safe to open in a spreadsheet."""

import csv
import re
from pathlib import Path
from typing import Any

from autofc.tabular import Table

_CONTROL = re.compile("[\x00-\x1f\x7f\ud800-\udfff]")


def write_csv(table: Table, path: Path, for_excel: bool = False) -> None:
    """Write the table as UTF-8, with numbers in full precision and missing ones left empty.

    `for_excel` adds a byte-order mark. Excel needs it, but other programs may misread it as data.
    """
    with path.open("w", encoding="utf-8-sig" if for_excel else "utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(table.columns)
        writer.writerows(map(_safe_cell, row) for row in table.rows)


def _safe_cell(value: Any) -> Any:
    """The value made safe for CSV. Text that Excel would run as a formula gets an apostrophe."""
    if not isinstance(value, str):
        return value if value == value else None
    text = value if value.isprintable() else _CONTROL.sub(" ", value)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
