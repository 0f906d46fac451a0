"""A result as the workbook and the page show it: with income, profit and claims as positive.

Only books that hold their credits as negatives change. CSV files and Python keep the file's signs.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.books.definitions import text_of
from autofc.books.discovery.vocabulary import REVENUE
from autofc.books.graph import Derived, Graph
from autofc.books.lines import Books
from autofc.formulas.expression import Expression, Reference, Sum, multiples_of, rewritten, sum_of
from autofc.results.accounts import Accounts
from autofc.results.result import Result, accounts_of, books_of
from autofc.results.series_result import SeriesResult
from autofc.runs.changes.comparison import Comparison
from autofc.runs.changes.movements import Movement
from autofc.selection.forecast import Forecast
from autofc.series import Series
from autofc.simulation.outcome import Outcome

REMARK = "The file has credits as negatives. They are shown as positives, except in the CSV files."


def presented(result: Result) -> Result:
    if not (turned := _credit_lines(books_of(result))):
        return result
    accounts = _accounts(accounts_of(result), turned)
    series = tuple(
        SeriesResult(accounts.outcomes[each.name], each.calendar, each.track_record)
        for each in result
    )
    comparison = result.comparison and _comparison(result.comparison, turned)
    remarks = (*result.remarks, REMARK)
    return replace(
        result, series=series, comparison=comparison, _accounts=accounts, remarks=remarks
    )


def _credit_lines(books: Books) -> frozenset[str]:
    """The lines of income, liabilities and equity that are negative by the file's convention."""
    incomes = (name for name, line in books.lines.items() if line.account.type == "income")
    revenue = books.headline.revenue or next(filter(REVENUE, incomes), None)
    if not (revenue and books.lines[revenue].account.debit > 0):
        return frozenset()
    return frozenset(
        name
        for name, line in books.lines.items()
        if line.account.type in ("income", "liability", "equity") and line.account.debit > 0
    )


def _accounts(accounts: Accounts, turned: frozenset[str]) -> Accounts:
    graph = _graph(accounts.graph, turned)

    def outcomes(before: Collection[Outcome]) -> dict[str, Outcome]:
        return {each.name: _outcome(each, graph, turned) for each in before}

    directions = {
        name: way._replace(sign=-way.sign) if name in turned else way
        for name, way in accounts.directions.items()
    }
    scenarios = tuple(
        s._replace(outcomes=outcomes(s.outcomes.values())) for s in accounts.scenarios
    )
    return replace(
        accounts, outcomes=outcomes(accounts.outcomes.values()), graph=graph,
        directions=directions, scenarios=scenarios, turned=turned,
    )  # fmt: skip


def _graph(graph: Graph, turned: frozenset[str]) -> Graph:
    def derived(name: str, line: Derived) -> Derived:
        expression = _expression(name, line.expression, turned)
        parts = line.parts and _multiples(name, line.parts, turned)
        return replace(line, expression=expression, text=text_of(expression), parts=parts)

    return replace(
        graph,
        derived={name: derived(name, line) for name, line in graph.derived.items()},
        year_formulas={n: _expression(n, e, turned) for n, e in graph.year_formulas.items()},
    )


def _multiples(name: str, terms: dict[str, int], turned: frozenset[str]) -> dict[str, int]:
    return {t: -n if (t in turned) != (name in turned) else n for t, n in terms.items()}


def _expression(name: str, expression: Expression, turned: frozenset[str]) -> Expression:
    """A line's formula in terms of the lines as they are shown."""
    if terms := multiples_of(expression):
        return sum_of(_multiples(name, terms, turned))

    def negated(part: Expression) -> Expression | None:
        return Sum(((-1, part),)) if isinstance(part, Reference) and part.name in turned else None

    inner = rewritten(expression, negated)
    return Sum(((-1, inner),)) if name in turned else inner


def _minus(values: Floats | None) -> Floats | None:
    return None if values is None else 0.0 - values


def _series(series: Series) -> Series:
    return replace(series, values=0.0 - series.values, held_out=_minus(series.held_out))


def _outcome(outcome: Outcome, graph: Graph, turned: frozenset[str]) -> Outcome:
    if (line := graph.derived.get(outcome.name)) and outcome.parts:
        outcome = replace(outcome, parts=line.parts, formula=line.text)
    if outcome.name not in turned:
        return outcome
    fit, forecast, years = outcome.fit, outcome.forecast, outcome.years
    if fit:
        search = fit.search._replace(rank_one=_minus(fit.search.rank_one))
        search = search._replace(audit=search.audit and search.audit.turned())
        fit = replace(fit, search=search, bounds=(-fit.bounds[1], -fit.bounds[0]))
    if forecast:
        sides = (0.0 - side for side in (forecast.upper, forecast.lower))
        forecast = Forecast(
            0.0 - forecast.point, forecast.levels, next(sides), next(sides), forecast.correlation
        )
    if years is not None:  # A year has its figure, its growth, and each lower limit with its upper.
        limits = years[:, 2:].reshape(len(years), -1, 2)[:, :, ::-1].reshape(len(years), -1)
        years = np.column_stack([0.0 - years[:, 0], years[:, 1], 0.0 - limits])
    budget = tuple(
        year._replace(
            actual_to_date=-year.actual_to_date, outlook=-year.outlook, budget=-year.budget,
            run_rate=-year.run_rate, sign=-year.sign,
        )
        for year in outcome.budget
    )  # fmt: skip
    past = tuple(
        p._replace(forecast=-p.forecast, lower=-p.upper, upper=-p.lower, actual=-p.actual)
        for p in outcome.past_forecasts
    )
    return replace(
        outcome, history=_series(outcome.history), forecast=forecast, fit=fit, years=years,
        budget=budget, past_forecasts=past, unadjusted=_minus(outcome.unadjusted),
        statistical=_minus(outcome.statistical),
        overrides=tuple(o._replace(value=o.value and -o.value) for o in outcome.overrides),
    )  # fmt: skip


def _comparison(comparison: Comparison, turned: frozenset[str]) -> Comparison:
    misses, movements = dict(comparison.misses), dict(comparison.movements)
    for name in turned & misses.keys():
        misses[name] = [
            miss._replace(
                forecast=-miss.forecast, lower=-miss.upper, upper=-miss.lower, actual=-miss.actual,
                statistical=-miss.statistical,
            )
            for miss in misses[name]
        ]  # fmt: skip
    for name in turned & movements.keys():
        movements[name] = [Movement(m.year, *(0.0 - x for x in m[1:])) for m in movements[name]]
    differences = [
        each._replace(before=-each.before, after=-each.after)
        if each.series in turned
        and isinstance(each.before, float)
        and isinstance(each.after, float)
        else each
        for each in comparison.differences
    ]
    forecasts = {n: _series(s) if n in turned else s for n, s in comparison.forecasts.items()}
    return replace(
        comparison, misses=misses, movements=movements, differences=differences, forecasts=forecasts
    )
