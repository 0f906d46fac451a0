"""Tell apart the series that have one name on several sheets of a workbook."""

from collections import defaultdict
from dataclasses import replace
from itertools import combinations

from autofc.formulas.expression import renamed
from autofc.reading.contents import ReadSeries, ReadTable
from autofc.reading.tables.duplicates import follow_on
from autofc.reading.tables.table import JOIN


def named_by_sheet(tables: list[ReadTable]) -> list[ReadTable]:
    """The tables, with the sheet before each such name. A series that only goes on is left."""
    if len(tables) < 2:
        return tables
    namesakes = defaultdict(list)
    for read in (read for table in tables for read in table.series):
        namesakes[read.series.name].append(read)
    shared = {
        name
        for name, reads in namesakes.items()
        if any(
            one.sheet != other.sheet and not follow_on(one, other)
            for one, other in combinations(reads, 2)
        )
    }
    return [_with_sheet(table, shared) for table in tables] if shared else tables


def _with_sheet(table: ReadTable, shared: set[str]) -> ReadTable:
    """A formula is taken to mean its own sheet's line. The figures check that later."""
    own = shared.intersection(read.series.name for read in table.series)
    names = {name: f"{table.reading.sheet}{JOIN}{name}" for name in own}
    budgets = tuple(line._replace(name=names.get(line.name, line.name)) for line in table.budgets)
    return table._replace(
        series=[under_names(read, names) for read in table.series], budgets=budgets
    )


def under_names(read: ReadSeries, names: dict[str, str]) -> ReadSeries:
    """A series, and its formula, with these new names for old."""
    formula = read.formula and read.formula._replace(
        expression=renamed(read.formula.expression, names)
    )
    name = names.get(read.series.name, read.series.name)
    return replace(read, series=replace(read.series, name=name), formula=formula)
