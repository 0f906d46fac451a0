"""Tables that describe and test a joint model of several series (a VAR or VECM)."""

from collections.abc import Sequence

import numpy as np

from autofc.arrays import Floats
from autofc.models.var.equations import ChiSquare
from autofc.models.var.fit import JointFit
from autofc.models.var.orders import SystemCriterion
from autofc.stats.stationarity import dickey_fuller
from autofc.tabular import Table


def unit_root_table(
    values: Floats, names: Sequence[str], criteria: Sequence[SystemCriterion], most: int
) -> Table:
    rows = []
    for name, column in zip(names, values.T, strict=True):
        for criterion in criteria:
            test = dickey_fuller(column, criterion, "ct", most)
            figures = test.lags, test.statistic, test.critical_value, test.p_value
            rows.append((name, criterion.upper(), *figures))
    title = "Unit-root tests (ADF with a constant and trend)"
    columns = ("series", "lags_by", "lags", "statistic", "critical_value", "p_value")
    return Table(
        columns, rows, title, "A p-value under 0.05 says that the series has no unit root."
    )


def coefficient_table(fit: JointFit) -> Table:
    equations = fit.equations
    rows = [
        (
            fit.names[at],
            equations.terms[term],
            float(equations.coefficients[at, term]),
            float(equations.standard_errors[at, term]),
        )
        for at, term in np.argwhere(equations.free).tolist()
    ]
    stable = "stable" if fit.largest_root < 1 else "NOT stable"
    remark = (
        f"Its largest root, apart from imposed unit roots, is {fit.largest_root:.3f}: it is "
        f"{stable}."
    )
    return Table(("equation", "term", "estimate", "standard_error"), rows, fit.label, remark)


def causality(fit: JointFit, causes: Sequence[str]) -> ChiSquare:
    """The likelihood-ratio test that the series in `causes` do not Granger-cause the others."""
    terms = [term for term in fit.equations.terms if term.rpartition("(-")[0] in causes]
    return fit.equations.likelihood_ratio(
        fit.mask({name: terms for name in fit.names if name not in causes})
    )


def causality_table(fit: JointFit) -> Table:
    rows = [(name, *test) for name in fit.names if (test := causality(fit, [name])).freedom]
    remark = "A p-value under 0.05 says that the series' lags help to forecast the others."
    return Table(("series", *ChiSquare._fields), rows, "Block Granger non-causality", remark)


def serial_table(fit: JointFit, lags: int) -> Table:
    rows = [
        (name, *fit.equations.serial_correlation(at, lags)) for at, name in enumerate(fit.names)
    ]
    remark = "A p-value under 0.05 says that the equation leaves a pattern in its errors."
    return Table(
        ("equation", *ChiSquare._fields), rows, "Serial correlation (Lagrange multiplier)", remark
    )


def decomposition_table(fit: JointFit, leads: Sequence[int]) -> Table:
    shares, errors = fit.system.decomposition(max(leads)), fit.system.mean_square_errors(max(leads))
    rows = [
        (name, lead, float(errors[lead - 1, at, at]), *shares[lead - 1, at].tolist())
        for at, name in enumerate(fit.names)
        for lead in leads
    ]
    remark = "The share due to each series' shocks. Any overlap goes to the series listed first."
    return Table(
        ("series", "lead", "mean_square_error", *fit.names),
        rows,
        "Sources of forecast error",
        remark,
    )


def report_tables(fit: JointFit, serial_lags: int, horizon: int) -> tuple[Table, ...]:
    """All the report's tables for a joint model, leaving out empty ones."""
    tables = [
        *fit.findings,
        coefficient_table(fit),
        causality_table(fit),
        serial_table(fit, serial_lags),
    ]
    tables.append(decomposition_table(fit, sorted({1, (horizon + 1) // 2, horizon})))
    return tuple(table for table in tables if table.rows)
