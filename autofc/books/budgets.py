"""Match a budget to the lines that are forecast, and aggregate it into fiscal years."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from autofc.arrays import Floats
from autofc.books.discovery.plans import bare_name
from autofc.books.draft import Draft
from autofc.books.graph import Graph
from autofc.books.lines import Books, Modelled
from autofc.config.series_list import Names
from autofc.errors import suggestion
from autofc.formulas.expression import evaluate, references
from autofc.periods import Calendar
from autofc.reading.contents import ReadSeries
from autofc.series import Kind, Series, combine
from autofc.timeline import Timeline

MOST_SUGGESTIONS = 50  # Each spelling suggestion scans every name, so their number is capped.
_AVERAGED = "The average of its periods' budgets."
_FILLED = "Actuals stand in for the periods that have no budget."
_WORKED_OUT = "Worked out from its lines' budgets."


class YearBudget(NamedTuple):
    figure: float
    basis: str = ""  # how the figure was derived, or empty if the budget gives it directly


class Unmatched(NamedTuple):
    """A line of the budget that was not used."""

    line: str
    place: str
    reason: str


@dataclass(frozen=True)
class Budgets:
    years: dict[str, dict[int, YearBudget]] = field(default_factory=dict)  # by line, then by year
    unmatched: tuple[Unmatched, ...] = ()
    beyond: tuple[int, ...] = ()  # budgeted fiscal years that end after the forecast horizon
    # Each line's budget figures as given, keyed by the range of months that a figure covers.
    periods: dict[str, dict[range, float]] = field(default_factory=dict)

    def given(self, name: str, months: range, kind: Kind) -> float:
        """A line's budget for `months`, combining shorter periods if needed. NaN if it has none."""
        figures = self.periods.get(name, {})
        for step in (step for step in (len(months), 3, 1) if figures and not len(months) % step):
            pieces = [
                figures.get(months[at : at + step], np.nan) for at in range(0, len(months), step)
            ]
            if not np.isnan(figure := float(combine(np.array(pieces), kind))):
                return figure
        return np.nan

    def runs_past(self, name: str, timeline: Timeline) -> bool:
        """Whether a line's budget has a non-zero amount for a period after the last actual."""
        last = timeline.calendar.last_month(timeline.origin)
        return any(months[0] > last and x for months, x in self.periods.get(name, {}).items())


class _BudgetLine(NamedTuple):
    read: ReadSeries
    figures: dict[range, float]  # Each key is the range of month numbers that a figure covers.


def match_budgets(draft: Draft, books: Books, timeline: Timeline) -> Budgets:
    """Match the budgets to the forecast lines, and work out each line's budget for each year.

    A budget that the config names takes priority over one found in the input.
    """
    dataset, graph = draft.dataset, books.graph
    rows = (
        dataset.series[row].renamed({row: line}) for row, line in draft.values("budget").items()
    )
    if not (inside := [*dataset.budgets, *rows]) and not dataset.stated_budgets:
        return Budgets()
    histories = {name: books.lines[name].actuals for name in books.order}
    matched, unmatched = _match_lines([*inside, *dataset.stated_budgets], draft, books)
    matched = list(_with_translations(matched, books, timeline.calendar))
    years: dict[str, dict[int, YearBudget]] = defaultdict(dict)
    averaged: dict[tuple[str, int], bool] = {}
    periods: dict[str, dict[range, float]] = defaultdict(dict)
    for at, name, line in matched:
        choice = draft.choices.get(name)
        is_cumulative = at < len(inside) and choice and choice.modelling.cumulative
        kind = "balance" if is_cumulative else graph.kinds[name]
        periods[name] |= {} if is_cumulative else line.figures
        found = {
            y: _year_budget(line, y, kind, histories[name], timeline.calendar)
            for y in timeline.years
        }
        years[name] |= {year: budget for year, budget in found.items() if budget}
        for year in filter(found.get, found):
            is_given = _months_of(year, timeline.calendar) in line.figures
            averaged[name, year] = kind == "rate" and not is_given
        if not any(found.values()) and (reason := _why_unused(line, timeline)):
            unmatched.append(Unmatched(line.read.name, str(line.read.place), reason))
    _add_up_members(years, books.ledger.breakdowns)
    _add_derived_budgets(years, averaged, graph, histories, timeline)
    _add_up_members(years, books.ledger.breakdowns)
    ends = {months[-1] for _, _, line in matched for months in line.figures}
    later = {timeline.calendar.fiscal_year(timeline.calendar.period_of(end)) for end in ends}
    return Budgets(
        {name: dict(sorted(years[name].items())) for name in histories if years.get(name)},
        tuple(unmatched),
        tuple(sorted(year for year in later if year >= timeline.years.stop)),
        dict(periods),
    )


