"""Results as tidy tables: the one source of the CSV files and the DataFrames."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from autofc.books.graph import Derived
from autofc.books.lines import Assumed, Books, Line
from autofc.errors import suggestion
from autofc.fitting.fits import PAIRS
from autofc.results.accounts import Accounts, bridge, spans
from autofc.results.series_result import SeriesResult, outcome_of
from autofc.runs.changes.comparison import Comparison
from autofc.runs.changes.movements import Movement
from autofc.selection.explanation import FIGURES
from autofc.selection.forecast import forecast_rows, limit_columns
from autofc.series import combine
from autofc.simulation.checks import Check
from autofc.simulation.outcome import Outcome
from autofc.simulation.years import growth
from autofc.stats.sampling import real_paths
from autofc.tabular import Row, Table
from autofc.timeline import Timeline

LINE_COLUMNS = ("series", "type", "kind", "definition", "evidence", "sure", "sheet", "row")


class KeyFigures(NamedTuple):
    """The few figures of a series that a reader wants first; NaN where there are none."""

    last_actual: float
    next_forecast: float
    last_year: float
    next_year: float
    change: float  # the growth from `last_year` to `next_year`, as a fraction


def headline(result: SeriesResult, timeline: Timeline) -> KeyFigures:
    season, values = timeline.calendar.season, result.history.values
    path = result.path(range(timeline.origin + 1 - season, timeline.origin + 1 + season))
    last_year, next_year = combine(path.reshape(2, season), result.kind).tolist()
    last_year, next_year = outcome_of(result).rolling_years or (last_year, next_year)
    if result.history.last < timeline.origin:  # Part of its last year is a forecast.
        last_year = np.nan
    last_actual = float(values[-1]) if len(values) else np.nan
    return KeyFigures(
        last_actual, float(path[season]), last_year, next_year, growth(last_year, next_year)
    )


def forecasts(results: Sequence[SeriesResult], timeline: Timeline) -> Table:
    rows = _forecast_rows(map(outcome_of, results), timeline)
    return Table(["series", "period", "forecast", *limit_columns(timeline.levels)], rows)


def _forecast_rows(outcomes: Iterable[Outcome], timeline: Timeline) -> Iterator[Row]:
    for outcome in outcomes:
        if outcome.forecast:
            for period, row in zip(outcome.periods, forecast_rows(outcome.forecast), strict=True):
                yield outcome.name, timeline.calendar.code(period), *row


def overview(results: Sequence[SeriesResult], timeline: Timeline) -> Table:
    def row(result: SeriesResult) -> Row:
        history, code = result.history, timeline.calendar.code
        span = (code(history.start), code(history.last)) if len(history.values) else ("", "")
        described = result.name, result.status, result.model, result.remarks
        return *described, *span, *headline(result, timeline)

    columns = ["series", "status", "model", "notes", "first_period", "last_period"]
    return Table([*columns, *KeyFigures._fields], map(row, results))


def models(results: Sequence[SeriesResult]) -> Table:
    rows = (
        (result.name, m.rank, m.family, m.label, m.transform, *m.figures, m.reason)
        for result in results
        for m in result.ranked
    )
    return Table(["series", "rank", "family", "model", "transform", *FIGURES, "reason"], rows)


def coefficients(results: Sequence[SeriesResult]) -> Table:
    rows = (
        (result.name, model.rank, model.label, *coefficient)
        for result in results
        for model in result.ranked
        for coefficient in model.coefficients
    )
    return Table(["series", "rank", "model", "term", "estimate", "standard_error"], rows)


def annual(results: Sequence[SeriesResult], timeline: Timeline) -> Table:
    calendar = timeline.calendar
    labels = [calendar.year_label(year) for year in timeline.years]
    firsts = [calendar.periods_of_year(year).start for year in timeline.years]

    def rows() -> Iterator[Row]:
        for result in results:
            years = () if result.years is None else result.years.tolist()
            for label, first, (figure, change, *limits) in zip(labels, firsts, years, strict=False):
                if figure == figure:
                    actuals = min(max(result.history.last + 1 - first, 0), calendar.season)
                    yield result.name, label, actuals, figure, *limits, change

    columns = ["series", "year", "actual_periods", "forecast"]
    return Table([*columns, *limit_columns(timeline.levels), "growth"], rows())


def changes(comparison: Comparison | None, timeline: Timeline) -> Table:
    rows = (
        (name, timeline.calendar.year_label(movement.year), *movement[1:])
        for name, movements in (comparison.movements.items() if comparison else ())
        for movement in movements
    )
    return Table(["series", *Movement._fields], rows)


class OverrideRow(NamedTuple):
    series: str
    period: int
    statistical: float
    final: float
    actual: float
    verdict: str
    reason: str
    owner: str


def override_rows(
    results: Sequence[SeriesResult], comparison: Comparison | None
) -> Iterator[OverrideRow]:
    for result in results:
        for miss in comparison.misses.get(result.name, ()) if comparison else ():
            if miss.reason:
                verdict = "helped" if miss.override_helped else "did not help"
                figures = miss.statistical, miss.forecast, miss.actual
                owners = _owners(miss.authors)
                yield OverrideRow(result.name, miss.period, *figures, verdict, miss.reason, owners)
        for period, *_, reason in result.overrides:
            final, plain = (
                float(result.path(range(period, period + 1), statistical)[0])
                for statistical in (False, True)
            )
            verdict = "not met" if period in outcome_of(result).unmet_periods else "in force"
            owners = _owners(outcome_of(result).authors(period))
            yield OverrideRow(result.name, period, plain, final, np.nan, verdict, reason, owners)


def _owners(authors: Iterable[tuple[str, str]]) -> str:
    return "; ".join(dict.fromkeys(owner for owner, _ in authors if owner))


def overrides(
    results: Sequence[SeriesResult], comparison: Comparison | None, timeline: Timeline
) -> Table:
    rows = [
        (row.series, timeline.calendar.code(row.period), *row[2:])
        for row in override_rows(results, comparison)
    ]
    return Table(OverrideRow._fields, rows)


def budget(accounts: Accounts, timeline: Timeline) -> Table:
    rows = [
        (
            name, timeline.calendar.year_label(budget.year), budget.actual_to_date, budget.outlook,
            budget.budget, budget.variance, budget.chance, budget.verdict, budget.run_rate,
            "up" if budget.sign > 0 else "down", budget.growth_needed, budget.growth_forecast,
            budget.revenue_change,
        )
        for name in accounts.budgets.years
        for budget in accounts.outcomes[name].budget
    ]  # fmt: skip
    figures = ["actual_to_date", "outlook", "budget", "variance", "chance"]
    gap = ["growth_needed", "growth_forecast", "revenue_change_needed"]
    return Table(
        ["series", "year", *figures, "verdict", "run_rate_needed", "favourable", *gap], rows
    )


def conditions(accounts: Accounts, timeline: Timeline) -> Table:
    rows = [
        (each.condition.name, timeline.calendar.code(period), *figures, scenario)
        for scenario, outlooks in accounts.cases
        for each in outlooks
        for period, *figures in zip(
            each.ahead, each.chances.tolist(), each.chances_by_then.tolist(),
            each.figures[-timeline.horizon :].tolist(), each.headroom.tolist(), strict=True,
        )
    ]  # fmt: skip
    chances = ["chance_of_breach", "chance_by_then"]
    return Table(["condition", "period", *chances, "forecast", "headroom", "scenario"], rows)


def risk(accounts: Accounts, timeline: Timeline) -> Table:
    rows = [
        (timeline.calendar.year_label(year), name, *share)
        for year, shares in accounts.risks.items()
        for name, share in shares.items()
    ]
    return Table(["year", "series", "share", "net_share"], rows)


def checks(accounts: Accounts) -> Table:
    return Table(Check._fields[:5], (check[:5] for check in accounts.checks))


def paths(accounts: Accounts, name: str, scenario: str | None, timeline: Timeline) -> Table:
    simulations = {None: accounts.simulation} | {s.name: s.simulation for s in accounts.scenarios}
    if (simulation := simulations.get(scenario)) is None:
        names = [known.name for known in accounts.scenarios]
        raise KeyError(f"There is no scenario '{scenario}'.{suggestion(str(scenario), names)}")
    values = simulation.paths.at(name, timeline.periods) * (-1 if name in accounts.turned else 1)
    values = real_paths(values) if values.ndim > 1 else np.tile(values, (2 * PAIRS, 1))
    return Table([timeline.calendar.code(period) for period in timeline.periods], values.tolist())


def scenarios(accounts: Accounts, timeline: Timeline) -> Table:
    rows = (
        (scenario.name, *row)
        for scenario in accounts.scenarios
        for row in _forecast_rows(accounts.under(scenario).values(), timeline)
    )
    return Table(
        ["scenario", "series", "period", "forecast", *limit_columns(timeline.levels)], rows
    )


def bridges(accounts: Accounts, timeline: Timeline) -> Table:
    rows = (
        (scenario.name, span.label, *step[:4], step.series == accounts.bottom_line, step.followed)
        for scenario in accounts.scenarios
        for span in spans(timeline)
        for step in bridge(accounts, scenario, span)
    )
    return Table(
        ["scenario", "year", "series", "base", "forecast", "effect", "is_bottom_line", "followed"],
        rows,
    )


def lines_table(books: Books) -> Table:
    """The table of lines.csv: the lines in the order of the reports, then the assumptions."""
    names = (*books.order, *books.graph.assumptions)
    lines = [books.lines[name] for name in names]
    dimensions = list(dict.fromkeys(key for line in lines for key, _ in line.id.coordinates))
    rows = (
        (*_line_row(line), *map(dict(line.id.coordinates).get, dimensions), line.account.role)
        for line in lines
    )
    return Table([*LINE_COLUMNS, *dimensions, "role"], rows)


def _line_row(line: Line) -> Row:
    how = "assumed" if isinstance(line.definition, Assumed) else "modelled"
    if isinstance(line.definition, Derived):
        how = "roll-forward" if line.definition.rolls_forward else "formula"
    evidence = " ".join(f"{piece.claim}: {piece.reason}." for piece in line.evidence)
    if evidence.startswith("="):  # The CSV writer would put an apostrophe before a leading "=".
        evidence = f"It equals{evidence[1:]}"
    place = (line.source.sheet, line.source.row) if line.source else (None, None)
    return line.id.label, line.account.type, line.account.kind, how, evidence, line.sure, *place
