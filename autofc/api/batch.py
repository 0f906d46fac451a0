"""The Python functions that forecast or backtest a batch of series, and write the results."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from autofc.config.base import UnknownKeyError
from autofc.config.loading import validate_settings
from autofc.config.modelling import Modelling
from autofc.config.schema import Config, ReadingSection
from autofc.errors import ConfigError
from autofc.execution.parallel import Workers
from autofc.execution.progress import CallbackProgress, Progress
from autofc.reading.files import Input
from autofc.reading.settings import ReadSettings
from autofc.results.result import Result
from autofc.results.run import run_plan
from autofc.runs.backtest.result import Backtest
from autofc.runs.backtest.run import run_backtest
from autofc.runs.plan import Plan, make_plan
from autofc.runs.sources import dataset_of, plan_source
from autofc.store.folders import open_previous

if TYPE_CHECKING:
    from autofc.mortality_projection.result import Mortality


ProgressCallback = Callable[[str, int, int], object]


def forecast(
    data: Any,
    horizon: int | None = None,
    *,
    levels: Sequence[float] = (80, 95),
    jobs: int | None = None,
    progress: ProgressCallback | None = None,
    **settings: Any,
) -> Result:
    """Forecast a pandas Series, or every series of a DataFrame.

    Parameters
    ----------
    data : pandas.Series or pandas.DataFrame
        A dated Series, a wide frame with a row or a column for each period, or a long frame with
        columns such as ``unique_id, ds, y``.
    horizon : int, optional
        Periods to forecast. By default, two years.
    levels : sequence of float
        The coverage of each pair of prediction limits, in per cent.
    jobs : int, optional
        Worker processes. By default, one for each core.
    progress : callable, optional
        Called as ``progress(activity, done, total)`` when an activity such as "Forecasting"
        starts, and whenever more of it is done.
    **settings
        Config keys, as keyword arguments without their sections. docs/config.md describes each.

        For the batch: `name`, `method`, `series`, `exclude`, `groups`, `chart`, `eliminate`,
        `currency`, `rates`, `structure`, `totals`, `formulas`, `reconcile`, `overrides`,
        `budget`, `scenarios`, `conditions`, `backtest`, `csv`, `company` and `workbook`.
        `budget` may be a Series or DataFrame, by period or by year.

        For every series' models: `forecast`, `criterion`, `transform`, `lambda`, `models`,
        `arima`, `stepwise`, `significance`, `limits`, `point`, `floor`, `cap`, `kind`, `start`,
        `end`, `blank`, `cumulative`, `drivers`, `events`, `calendar`, `outliers` and `diagnostics`.

        For reading the data: `layout`, `header`, `keys`, `period`, `values`, `account`,
        `dimensions`, `entity`, `debit`, `credit`, `prefix`, `frequency`,
        `fiscal_year_end`, `fiscal_year_named_by`, `fiscal_labels`, `date_order`, `dates`,
        `decimal`, `dash` and `duplicates`. `sheet`, `range`, `encoding` and `delimiter` are
        accepted too, but are meant for files.

    Returns
    -------
    Result
        Every series' forecast. A series that cannot be forecast has status "failed" and a reason.

    Raises
    ------
    AutofcError
        If the data cannot be read, or a setting is unknown or impossible.

    Examples
    --------
    >>> import autofc, numpy as np, pandas as pd
    >>> quarters = pd.period_range("2018Q1", periods=24, freq="Q")
    >>> costs = pd.DataFrame({"Rent": 100 + 2.0 * np.arange(24), "Rates": 30.0}, quarters)
    >>> result = autofc.forecast(costs, horizon=1, totals={"name": "Premises", "add": "*"})
    >>> result.forecasts.set_index("series").forecast.round(6).to_dict()
    {'Premises': 178.0, 'Rent': 148.0, 'Rates': 30.0}
    """
    plan = frame_plan(data, {"horizon": horizon, "levels": levels, **settings})
    return run_plan(plan, _workers(jobs, progress))


def run(
    source: str | Path,
    horizon: int | None = None,
    *,
    jobs: int | None = None,
    previous: str | Path | None = None,
    update: bool = False,
    progress: ProgressCallback | None = None,
    method: str | None = None,
    year_end: int | str | None = None,
) -> Result:
    """Forecast the series of a config or data file, as `autofc run` does, but write no files.

    Parameters
    ----------
    source : str or pathlib.Path
        A config file, or a data file to forecast with the default settings.
    horizon : int, optional
        Periods to forecast. By default, the config's, or two years.
    jobs : int, optional
        Worker processes. By default, one for each core.
    previous : str or pathlib.Path, optional
        The folder of an earlier run, to compare with.
    update : bool
        Reuse the models of the `previous` run, with no new search.
    progress : callable, optional
        Called as ``progress(activity, done, total)`` when an activity such as "Forecasting"
        starts, and whenever more of it is done.
    method : {"blend", "classical"}, optional
        The forecasting method. By default, the config's.
    year_end : int or str, optional
        The month in which the fiscal year ends, as 3 or "March". By default, read from the input.

    Returns
    -------
    Result

    Examples
    --------
    >>> import autofc, numpy as np, pandas as pd
    >>> quarters = pd.period_range("2018Q1", periods=24, freq="Q")
    >>> costs = pd.DataFrame({"Rent": 100 + 2.0 * np.arange(24), "Rates": 30.0}, quarters)
    >>> costs.to_csv("costs.csv", index_label="Quarter")
    >>> autofc.run("costs.csv", horizon=4)
    <autofc.Result: 2 series, 2024Q1 to 2024Q4>
    """
    plan = plan_source(
        Path(source), horizon, None if year_end is None else str(year_end), method=method
    )
    if update and previous is None:
        raise ConfigError("`update` needs the folder of an earlier run. Give `previous`.")
    earlier, notices = (
        open_previous(Path(previous), {}, plan.timeline, update) if previous else (None, ())
    )
    return run_plan(plan, _workers(jobs, progress), earlier, update, notices)


def backtest(
    data: Any,
    horizon: int | None = None,
    *,
    origins: int = 12,
    step: int = 1,
    jobs: int | None = None,
    progress: ProgressCallback | None = None,
    **settings: Any,
) -> Backtest:
    """Measure how well each method would have forecast the recent past.

    The whole forecast, with its groups, totals and reconciliation, is made again from each of
    several earlier periods, and compared with the actuals that followed.

    Parameters
    ----------
    data : pandas.Series or pandas.DataFrame
        A dated Series, a wide frame with a row or a column for each period, or a long frame with
        columns such as ``unique_id, ds, y``.
    horizon : int, optional
        Periods to forecast. By default, two years.
    origins : int
        The number of earlier periods to forecast from; at least 1.
    step : int
        Periods between origins.
    jobs : int, optional
        Worker processes. By default, one for each core.
    progress : callable, optional
        Called as ``progress(activity, done, total)`` when an activity such as "Forecasting"
        starts, and whenever more of it is done.
    **settings
        The same settings as for `autofc.forecast`, including `levels`.

    Returns
    -------
    Backtest

    Examples
    --------
    >>> import autofc, numpy as np, pandas as pd
    >>> quarters = pd.period_range("2018Q1", periods=24, freq="Q")
    >>> costs = pd.DataFrame({"Rent": 100 + 2.0 * np.arange(24), "Rates": 30.0}, quarters)
    >>> autofc.backtest(costs, horizon=2, origins=3)
    <autofc.Backtest: 2 series, 3 origins>
    """
    backtest_settings = {"horizon": horizon, "backtest": {"origins": origins, "step": step}}
    plan = frame_plan(data, settings | backtest_settings)
    if not (plan.config.backtest and plan.config.backtest.origins):
        raise ConfigError("`origins`: a backtest needs at least one. Give 1 or more.")
    return run_backtest(plan, plan.config.backtest, _workers(jobs, progress))


def write(result: "Result | Backtest | Mortality", folder: str | Path) -> list[Path]:
    """Write the workbook and the other files that the command line would.

    Parameters
    ----------
    result : Result, Backtest or Mortality
        What to write.
    folder : str or pathlib.Path
        Where to write it. Files of an earlier run there are replaced, and others left alone.

    Returns
    -------
    list of pathlib.Path
        The paths of the files written, starting with the workbook.

    Examples
    --------
    >>> import autofc, numpy as np, pandas as pd
    >>> quarters = pd.period_range("2018Q1", periods=24, freq="Q")
    >>> costs = pd.DataFrame({"Rent": 100 + 2.0 * np.arange(24), "Rates": 30.0}, quarters)
    >>> autofc.write(autofc.forecast(costs), "premises")[0].name
    'forecast.xlsx'
    """
    from autofc.report.backtest_files import write_backtest
    from autofc.report.run_folder import write_run

    if isinstance(result, Backtest):
        return write_backtest(result, Path(folder))
    if isinstance(result, Result):
        return write_run(result, Path(folder))
    from autofc.report.mortality_files import write_mortality

    return write_mortality(result, Path(folder))


def _workers(jobs: int | None, progress: ProgressCallback | None) -> Workers:
    return Workers(jobs, progress=CallbackProgress(progress) if progress else Progress())


def frame_plan(data: Any, settings: dict[str, Any]) -> Plan:
    """Make the plan for a DataFrame, placing each setting in its section of the config."""
    top = [key for key in Config.known_keys() if key not in ("input", "defaults")]
    sections = top, Modelling.known_keys(), ReadingSection.known_keys()
    known = [key for keys in sections for key in keys]
    for key in settings.keys() - set(known):
        raise ConfigError(f"`{key}`: {UnknownKeyError(key, known)}")
    config, defaults, reading = (
        {k: settings[k] for k in keys if k in settings} for keys in sections
    )
    source = Input.of_frame(data, validate_settings(ReadingSection, reading).settings())
    has_frame = hasattr(config.get("budget"), "iloc")
    budgets = [Input.of_frame(config.pop("budget"), ReadSettings())] if has_frame else []
    content = validate_settings(Config, config | {"defaults": defaults})
    return make_plan(content, dataset_of(content, [source], budgets=budgets))
