"""Load a folder's files, and combine sheets that each cover one period into longer histories.

For example, twelve monthly trial balances are combined (stacked) into one input for the year.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from autofc.errors import InputError
from autofc.reading.captions import period_named
from autofc.reading.contents import Omission
from autofc.reading.facts import ReadTable
from autofc.reading.files import FEW_FIGURES, MANY_FIGURES, Input, Results, tables_of
from autofc.reading.folders import is_notes, root_of
from autofc.reading.ledgers.snapshots import snapshot_of
from autofc.reading.numbers import count_in_grid
from autofc.reading.periods.marks import BUDGET
from autofc.reading.settings import ReadSettings
from autofc.reading.stacking import Part, stacks_of
from autofc.reading.tables.table import NoTableError

# Single-period sheets, such as monthly trial balances, are combined into a history only if they
# cover at least this many periods. Fewer are taken to be supporting tables.
FEWEST_PERIODS = 3


def inputs_in(path: Path, files: Sequence[Path], settings: ReadSettings) -> Iterator[Input]:
    """Open each file and yield it as an `Input`.

    A file with a name like Notes or Readme is yielded with no sheets, unless it has many figures.
    """
    root = root_of(path)
    folder = path.relative_to(root.parent).as_posix()
    for file in files:
        name = file.relative_to(root)
        try:
            opened = Input.of_file(file, settings, name.as_posix())
        except InputError:
            if not is_notes(file):
                raise
            opened = Input([], settings, {}, file, name=name)
        is_idle = is_notes(file) and sum(map(count_in_grid, opened.grids)) <= MANY_FIGURES
        yield opened._replace(grids=[] if is_idle else opened.grids, folder=folder, is_spare=True)


def with_stacks(inputs: Sequence[Input]) -> list[Input]:
    """Combine sheets that each list one period's accounts, such as monthly trial balances.

    Returns the new combined inputs, followed by the original inputs without those sheets.
    """
    found = [list(_parts(each)) for each in inputs]
    parts = [part for each in found for part in each]
    if len({part.when for part in parts if part.period}) < FEWEST_PERIODS:
        return list(inputs)
    first = next(each for each, held in zip(inputs, found, strict=True) if held)
    stacks = [
        Input([stack], replace(stack.parts[0].settings, sheet=(), entity=""), {}, first.path)
        for stack in stacks_of(parts, first.folder or str(first.name))
    ]
    return [*stacks, *map(_without_parts, inputs, found)]


def _parts(source: Input) -> Iterator[Part]:
    """Yield the input's sheets that each list the accounts for one period.

    A sheet that has its own date column is included only if the user gave a folder or a wildcard
    pattern as the input, rather than a single file.
    """
    settings, sheets = source.settings, source.sheets
    if not source.path or settings.keys or settings.layout:
        return
    for grid in sheets:
        snapshot = snapshot_of(grid.cropped(settings.range) if settings.range else grid)
        if not snapshot or (snapshot.headings.dates and not source.folder):
            continue
        part = Part.of(snapshot, settings, source.path, source.name)
        is_budget = BUDGET.search(grid.sheet or "") and not settings.is_budget
        if not is_budget and (part.period or (len(sheets) == 1 and snapshot.headings.has_sides)):
            yield part


def _without_parts(source: Input, parts: list[Part]) -> Input:
    if not parts:
        return source
    taken = {part.snapshot.grid.sheet for part in parts}
    grids = [grid for grid in source.grids if grid.sheet not in taken]
    return source._replace(grids=grids, is_spare=True, is_stacked=True)


def tables_or_omission(source: Input, results: Results) -> list[ReadTable] | Omission:
    """Return an input's tables, or an `Omission` to report that it was skipped for having none.

    It may be skipped only if other inputs hold the actuals (`source.is_spare`). Raises InputError
    if the input has a table that cannot be read.
    """
    if source.is_stacked and not results:
        return []
    figures = sum(count_in_grid(grid) for grid, read in results if isinstance(read, InputError))
    is_tableless = all(isinstance(read, NoTableError) for _, read in results)
    is_scrap = figures < FEW_FIGURES and all(isinstance(read, InputError) for _, read in results)
    if not (source.is_spare and (is_tableless or is_scrap)):
        return tables_of(source, results)
    is_dated = not (source.is_stacked or is_notes(source.name)) and period_named(str(source.name))
    what = f"the other sheets of {source.name}" if source.is_stacked else source.name.as_posix()
    is_notable = figures > MANY_FIGURES or bool(is_dated)
    return Omission(f"{what}, where no table was found", figures, is_notable, is_of_file=True)