def _match_lines(
    reads: list[ReadSeries], draft: Draft, books: Books
) -> tuple[list[tuple[int, str, _BudgetLine]], list[Unmatched]]:
    """Match budget lines to forecast lines by name, and return the matched and the unmatched.

    Each match is a tuple: (index in `reads`, name of the forecast line, budget line).
    """
    names, actuals = Names(books.order), Names(draft.dataset.series)
    others = {bare_name(name): name for name in books.order}
    others |= {
        bare_name(old): name for name, old in draft.former_names.items() if name in books.lines
    }
    keys = [(read.name, read.source.where) for read in reads]
    matched, unmatched, counts = [], list[Unmatched](), Counter(keys)
    for at, read in enumerate(reads):
        name, place = names.resolve(read.name) or others.get(bare_name(read.name)), str(read.place)
        if name and counts[keys[at]] == 1:
            matched.append(
                (at, name, _BudgetLine(read, _figures(read, books, name, draft.dataset.calendar)))
            )
        elif name:
            unmatched.append(Unmatched(read.name, place, "The budget sheet has this name twice."))
        elif not actuals.find(read.name):  # A series that the config excludes needs no warning.
            hint = suggestion(read.name, books.order) if len(unmatched) < MOST_SUGGESTIONS else ""
            unmatched.append(Unmatched(read.name, place, f"No series has this name.{hint}"))
    return matched, unmatched


def _with_translations(
    matched: list[tuple[int, str, _BudgetLine]], books: Books, calendar: Calendar
) -> Iterator[tuple[int, str, _BudgetLine]]:
    """Yield the matched budget lines, adding a translated copy of each foreign entity's line.

    Such a budget is in the entity's currency unless it says otherwise. It is translated at the same
    rates as the actuals and forecasts, so exchange rates cause no variance from budget.
    """
    copies = {source.local: name for name, source in books.ledger.translations.items()}
    for at, name, line in matched:
        if name not in copies or line.read.currency != books.currency:
            yield at, name, line
        if name in copies and books.lines[name].account.type != "equity":
            rates = books.lines[books.ledger.translations[copies[name]].rate].actuals
            kind: Kind = "balance" if books.graph.kinds[name] == "balance" else "rate"
            figures = dict(line.figures)
            for months in figures if line.read.currency != books.currency else ():
                first, last = (calendar.period_of(month) for month in (months[0], months[-1]))
                figures[months] *= float(combine(rates.at(range(first, last + 1)), kind))
            yield at, copies[name], line._replace(figures=figures)


def _figures(read: ReadSeries, books: Books, name: str, calendar: Calendar) -> dict[range, float]:
    """A line's budget figures by range of months, with the same sign convention as its actuals.

    For a balance-sheet line, the figures are closing balances if the budget provides them.
    """
    line, opening = books.lines[name], 0.0
    balances = read.balances if line.account.kind == "balance" else None
    is_netted = read.account and read.account.is_netted and not (balances and balances.is_given)
    sign = -1 if name in books.turned else 1
    if is_netted and line.account.debit:  # The budget's figures are debits less credits.
        sign = line.account.debit
    if balances:
        read = replace(read, series=balances.closing)
        if read.account and not read.account.has_opening:
            # The budget has no opening balance, so use the actual balance just before it starts.
            before = read.calendar.last_month(read.series.start - 1)
            opening = line.actuals.at(range(at := calendar.period_of(before), at + 1))[0]
    return {months: opening + sign * figure for months, figure in read.figures.items()}


def with_budgeted_lines_open(
    books: Books, budgets: Budgets, draft: Draft, timeline: Timeline
) -> Books:
    """Stop treating a line as discontinued if it ends in zero but has a budget for later periods.

    A line that the config marks as `closed` is left as it is.
    """
    changed = {}
    for name in (name for name in budgets.periods if name in draft.choices):
        line, series = books.lines[name], books.lines[name].actuals
        is_quiet = (
            len(series.values) and not series.values[-1] and budgets.runs_past(name, timeline)
        )
        if (
            is_quiet
            and isinstance(line.definition, Modelled)
            and not draft.choice(name).stated("closed")
        ):
            notes = tuple(note for note in series.notes if not note.cause.startswith("closed:"))
            changed[name] = replace(
                line,
                actuals=replace(series, closed_after=None, notes=notes),
                definition=line.definition._replace(is_budgeted=True),
                evidence=tuple(piece for piece in line.evidence if piece.field != "closure"),
            )
    return replace(books, lines=books.lines | changed) if changed else books


