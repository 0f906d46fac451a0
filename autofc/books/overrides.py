"""Turn overrides and scenarios, as the user wrote them, into rules for each line."""

from collections import ChainMap, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from autofc import limits
from autofc.books.adjustments.entries import Entry
from autofc.books.goals import Goal, Targets
from autofc.books.graph import Graph, rate_name, with_parts
from autofc.books.lines import Books
from autofc.config.overrides import ChangeSection
from autofc.config.series_list import Names
from autofc.errors import ConfigError, listing, placed, suggestion
from autofc.notes import warning
from autofc.reading.rates import KINDS
from autofc.series import Series
from autofc.store.series import Rule
from autofc.timeline import Timeline

Rules = dict[str, tuple[Rule, ...]]  # by line, in the order in which they were written


def define_overrides(
    entries: Iterable[Entry], books: Books, of_found_ratios: bool = False
) -> Rules:
    found: dict[str, list[tuple[ChangeSection, Rule]]] = defaultdict(list)
    graph, names = books.graph, Names(books.order)
    for entry in entries:
        place, typed = entry.place, entry.row.series
        if (name := _target_line(typed, names, graph)) is None:
            raise ConfigError(
                f"{place}: no series '{typed}' is forecast.{suggestion(typed, books.order)}"
            )
        moved, rule = graph.moved_by(name), _rule_of(entry)
        is_restating = name in graph.derived and name in graph.year_formulas and moved == name
        if is_restating and not (of_found_ratios and _is_found_rate(name, graph)):
            raise ConfigError(f"{place}: '{name}' only restates other lines. Override those.")
        if rule.certain and moved != name:
            raise ConfigError(f"{place}: '{moved}' would still be uncertain. Remove `certain`.")
        against = _against(place, moved, entry.row.against, names, graph)
        # An override of a ratio, such as a price or debtor days, changes another line (`moved`). If
        # it is given for a year, it applies to each period of that year and is not a yearly total.
        rule = rule._replace(against=against, is_year=rule.is_year and moved == name)
        found[name].append((entry.row, rule.turned() if name in books.turned else rule))
    return {name: _carried_forward(found[name], graph.kinds[name] == "balance") for name in found}


def _target_line(typed: str, names: Names, graph: Graph) -> str | None:
    """The line that an override's typed name refers to, or None if there is no such line.

    The name of a part of a group, such as one of its companies, means that part's revenue line.
    """
    return names.resolve(typed) or graph.members.get(Names(graph.members).resolve(typed) or "\n")


def _against(place: str, name: str, typed: str | None, names: Names, graph: Graph) -> str:
    """The line that takes the other side of an override's double entry, if `against` names one."""
    if not typed or typed.strip().casefold() == "none":
        return "none" if typed else ""
    with placed(f"{place}: `against`"):
        other = names.one(typed)
        if graph.kinds[name] != "balance" or other == name:
            raise ConfigError(f"use it only if '{name}' is a balance, and name another line.")
        if unknown := [line for line in (name, other) if line not in graph.debits]:
            raise ConfigError(f"the account type of '{unknown[0]}' is unknown. Set its `type`.")
    return other


def given_figures(series: Series, books: Books, timeline: Timeline) -> Iterator[Rule]:
    """Yield an override for each figure that the input gives this line in a forecast period."""
    values = (series.turned() if series.name in books.turned else series).at(timeline.periods)
    for period, value in zip(timeline.periods, values.tolist(), strict=True):
        if value == value:
            yield Rule(period, period, "value", value, "Given in the file", False, 0, True)


def _is_found_rate(name: str, graph: Graph) -> bool:
    line = graph.derived.get(name)
    return bool(line and line.is_found and not line.moves and graph.kinds[name] == "rate")


