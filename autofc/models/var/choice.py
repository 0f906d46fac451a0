"""Choose a model for a group of series."""

from dataclasses import replace

from autofc.arrays import Floats
from autofc.errors import SeriesError
from autofc.models.history import PLAIN_SEASON
from autofc.models.var.checks import unit_root_table
from autofc.models.var.fit import JointFit, VarSpec, VarTrend, fit_var
from autofc.models.var.johansen import Johansen
from autofc.models.var.options import JointOptions
from autofc.models.var.orders import lowest, order_table
from autofc.stats.seasonality import seasonal_strength
from autofc.tabular import Table

ROWS_PER_TERM = 3


def fit_joint(
    values: Floats, names: tuple[str, ...], season: int, options: JointOptions
) -> JointFit:
    """Choose and fit a joint model. Stationary series get a VAR in levels.

    Otherwise the cointegration rank decides: rank 0 gives a VAR in differences, full rank a VAR in
    levels, and any rank between them an error-correction model.
    """
    seasonal = options.seasonal
    if seasonal is None:
        seasonal = any(seasonal_strength(column, season) > PLAIN_SEASON for column in values.T)
    season = season if seasonal else 1
    most = _most_lags(values, season, options)
    roots = unit_root_table(values, names, [options.criterion], most)
    # With `auto`, the unit-root test uses a strict 1% level, because the cointegration rank test
    # below gives the series a second chance to be found stationary.
    stationary = all(row[-1] < (0.01 if options.model == "auto" else 0.05) for row in roots.rows)
    findings = [roots]
    differences = int(not stationary) if options.differences is None else options.differences
    if options.model == "vecm" or (
        options.model == "auto" and differences and options.differences is None
    ):
        lags, orders = _lags(values, names, VarSpec(most, "constant", 0, season), options, least=1)
        johansen = Johansen(values, names, lags, options.case, season)
        rank = johansen.rank(options.rank_by) if options.rank is None else options.rank
        findings += [orders, johansen.rank_table]
        if options.model == "vecm" or 0 < rank < len(names):
            findings += [johansen.relation_table(rank)] if rank else []
            return replace(johansen.fit(rank), findings=tuple(findings))
        differences = int(rank == 0)
    spec = VarSpec(
        most, options.trend or _trend(values, names, differences, season), differences, season
    )
    lags, orders = _lags(values, names, spec, options, least=0)
    fit = fit_var(values, names, replace(spec, lags=lags), options.zero)
    return replace(
        fit, findings=(*(table for table in findings if table.title != orders.title), orders)
    )


def fit_rival(chosen: JointFit, values: Floats, options: JointOptions) -> JointFit | None:
    """Fit a VAR(1) in differences as an alternative, if tests chose a model with unit roots.

    In a short sample the tests often miss a lag or find cointegration by chance. Either makes the
    chosen model's prediction intervals too narrow, so the alternative is used to widen them.
    """
    if options.lags is not None or not chosen.unit_roots:
        return None
    return fit_var(values, chosen.names, VarSpec(1, "constant", 1, chosen.system.season))


def _most_lags(values: Floats, season: int, options: JointOptions) -> int:
    """The largest lag order to try, leaving at least three observations per coefficient."""
    count, size = values.shape
    fixed, wanted = 1 + season, max(options.lags or 0, 1)
    room = (count - 1 - ROWS_PER_TERM * fixed) // (ROWS_PER_TERM * size + 1)
    if room < wanted:
        needed = 1 + ROWS_PER_TERM * fixed + wanted * (ROWS_PER_TERM * size + 1)
        raise SeriesError(f"its series share {count} unbroken periods, and it needs {needed}")
    return max(min(room, options.max_lags), wanted)


def _lags(
    values: Floats, names: tuple[str, ...], spec: VarSpec, options: JointOptions, least: int
) -> tuple[int, Table]:
    orders = order_table(values, names, spec)
    if options.lags is None:
        return lowest(orders, options.criterion, least), orders
    return max(options.lags, least), orders


def _trend(values: Floats, names: tuple[str, ...], differences: int, season: int) -> VarTrend:
    """Choose a linear trend for a VAR in levels if a Wald test finds one; else only a constant.

    A VAR in differences never gets a trend, which would make its forecasts follow a parabola.
    """
    if differences:
        return "constant"
    fit = fit_var(values, names, VarSpec(1, "linear", 0, season))
    test = fit.equations.wald(fit.mask(dict.fromkeys(names, ("trend",))))
    return "linear" if test.p_value < 0.05 else "constant"
