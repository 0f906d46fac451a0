"""Read each input's sheets as tables, and sort them into actuals, budgets and those left out."""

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
# autofc writes this text above the editable statements in its workbooks. A sheet that has it is
# therefore autofc's own output, and not data to forecast.
TYPE_OVER = "Type over a shaded forecast, and the subtotals and years follow."
FEW_FIGURES = 12  # An unreadable sheet earns a warning if it has at least this many figures.
MANY_FIGURES = 60  # A sheet with no table earns a warning if it has more figures than this.
# If the first sheet cannot be read, the run stops when that sheet has this many times as many
# figures as were read from the other sheets. `MAIN_SHEET_RATIO` applies if the sheet only lacks a
# setting, and `FAULTY_SHEET_RATIO` if it has any other fault.
MAIN_SHEET_RATIO = 3
FAULTY_SHEET_RATIO = 20
Results = list[tuple[Grid, ReadTable | InputError]]


class Input(NamedTuple):
    """A file or a DataFrame as grids of cells, with the settings for reading it."""

    grids: list[Grid]
    settings: ReadSettings
    checksums: dict[str, str]
    path: Path | None = None  # None for a DataFrame
    stated_keys: Collection[str] = ()  # the settings that the config states explicitly
    name: PurePath = PurePath()  # the file's path within its folder, or as the config gives it
    folder: str = ""  # the folder or pattern that led to the file; '' if it was named directly
    # True if this input may be skipped when it has no table, because other inputs hold the actuals.
    is_spare: bool = False
    # True if some of this input's sheets were taken out and joined with others in a `Stack` grid.
    is_stacked: bool = False

    @classmethod
    def of_file(cls, path: Path, settings: ReadSettings, shown: str = "") -> "Input":
        """Load a file. Messages refer to it as `shown`, or else by its file name."""
        found, checksums = load_grids(path, settings, shown)
        grids = without_hollow_cells(list(map(with_results, found)))
        if not settings.sheet and any(map(_is_from_a_run, grids)):
            raise InputError(
                f"{shown or path.name} is a copy of a workbook that autofc wrote, and holds "
                "forecasts. To apply its edits, use `autofc revise`. That needs the hidden sheet "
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
        """The text that may say which entity `table` is for: its sheet name, titles and path."""
        sheet = table.facts.lines[0].source.sheet
        grid = next((each for each in self.grids if each.sheet == sheet), self.grids[0])
        if isinstance(grid, Stack):
            return grid.caption
        return Caption.of(grid, self.settings.entity, self.name, heading_row(grid))

    @property
    def forms(self) -> list[tuple[Path, str]]:
        """The file path and name of each sheet of user instructions, such as Overrides.

        Hidden sheets are left out, as are sheets that the config already names. The list is empty
        if the config picks a `sheet` to read.
        """
        shown = (g for g in self.grids if not (g.is_hidden or _is_named(g, self.settings)))
        titles = () if self.settings.sheet else (str(g.sheet) for g in shown if _is_a_form(g))
        return [(self.path, title) for title in titles if self.path]


def _is_from_a_run(grid: Grid) -> bool:
    """Whether a sheet is an editable statement that autofc wrote, judging by its top rows."""
    top = [[cell for cell in cells if isinstance(cell, str)] for cells in grid.rows[:8]]
    is_headed = any(
        "Forecast" in bands and words[:1] == ["Line"] and words[-2:] == ["Reason", "Owner"]
        for bands, words in pairwise(top)
    )
    return is_headed or any(TYPE_OVER in text for texts in top for text in texts[:1])


def attempts(inputs: Sequence[Input]) -> list[Results]:
    """Try to read every sheet of every input, pairing each sheet with its table or its error."""
    alike, models = defaultdict(list), dict[int, Transactions | None]()
    for each in inputs:
        for grid in (grid for grid in each.sheets if not isinstance(grid, Stack)):
            headings = max(
                (tuple(texts.values()) for _, texts in heading_rows(grid)), key=len, default=()
            )
            alike[headings, each.settings.of_the_layout].append(grid)
    for (_, settings), grids in alike.items():
        # An error here is ignored. Each grid is then read alone, so any error cites the right cell.
        with suppress(InputError):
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
    """Return an input's tables: first its tables of actuals, and then its budget tables."""
    try:
        tables = _usable_tables(source, results)
    except NoTableError:
        # No table has dates, so try reading row numbers (1, 2, 3…) as periods. This is a last
        # resort, since many lists that are not time series have numbered rows too.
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
    """The tables of a budget input. If any sheets have names like Budget, only those are read."""
    grids, settings = source.grids, source.settings
    named = [] if settings.sheet else [grid for grid in grids if BUDGET.search(grid.sheet or "")]
    if tables := list(filter(None, (budget_of_grid(grid, settings) for grid in named or grids))):
        return [table._replace(cells=None) for table in tables]
    if not source.path:
        raise InputError("`budget` has no periods or years. Put them in its index or columns.")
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
    """Whether a sheet's name is that of another visible sheet plus a word such as Old."""
    match = _COPY.fullmatch(grid.sheet or "")
    names = (str(other.sheet).casefold() for other in grids if not other.is_hidden)
    return match is not None and match[1].casefold() in names


def _holds_no_actuals(grid: Grid, settings: ReadSettings) -> bool:
    lists_overrides = grid.sheet is not None and has_headings(grid, "Overrides")
    return _is_named(grid, settings) or lists_overrides or _is_a_form(grid)


def _usable_tables(source: Input, results: Results) -> list[ReadTable]:
    """An input's tables of actuals that share one calendar, followed by its budgets.

    The sheets that were left out are recorded as omissions on the first table.
    """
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
    omissions = [
        each._replace(is_of_file=True) for each in _sheet_omissions(others, hidden, copies)
    ]
    return [kept[0].with_omissions(*omissions), *kept[1:], *budgets]


def tables_in(results: Results) -> list[ReadTable]:
    return [result for _, result in results if isinstance(result, ReadTable)]


def _without_budget_sheets(
    results: Results, settings: ReadSettings
) -> tuple[Results, list[ReadTable]]:
    """Split off the budget sheets. Returns the other sheets' results, and the budget tables.

    A budget sheet has a name such as Budget or Plan, and shares a line's name with the actuals.
    """
    actuals = tables_in([pair for pair in results if not _BUDGET.search(pair[0].sheet or "")])
    names = {line.name.casefold() for table in actuals for line in table.facts.lines}
    # If the actuals are a ledger, its budget need not share a line's name, since the budget may be
    # set by section, entity or department rather than by account.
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
    """Choose which tables to keep when a workbook's sheets have different calendars.

    If the settings give a `frequency`, keep the tables at that frequency or a finer one. Otherwise
    keep the tables of one calendar: prefer months or quarters to years, and then the calendar with
    the most series.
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
    """Whether a table has postings, or a line with figures for two or more periods."""
    facts = table.facts
    is_figure = ~np.isnan(facts.amount) & ~facts.is_budget & (facts.months <= table.calendar.months)
    firsts, lasts = facts.extent(facts.month, is_figure)
    return table.has_postings or bool((firsts < lasts).any())


def _require_main_sheet(results: Results, kept: list[ReadTable]) -> None:
    """Raise a sheet's error if no sheet was read, or if the failed sheet seems the main one."""
    errors = [(grid, result) for grid, result in results if isinstance(result, InputError)]
    faulty = [(grid, error) for grid, error in errors if not isinstance(error, NoTableError)]
    read = sum(np.count_nonzero(~np.isnan(table.facts.amount)) for table in kept)
    with_tables = [grid for grid, result in results if not isinstance(result, NoTableError)]
    for grid, error in faulty:
        times = MAIN_SHEET_RATIO if isinstance(error, NeedsSettingsError) else FAULTY_SHEET_RATIO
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


def _sheet_omissions(
    results: Results, hidden: list[Grid], copies: list[Grid]
) -> Iterator[Omission]:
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
        text = f"{_sheets(grids)}, with other periods ({frequency}); set `sheet` or `frequency`"
        yield Omission(
            text, sum(map(count_in_grid, grids)), is_notable=True, is_of_years=frequency == "yearly"
        )
    if hidden:
        yield Omission(f"the hidden {_sheets(hidden)}; set `sheet` to read one")
    if copies:
        text = f"{_sheets(copies)}, named as a copy of another; set `sheet` to read one"
        yield Omission(text, sum(map(count_in_grid, copies)), is_notable=True)


def _sheets(grids: list[Grid]) -> str:
    names = listing((f"'{grid.sheet}'" for grid in grids), 12)
    return f"sheets {names}" if len(grids) > 1 else f"sheet {names}"
