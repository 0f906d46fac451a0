"""Reads a list of records with named columns, such as a sheet of overrides."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import NamedTuple

from autofc.errors import InputError, listing
from autofc.reading.formats import load_sheet
from autofc.reading.grid import HEADING_SEARCH, Cell, Grid, cell_text
from autofc.reading.numbers import decimal_of_cells, parse_number

# The worksheets in which users enter instructions instead of data. A sheet is recognised if it has
# one of these names, and all the column headings in one of the tuples for that name.
FORMS: dict[str, tuple[tuple[str, ...], ...]] = {
    "Overrides": (("series", "period", "reason"), ("series", "from", "reason")),
    "Scenarios": (("scenario", "series", "period"), ("scenario", "series", "from")),
    "Formulas": (("name", "formula"),),
    "Conditions": (("name", "test"),),
    "Lines": (("line", "year is"), ("line", "follows"), ("line", "identity"), ("line", "use")),
}


def has_headings(grid: Grid, form: str) -> bool:
    rows = ({cell_text(cell).lower() for cell in row[:20]} for row in grid.rows[:10])
    return any(row.issuperset(needed) for row in rows for needed in FORMS.get(form, ()))


class Records(NamedTuple):
    rows: list[tuple[str, dict[str, Cell]]]  # (place in the file, cells by heading)
    checksums: dict[str, str]
    other_headings: list[tuple[str, str]]  # (place in the file, text) of each unknown heading


def read_records(
    path: Path,
    sheet: str | None,
    headings: Collection[str],
    needed: Collection[Collection[str]],
    numeric: Collection[str],
    aliases: Mapping[str, str] | None = None,
    usual_sheet: str = "",
) -> Records:
    """The rows of the first sheet that has one of the `needed` sets of headings.

    The `numeric` columns are parsed. A sheet named `usual_sheet` is tried first.
    """
    grids, checksums = load_sheet(path, sheet)
    if usual_sheet:
        grids = iter(sorted(grids, key=lambda g: str(g.sheet).lower() != usual_sheet.lower()))
    return records_in(grids, path.name, headings, needed, numeric, aliases)._replace(
        checksums=checksums
    )


def records_in(
    grids: Iterable[Grid],
    file: str,
    headings: Collection[str],
    needed: Collection[Collection[str]],
    numeric: Collection[str],
    aliases: Mapping[str, str] | None = None,
) -> Records:
    """The rows of the first of the `grids` that has one of the `needed` sets of headings."""
    for grid in grids:
        for top, cells in enumerate(grid.rows[:HEADING_SEARCH]):
            texts = [cell_text(cell).lower() for cell in cells]
            texts = [(aliases or {}).get(text, text) for text in texts]
            columns = {heading: texts.index(heading) for heading in headings if heading in texts}
            if any(columns.keys() >= set(required) for required in needed):
                unused = sorted(set(range(len(texts))) - set(columns.values()))
                others = [(grid.place(top, at), texts[at]) for at in unused if texts[at]]
                return Records(list(_rows(grid, top + 1, columns, numeric)), {}, others)
    raise InputError(f"{file} has no row of headings. It needs the columns {listing(headings, 9)}.")


def _rows(
    grid: Grid, first: int, columns: dict[str, int], numeric: Collection[str]
) -> Iterator[tuple[str, dict[str, Cell]]]:
    rows = range(first, len(grid.rows))
    figures = [column for key, column in columns.items() if key in numeric]
    decimal = decimal_of_cells(grid, product(reversed(rows), figures))

    def parsed(key: str, cell: Cell) -> Cell:
        number = parse_number(cell, decimal) if key in numeric else None
        return cell if number is None else number

    for row in rows:
        record = {key: parsed(key, grid.rows[row][column]) for key, column in columns.items()}
        if any(cell is not None for cell in record.values()):
            yield f"{grid.where}, row {row + 1}", record
