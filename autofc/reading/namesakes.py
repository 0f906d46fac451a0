"""Handle lines that share a name: prefix them with their sheets, join them, or raise an error."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from autofc.errors import InputError
from autofc.reading.facts import Facts, ReadTable
from autofc.series import JOIN


class _Namesake(NamedTuple):
    """One line of a table, with the first and the last month of its actuals."""

    table: ReadTable
    line: int
    first: int
    last: int

    @property
    def facts(self) -> Facts:
        return self.table.facts.where(self.table.facts.line == self.line)


def named_by_sheet(tables: list[ReadTable]) -> list[ReadTable]:
    """Prefix a line's name with its sheet's name where two sheets of one file would clash.

    They clash if both have a line of that name, for overlapping periods or on different calendars.
    """
    shared = defaultdict(set)
    for name, one, other in _clashes(tables):
        (file, sheet), (other_file, other_sheet) = map(_file_and_sheet, (one.table, other.table))
        if file == other_file and sheet != other_sheet and not one.table.is_summed:
            shared[file].add(name)
    return [_with_sheet(table, shared[_file_and_sheet(table)[0]]) for table in tables]


def _file_and_sheet(table: ReadTable) -> tuple[str, str | None]:
    return table.facts.lines[0].source[:2]


def _with_sheet(table: ReadTable, shared: set[str]) -> ReadTable:
    """Prefix the table's `shared` line names with its sheet's name, in its formulas too."""
    lines = table.facts.lines
    if table.facts.is_budget.all() or not (clashing := shared & {line.name for line in lines}):
        return table
    names = {name: f"{table.reading.sheet}{JOIN}{name}" for name in clashing}
    return table.with_lines(line.renamed(names) for line in lines)


def require_joinable(tables: list[ReadTable]) -> None:
    """Raise InputError if lines of one name overlap in time, unless they are to be added up."""
    for name, one, other in _clashes(tables):
        if not (other.table.is_summed and one.table.calendar == other.table.calendar):
            raise _same_name_error(name, one, other)


def _clashes(tables: Sequence[ReadTable]) -> Iterator[tuple[str, _Namesake, _Namesake]]:
    """Yield each pair of lines of one name that overlap in time or differ in calendar."""
    by_name = defaultdict(list)
    for table in tables:
        facts = table.facts
        is_actual = ~facts.is_budget & (facts.months <= table.calendar.months)
        firsts, lasts = (ends.tolist() for ends in facts.extent(facts.month, is_actual))
        for at, line in enumerate(facts.lines):
            if firsts[at] <= lasts[at]:
                by_name[line.name].append(_Namesake(table, at, firsts[at], lasts[at]))
    for name, namesakes in by_name.items():
        for one, other in combinations(namesakes, 2):
            is_apart = one.last < other.first or other.last < one.first
            if not (is_apart and one.table.calendar == other.table.calendar):
                yield name, one, other


def _same_name_error(name: str, one: _Namesake, other: _Namesake) -> InputError:
    first, second = one.facts, other.facts
    places, lines = [*first.first_cells(), *second.first_cells()], first.lines + second.lines
    text = f"Two series are named '{name}': one starts at {places[0]}, the other at {places[1]}."
    shared = second.amount[np.isin(second.month, first.month)]
    is_copy = np.array_equal(first.amount, shared, equal_nan=True)
    remedy = " They have the same figures, so remove one." if is_copy else " Rename one."
    if places[0].where != places[1].where:
        remedy += " Or under `input` choose a `sheet`, or give one a `prefix`."
    is_amount = not any(line.is_percentage for line in lines) and lines[0].unit == lines[1].unit
    if is_amount and not is_copy and one.table.calendar == other.table.calendar:
        remedy += " If they are parts of one line, `duplicates: sum` under `input` adds them up."
    return InputError(text + remedy)
