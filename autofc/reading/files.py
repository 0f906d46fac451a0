"""Read the inputs' sheets as tables: which hold the actuals or a budget, and which neither."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np

from autofc.errors import InputError, listing
from autofc.periods import SEASONS, Calendar
from autofc.reading.assemble import read_grid, shared_columns
from autofc.reading.budgets import budget_of_grid
from autofc.reading.cell_formulas.hollow_cells import without_hollow_cells
from autofc.reading.cell_formulas.lines import with_formulas
from autofc.reading.cell_formulas.uncalculated import with_results
from autofc.reading.contents import Omission
from autofc.reading.entities import Caption, heading_row
from autofc.reading.facts import ReadTable
from autofc.reading.formats import load_grids
from autofc.reading.formats.frames import frame_grid
from autofc.reading.grid import Grid
from autofc.reading.ledgers.charts import is_a_chart
from autofc.reading.ledgers.columns import heading_rows
from autofc.reading.ledgers.layout import Transactions
from autofc.reading.numbers import count_in_grid
from autofc.reading.periods.marks import BUDGET
from autofc.reading.records import has_headings
from autofc.reading.settings import NeedsSettingsError, ReadSettings
from autofc.reading.stacking import Stack
from autofc.reading.tables.numbered import numbered_table
from autofc.reading.tables.table import NoTableError

_BUDGET = re.compile(r"\b(budget|plan|aop)\b", re.IGNORECASE)
_COPY = re.compile(r"(.+?)[ _(-]*(old|backup|copy)\)?", re.IGNORECASE)
# The statements that a run writes have this in their captions.
TYPE_OVER = "Type over a shaded forecast, and the subtotals and years follow."
FEW_FIGURES = 12  # An unreadable sheet with fewer figures than this earns no warning.
MANY_FIGURES = 60  # A sheet with no table earns a warning if it has more figures than this.
MAIN_SHEET = 3  # A first sheet that needs a setting stops the run if it is so many times the rest.
MAIN_FAULTY_SHEET = 20  # One with any other fault does so only if the rest is a mere scrap.
Results = list[tuple[Grid, ReadTable | InputError]]


class Input(NamedTuple):
    """A file or a DataFrame as grids of cells, with the settings for reading it."""

    grids: list[Grid]
    settings: ReadSettings
    checksums: dict[str, str]
    path: Path | None = None  # A DataFrame has no path.
    stated_keys: Collection[str] = ()  # The config gives these settings itself.
    name: PurePath = PurePath()  # This is its path within its folder, or as the config has it.
    folder: str = ""  # It was found in this folder or by this pattern, and not named.
    is_spare: bool = False  # Other inputs hold the actuals, so it need not have a table.
    is_stacked: bool = False  # Some of its sheets have gone into a `Stack`.

    @classmethod
    def of_file(cls, path: Path, settings: ReadSettings, shown: str = "") -> "Input":
        """Messages call the file `shown`, or else by its name."""
        found, checksums = load_grids(path, settings, shown)
        grids = without_hollow_cells(list(map(with_results, found)))
        if not settings.sheet and any(map(_is_from_a_run, grids)):
            raise InputError(
                f"{shown or path.name} is a copy of a workbook that autofc wrote, and holds "
                "forecasts. To take its edits in, use `autofc revise`. That needs the hidden sheet "
                "'autofc', so if it has been lost, make the edits again in a fresh copy."
            )
        return cls(grids, settings, checksums, path, name=PurePath(shown or path.name))

    @classmethod
    def of_frame(cls, data: Any, settings: ReadSettings) -> "Input":
        return cls([frame_grid(data)], settings, {})

    @property
    def sheets(self) -> list[Grid]:
        """The sheets that the settings name, or else the visible ones that may hold actuals."""
        if self.settings.sheet:
            return self.grids
        shown = (g for g in self.grids if not (g.is_hidden or _is_a_copy(g, self.grids)))
        return [grid for grid in shown if not _holds_no_actuals(grid, self.settings)]

    def caption(self, table: ReadTable) -> Caption:
        """What the names and titles of one of its tables say of the entity."""
        sheet = table.facts.lines[0].source.sheet
        grid = next((each for each in self.grids if each.sheet == sheet), self.grids[0])
        if isinstance(grid, Stack):
            return grid.caption
        return Caption.of(grid, self.settings.entity, self.name, heading_row(grid))

    @property
    def forms(self) -> list[tuple[Path, str]]:
        """The filled-in forms among its sheets that the config does not name."""
        shown = (g for g in self.grids if not (g.is_hidden or _is_named(g, self.settings)))
        titles = () if self.settings.sheet else (str(g.sheet) for g in shown if _is_a_form(g))
        return [(self.path, title) for title in titles if self.path]


def _is_from_a_run(grid: Grid) -> bool:
    """Whether a sheet is a statement that a run offered for editing, by its caption or headings."""
    top = [[cell for cell in cells if isinstance(cell, str)] for cells in grid.rows[:8]]
    is_headed = any(
        "Forecast" in bands and words[:1] == ["Line"] and words[-2:] == ["Reason", "Owner"]
        for bands, words in pairwise(top)
    )
    return is_headed or any(TYPE_OVER in text for texts in top for text in texts[:1])


def attempts(inputs: Sequence[Input]) -> list[Results]:
    """For each input, its sheets, each with its table or with the reason why it has none."""
    alike, models = defaultdict(list), dict[int, Transactions | None]()
    for each in inputs:
        for grid in (grid for grid in each.sheets if not isinstance(grid, Stack)):
            headings = max(
                (tuple(texts.values()) for _, texts in heading_rows(grid)), key=len, default=()
            )
            alike[headings, each.settings.of_the_layout].append(grid)
    for (_, settings), grids in alike.items():
        with suppress(InputError):  # Each grid alone then gets an error that names its own cell.
            model = shared_columns(grids, settings) if len(grids) > 1 else None
            models |= dict.fromkeys(map(id, grids), model)
    return [
        [(grid, _attempt(grid, each.settings, models.get(id(grid)))) for grid in each.sheets]
        for each in inputs
    ]


def _attempt(
    grid: Grid, settings: ReadSettings, model: Transactions | None
) -> ReadTable | InputError:
    try:
        return read_grid(grid, settings, model)
    except InputError as error:
        return error


def tables_of(source: Input, results: Results) -> list[ReadTable]:
    """An input's tables of actuals, and then those of its budgets."""
    try:
        tables = _usable_tables(source, results)
    except NoTableError:  # Numbered rows are a last resort, since many a list has them.
        numbered = (numbered_table(g, source.settings, not source.path) for g in source.sheets)
        if not (tables := list(filter(None, numbered))) and source.path:
            raise
    if not tables and source.path:
        raise InputError(f"{source.path} has no visible sheet. Set `sheet`.")
    if not tables:
        raise InputError(
            "The data has no periods, or no figures. Give it a date column, or an index such as "
            "pd.period_range('2015Q1', periods=len(data), freq='Q')."
        )
    return [table._replace(cells=None) for table in with_formulas(tables, source.grids)]


