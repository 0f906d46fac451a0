"""Batch forecasts of business series and accounts. docs/python.md describes the public names."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from autofc.errors import AutofcError
from autofc.version import __version__

if TYPE_CHECKING:
    from autofc.api.arima import Arima, FittedArima
    from autofc.api.batch import backtest, forecast, run, write
    from autofc.api.estimators import Forecaster, StepwiseRegressor
    from autofc.api.identify import Identification
    from autofc.api.joint import JointModel
    from autofc.api.mortality import mortality
    from autofc.models.arima.process import Process
    from autofc.mortality_projection.result import Mortality
    from autofc.results.result import Result
    from autofc.results.series_result import SeriesResult
    from autofc.runs.backtest.result import Backtest

__all__ = [
    "Arima",
    "AutofcError",
    "Backtest",
    "FittedArima",
    "Forecaster",
    "Identification",
    "JointModel",
    "Mortality",
    "Process",
    "Result",
    "SeriesResult",
    "StepwiseRegressor",
    "__version__",
    "backtest",
    "forecast",
    "mortality",
    "run",
    "write",
]

# Public names are imported on first use, so that `autofc --help` loads no numeric library.
_NAMES_BY_MODULE = {
    "api.arima": ("Arima", "FittedArima"),
    "api.batch": ("backtest", "forecast", "run", "write"),
    "api.estimators": ("Forecaster", "StepwiseRegressor"),
    "api.identify": ("Identification",),
    "api.joint": ("JointModel",),
    "api.mortality": ("mortality",),
    "mortality_projection.result": ("Mortality",),
    "runs.backtest.result": ("Backtest",),
    "results.result": ("Result",),
    "results.series_result": ("SeriesResult",),
    "models.arima.process": ("Process",),
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"autofc.{module}"), name)
    raise AttributeError(f"module 'autofc' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