def with_overridden_ratios(books: Books, overrides: Rules, timeline: Timeline) -> Books:
    """The books, updated for overrides of ratios whose formulas were inferred from the input.

    An overridden ratio no longer equals its formula. So it gets a warning, and its yearly figure
    becomes the average of its periods instead of being computed by the formula.
    """
    graph, calendar, changed = books.graph, timeline.calendar, {}
    for name in (name for name in overrides if _is_found_rate(name, graph)):
        line = books.lines[name]
        spans = [(r.first, (r.last or timeline.periods.stop) + r.carries) for r in overrides[name]]
        ahead = range(line.actuals.last + 1, timeline.periods.stop)
        periods = [calendar.label(at) for at in ahead if any(a <= at <= b for a, b in spans)]
        # A ratio that is just a sum of forecast rates needs no warning. The override changes those
        # rates too, so the ratio still equals their sum.
        if periods and (line.account.year_formula or not graph.derived[name].parts):
            text = (
                f"It is overridden in {listing(periods)}, where it no longer equals its formula, "
                f"{graph.derived[name].text}. Its years are the averages of its periods. To keep "
                "it true, override the lines in the formula instead."
            )
            account = line.account._replace(year_formula=None)
            changed[name] = replace(
                line, account=account, actuals=line.actuals.noting(warning(text, 20))
            )
    if not changed:
        return books
    lines = books.lines | changed
    for name, derived in with_parts(graph.derived, apart=changed).items():
        lines[name] = replace(lines[name], definition=derived)
    return replace(books, lines=lines)


def _rule_of(entry: Entry) -> Rule:
    assert entry.span
    row, (first, last, is_year) = entry.row, entry.span
    carries = limits.LEADS * bool(row.carry and last is not None)
    # A goal-seek row (one with `meet`) has no amount yet. The amount is solved for later.
    amount = getattr(row, row.how) or 0.0
    rule = Rule(first, last, row.how, amount, row.reason.strip(), is_year, carries, row.certain)
    return rule._replace(owner=row.owner.strip())


def _carried_forward(
    written: list[tuple[ChangeSection, Rule]], is_balance: bool
) -> tuple[Rule, ...]:
    """A line's rules, with each override of a balance extended into the following periods.

    This applies to an override for a single period or year that does not set `carry`. Its effect
    lasts until a later override replaces it.
    """

    def carried(rule: Rule) -> Rule:
        assert rule.last is not None
        taking_over = [
            other.first - rule.last - 1
            for _, other in written
            if other.first > rule.last and other.how in ("value", rule.how) and other.how != "add"
        ]
        return rule._replace(carries=min([limits.LEADS, *taking_over]))

    return tuple(
        carried(rule) if is_balance and entry.period and entry.carry is None else rule
        for entry, rule in written
    )


class ScenarioPlan(NamedTuple):
    name: str
    drivers: Rules  # changes to assumptions (lines whose future values the user supplies)
    overrides: Rules  # changes to lines that autofc forecasts, even those used as drivers
    goal: Goal | None = None


def define_scenario(title: str, entries: list[Entry], targets: Targets) -> ScenarioPlan:
    """Turn a scenario's rows into rules. At most one row may be a goal seek, by setting `meet`."""
    sought = [entry for entry in entries if entry.row.meet]
    plan = ScenarioPlan(title, *_changes([e for e in entries if not e.row.meet], targets.books))
    if len(sought) > 1:
        raise ConfigError(f"{sought[1].place}: `meet` can seek only one amount. Use two scenarios.")
    if len(changes := ChainMap(*_changes(sought, targets.books))) > 1:
        raise ConfigError(f"{sought[0].place}: `meet` needs one rate, such as '{min(changes)}'.")
    for name, (rule,) in changes.items():
        with placed(sought[0].place):
            target = targets.named(sought[0].row.meet, rule.first)
        plan = plan._replace(goal=Goal(name, rule._replace(is_year=False), target))
    return plan


def _changes(entries: list[Entry], books: Books) -> tuple[Rules, Rules]:
    """Split a scenario's rows into rules for assumptions and rules for forecast lines."""
    graph, drivers, others = books.graph, Rules(), []
    assumed, forecast = Names(graph.assumptions), Names(books.order)
    for entry in entries:
        typed = entry.row.series
        # A currency code, such as USD, means both its average and its closing exchange rate.
        rates = list(filter(None, (assumed.find(rate_name(typed, kind)) for kind in KINDS)))
        if names := [name] if (name := assumed.find(typed)) else rates:
            drivers |= {each: (*drivers.get(each, ()), _rule_of(entry)) for each in names}
        elif _target_line(typed, forecast, graph):
            others.append(entry)
        else:
            hint = suggestion(typed, [*graph.assumptions, *books.order])
            raise ConfigError(f"{entry.place}: '{typed}' is no driver, and is not forecast.{hint}")
    return drivers, define_overrides(others, books)
