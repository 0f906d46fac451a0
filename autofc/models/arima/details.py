"""The tables that let an actuary check a choice of model."""

from collections.abc import Iterable

from autofc.models.arima import examination
from autofc.models.arima.boxcox import BoxCoxFit
from autofc.models.arima.fit import ArimaFit
from autofc.models.arima.linear import LinearFit
from autofc.models.arima.simple import SimpleFit
from autofc.models.candidates import Fit
from autofc.models.identification import correlogram_table, stationarity_table, variance_table
from autofc.stats.correlogram import default_lags
from autofc.tabular import Table

LEADS = 4  # in the table of error covariances


def diagnostic_tables(best: Fit) -> list[Table]:
    """The identification and the checks of one model, which `diagnostics: true` asks for."""
    if not isinstance(best, LinearFit):
        return []
    values, season = best.transformed, best.history.season
    lags = default_lags(season)
    tables = [variance_table(values, season), stationarity_table(values, season)]
    tables += [correlogram_table(values, season, best.order.d, best.order.D, lags)]
    if isinstance(best, ArimaFit) and not isinstance(best, SimpleFit):
        tables += [examination.neighbour_table(best)]
        if len(best.names) > 1 and not isinstance(best, BoxCoxFit):
            tables += [examination.correlation_table(best)]
    tables += [examination.cross_correlation_table(best, max(season, 4))]
    tables += [examination.weight_table(best, lags), examination.covariance_table(best, LEADS)]
    return tables


def box_cox_tables(shown: Iterable[Fit]) -> list[Table]:
    """The evidence for λ of the first of these models that estimated it."""
    for fit in shown:
        if isinstance(fit, BoxCoxFit):
            estimates = examination.conditional_table(fit)
            estimates = estimates._replace(title=f"{estimates.title}: {fit.label}")
            return [estimates, examination.correlation_table(fit), examination.profile_table(fit)]
    return []
