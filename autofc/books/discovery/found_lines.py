"""The subtotals and ratios that the input shows, where the config does not say otherwise."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace

from autofc.books.definitions import text_of
from autofc.books.discovery.finding import find_relations
from autofc.books.discovery.relations import Stated
from autofc.books.graph import Derived, Graph
from autofc.books.histories import span_used
from autofc.books.roster import Choice, Roster
from autofc.config.series_list import Names
from autofc.formulas.expression import Expression, multiples_of, references
from autofc.notes import status_of
from autofc.series import Series

# A line that is given any of these by name is meant to have models of its own.
_MODEL_KEYS = frozenset(
    [
        "forecast",
        "criterion",
        "transform",
        "power",
        "models",
        "arima",
        "stepwise",
        "significance",
        "point",
        "floor",
        "cap",
        "drivers",
        "events",
        "outliers",
        "diagnostics",
        "closed",
    ]
)


def found_lines(roster: Roster, stated: Graph, overridden: Collection[str]) -> dict[str, Derived]:
    """The lines that follow from others. `overridden` are the names that overrides give."""
    config, dataset = roster.config, roster.dataset
    usable = [
        name
        for name in dataset.series
        if name in roster.assumptions
        or (name in roster.choices and status_of(roster.histories[name].notes) != "failed")
    ]
    if config.structure == "none" or len(usable) < 2:
        return {}
    calendar = Counter(dataset.series[name].calendar for name in usable).most_common(1)[0][0]
    reads = {name: read for name in usable if (read := dataset.series[name]).calendar == calendar}
    relations = find_relations(
        [_as_read(name, roster) for name in reads],
        calendar,
        calendar.period_of(dataset.calendar.last_month(roster.origin)),
        {name: read.formula for name, read in reads.items() if read.formula},
        {name for name in reads if roster.kinds[name] == "rate"},
        Stated(_kept(roster, stated, overridden), stated.inputs),
    )
    replaced = {name.casefold(): name for name in stated.derived}
    is_reconciled = config.reconcile == "mint" or "reconcile" not in config.model_fields_set
    return {
        name: Derived(expression, text_of(expression), None, None, is_reconciled, evidence, True)
        for name, (expression, evidence) in relations.items()
        if all(replaced.get(read.casefold(), read) == read for read, _ in references(expression))
        and (calendar == dataset.calendar or _survives_aggregation(name, expression, roster))
    }


def _as_read(name: str, roster: Roster) -> Series:
    """A line in its file's own periods, from `start` to `end`."""
    read = roster.dataset.series[name]
    if name not in roster.choices:
        return read.series.between()
    modelling = roster.choices[name].modelling
    return read.series.between(*span_used(read.series, read.calendar, roster.dataset, modelling))


def _survives_aggregation(name: str, expression: Expression, roster: Roster) -> bool:
    """What holds month by month holds by quarter too, unless it reads other lines' last month."""
    looks_back = any(lag and source != name for source, lag in references(expression))
    kinds = {roster.kinds[source] for source, _ in references(expression)}
    is_sum = multiples_of(expression) is not None
    return not looks_back and (len(kinds) == 1 or not is_sum)


def _kept(roster: Roster, stated: Graph, overridden: Collection[str]) -> set[str]:
    """The lines whose nature the config has settled."""
    names, defined = Names(roster.choices), {name.casefold() for name in stated.derived}
    kept = {name for name in roster.choices if name.casefold() in defined}
    kept |= {name for name, choice in roster.choices.items() if _has_own_models(choice)}
    for group in roster.config.groups:
        kept.update(name for typed in group.series for name in names.named_or_matching(typed))
    # A ratio cannot be overridden and still be the ratio of its lines.
    kept.update(n for n in map(names.find, overridden) if n and roster.kinds[n] == "rate")
    return kept | roster.assumptions.keys()


def _has_own_models(choice: Choice) -> bool:
    return bool(choice.entry and choice.entry.model_fields_set & _MODEL_KEYS)


def without_looped_drivers(found: Mapping[str, Derived], graph: Graph) -> dict[str, Derived]:
    """The found lines, less those through whose past a line would come to drive itself."""
    whole = replace(graph, derived={**found, **graph.derived})
    looped = whole.looped if whole.looped & whole.links.keys() else set()
    return {name: line for name, line in found.items() if name not in looped}
