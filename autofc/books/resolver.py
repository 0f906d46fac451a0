"""Decide the properties of every line, such as its account type or its formula.

Each "finder" is a function that examines the input and the config, and proposes values for some
properties. The strongest proposal for each property of each line wins. Finders run in stages. Those
of one stage all see only the decisions of earlier stages, so their order within the stage cannot
matter.
"""

import os
from collections.abc import Callable, Iterable
from enum import IntEnum, auto
from itertools import groupby
from typing import NamedTuple

from autofc.books import currencies, definitions, enrolment, stated
from autofc.books.choices import Brief
from autofc.books.discovery import (
    account_types,
    behaviour,
    cash_flow,
    closures,
    derived_kinds,
    directions,
    found_lines,
    headline,
    kinds,
    last_actual,
    late_tax,
    ledger_types,
    levers,
    memo_rows,
    plans,
    quantities,
    roles,
    splits,
    tabs,
)
from autofc.books.draft import Draft
from autofc.books.ledger import accounts, statements
from autofc.errors import AutofcError
from autofc.proposals import Proposal

# If this environment variable is set, an unexpected exception in any function of `FINDERS` stops
# the run, instead of becoming a warning.
STRICT = "AUTOFC_STRICT"


class Stage(IntEnum):
    """The order in which `FINDERS` run. Each of them may use the decisions of earlier stages."""

    STATED_ACCOUNTS = auto()
    ACCOUNTS = auto()
    FAMILIES = auto()
    CELLS = auto()
    STATEMENTS = auto()
    CLUES = auto()
    LAST_ACTUAL = auto()
    ENROLMENT = auto()
    GROUP = auto()
    STATED_LINES = auto()
    SHEET_FORMULAS = auto()
    ARITHMETIC = auto()
    POOLING = auto()
    BALANCE_ROLES = auto()
    LINKS = auto()
    BALANCING = auto()
    FOUND_LINES = auto()
    DERIVED_KINDS = auto()
    GROUP_FORMULAS = auto()
    MEMO_ROWS = auto()
    STATED_HISTORIES = auto()
    CLOSURES = auto()
    TYPES = auto()
    ROLES = auto()
    HEADLINE = auto()
    QUANTITIES = auto()
    BEHAVIOUR = auto()
    DIRECTIONS = auto()


class Finder(NamedTuple):
    stage: Stage
    find: Callable[[Draft], Iterable[Proposal]]
    # What `find` looks for, in words for the warning that is shown if it crashes. If this is empty,
    # a crash stops the run instead.
    seeks: str = ""


FINDERS = (
    Finder(Stage.STATED_ACCOUNTS, stated.account_settings),
    Finder(Stage.ACCOUNTS, ledger_types.types_by_account, "the types of the ledger's accounts"),
    Finder(Stage.FAMILIES, ledger_types.types_by_family, "the types of the ledger's accounts"),
    Finder(Stage.CELLS, accounts.cell_figures, "the balances of the ledger's accounts"),
    Finder(Stage.STATEMENTS, statements.statement_lines, "the ledger's statements"),
    Finder(Stage.CLUES, stated.series_settings),
    Finder(Stage.CLUES, plans.budget_rows, "rows that hold a budget"),
    Finder(Stage.CLUES, kinds.kinds_by_clues, "balances and rates"),
    Finder(Stage.LAST_ACTUAL, last_actual.estimates, "the last actual"),
    Finder(Stage.ENROLMENT, enrolment.uses),
    Finder(Stage.ENROLMENT, kinds.kinds_by_default, "balances and rates"),
    Finder(Stage.GROUP, tabs.group_sums, "a group of the sheets"),
    Finder(Stage.STATED_LINES, definitions.stated_lines),
    Finder(Stage.SHEET_FORMULAS, found_lines.by_sheet_formulas, "the sheets' formulas"),
    Finder(Stage.ARITHMETIC, found_lines.by_arithmetic, "totals and ratios"),
    Finder(Stage.POOLING, found_lines.kinds_of_sums, "the kinds of lines that are added up"),
    Finder(Stage.BALANCE_ROLES, roles.of_balances, "cash, debt and working capital"),
    Finder(Stage.LINKS, found_lines.by_links, "links between the statements"),
    Finder(Stage.BALANCING, found_lines.by_balancing, "lines that balance the totals"),
    Finder(Stage.FOUND_LINES, found_lines.found_definitions, "totals, ratios and links"),
    Finder(Stage.FOUND_LINES, stated.derived_settings),
    Finder(Stage.DERIVED_KINDS, derived_kinds.of_formulas, "the kinds of totals and formulas"),
    Finder(Stage.GROUP_FORMULAS, tabs.group_formulas, "the subtotals of the group"),
    Finder(Stage.MEMO_ROWS, memo_rows.thin_rows, "memo rows"),
    Finder(Stage.STATED_HISTORIES, stated.openings_and_closures),
    Finder(Stage.CLOSURES, closures.by_totals, "lines that have closed"),
    Finder(Stage.TYPES, account_types.by_place_and_name, "the types of the lines"),
    Finder(Stage.ROLES, account_types.signs, "the signs of the lines"),
    Finder(Stage.ROLES, roles.by_type, "revenue, costs and profits"),
    Finder(Stage.HEADLINE, headline.earnings, "revenue and profit"),
    Finder(Stage.HEADLINE, headline.cash, "the total of cash"),
    Finder(Stage.HEADLINE, late_tax.payments, "tax that is paid late"),
    Finder(Stage.QUANTITIES, behaviour.stated_followers),
    Finder(Stage.QUANTITIES, tabs.leaders, "each member's revenue"),
    Finder(Stage.QUANTITIES, quantities.of_amounts, "the quantities behind sales and pay"),
    Finder(Stage.BEHAVIOUR, levers.prices_and_days, "prices and days"),
    Finder(Stage.BEHAVIOUR, behaviour.followers_and_decisions, "lines that follow revenue"),
    Finder(Stage.BEHAVIOUR, cash_flow.indirect, "a cash flow"),
    Finder(Stage.BEHAVIOUR, splits.of_shares, "splits of the shares"),
    Finder(Stage.DIRECTIONS, currencies.require_unmixed_currencies),
    Finder(Stage.DIRECTIONS, directions.favourable, "which way each line is favourable"),
)


def resolve_books(brief: Brief, finders: Iterable[Finder] = FINDERS) -> Draft:
    """Run the `finders` stage by stage, and return what they decided about each line.

    Each finder proposes values for properties such as a line's type. The strongest proposal wins.
    """
    draft, ordered = Draft(brief), sorted(finders, key=lambda f: (f.stage, f.find.__name__))
    for _, together in groupby(ordered, key=lambda finder: finder.stage):
        draft = draft.with_proposals([p for finder in together for p in _run_finder(finder, draft)])
    return draft


def _run_finder(finder: Finder, draft: Draft) -> list[Proposal]:
    """Call `finder.find`, and return the values that it proposes for the lines' properties.

    An unexpected exception becomes a warning if `finder.seeks` is set. An error caused by the
    user's input or config always stops the run.
    """
    try:
        return list(finder.find(draft))
    except (AutofcError, MemoryError):
        raise
    except Exception as error:
        if not finder.seeks or os.environ.get(STRICT):
            raise
        text = (
            f"autofc failed in its search for {finder.seeks}, and went on without it, so figures "
            "may be wrong or may not add up. Check the Lines sheet, and please report this fault "
            f"({type(error).__name__} in {finder.find.__name__})."
        )
        return [Proposal(finder.find.__name__, "fault", text)]
