"""Convert a result back to the signs of the user's file, for the CSV files and for Python.

The workbook and the web page keep natural signs, in which income and costs are both positive.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from autofc.books.graph import Graph
from autofc.books.signs import turned_graph
from autofc.results.accounts import Accounts
from autofc.results.result import Result, accounts_of, books_of
from autofc.results.series_result import SeriesResult
from autofc.runs.changes.comparison import Comparison
from autofc.runs.changes.movements import Movement
from autofc.series import minus
from autofc.simulation.outcome import Outcome
from autofc.store.series import with_reversed_amounts

REMARK = "Amounts that the file gives as negatives are shown as positives, except in the CSV files."


def in_file_signs(natural: Result) -> Result:
    if not (turned := books_of(natural).turned):
        return natural
    accounts = _accounts(accounts_of(natural), turned)
    series = (SeriesResult(accounts.outcomes[s.name], s.calendar, s.track_record) for s in natural)
    return replace(
        natural,
        series=tuple(series),
        comparison=natural.comparison and _comparison(natural.comparison, turned),
        _accounts=accounts,
        _natural=replace(natural, remarks=(*natural.remarks, REMARK)),
    )


def _accounts(accounts: Accounts, turned: frozenset[str]) -> Accounts:
    graph = turned_graph(accounts.graph, turned)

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


def _outcome(natural: Outcome, graph: Graph, turned: frozenset[str]) -> Outcome:
    outcome, line = natural.turned(turned), graph.derived.get(natural.name)
    outcome = replace(outcome, formula=line.text) if line and outcome.formula else outcome
    if outcome.name not in turned:
        return outcome
    if fit := outcome.fit:
        search = fit.search._replace(
            rank_one=minus(fit.search.rank_one),
            audit=fit.search.audit and fit.search.audit.turned(),
        )
        bounds = 0.0 - fit.bounds[1], 0.0 - fit.bounds[0]
        fit = replace(fit, search=search, bounds=bounds, residuals=minus(fit.residuals))
    # Each row of `years` holds the figure, its growth, then the (lower, upper) bounds of each
    # prediction interval. Reversing the sign swaps the bounds in each pair.
    if (years := outcome.years) is not None:
        limits = years[:, 2:].reshape(len(years), -1, 2)[:, :, ::-1].reshape(len(years), -1)
        years = 0.0 - np.column_stack([years[:, :2], limits])
    budget = tuple(
        year._replace(
            actual_to_date=-year.actual_to_date, outlook=-year.outlook, budget=-year.budget,
            run_rate=-year.run_rate, sign=-year.sign, growth_needed=0.0 - year.growth_needed,
            growth_forecast=0.0 - year.growth_forecast,
        )
        for year in outcome.budget
    )  # fmt: skip
    return replace(outcome, fit=fit, years=years, budget=budget)


def _comparison(comparison: Comparison, turned: frozenset[str]) -> Comparison:
    misses, movements = dict(comparison.misses), dict(comparison.movements)
    for name in turned & misses.keys():
        misses[name] = list(map(with_reversed_amounts, misses[name]))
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
    forecasts = {n: s.turned() if n in turned else s for n, s in comparison.forecasts.items()}
    return replace(
        comparison, misses=misses, movements=movements, differences=differences, forecasts=forecasts
    )
