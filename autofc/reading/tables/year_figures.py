"""The year figures that stand among a table's quarters or months."""

import re

from autofc.periods import Calendar
from autofc.reading.grid import cell_text
from autofc.reading.periods.dating import months_of
from autofc.reading.periods.labels import any_label
from autofc.reading.settings import ReadSettings
from autofc.reading.tables.table import DatedTable

_WHOLE_YEAR = re.compile(r"(full |total )?(fy|year|annual|total)( total)?", re.IGNORECASE)


def year_rows(
    table: DatedTable, periods: dict[int, int], calendar: Calendar, settings: ReadSettings
) -> dict[int, int]:
    """The rows that hold a year of actuals, each with that year's last period."""
    grid, axis, rows = table.grid, table.axis, {}
    if calendar.season == 1:
        return {}
    for row in range(max(min(periods) - 1, 0), len(grid.rows)):
        if row in periods or row in table.budget or row in table.not_actual:
            continue
        cell = grid.rows[row][axis.column]
        if (label := any_label(cell)) and label.kind == "year":
            rows[row] = calendar.period_of(months_of(label, settings)[-1])
        elif row - 1 in periods and _WHOLE_YEAR.fullmatch(cell_text(cell)):
            rows[row] = periods[row - 1]
    actual = set(periods.values())
    return {row: period for row, period in rows.items() if period in actual}
