"""Project the Lee-Carter time indices by each method of Renshaw and Haberman (2003)."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np

from autofc.arrays import Floats
from autofc.errors import SeriesError, listing
from autofc.models.arima.grid import ArimaGrid
from autofc.models.candidates import Coefficient
from autofc.models.history import History
from autofc.models.transforms import SCALES
from autofc.models.var.checks import causality, report_tables, serial_table
from autofc.models.var.equations import ChiSquare
from autofc.models.var.estimation import EstimationRisk
from autofc.models.var.fit import JointFit, VarSpec, fit_var
from autofc.models.var.johansen import Johansen
from autofc.selection.options import Options, Outlook
from autofc.selection.search import search
from autofc.tabular import Table

SIGNIFICANCE = 0.05
MEDIAN_AND_ONE_SIGMA = np.array([0.5, NormalDist().cdf(1)])  # as cumulative probabilities
METHOD_NAMES = {
    "drift": "Random walk with drift",
    "arima": "Separate ARIMA",
    "case_1": "Case I: VAR in differences",
    "case_2": "Case II: VAR in levels",
    "case_3": "Case III: Johansen's method",
    "average": "Average of the methods",
}
PAPERS_METHODS = tuple(METHOD_NAMES)[:-1]
RECOMMENDED = "drift"  # No other method, nor their average, has done better on held-out years.


@dataclass(frozen=True)
class IndexProjection:
    label: str
    centres: Floats  # point forecasts: years ahead × component
    errors: Floats  # mean square error matrices: years ahead × component × component
    full_errors: Floats  # `errors` plus the uncertainty in the estimated parameters
    tables: tuple[Table, ...]
    doubts: tuple[str, ...] = ()


@dataclass(frozen=True)
class Indices:
    kappa: Floats  # the fitted Lee-Carter time indices: a row per year, a column per index
    horizon: int
    lags: int = 1
    rank: int | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"kappa{at + 1}" for at in range(self.kappa.shape[1]))

    def project(self, method: str) -> IndexProjection:
        if method == "arima":
            return _separate_arimas(self)
        if method == "average":
            return _average(self)
        fit = _JOINT[method](self)
        centres = fit.system.forecast(self.kappa, self.horizon)
        errors = fit.system.mean_square_errors(self.horizon)
        estimation = EstimationRisk.of(fit.system, fit.equations, self.kappa)
        in_time = estimation.shock_covariance(fit.system, self.kappa, self.horizon)
        full = fit.system.mean_square_errors(self.horizon, in_time)
        tables = report_tables(fit, 1, self.horizon)
        return IndexProjection(fit.label, centres, errors, full, tables, _doubts(fit))

    def floored_at_random_walk(self, errors: Floats) -> Floats:
        """Raise the mean square error matrices to at least a random walk's, in every direction.

        Mortality indices that seemed to revert to a trend have later drifted from it, so prediction
        intervals narrower than a random walk's would mislead.
        """
        try:
            factor = np.linalg.cholesky(self._walk.full_errors)
        except (SeriesError, np.linalg.LinAlgError):
            return errors
        inverse = np.linalg.inv(factor)
        sizes, axes = np.linalg.eigh(inverse @ errors @ inverse.transpose(0, 2, 1))
        loadings = factor @ axes * np.sqrt(np.maximum(sizes, 1.0))[:, None, :]
        return loadings @ loadings.transpose(0, 2, 1)

    @cached_property
    def _walk(self) -> IndexProjection:
        return self.project("drift")


def _average(indices: Indices) -> IndexProjection:
    """The average projection over the methods of Renshaw and Haberman that can be fitted."""
    found = []
    for method in PAPERS_METHODS:
        with suppress(SeriesError):
            found.append(indices.project(method))
    if not found:
        raise SeriesError("every method in the average failed")
    centres, errors, full = (
        np.mean([getattr(index, name) for index in found], axis=0)
        for name in ("centres", "errors", "full_errors")
    )
    return IndexProjection(f"Average of {len(found)} methods", centres, errors, full, ())


def _separate_arimas(indices: Indices) -> IndexProjection:
    """Fit an ARIMA to each index. All are differenced once, and the first index has a drift."""
    fits = []
    for at, values in enumerate(indices.kappa.T):
        grid = ArimaGrid(d=(1, 1), trend="auto" if at else "constant")
        options = Options(method="best", scales=(SCALES["none"],), families=("arima",), grid=grid)
        fits.append(search(History(values.copy(), 1), options, Outlook(indices.horizon)).best)
    forecasts = [fit.model.forecast(fit.history, indices.horizon) for fit in fits]
    centres, one_error_up = np.stack(
        [forecast.quantiles(MEDIAN_AND_ONE_SIGMA) for forecast in forecasts], 2
    )
    variances = (one_error_up - centres) ** 2
    tables = tuple(
        Table(Coefficient._fields, fit.coefficients, f"{name}: {fit.label}")
        for name, fit in zip(indices.names, fits, strict=True)
    )
    errors = variances[:, :, None] * np.eye(len(fits))
    # Estimating the drift adds this share to the variance, as it does in a random walk.
    drift_share = np.arange(1, indices.horizon + 1) / (len(indices.kappa) - 1)
    full = errors * (1 + drift_share)[:, None, None]
    return IndexProjection("; ".join(fit.label for fit in fits), centres, errors, full, tables)


def _drift(indices: Indices) -> JointFit:
    return fit_var(indices.kappa, indices.names, VarSpec(0, "constant", 1))


def _case_1(indices: Indices) -> JointFit:
    """A VAR in differences. Cross terms and kappa1's trend are dropped if a Wald test allows."""
    names, spec = indices.names, VarSpec(indices.lags, "linear", 1)
    zero = {name: [other for other in names if other != name] for name in names}
    zero[names[0]].append("trend")
    whole = fit_var(indices.kappa, names, spec)
    return _restricted_if(
        whole.equations.wald(whole.mask(zero)),
        "Wald test of no cross terms and no trend in kappa1",
        whole,
        fit_var(indices.kappa, names, spec, zero),
    )


