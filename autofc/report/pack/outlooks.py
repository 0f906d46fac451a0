"""The management pack's pages on cash, covenants, scenarios, forecast changes and entities."""

from collections.abc import Iterator

import numpy as np

from autofc.periods import Calendar
from autofc.report.excel.styles import format_in
from autofc.report.pack.blocks import (
    LOW,
    PackBlock,
    PackCell,
    PackChart,
    PackCharts,
    PackRow,
    PackTable,
    PackText,
)
from autofc.report.pack.figures import PackFigures
from autofc.results.accounts import Accounts, spans
from autofc.results.concerns import verdict
from autofc.series import values_at
from autofc.simulation.conditions import ConditionOutlook
from autofc.simulation.years import growth

MOST_CHARTS, MOST_YEARS = 3, 2
# Each heading in the table of changes, with the `Movement.causes` that its column adds up.
CAUSES = {
    "Restated\nfigures": ("Restated history",),
    "Rates and\ndrivers": ("Changed assumptions",),
    "Latest\ntrading": ("New actuals", "Re-selected models", "New release"),
    "Manual\nchanges": ("Overrides",),
}


def lowest_cash(figures: PackFigures) -> Iterator[str]:
    """Yield a sentence on the lowest forecast cash balance, if there is a cash line."""
    if low := figures.accounts.lowest_cash:
        when, words = figures.calendar.label(low.period), figures.amounts.words
        yield (
            f"Cash is lowest in {when}, at {words(low.figure)}. There is one chance in ten that "
            f"it falls to {words(low.one_in_ten)} or less at some time."
        )


def risks(figures: PackFigures) -> list[str]:
    """A sentence on cash if it may run out, and one on each covenant or other test at risk."""
    low = figures.accounts.lowest_cash
    of_cash = lowest_cash(figures) if low and low.one_in_ten < 0 else ()
    return [*of_cash, *conditions_at_risk(figures.accounts, figures.calendar)]


def conditions_at_risk(accounts: Accounts, calendar: Calendar) -> list[str]:
    return [
        _condition_sentence(each, calendar) for each in accounts.conditions if _is_at_risk(each)
    ]


def _is_at_risk(outlook: ConditionOutlook) -> bool:
    return outlook.is_breached or outlook.first_at_risk is not None


def _condition_sentence(outlook: ConditionOutlook, calendar: Calendar) -> str:
    return f"{outlook.condition.name}. {verdict(outlook, calendar)}"


def cash_and_conditions(figures: PackFigures) -> list[PackBlock]:
    accounts, timeline = figures.accounts, figures.timeline
    outlooks = sorted(accounts.conditions, key=lambda each: not _is_at_risk(each))
    charts = [_condition_chart(figures, each) for each in outlooks]
    blocks: list[PackBlock] = []
    if low := accounts.lowest_cash:
        recent = range(timeline.origin + 1 - max(figures.calendar.season, 4), timeline.periods.stop)
        chart, cash = figures.chart(low.name, recent), accounts.outcomes[low.name]
        assert cash.forecast
        lower = values_at(
            np.append(cash.history.values[-1:], cash.forecast.lower[0]), cash.history.last, recent
        )
        charts.insert(0, chart._replace(others={LOW: lower}))
        blocks += [PackText("", list(lowest_cash(figures))), _cash_table(figures, low.name)]
    said = [
        f"{_condition_sentence(each, figures.calendar)} The test is {each.condition.text}."
        for each in outlooks
    ]
    return [PackCharts(charts[:MOST_CHARTS]), *blocks, PackText("Conditions", said)]


