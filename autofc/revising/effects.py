"""How a user's edits to a forecast change revenue, profit, cash and other dependent lines."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from autofc.results.accounts import spans
from autofc.results.result import Result, accounts_of
from autofc.revising.revision import Revised
from autofc.series import combine

MOST_YEARS, MOST_LINES = 2, 8


class Effect(NamedTuple):
    line: str
    year: str
    before: float
    after: float


def headline_effects(revised: Revised, result: Result) -> list[Effect]:
    """Yearly revenue, profit and cash before and after a user's edits.

    If the data has none of those lines, the edited lines are reported instead.
    """
    changed = (step.entry.fields.get("series", "") for step in revised.steps)
    names = accounts_of(result).headline.lines or list(dict.fromkeys(changed))[:MOST_LINES]
    return list(_effects(names, revised, result))


def following_effects(revised: Revised, result: Result) -> list[Effect]:
    """The knock-on effects of a user's edits on yearly figures that they did not edit.

    Only lines with no Excel formula are covered, since the edited workbook could not update them.
    """
    graph = accounts_of(result).graph
    changed = {s.entry.fields["series"] for s in revised.steps if s.entry.sheet == "Overrides"}
    totals = (graph.derived[name].parts or () for name in changed & graph.derived.keys())
    unlisted = changed.union(*totals) - graph.follows.keys() - graph.links.keys()
    moved = (each for each in result if not each.formula and each.statistical is not None)
    names = [series.name for series in moved if changed and series.name not in unlisted]
    effects = _effects(names, revised, result, skips_overrides=True)
    return [each for each in effects if not np.isclose(each.before, each.after, 1e-9, 0)]


def _effects(
    names: list[str], revised: Revised, result: Result, skips_overrides: bool = False
) -> Iterator[Effect]:
    shown, stored = accounts_of(result), revised.run.stored.series
    for name in (name for name in names if name in shown.outcomes and name in stored):
        series, sign = result[name], -1 if name in shown.turned else 1
        skipped = [override.period for override in series.overrides if skips_overrides]
        for label, _, periods in spans(result.timeline)[:MOST_YEARS]:
            after = series.path(periods)
            before = np.where(np.isin(periods, skipped), after, stored[name].path(periods))
            yield Effect(name, label, *(sign * combine(np.array([before, after]), series.kind)))
