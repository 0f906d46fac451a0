"""The tables that let an actuary check a choice of model."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from autofc.errors import SeriesError
from autofc.models.arima.boxcox import BoxCoxFit, with_jacobian
from autofc.models.arima.estimators import estimate, profile_likelihood
from autofc.models.arima.fit import ArimaFit
from autofc.models.arima.linear import LinearFit
from autofc.models.arima.simple import SimpleFit
from autofc.models.candidates import Fit
from autofc.models.identification import correlogram_table, stationarity_table, variance_table
from autofc.models.transforms import POWER_LATTICE, Scale, difference
from autofc.stats.correlogram import cross_correlations, default_lags
from autofc.stats.tails import (
    chi_squared_tail,
)
from autofc.tabular import Table

LEADS = 4  # the number of forecast steps in the table of forecast-error covariances


def diagnostic_tables(best: Fit) -> list[Table]:
    """The identification and diagnostic tables of one model, for `diagnostics: true`."""
    if not isinstance(best, LinearFit):
        return []
    values, season = best.transformed, best.history.season
    lags = default_lags(season)
    tables = [variance_table(values, season), stationarity_table(values, season)]
    tables += [correlogram_table(values, season, best.order.d, best.order.D, lags)]
    if isinstance(best, ArimaFit) and not isinstance(best, SimpleFit):
        tables += [neighbour_table(best)]
        if len(best.names) > 1 and not isinstance(best, BoxCoxFit):
            tables += [correlation_table(best)]
    tables += [cross_correlation_table(best, max(season, 4))]
    tables += [weight_table(best, lags), covariance_table(best, LEADS)]
    return tables


def box_cox_tables(shown: Iterable[Fit]) -> list[Table]:
    """The Box-Cox tables of the first model in `shown` whose λ was estimated, if any."""
    for fit in shown:
        if isinstance(fit, BoxCoxFit):
            estimates = conditional_table(fit)
            estimates = estimates._replace(title=f"{estimates.title}: {fit.label}")
            return [estimates, correlation_table(fit), profile_table(fit)]
    return []


def conditional_table(fit: BoxCoxFit) -> Table:
    errors = [*fit.conditional_errors.tolist(), np.nan]
    rows = [
        (*coefficient, error) for coefficient, error in zip(fit.coefficients, errors, strict=True)
    ]
    remark = (
        "A constant's units change with λ, so its error is small only when λ is taken as known."
    )
    return Table(
        ("term", "estimate", "standard_error", "given_lambda"), rows, "Box-Cox estimates", remark
    )


def correlation_table(fit: ArimaFit) -> Table:
    errors = np.sqrt(fit.covariance.diagonal())
    correlations = (fit.covariance / np.outer(errors, errors)).tolist()
    rows = [(name, *row) for name, row in zip(fit.names, correlations, strict=True)]
    return Table(("term", *fit.names), rows, "Correlation of the estimates")


def profile_table(fit: ArimaFit, powers: list[float] | None = None) -> Table:
    powers = sorted({*POWER_LATTICE, fit.transform.power}) if powers is None else powers
    rows = [(power, profile_likelihood(fit, float(power))) for power in powers]
    remark = (
        "0 is the log and 1 no transformation. "
        "A λ whose log-likelihood is within 1.92 of the peak is not ruled out at 95%."
    )
    return Table(
        ("lambda", "log_likelihood"), rows, "Profile likelihood, Jacobian included", remark
    )


def cross_correlation_table(fit: LinearFit, lags: int) -> Table:
    order, history = fit.order, fit.history
    differenced = difference(fit.transformed, order.d, order.D, history.season)
    residuals = fit.residuals[len(history) - len(differenced) :]
    error = float(fit.innovations.counts[0]) ** -0.5
    correlations = cross_correlations(differenced, residuals, lags).tolist()
    rows = [(lag - lags, correlation, error) for lag, correlation in enumerate(correlations)]
    remark = "At positive lags these should be near zero: past values must not predict errors."
    title = "Correlation of the differenced series with later residuals"
    return Table(("lag", "correlation", "error"), rows, title, remark)


def neighbour_table(fit: ArimaFit) -> Table:
    """The overfitting check: likelihood-ratio tests of adding or dropping one AR or MA term."""
    history, rows = fit.history, []
    scale = Scale(fit.transform, estimated=isinstance(fit, BoxCoxFit))
    likelihood = with_jacobian(fit.table, fit.innovations, history)[0]
    for factor in "pqPQ" if history.season > 1 else "pq":
        for change in (1, -1):
            order = fit.order._replace(**{factor: getattr(fit.order, factor) + change})
            if min(order) < 0:
                continue
            # The fit fails if the series is too short, or if the user fixed the dropped term.
            with suppress(SeriesError):
                other = estimate(history, order, scale, fit.estimation)
                larger = other if change > 0 else fit
                (name,) = set(order.term_names) ^ set(fit.order.term_names)
                term = larger.coefficients[larger.names.index(name)]
                gain = with_jacobian(other.table, other.innovations, history)[0] - likelihood
                p_value = chi_squared_tail(1, max(2 * change * gain, 0.0))
                step = f"{'Add' if change > 0 else 'Drop'} {name}"
                rows.append((step, *term[1:], float(2 * change - 2 * gain), p_value))
    remark = "A term is worth having when its likelihood-ratio p-value is under 0.05."
    columns = ("change", "estimate", "standard_error", "aic_change", "p_value")
    return Table(columns, rows, "Overfitting check", remark)


def weight_table(fit: LinearFit, count: int) -> Table:
    process, lead = fit.process, max(2, fit.history.season)
    columns = {
        "psi": process.psi_weights(count),
        "pi": process.pi_weights(count),
        f"lead_{lead}_weight": process.forecast_weights(lead, count),
        "model_acf": process.acf(count),
        "model_pacf": process.pacf(count),
    }
    rows = list(
        zip(range(1, count + 1), *(column.tolist() for column in columns.values()), strict=True)
    )
    remark = (
        "When an actual comes in, the forecast at each lag moves by psi times the error. "
        f"pi weighs past values in the next forecast. {fit.eventual_forecast.words}"
    )
    return Table(
        ("lag", *columns), rows, f"How the model forecasts {fit.transform.formula}", remark
    )


def covariance_table(fit: LinearFit, leads: int) -> Table:
    loadings = fit.without_drivers(leads).loadings[0]
    rows = [(lead, *row) for lead, row in enumerate((loadings @ loadings.T).tolist(), start=1)]
    return Table(
        ("lead", *map(str, range(1, leads + 1))), rows, "Covariance of the forecast errors"
    )