def _case_2(indices: Indices) -> JointFit:
    """A VAR in levels. kappa1 is dropped from the other equations if a Granger test allows."""
    names, spec = indices.names, VarSpec(indices.lags, "linear", 0)
    whole = fit_var(indices.kappa, names, spec)
    if len(names) == 1:
        return whole
    restricted = fit_var(indices.kappa, names, spec, dict.fromkeys(names[1:], names[:1]))
    title = "Test that kappa1 does not cause the others"
    return _restricted_if(causality(whole, names[:1]), title, whole, restricted)


def _case_3(indices: Indices) -> JointFit:
    johansen = Johansen(indices.kappa, indices.names, indices.lags, case=3)
    rank = johansen.rank() if indices.rank is None else indices.rank
    none = Table(("relations",), [(0,)], "No cointegration", "So this is a VAR in differences.")
    return replace(johansen.fit(rank), findings=(johansen.relation_table(rank) if rank else none,))


def _restricted_if(test: ChiSquare, title: str, whole: JointFit, restricted: JointFit) -> JointFit:
    allowed = test.p_value >= SIGNIFICANCE
    remark = "Not rejected, so imposed." if allowed else "Rejected, so not imposed."
    return replace(
        restricted if allowed else whole,
        findings=(Table(ChiSquare._fields, [test], title, remark),),
    )


_JOINT: dict[str, Callable[[Indices], JointFit]] = {
    "drift": _drift,
    "case_1": _case_1,
    "case_2": _case_2,
    "case_3": _case_3,
}


def _doubts(fit: JointFit) -> tuple[str, ...]:
    doubts = []
    curved = [
        name for name, trend in zip(fit.names, fit.system.deterministic[:, 1], strict=True) if trend
    ]
    if curved and fit.unit_roots:
        doubts.append(
            f"The projection of {listing(curved)} is quadratic, so the change in mortality speeds "
            "up without end."
        )
    if fit.largest_root >= 1:
        doubts.append(
            f"The VAR is unstable, with a root of {fit.largest_root:.3f}: departures grow without "
            "bound."
        )
    elif not fit.unit_roots:
        doubts.append(
            "The indices are assumed to revert to fixed trends, which mortality has seldom done."
        )
    if patterned := [row[0] for row in serial_table(fit, 1).rows if row[-1] < SIGNIFICANCE]:
        doubts.append(
            f"The errors of {listing(patterned)} are serially correlated, so the limits are "
            "approximate."
        )
    return tuple(doubts)
