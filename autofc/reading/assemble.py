"""Read the figures in a grid of cells: dated postings, accounts by period, or any other table."""

from collections.abc import Sequence
from dataclasses import replace

from autofc.errors import listing
from autofc.reading.contents import Omission
from autofc.reading.currencies import in_currency, with_currency_column
from autofc.reading.facts import ReadTable
from autofc.reading.grid import Grid
from autofc.reading.ledgers.columns import account_columns
from autofc.reading.ledgers.datev import as_a_journal, with_datev_accounts
from autofc.reading.ledgers.layout import Transactions, find_ledger, ledger_of_parts
from autofc.reading.ledgers.period_numbers import with_numbered_periods
from autofc.reading.ledgers.sides import Netted, netted
from autofc.reading.ledgers.transactions import read_postings
from autofc.reading.ledgers.trial_balances import prepared_for_long_reader, with_accounts
from autofc.reading.numbers import count_in_grid
from autofc.reading.periods.excel_months import with_months_restored
from autofc.reading.periods.labels import clear_label_cache
from autofc.reading.settings import ReadSettings
from autofc.reading.stacking import Stack
from autofc.reading.tables.reader import read_table


def read_grid(whole: Grid, settings: ReadSettings, model: Transactions | None = None) -> ReadTable:
    """Find the table in a grid of cells, and read its figures.

    If a ledger is split over several sheets or files, `model` gives the columns that they share.
    """
    if isinstance(whole, Stack):
        return _read_stack(whole, settings)
    grid = whole.cropped(settings.range) if settings.range else whole
    table = with_datev_accounts(_read_any(grid, settings, model), grid)._replace(settings=settings)
    table = in_currency(with_currency_column(table, grid), settings.currency)
    clear_label_cache()
    if far := whole.far_cells:
        table = table.with_omissions(
            Omission(f"cells far from the table: {listing(far)}", len(far))
        )
    if grid is not whole and (outside := count_in_grid(whole) - count_in_grid(grid)):
        return table.with_omissions(Omission(f"{outside:,} numbers outside `range`", outside))
    return table


def _read_stack(stack: Stack, settings: ReadSettings) -> ReadTable:
    settings = replace(settings, currency="")
    table = _read_any(stack, stack.settings(settings), None)._replace(settings=settings)
    shared = stack.currencies.get(stack.parts[0].entity, "") * (len(stack.entities) < 2)
    return stack.placed(in_currency(with_currency_column(table, stack), shared, stack.currencies))


def shared_columns(grids: Sequence[Grid], settings: ReadSettings) -> Transactions | None:
    """The ledger layout that grids with the same headings share; None if they are not a ledger.

    The grids are examined together, since one alone may be too short to show what its columns hold,
    or whether its dates put the day or the month first.
    """
    cropped = (grid.cropped(settings.range) if settings.range else grid for grid in grids)
    parts = [_netted(grid, settings) for grid in cropped]
    return ledger_of_parts([part.grid for part in parts], settings, parts[0].has_sides)


def _netted(grid: Grid, settings: ReadSettings) -> Netted:
    return netted(as_a_journal(with_months_restored(grid)), settings)


def _read_any(given: Grid, settings: ReadSettings, model: Transactions | None) -> ReadTable:
    grid, has_sides, is_wide = _netted(given, settings)
    if model and (ledger := model.of_part(grid, settings)) and ledger.first < len(grid.rows):
        return read_postings(ledger, settings)
    grid, settings = with_numbered_periods(grid, settings)
    columns = None if is_wide else account_columns(grid, settings)
    if not is_wide and (ledger := find_ledger(grid, settings, columns, has_sides)):
        return read_postings(ledger, settings)
    if not (columns or is_wide):
        return read_table(grid, settings)
    listed = (
        prepared_for_long_reader(grid, columns, settings, has_sides)
        if columns
        else (grid, settings)
    )
    return with_accounts(read_table(*listed), listed[0], columns, settings, has_sides)
