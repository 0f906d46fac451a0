"""The table of fitted.csv: each series' actuals, one-step forecasts, trend and seasonality."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.fitting.audit import history_audit
from autofc.fitting.fitted import Request
from autofc.fitting.reuse import reuse_models
from autofc.fitting.task import Task
from autofc.results.seasonal import seasonal_adjustment
from autofc.results.series_result import SeriesResult, outcome_of
from autofc.simulation.outcome import Outcome
from autofc.tabular import Row, Table
from autofc.timeline import Timeline

FITTED_COLUMNS = {  # each column of fitted.csv, and its heading on a series' sheet
    "actual": "Actual",
    "adjusted": "As the models saw it",
    "fitted": "One-step forecast",
    "residual": "Error",
    "trend": "Trend",
    "seasonal": "Season",
    "seasonally_adjusted": "Seasonally adjusted",
}


def fitted_columns(series: SeriesResult) -> dict[str, Floats]:
    """The series' values in each of the `FITTED_COLUMNS` that is available for it."""
    columns = {"actual": series.history.values}
    if audit := outcome_of(series).search.audit:
        columns |= {"adjusted": audit.adjusted, "fitted": audit.fitted}
        columns["residual"] = audit.adjusted - audit.fitted
    if parts := seasonal_adjustment(series):
        columns |= dict(zip(list(FITTED_COLUMNS)[-3:], parts[:3], strict=True))
    return columns


def fitted_table(chosen: Iterable[SeriesResult]) -> Table:
    def rows() -> Iterator[Row]:
        for series in chosen:
            known, blank = fitted_columns(series), np.full(len(series.history.values), np.nan)
            table = np.array([known.get(name, blank) for name in FITTED_COLUMNS]).T.tolist()
            for period, row in zip(series.history.periods, table, strict=True):
                yield series.name, series.calendar.code(period), *row

    return Table(["series", "period", *FITTED_COLUMNS], rows())


def with_audit(
    series: SeriesResult, task: Task | None, timeline: Timeline, is_turned: bool
) -> SeriesResult:
    """Return the series with its past one-step forecasts, computing them if they are missing.

    A large batch skips them until they are asked for. `series` has the signs of the input file, but
    `task` and the models have income and costs both positive. `is_turned` is true if the two
    differ.
    """
    outcome = outcome_of(series)
    if not (task and (fit := outcome.fit) and fit.models) or fit.search.audit:
        return series
    request = Request(task._replace(series=fit.history), stored=Outcome.of(fit, series.kind))
    fitted = reuse_models(request, timeline, "replay")
    audit = history_audit(fitted.models.rank_one, fitted.problem.treatment)
    search = fit.search._replace(audit=audit.turned() if is_turned else audit)
    return SeriesResult(replace(outcome, fit=replace(fit, search=search)), series.calendar)
