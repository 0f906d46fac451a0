"""A small workbook for each budget holder, with only their own lines."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path

from autofc.books.rows import LayoutRow, Statement
from autofc.config.series_list import Names
from autofc.errors import ConfigError, listing
from autofc.report.publishing import Writers, publish
from autofc.report.sheets.forms import add_form
from autofc.report.sheets.statement import add_statement_sheets
from autofc.report.workbook import new_report, save_report
from autofc.results.result import Result, accounts_of, books_of, presented
from autofc.store.folders import legal_name

FOLDER = "holders"


def write_holder_books(result: Result, folder: Path, by: str | None) -> list[Path]:
    """Write a workbook for each budget holder, under the run's `folder`.

    `by` says how to group the lines: by owner, by a dimension or by section. The default is the
    first of those that the lines have.
    """
    shown, writers = presented(result), Writers()
    for holder, rows in _holders(shown, by).items():
        taken = {name.casefold() for name in writers}
        names = (
            f"{legal_name(holder)}{f' ({n})' * (n > 1)}.xlsx" for n in range(1, len(taken) + 2)
        )
        name = next(name for name in names if name.casefold() not in taken)
        writers[name] = partial(_write, shown, folder, holder, rows)
    return publish(folder / FOLDER, writers)


def _holders(result: Result, by: str | None) -> dict[str, list[LayoutRow]]:
    accounts, lines = accounts_of(result), books_of(result).lines
    ways = defaultdict[str, dict[str, list[LayoutRow]]](lambda: defaultdict(list))
    rows = [row for row in accounts.layout if accounts.outcomes[row.name].forecast]
    for row in (row for row in rows if lines[row.name].owner):
        ways["owner"][lines[row.name].owner].append(row)
    translated = {r.statement.member for r in rows if r.name in accounts.ledger.translations}
    for row in (row for row in rows if row.statement.member not in ("", *translated)):
        ways[row.statement.dimension][row.statement.member].append(row)
    for row in (row for rows in accounts.statements.values() for row in rows):
        is_group_account = not (row.statement.member or accounts.is_total(row.name))
        section = row.section or (row.within[-1] if row.within else lines[row.name].account.parent)
        if section and is_group_account and accounts.outcomes[row.name].forecast:
            ways["section"][section].append(row)
    if not (way := Names(ways).find(by) if by else next(iter(ways), None)):
        can = f" The lines can be collected by {listing(ways)}." if ways else ""
        remedy = "To collect by owner, fill in the Lines sheet's Owner column, and revise."
        raise ConfigError(f"The lines have no {by or 'owner or section'}.{can} {remedy}")
    return ways[way]


def _write(result: Result, folder: Path, holder: str, rows: list[LayoutRow], path: Path) -> None:
    names = [row.name for row in rows]
    report = new_report(result, folder, names)
    assert report.stamp
    report.stamp.holder = holder
    statement = Statement(title=f"{result.config.name}: {holder}", unit=rows[0].statement.unit)
    rows = [row._replace(section=row.section or row.statement.name) for row in rows]
    add_statement_sheets(
        replace(report, statement_names={statement: "Statement"}), {statement: rows}
    )
    add_form("Overrides", report, names)
    save_report(report, path)
