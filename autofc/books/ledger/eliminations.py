"""Intercompany balances and sales, which are eliminated from the group's statements."""

import numpy as np

from autofc.books.graph import Derived, sum_text
from autofc.books.ledger.accounts import Cell, LedgerAccount, accounts_of
from autofc.books.ledger.notices import intercompany_tolerance
from autofc.config.schema import Config
from autofc.config.series_list import Names
from autofc.errors import ConfigError, listing
from autofc.formulas.expression import sum_of
from autofc.proposals import Proposal
from autofc.series import JOIN, Kind

_REASON = "it is the net of the eliminated intercompany balances"
DIFFERENCE = LedgerAccount(
    "Intercompany difference", Proposal("", "type", "asset", "An asset", _REASON), debit=1
)


def eliminated_accounts(config: Config, cells: list[Cell]) -> set[str]:
    """The labels of the accounts that the config's `eliminate` names by code, name or section."""
    found = set()
    for pattern in config.eliminate:
        matches = {
            account.label
            for account in accounts_of(cells)
            if Names((account.label, *account.label.split(JOIN), *account.sections)).matching(
                pattern
            )
        }
        if not matches:
            named = listing((f"'{account.label}'" for account in accounts_of(cells)), 4)
            raise ConfigError(
                f"`eliminate`: no account matches '{pattern}'. The accounts include {named}."
            )
        found |= matches
    return found


def matching_side(
    cells: list[Cell], kind: Kind, foreign: set[str], periods: range
) -> dict[str, Derived]:
    """Return a formula that keeps the intercompany accounts netting to zero in the forecast.

    The formula derives the largest account from the others. There is none unless the accounts have
    always netted to zero. An account in `foreign` is never the derived one, since currency
    translation already gives it a formula. Balances in different currencies get no formula, because
    they drift apart as exchange rates move.
    """
    cells = [cell for cell in cells if cell.account.kind == kind]
    at_home = [cell for cell in cells if cell.name not in foreign]
    is_mixed = len(at_home) < len(cells)
    if len(cells) < 2 or not at_home or (is_mixed and kind == "balance"):
        return {}
    debits = np.array([cell.read.series.at(periods) * cell.account.debit for cell in cells])
    if (np.abs(debits.sum(axis=0)) > intercompany_tolerance(debits, is_mixed)).any():
        return {}
    largest = max(at_home, key=lambda cell: np.abs(cell.debits(periods)).sum())
    others = (cell for cell in cells if cell is not largest)
    signs = {cell.name: -cell.account.debit * largest.account.debit for cell in others}
    line = Derived(sum_of(signs), sum_text(signs), kind, is_found=True, is_forecast_only=is_mixed)
    return {largest.name: line}