def _why_unused(line: _BudgetLine, timeline: Timeline) -> str:
    """Why a budget line gave no yearly figure; empty if it lies outside the reported years."""
    calendar, years = timeline.calendar, timeline.years
    first, stop = (_months_of(year, calendar)[0] for year in (years[0], years.stop))
    if not any(first <= months[-1] < stop for months in line.figures):
        return ""
    return "It covers no whole fiscal year. Fill in its blanks, or check `fiscal_year_end`."


def _months_of(year: int, calendar: Calendar) -> range:
    periods = calendar.periods_of_year(year)
    return range(calendar.months_of(periods[0])[0], calendar.last_month(periods[-1]) + 1)


def _year_budget(
    line: _BudgetLine, year: int, kind: Kind, history: Series, calendar: Calendar
) -> YearBudget | None:
    """A line's budget for one fiscal year, or None if it cannot be worked out.

    A figure given for the whole year is used as it is. Otherwise the budgets of the year's periods
    are combined, and actuals fill in for any period that has no budget.
    """
    periods, months = calendar.periods_of_year(year), _months_of(year, calendar)
    if months in line.figures:
        return YearBudget(line.figures[months])
    step = min(
        (len(span) for span in line.figures if span[0] in months and span[-1] in months), default=0
    )
    if not step:
        return None
    pieces = [months[at : at + step] for at in range(0, 12, step)]
    values = np.array([line.figures.get(span, np.nan) for span in pieces])
    basis = _AVERAGED if kind == "rate" else ""
    if np.isnan(combine(values, kind)):
        size, booked = max(step, calendar.months), _actuals(history, periods)
        values = combine(values.reshape(-1, size // step), kind)
        booked = combine(booked.reshape(-1, size // calendar.months), kind)
        values, basis = np.where(np.isnan(values), booked, values), basis or _FILLED
    figure = float(combine(values, kind))
    return YearBudget(figure, basis) if figure == figure else None


def _actuals(history: Series, periods: range) -> Floats:
    """A line's actuals over `periods`, with zeros after the line was discontinued."""
    closed = periods.stop if history.closed_after is None else history.closed_after
    return np.where(np.array(periods) > max(closed, history.last), 0.0, history.as_part(periods))


def _add_up_members(
    years: dict[str, dict[int, YearBudget]], breakdowns: Mapping[str, list[list[str]]]
) -> None:
    """Budget each consolidated line as the sum over its entities (or departments, and so on).

    A year is filled in only if the line has no budget for it yet and every one of those entities
    has. `years` is changed in place.
    """
    for name, lines in ((name, lines) for name, sums in breakdowns.items() for lines in sums):
        shared = set.intersection(*(set(years.get(line, ())) for line in lines)) if lines else set()
        for year in shared:
            figure = sum(years[line][year].figure for line in lines)
            years[name].setdefault(year, YearBudget(figure, _WORKED_OUT))


def _add_derived_budgets(
    years: dict[str, dict[int, YearBudget]],
    averaged: Mapping[tuple[str, int], bool],
    graph: Graph,
    histories: Mapping[str, Series],
    timeline: Timeline,
) -> None:
    """Work out the yearly budgets of totals, ratios and formulas from their inputs' budgets."""

    def figures(name: str, wanted: Iterable[int]) -> Floats:
        return np.array([figure(name, year) for year in wanted])

    def figure(name: str, year: int) -> float:
        if year in years.get(name, ()):
            return years[name][year].figure
        if name not in histories or histories[name].closed_after is None:
            return np.nan
        periods = timeline.calendar.periods_of_year(year)
        return float(combine(_actuals(histories[name], periods), graph.kinds[name]))

    for name in (name for name in graph.order if _adds_up_by_year(name, graph)):
        formula = graph.year_formulas.get(name, graph.derived[name].expression)
        found = evaluate(formula, figures, timeline.years).tolist()
        for year, value in zip(timeline.years, found, strict=True):
            is_average = name in graph.year_formulas and averaged.get((name, year))
            is_better = year not in years[name] or is_average
            is_budgeted = any(year in years.get(source, ()) for source in graph.inputs[name])
            if value == value and is_better and is_budgeted:
                years[name][year] = YearBudget(value, _WORKED_OUT)


def _adds_up_by_year(name: str, graph: Graph) -> bool:
    """Whether a line's formula can be applied to yearly figures, as well as to each period's."""
    derived = graph.derived.get(name)
    if not derived or any(lag for _, lag in references(derived.expression)):
        return False
    of_flows = all(graph.kinds.get(source) == "flow" for source in (name, *graph.inputs[name]))
    return bool(derived.parts) or name in graph.year_formulas or of_flows
