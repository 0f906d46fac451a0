"""Find the series that are another line's budget, such as 'Sales / Budget' beside 'Sales'."""

import re
from collections.abc import Collection

_EDGES = " /-–:_,|"
_BUDGET = re.compile(
    r"[(\[]?(?<![a-z])budget(ed)?(?![a-z])[)\]]?|\((plan|target)\)|(^|/ )(plan|target)( /|$)", re.I
)
_ACTUAL = re.compile(r"[(\[]?(?<![a-z])actuals?(?![a-z])[)\]]?", re.IGNORECASE)


def bare_name(name: str) -> str:
    """A name without the word that says whether it is an actual or a budget, for matching."""
    parts = _ACTUAL.sub("", _BUDGET.sub("/", name)).casefold().split("/")
    return "/".join(filter(None, (" ".join(part.strip(_EDGES).split()) for part in parts)))


def budget_rows(names: Collection[str]) -> dict[str, str]:
    """Each series that is a budget, with the line that it is the budget of."""
    if not (planned := {name for name in names if _BUDGET.search(name)}):
        return {}
    actuals = {bare_name(name): name for name in names if name not in planned}
    pairs = ((name, actuals.get(bare_name(name))) for name in names if name in planned)
    return {name: line for name, line in pairs if line}