def budget_tables(source: Input) -> list[ReadTable]:
    """The tables of an input that is given as the budget. Sheets named like one are preferred."""
    grids, settings = source.grids, source.settings
    named = [] if settings.sheet else [grid for grid in grids if BUDGET.search(grid.sheet or "")]
    if tables := list(filter(None, (budget_of_grid(grid, settings) for grid in named or grids))):
        return [table._replace(cells=None) for table in tables]
    if not source.path:
        raise InputError("`budget` has no periods or years. Give it them as its index or columns.")
    raise InputError(
        f"{source.path.name} holds no budget. It needs lines with their names, and figures under "
        "periods or years such as FY26 Q1 or FY26."
    )


def _is_named(grid: Grid, settings: ReadSettings) -> bool:
    """Whether the config names the sheet for something other than actuals."""
    return str(grid.sheet).casefold() in map(str.casefold, settings.other_uses)


def _is_a_form(grid: Grid) -> bool:
    return has_headings(grid, str(grid.sheet).strip().capitalize())


def _is_a_copy(grid: Grid, grids: list[Grid]) -> bool:
    """Whether a sheet has the name of a visible one, with a word such as Old after it."""
    match = _COPY.fullmatch(grid.sheet or "")
    names = (str(other.sheet).casefold() for other in grids if not other.is_hidden)
    return match is not None and match[1].casefold() in names


def _holds_no_actuals(grid: Grid, settings: ReadSettings) -> bool:
    lists_overrides = grid.sheet is not None and has_headings(grid, "Overrides")
    return _is_named(grid, settings) or lists_overrides or _is_a_form(grid)


def _usable_tables(source: Input, results: Results) -> list[ReadTable]:
    """The tables that share a calendar, and any budgets. The first has the file's omissions."""
    if source.settings.sheet or not source.path:
        for error in (result for _, result in results if isinstance(result, InputError)):
            raise error
        return tables_in(results)
    results, budgets = _without_budget_sheets(results, source.settings)
    kept = _of_one_calendar(tables_in(results), source.settings)
    _require_main_sheet(results, kept)
    if not kept:
        return []
    others = [(grid, read) for grid, read in results if not any(read is table for table in kept)]
    hidden = [g for g in source.grids if g.is_hidden and not _holds_no_actuals(g, source.settings)]
    copies = [g for g in source.grids if not g.is_hidden and _is_a_copy(g, source.grids)]
    omissions = [each._replace(is_of_file=True) for each in _passed_over(others, hidden, copies)]
    return [kept[0].omitting(*omissions), *kept[1:], *budgets]


def tables_in(results: Results) -> list[ReadTable]:
    return [result for _, result in results if isinstance(result, ReadTable)]


