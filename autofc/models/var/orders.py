"""Compare vector autoregressions (VARs) with different lag orders or cointegration ranks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from autofc.arrays import Floats
from autofc.models.var.equations import chi_square
from autofc.models.var.fit import VarSpec, fit_var
from autofc.stats.criteria import information_criterion
from autofc.tabular import Table

SystemCriterion = Literal["aic", "bic", "hqic"]

SYSTEM_CRITERIA: tuple[SystemCriterion, ...] = get_args(SystemCriterion)


def criteria(log_likelihood: float, parameters: int, count: int) -> list[float]:
    """AIC, BIC and HQIC, each as −2 × log-likelihood plus a penalty, so that lower is better.

    Renshaw and Haberman's paper (see docs/mortality.md) reports these values divided by −2.
    """
    fit, size = np.array(log_likelihood), np.array(parameters)
    return [float(information_criterion(name, fit, size, count)) for name in SYSTEM_CRITERIA]


def order_table(values: Floats, names: Sequence[str], spec: VarSpec) -> Table:
    """Compare VAR orders 0 to `spec.lags` on one sample, testing each against the largest."""
    fits = [
        fit_var(values[spec.lags - p :], names, replace(spec, lags=p)).equations
        for p in range(spec.lags + 1)
    ]
    largest, rows = fits[-1], []
    count, size = largest.design.shape
    for lags, fit in enumerate(fits):
        statistic = 2 * (largest.log_likelihood - fit.log_likelihood)
        freedom = largest.free.size - fit.free.size
        sizes = statistic, statistic * (1 - size / count)
        tests = [
            figure for value in sizes for figure in (value, chi_square(value, freedom).p_value)
        ]
        scores = criteria(fit.log_likelihood, fit.free.size, count)
        rows.append((lags, fit.log_likelihood, *scores, *tests))
    tested = ("lr", "p_value", "adjusted_lr", "adjusted_p_value")
    title = f"Order of the VAR in {'differences' if spec.differences else 'levels'}"
    remark = "Lower criteria are better. A small p-value says that more lags are needed."
    return Table(("lags", "log_likelihood", *SYSTEM_CRITERIA, *tested), rows, title, remark)


def lowest(table: Table, criterion: str, least: int = 0) -> int:
    """The lag order or cointegration rank, read from column 0, whose `criterion` is lowest.

    Orders or ranks below `least` are not considered.
    """
    at = list(table.columns).index(criterion)
    return int(min((row for row in table.rows if row[0] >= least), key=lambda row: row[at])[0])
