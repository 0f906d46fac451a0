"""A worker's job for one line, and small warm-up jobs that compile the numba kernels."""

from dataclasses import replace

import numpy as np

from autofc.books.graph import Graph
from autofc.config.settings import SeriesSettings
from autofc.fitting.fits import Fits, LineFit
from autofc.fitting.fitted import Request
from autofc.fitting.forecast import fit_and_forecast
from autofc.fitting.task import Purpose, Task
from autofc.models.history import History
from autofc.models.innovations import Innovations
from autofc.models.stepwise.regression import regress
from autofc.periods import Calendar
from autofc.selection.candidates import log_likelihoods
from autofc.selection.families import BLENDED
from autofc.selection.forecast import forecast_from
from autofc.selection.options import Options
from autofc.series import Kind, Series
from autofc.simulation.simulation import Simulation
from autofc.stats.residual_tests import fails_ljung_box
from autofc.timeline import Timeline

_SERIES = Series("", 0, 2 + np.sin(np.arange(24.0) ** 2))
_TIMELINE = Timeline(Calendar(), 23, 4, (95,))


def forecast_line(request: Request, timeline: Timeline, purpose: Purpose = "run") -> LineFit:
    """Fit and forecast one line, and simulate its yearly figures.

    The simulation is done here so that it runs in parallel, in the worker processes.
    """
    fit = fit_and_forecast(request, timeline, purpose)
    if not fit.forecast or request.is_reconciled or purpose not in ("run", "update"):
        return fit
    return _with_years(fit, request.task.settings.kind, timeline)


def _with_years(fit: LineFit, kind: Kind, timeline: Timeline) -> LineFit:
    alone = Simulation(Graph(kinds={fit.name: kind}), Fits({fit.name: fit}), timeline)
    return replace(fit, years=alone.years(fit.name))


def use_every_kernel() -> None:
    forecast_line(Request(Task(_SERIES, SeriesSettings(Options()))), _TIMELINE)


def use_later_kernels() -> None:
    """Compile the numba kernels that a run needs after its ARIMA search, by calling them.

    They are called on a dummy series, in the order in which a run will need them.
    """
    rows = _SERIES.values.reshape(-1, 2)
    regress(rows, (), 0.0)
    log_likelihoods(Innovations(rows.T.copy(), rows.T.copy(), rows), np.asfortranarray(rows))
    fails_ljung_box(rows.T, np.zeros(2, np.int64), 4, 0.05)
    history = History(_SERIES.values, _TIMELINE.calendar.season)
    for family in (family for family in BLENDED.values() if family.takes(history)):
        distribution = family.fit(history).forecast(history, _TIMELINE.horizon)
        forecast = forecast_from(distribution, "median", (-np.inf, np.inf), _TIMELINE.levels)
        _with_years(LineFit(_SERIES, (), forecast), "flow", _TIMELINE)