def _without_budget_sheets(
    results: Results, settings: ReadSettings
) -> tuple[Results, list[ReadTable]]:
    """Split off each sheet that is named like a budget and has a line of the other sheets."""
    actuals = tables_in([pair for pair in results if not _BUDGET.search(pair[0].sheet or "")])
    names = {line.name.casefold() for table in actuals for line in table.facts.lines}
    # The budget of a ledger may be by section or by member.
    has_accounts = any(table.has_accounts for table in actuals)
    kept, budgets = Results(), list[ReadTable]()
    for grid, result in results:
        is_candidate = names and _BUDGET.search(grid.sheet or "")
        try:
            budget = budget_of_grid(grid, settings) if is_candidate else None
        except InputError as error:
            budget, result = None, error
        if budget and (has_accounts or names & {x.name.casefold() for x in budget.facts.lines}):
            budgets.append(budget._replace(cells=None, settings=settings))
        else:
            kept.append((grid, result))
    return kept, budgets


def _of_one_calendar(tables: list[ReadTable], settings: ReadSettings) -> list[ReadTable]:
    """The tables that can give the `frequency` asked for, or else those of one calendar.

    Months or quarters are preferred to years, and then the calendar with the most series.
    """
    if len(tables) < 2:
        return tables
    tables = [table for table in tables if _has_a_history(table)] or tables
    if settings.frequency:
        season = SEASONS[settings.frequency]
        return [table for table in tables if table.calendar.season >= season] or tables
    counts = Counter[Calendar]()
    for table in tables:
        counts[table.calendar] += table.reading.series
    chosen = max(counts, key=lambda cal: (cal.season > 1, counts[cal], cal.season))
    return [table for table in tables if table.calendar == chosen]


def _has_a_history(table: ReadTable) -> bool:
    """Whether a series has two figures. A dated list of contents or events has no such one."""
    facts = table.facts
    is_figure = ~np.isnan(facts.amount) & ~facts.is_budget & (facts.months <= table.calendar.months)
    firsts, lasts = facts.extent(facts.month, is_figure)
    return table.has_postings or bool((firsts < lasts).any())


def _require_main_sheet(results: Results, kept: list[ReadTable]) -> None:
    """Raise a sheet's error if no sheet was read, or only ones that seem to summarise it."""
    errors = [(grid, result) for grid, result in results if isinstance(result, InputError)]
    faulty = [(grid, error) for grid, error in errors if not isinstance(error, NoTableError)]
    read = sum(np.count_nonzero(~np.isnan(table.facts.amount)) for table in kept)
    with_tables = [grid for grid, result in results if not isinstance(result, NoTableError)]
    for grid, error in faulty:
        times = MAIN_SHEET if isinstance(error, NeedsSettingsError) else MAIN_FAULTY_SHEET
        is_main = grid is with_tables[0] or read < FEW_FIGURES
        if is_main and count_in_grid(grid) > max(times * read, MANY_FIGURES):
            raise error
    if not kept and errors:
        if not faulty and (chart := next(filter(is_a_chart, (g for g, _ in errors)), None)):
            raise InputError(
                f"{chart.where} is a chart of accounts, with no periods. Run the ledger, and name "
                "this file under `chart` in its config."
            )
        raise (max(faulty, key=lambda pair: count_in_grid(pair[0])) if faulty else errors[0])[1]


def _passed_over(results: Results, hidden: list[Grid], copies: list[Grid]) -> Iterator[Omission]:
    empty, by_frequency = list[Grid](), dict[str, list[Grid]]()
    for grid, result in results:
        if isinstance(result, ReadTable) and _has_a_history(result):
            by_frequency.setdefault(result.calendar.frequency, []).append(grid)
        elif isinstance(result, ReadTable | NoTableError):
            empty.append(grid)
        else:
            text = f"{_sheets([grid])}, which cannot be read. {str(result).rstrip('.')}"
            yield Omission(text, figures := count_in_grid(grid), figures >= FEW_FIGURES)
    if empty:
        counts = list(map(count_in_grid, empty))
        text = f"{_sheets(empty)}, where no table was found"
        yield Omission(text, sum(counts), max(counts) > MANY_FIGURES)
    for frequency, grids in by_frequency.items():
        text = f"{_sheets(grids)}, with other periods ({frequency}); `sheet` and `frequency` choose"
        yield Omission(
            text, sum(map(count_in_grid, grids)), is_notable=True, is_of_years=frequency == "yearly"
        )
    if hidden:
        yield Omission(f"the hidden {_sheets(hidden)}; `sheet` can name one")
    if copies:
        text = f"{_sheets(copies)}, named as a copy of another; `sheet` can name one"
        yield Omission(text, sum(map(count_in_grid, copies)), is_notable=True)


def _sheets(grids: list[Grid]) -> str:
    names = listing((f"'{grid.sheet}'" for grid in grids), 12)
    return f"sheets {names}" if len(grids) > 1 else f"sheet {names}"
