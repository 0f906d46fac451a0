"""Turn the Excel formula behind a series into an expression over the workbook's other series."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product

from autofc.errors import ConfigError
from autofc.formulas.expression import Expression, Number, Previous, Reference, Sum, references
from autofc.formulas.parser import Parser, Token
from autofc.reading.contents import ReadSeries, ReadTable, SheetFormula, TableCells
from autofc.reading.grid import CellFormula, Grid, column_number

PERIODS_TRIED = 4  # This many latest cells are tried, since a formula may have been typed over.
LARGEST_RANGE = 20_000
_CORNER = r"(\$?)([A-Z]{1,3})(\$?)(\d{1,7})"
_TOKEN = re.compile(
    rf"""\s*(?:
        (?!NA\()(?P<function>[A-Z][A-Z0-9.]*)\(
      | (?:(?P<sheet>'(?:[^']|'')+'|[\w.]+)!)?(?P<cells>{_CORNER}(?::{_CORNER})?)(?!\w)
      | (?P<number>(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)
      | (?P<text>"(?:[^"]|"")*"|NA\(\))
      | (?P<symbol>\S)
    )""",
    re.VERBOSE | re.IGNORECASE,
)


def with_formulas(tables: list[ReadTable], grids: list[Grid]) -> list[ReadTable]:
    """The tables of one workbook, with each series' Excel formula if it can be translated."""
    if not any(grid.formulas for grid in grids):
        return tables
    sheets = {str(grid.sheet).casefold(): TableCells(grid, {}, {}) for grid in grids}
    for cells in filter(None, (table.cells for table in tables)):
        sheets[str(cells.grid.sheet).casefold()] = cells
    return [table._replace(series=_explained(table, sheets)) for table in tables]


def _explained(table: ReadTable, sheets: dict[str, TableCells]) -> list[ReadSeries]:
    if not (cells := table.cells) or not cells.grid.formulas:
        return table.series
    columns = {name: column for column, name in cells.names.items()}
    latest = sorted(cells.periods, key=cells.periods.__getitem__, reverse=True)
    return [
        replace(read, formula=_latest_formula(cells, columns[read.series.name], latest, sheets))
        for read in table.series
    ]


def _latest_formula(
    cells: TableCells, column: int, latest: list[int], sheets: dict[str, TableCells]
) -> SheetFormula | None:
    grid = cells.grid
    filled = [row for row in latest if isinstance(grid.rows[row][column], float)]
    for row in filled[:PERIODS_TRIED]:
        if formula := grid.formulas.get(grid.position(row, column)):
            with suppress(ConfigError):  # most Excel functions have no counterpart here
                tokens = _Translation(formula, cells, cells.periods[row], sheets).tokens()
                expression = _ExcelParser(list(tokens)).whole()
                if any(name != cells.names[column] for name, _ in references(expression)):
                    return SheetFormula(expression, grid.address(row, column))
    return None


class _Translation:
    """One cell's formula as tokens, with each reference turned into a line or a number."""

    def __init__(
        self, formula: CellFormula, home: TableCells, period: int, sheets: dict[str, TableCells]
    ) -> None:
        self._formula, self._home, self._period, self._sheets = formula, home, period, sheets
        self._skips_subtotals = "SUBTOTAL(" in formula.text.upper()

    def tokens(self) -> Iterator[Token]:
        matches = _TOKEN.finditer(self._formula.text)
        for match in matches:
            if function := match["function"]:
                yield Token(function.upper(), is_function=True)
                if function.upper() == "IF":
                    _skip_condition(matches)
            elif match["cells"]:
                yield Token(match[0], self._range(match["sheet"], match["cells"]))
            elif match["symbol"]:
                yield Token(match["symbol"])
            else:
                yield Token(match[0], Number(float(match["number"] or 0)))

    def _range(self, sheet: str | None, cells: str) -> Expression:
        table = self._home
        if sheet:
            name = sheet[1:-1].replace("''", "'") if sheet[0] == "'" else sheet
            if name.casefold() not in self._sheets:
                raise ConfigError("another sheet")
            table = self._sheets[name.casefold()]
        corners = [self._corner(*parts) for parts in re.findall(_CORNER, cells.upper())]
        rows, columns = (range(min(ends), max(ends) + 1) for ends in zip(*corners, strict=True))
        if len(rows) * len(columns) > LARGEST_RANGE:
            raise ConfigError("too large a range")
        values = (self._cell(table, *place) for place in product(rows, columns))
        return _sum([value for value in values if value])

    def _corner(self, fixes_column: str, letters: str, fixes_row: str, row: str) -> tuple[int, int]:
        down, right = self._formula.down * (not fixes_row), self._formula.right * (not fixes_column)
        return int(row) + down, column_number(letters) + right

    def _cell(self, table: TableCells, *place: int) -> Expression | None:
        """A series, or the number in a cell that belongs to none; nothing for a blank or text."""
        grid, (row, column) = table.grid, table.grid.index(*place)
        inner = grid.formulas.get((place[0], place[1]))
        if self._skips_subtotals and inner and "SUBTOTAL(" in inner.text.upper():
            return None
        if column in table.names and row in table.periods:
            if (lag := self._period - table.periods[row]) < 0:
                raise ConfigError("a later period")
            line = Reference(table.names[column])
            return Previous(line, lag) if lag else line
        inside = 0 <= row < len(grid.rows) and 0 <= column < grid.width
        value = grid.rows[row][column] if inside else None
        return Number(float(value)) if isinstance(value, float) else None


def _skip_condition(matches: Iterator[re.Match[str]]) -> None:
    depth = 0
    for match in matches:
        depth += bool(match["function"]) + (match["symbol"] == "(") - (match["symbol"] == ")")
        if match["symbol"] == "," and not depth:
            return


def _sum(values: list[Expression]) -> Expression:
    if len(values) < 2:
        return values[0] if values else Number(0.0)
    return Sum(tuple((1, value) for value in values))


class _ExcelParser(Parser):
    """Drops IF, IFERROR and ROUND around a formula, which is later checked on the figures."""

    def call(self, function: str, arguments: list[Expression]) -> Expression:
        match function, arguments:
            case "SUM", _:
                return _sum(arguments)
            case "SUBTOTAL", [Number(9 | 109), *summed]:
                return _sum(summed)
            case "ROUND" | "IFERROR", [inner, _]:
                return inner
            case ("IF", [Number(), inner]) | ("IF", [inner, Number()]):
                return inner
        return super().call(function, arguments)
