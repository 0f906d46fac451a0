"""List the numbers in a grid that belong to no series or budget, and why they were left out."""

from collections import defaultdict
from collections.abc import Iterator

from autofc.errors import listing
from autofc.reading.contents import Omission
from autofc.reading.grid import Cell, cell_text
from autofc.reading.numbers import count_numbers, is_number
from autofc.reading.periods.labels import HALF_YEAR, any_label, whole_number
from autofc.reading.tables.table import DatedTable, Reason, TableLines

# An omission is large if the count of numbers left out reaches this share of the count read.
LARGE_SHARE = 0.1
_BY_CHOICE = (Reason.NOT_WANTED, Reason.ESTIMATES)


def omissions_of(table: DatedTable, found: TableLines) -> list[Omission]:
    """The rows and the columns that hold numbers but belong to no series or budget."""
    groups = {id(rows): rows for line in found.lines for rows in (line.rows, line.budget_rows)}
    rows, columns = set[int]().union(*groups.values()), {line.column for line in found.lines}
    size = len(rows) * len(columns)
    return [
        *_omitted_columns(table, found, rows, columns, size),
        *_omitted_rows(table, found, rows, size),
    ]


def _omitted_rows(
    table: DatedTable, found: TableLines, used: set[int], size: int
) -> Iterator[Omission]:
    grid, column = table.grid, table.axis.column
    places, counts = defaultdict(list), defaultdict[str, int](int)
    for row in (row for row in range(len(grid.rows)) if row not in used):
        cells = grid.rows[row]
        figures = count_numbers(cells) - sum(_is_period(cells[c]) for c in table.period_columns)
        if figures:
            reason = _why_unused(table, found, row)
            text = " ".join(cell_text(cells[column]).split())
            places[reason].append(f"'{text[:30]}' at " * bool(text) + grid.address(row, column))
            counts[reason] += figures
    for reason, labels in places.items():
        is_large = reason is Reason.NO_PERIOD and counts[reason] > max(LARGE_SHARE * size, 10)
        is_fault = reason in (Reason.REPEATED, Reason.UNREADABLE, Reason.NO_HEADING)
        # If rows for whole years were left out, treat the other unused rows as yearly too. Undated
        # figures in such a table are often the later years of a valuation model.
        is_of_years = "years" in places and not is_fault
        yield Omission(
            f"{reason}: {listing(labels)}", counts[reason], is_large or is_fault,
            reason is Reason.HEADINGS, is_of_years=is_of_years,
        )  # fmt: skip


def _why_unused(table: DatedTable, found: TableLines, row: int) -> str:
    if row in table.left_out:
        return table.left_out[row]
    if row in table.not_actual or row in table.axis.labels:
        return "periods not marked as actuals"
    if row in found.headings:
        return Reason.HEADINGS
    cell = table.grid.rows[row][table.axis.column]
    if label := any_label(cell):
        return "years" if label.kind == "year" else Reason.OTHER_LENGTH
    if HALF_YEAR.fullmatch(cell_text(cell)):
        return Reason.OTHER_LENGTH
    is_total = cell_text(cell).lower().startswith(("total", "fy", "year", "change", "var", "vs"))
    return "totals and changes among the periods" if is_total else Reason.NO_PERIOD


def _omitted_columns(
    table: DatedTable, found: TableLines, rows: set[int], used: set[int], size: int
) -> Iterator[Omission]:
    grid = table.grid
    places, counts, named = defaultdict(list), defaultdict[str, int](int), set()
    for column in sorted(set(range(grid.width)) - used - {table.axis.column, *found.key_columns}):
        cells = (grid.rows[row][column] for row in rows)
        is_period = column in table.period_columns
        figures = count_numbers(cell for cell in cells if not (is_period and _is_period(cell)))
        name, reason = found.unused.get(column, ("", "figures outside the table"))
        if figures or name:
            places[reason].append((f"'{name[:40]}' in " if name else "") + grid.column_name(column))
            counts[reason] += figures
            if name and (figures or reason is Reason.ONLY_OTHER_PERIODS):
                named.add(reason)
    for reason, columns in places.items():
        is_large = counts[reason] >= min(LARGE_SHARE * size, len(rows) / 2) > 0
        is_notable = reason not in _BY_CHOICE and (is_large or reason in named)
        text = f"{reason}: {listing(columns)}"
        yield Omission(
            text,
            counts[reason],
            is_notable,
            reason is Reason.SECTION,
            is_of_years=reason is Reason.ONLY_OTHER_PERIODS,
        )


def _is_period(cell: Cell) -> bool:
    """Whether a number could label a period, or be a quarter, month or week number (1 to 53)."""
    return is_number(cell) and bool(any_label(cell) or whole_number(cell) in range(1, 54))
