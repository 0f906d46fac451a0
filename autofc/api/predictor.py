"""One series' fitted models, which answer for any of its periods with any values of its drivers."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from autofc.api.rows import Rows
from autofc.arrays import Floats, Ints
from autofc.config.modelling import Modelling
from autofc.fitting.audit import history_audit
from autofc.fitting.fit import fit
from autofc.fitting.fitted import Fitted, Request
from autofc.fitting.regressors import regressor_columns
from autofc.fitting.task import Task
from autofc.models.events import Event
from autofc.periods import Calendar
from autofc.selection.forecast import forecast_from, forecast_rows
from autofc.series import Series
from autofc.stats.normal import z_score
from autofc.stats.seasonality import fill_gaps
from autofc.timeline import Timeline

LEVEL = 95
Columns = dict[str, Floats]


@dataclass(frozen=True)
class Predictor:
    fitted: Fitted
    calendar: Calendar
    drivers: Columns  # These are the values that it was fitted with, from the series' start.

    @classmethod
    def of(cls, series: Series, drivers: Columns, modelling: Modelling, rows: Rows) -> "Predictor":
        season = rows.calendar.season
        timeline = Timeline(rows.calendar, rows.span[-1], 2 * season, (LEVEL,))
        events = tuple(
            Event(rows.period(e.period, "events"), e.type, e.decay, e.name)
            for e in modelling.events
        )
        # Until the real future is known, candidates are screened with the drivers standing still.
        held = _held(drivers, series.start, timeline.periods.stop)
        settings = replace(modelling.resolve(season, 1), drivers=held, events=events)
        return cls(fit(Request(Task(series, settings)), timeline, "run"), rows.calendar, drivers)

    def figures(self, periods: Ints, drivers: Columns, level: float) -> Floats:
        """The point, the lower limit and the upper limit of each row, whatever the other rows.

        A driver moves only its own period's forecast, so rows of different periods are forecast
        together. A row that gives its period other drivers needs a pass of its own.
        """
        series, figures = self.fitted.task.series, np.empty((len(periods), 3))
        places = np.maximum(periods - series.start, 0)  # The first rows may have had no value.
        is_past = places < len(series.values)
        is_revised = np.zeros(len(places), bool)
        for name, values in drivers.items():
            is_revised[is_past] |= values[is_past] != self.drivers[name][places[is_past]]
        repeats = pd.Series(places).groupby(places).cumcount().to_numpy() * bool(drivers)
        # A revised past driver also changes its period's error, which later periods would see.
        passes = np.where(is_past, -1 - is_revised * (1 + np.arange(len(places))), repeats)
        for each in np.unique(passes):
            rows = passes == each
            given = {name: values[rows] for name, values in drivers.items()}
            answer = self._past if each < 0 else self._future
            figures[rows] = answer(places[rows], given, level)
        return figures

    def _future(self, places: Ints, drivers: Columns, level: float) -> Floats:
        fitted, leads = self.fitted, places - len(self.fitted.task.series.values)
        history = replace(fitted.problem.history, regressors=self._regressors(places, drivers))
        distribution = fitted.models.used.forecast(history, int(leads.max()) + 1)
        forecast = forecast_from(distribution, fitted.point, fitted.bounds, (level,), False)
        return np.array(forecast_rows(forecast))[leads]

    def _past(self, places: Ints, drivers: Columns, level: float) -> Floats:
        """One-step forecasts. Where the model has none, as at its start, the actual stands in."""
        actuals, usual = self.fitted.task.series.values, self._errors(places[:0], {})
        errors = self._errors(places, drivers) if drivers else usual
        points = (fill_gaps(actuals) - np.nan_to_num(errors))[places]
        margin = z_score(level) * np.sqrt(np.nanmean(usual**2))
        return np.add.outer(points, [0, -margin, margin]).clip(*self.fitted.bounds)

    def _errors(self, places: Ints, drivers: Columns) -> Floats:
        """Rank 1's one-step errors; or those of the last value, if its family gives none."""
        treatment, columns = self.fitted.problem.treatment, self._regressors(places, drivers)
        regressors = {n: columns[n][treatment.positions] for n in treatment.history.regressors}
        treatment = replace(treatment, history=replace(treatment.history, regressors=regressors))
        audit = history_audit(self.fitted.models.rank_one, treatment)
        if np.isnan(audit.fitted).all():
            return np.diff(fill_gaps(treatment.raw.values), prepend=np.nan)
        return audit.adjusted - audit.fitted

    def _regressors(self, places: Ints, drivers: Columns) -> Columns:
        """The regressors of the history and up to these places, where the drivers are as given."""
        series, settings = self.fitted.task
        stop = max(series.last, series.start + int(places.max(initial=0))) + 1
        held = _held(self.drivers, series.start, stop)
        for driver in held if drivers else ():
            driver.values[places] = drivers[driver.name]
        settings, used = replace(settings, drivers=held), self.fitted.models.used.regressors
        return regressor_columns(series, settings, self.calendar, stop, used)


def _held(drivers: Columns, start: int, stop: int) -> tuple[Series, ...]:
    """Copies of the drivers, each kept at its last value until just before period `stop`."""
    return tuple(
        Series(name, start, np.pad(past, (0, max(stop - start - len(past), 0)), "edge"))
        for name, past in drivers.items()
    )