def _cash_table(figures: PackFigures, name: str) -> PackTable:
    """A table of cash at the coming quarter ends, with the narrowest prediction interval."""
    calendar, outcome = figures.calendar, figures.accounts.outcomes[name]
    assert outcome.forecast
    opening, step = calendar.periods_of_year(figures.year).start, max(calendar.season // 4, 1)
    ends = [at for at in figures.timeline.periods if (at + 1 - opening) % step == 0][:8]
    leads, (level, lower, upper) = (
        [outcome.periods.index(at) for at in ends],
        outcome.forecast.bands[0],
    )
    odds = f"{(100 - level) / 2:g}% chance of"
    lines = {
        figures.label(name): outcome.forecast.point,
        f"{LOW} ({odds} less)": lower,
        f"High case ({odds} more)": upper,
    }
    rows = [
        PackRow(
            label,
            [PackCell(float(values[lead]), "amount", True) for lead in leads],
            not at,
            name * (not at),
        )
        for at, (label, values) in enumerate(lines.items())
    ]
    return PackTable("", [f"{calendar.label(at)}\nOutlook" for at in ends], rows * bool(ends))


def _condition_chart(figures: PackFigures, outlook: ConditionOutlook) -> PackChart:
    shown = slice(-len(outlook.ahead) - max(figures.calendar.season, 4), None)
    periods, values, unit = outlook.periods[shown], outlook.figures[shown], outlook.condition.unit
    since = np.array(periods) - figures.booked_to
    return PackChart(
        outlook.condition.name, list(map(figures.calendar.label, periods)),
        np.where(since <= 0, values, np.nan), np.where(since >= 0, values, np.nan),
        {"Limit": outlook.thresholds[shown]}, form=format_in(unit, values) if unit else "amount",
    )  # fmt: skip


def scenarios_and_changes(figures: PackFigures) -> list[PackBlock]:
    scenarios = figures.accounts.scenarios
    said = [f"{each.name}: {'; '.join(each.changes[: each.stated])}." for each in scenarios]
    return [_scenario_table(figures), PackText("", said), _change_table(figures)]


def _scenario_table(figures: PackFigures) -> PackTable:
    accounts, years = figures.accounts, spans(figures.timeline)[:MOST_YEARS]
    columns = [(name, year) for year in years for name in figures.headline]
    base = [year.figure(accounts.outcomes[name]) for name, year in columns]
    low = accounts.lowest_cash.figure if accounts.lowest_cash else None
    cells = [
        PackCell(value, "amount", True)
        for value in (*base, *[low] * (low is not None))
        if value is not None
    ]
    rows = [PackRow("Outlook", cells, is_total=True)]
    for scenario in accounts.scenarios:
        outcomes, pairs = accounts.under(scenario), zip(columns, base, strict=True)
        gaps = [figures.variance(n, year.figure(outcomes[n]) - value) for (n, year), value in pairs]
        if low is not None:
            moved = scenario.lowest_cash.figure - low if scenario.lowest_cash else np.nan
            gaps.append(PackCell(moved, "variance", False, 1))
        rows.append(PackRow(scenario.name, gaps))
    headings = [f"{figures.label(name)}\n{year.label}" for name, year in columns]
    headings += ["Lowest\ncash"] * (low is not None)
    return PackTable("Each scenario against the outlook", headings, rows * bool(accounts.scenarios))


def _change_table(figures: PackFigures) -> PackTable:
    comparison, rows = figures.result.comparison, []
    for name in figures.headline if comparison else ():
        for move in (
            (m for m in comparison.movements.get(name, ()) if m.year <= figures.year)
            if comparison
            else ()
        ):
            parts = (sum(map(move.causes.__getitem__, causes)) for causes in CAUSES.values())
            ends = [PackCell(value, "amount", True) for value in (move.previous, move.current)]
            cells = [ends[0], *(figures.variance(name, part) for part in parts), ends[1]]
            label = f"{figures.label(name)}, {figures.calendar.year_label(move.year)}"
            rows.append(PackRow(label, cells, line=name))
    when = figures.calendar.label(comparison.origin) if comparison else ""
    return PackTable(
        f"What changed since the outlook at {when}",
        ["Last\noutlook", *CAUSES, "This\noutlook"],
        rows,
    )


def entities(figures: PackFigures) -> list[PackBlock]:
    """Each entity's revenue, profit and cash in the currency of the reports, the largest first."""
    accounts, ledger = figures.accounts, figures.accounts.ledger
    year = figures.whole_year(figures.year)
    copies = {source.local: name for name, source in ledger.translations.items()}
    members = dict.fromkeys(key.member for key in accounts.sheets if key.member in ledger.copies)
    rows = []
    for member in (
        m for m in members if ledger.translations.keys().isdisjoint(ledger.copies[m].values())
    ):
        lines = {n: copies.get(line, line) for n, line in ledger.copies[member].items()}
        rows.append(PackRow(member, _entity_cells(figures, lines)))
    if not rows or year.periods.stop > figures.timeline.periods.stop:
        return []
    rows.sort(key=lambda row: -np.nan_to_num(row.cells[0].value))
    group = PackRow("Group", _entity_cells(figures, {n: n for n in figures.headline}), True)
    headings = [
        f"{figures.label(n)}\n{word}" for n in figures.headline for word in _words(figures, n)
    ]
    note = [
        "The entities' figures include what they trade with each other, and the group's do not."
    ]
    is_eliminated = any(is_out for _, is_out in ledger.cells.values())
    return [PackTable("", headings, [group, *rows]), PackText("", note * is_eliminated)]


def _words(figures: PackFigures, name: str) -> tuple[str, ...]:
    if name == figures.accounts.headline.cash:
        return ("Year end",)
    return "Outlook", *["Against budget"] * (name in figures.accounts.budgets.years), "Growth"


def _entity_cells(figures: PackFigures, lines: dict[str, str]) -> list[PackCell]:
    year, cells = figures.whole_year(figures.year), []
    for name in figures.headline:
        if (line := lines.get(name)) not in figures.accounts.outcomes or not line:
            cells += [PackCell(np.nan)] * len(_words(figures, name))
            continue
        found = figures.compared(line, year)
        made = {
            "Against budget": figures.variance(name, found.actual - found.budget),
            "Growth": PackCell(growth(found.last_year, found.actual), "growth"),
        }
        cells += (made.get(word, figures.figure(line, year)) for word in _words(figures, name))
    return cells
