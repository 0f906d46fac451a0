"""The tables that let an actuary check a choice of model."""

from autofc.models.arima import examination
from autofc.models.arima.boxcox import BoxCoxFit
from autofc.models.arima.fit import ArimaFit
from autofc.models.identification import correlogram_table, stationarity_table, variance_table
from autofc.selection.search import Search
from autofc.stats.correlogram import usual_lags
from autofc.tabular import Table

LEADS = 4  # in the table of error covariances


def detail_tables(found: Search, diagnostics: bool) -> tuple[Table, ...]:
    """An estimated λ is always explained; the rest is worked out only when asked for."""
    best, ranking, tables = found.best, found.ranking, []
    if found.is_exact:
        return ()
    if diagnostics:
        values, season = best.transformed, best.history.season
        lags = usual_lags(season)
        tables += [variance_table(values, season), stationarity_table(values, season)]
        tables += [correlogram_table(values, season, best.order.d, best.order.D, lags)]
        if isinstance(best, ArimaFit) and not found.is_simple:
            tables += [examination.neighbour_table(best)]
            if len(best.names) > 1 and not isinstance(best, BoxCoxFit):
                tables += [examination.correlation_table(best)]
        tables += [examination.cross_correlation_table(best, max(season, 4))]
        tables += [examination.weight_table(best, lags), examination.covariance_table(best, LEADS)]
    if any(pool.estimates_power for pool in ranking.candidates.pools):
        for fit in map(ranking.candidates.fit, ranking.shown):
            if isinstance(fit, BoxCoxFit):
                estimates = examination.conditional_table(fit)
                tables += [estimates._replace(title=f"{estimates.title}: {fit.label}")]
                tables += [examination.correlation_table(fit), examination.profile_table(fit)]
                break
    return tuple(tables)
