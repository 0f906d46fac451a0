"""Reads a list of records with named columns, such as a sheet of overrides."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

from autofc.errors import InputError, listing
from autofc.reading.formats import load_grids
from autofc.reading.grid import Cell, Grid, cell_text
from autofc.reading.numbers import detect_decimal, parse_number
from autofc.reading.settings import ReadSettings
from autofc.reading.tables.table import describe_cell

HEADER_SEARCH = 30  # rows


class Records(NamedTuple):
    rows: list[tuple[str, dict[str, Cell]]]  # each with its place
    checksums: dict[str, str]
    other_headings: list[tuple[str, str]]  # likewise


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
    grids, checksums = load_grids(path, ReadSettings(sheet=(sheet,) if sheet else ()))
    if usual_sheet:
        grids = iter(sorted(grids, key=lambda own: str(own.sheet).lower() != usual_sheet.lower()))
    for grid in grids:
        for top, cells in enumerate(grid.rows[:HEADER_SEARCH]):
            texts = [cell_text(cell).lower() for cell in cells]
            texts = [(aliases or {}).get(text, text) for text in texts]
            columns = {heading: texts.index(heading) for heading in headings if heading in texts}
            if any(columns.keys() >= set(own) for own in needed):
                unused = (
                    at for at, text in enumerate(texts) if text and at not in columns.values()
                )
                others = [(grid.place(top, at), texts[at]) for at in unused]
                return Records(_rows(grid, top + 1, columns, numeric), checksums, others)
    raise InputError(
        f"{path.name} has no row of headings. It needs the columns {listing(headings, 9)}."
    )


def _rows(
    grid: Grid, first: int, columns: dict[str, int], numeric: Collection[str]
) -> list[tuple[str, dict[str, Cell]]]:
    rows = [
        r
        for r in range(first, len(grid.rows))
        if any(grid.rows[r][c] is not None for c in columns.values())
    ]
    places = {
        cell: (row, column)
        for row in reversed(rows)
        for key, column in columns.items()
        if key in numeric and isinstance(cell := grid.rows[row][column], str)
    }
    decimal = detect_decimal(
        places, grid.delimiter == ",", lambda text: describe_cell(grid, *places[text])
    )

    def parsed(key: str, cell: Cell) -> Cell:
        number = parse_number(cell, decimal) if key in numeric else None
        return cell if number is None else number

    return [
        (
            f"{grid.where}, row {row + 1}",
            {key: parsed(key, grid.rows[row][c]) for key, c in columns.items()},
        )
        for row in rows
    ]
