"""Which series are forecast, which are only assumptions, and where the actuals end."""

from collections.abc import Iterable, Iterator

from autofc.books.draft import Draft
from autofc.books.histories import closing_period
from autofc.books.lines import Assumed
from autofc.config.series_list import Names
from autofc.errors import ConfigError
from autofc.proposals import BOOKS, Proposal


def uses(draft: Draft) -> Iterator[Proposal]:
    """Propose which drivers and formula inputs are forecast, and where the actuals end.

    A driver or input that has figures beyond the other lines' last actual is not forecast. Its
    future figures are taken as the user's assumptions.
    """
    brief, dataset, chosen = draft.brief, draft.dataset, draft.chosen
    ahead = {n for n, how in draft.values("definition").items() if isinstance(how, Assumed)}
    budgets = draft.values("budget").keys()
    aside = (brief.drivers - brief.named) | (brief.used - chosen.keys()) | ahead | budgets
    unused, names = budgets - brief.drivers - brief.used, Names(dataset.series)
    excluded = {name for typed in draft.config.exclude for name in names.named_or_matching(typed)}
    lines = [name for name in chosen if name not in aside]
    closing, origin = _ends(draft, lines, aside)
    has_lines = bool(lines)
    for name in (name for name in dataset.series if name in aside):
        is_plan = name in ahead or name in excluded
        if name in unused:
            yield Proposal(name, "use", "aside")
        elif is_plan or (has_lines and draft.whole(name).last > origin):
            yield Proposal(name, "use", "aside")
            yield Proposal(name, "definition", Assumed())
        else:
            yield Proposal(name, "use", "forecast")
            lines.append(name)
    if not lines:
        raise ConfigError("Every series is a driver or is excluded. Leave one to be forecast.")
    if aside.intersection(lines):
        closing, origin = _ends(draft, lines, aside.difference(lines))
    yield Proposal(BOOKS, "closing", closing)
    yield Proposal(BOOKS, "origin", origin)


def _ends(draft: Draft, lines: list[str], aside: Iterable[str]) -> tuple[int | None, int]:
    """Return the last period that the accounts cover, and the last actual period of `lines`.

    Only the second takes the `end` setting into account. The first ignores the series in `aside`.
    """
    dataset = draft.dataset
    closing = closing_period(lines, dataset, set(aside))
    histories = (draft.history(name, closing) for name in lines)
    if ends := [series.last for series in histories if len(series.values)]:
        return closing, max(ends)
    months = (read.calendar.last_month(read.series.last) for read in dataset.series.values())
    return closing, dataset.calendar.period_of(max(months))
