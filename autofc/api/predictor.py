"""Predict any period of one series from its fitted models, for any values of its drivers."""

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
    drivers: Columns  # the drivers' values used in fitting, from the series' first period

    @classmethod
    def of(cls, series: Series, drivers: Columns, modelling: Modelling, rows: Rows) -> "Predictor":
        season = rows.calendar.season
        timeline = Timeline(rows.calendar, rows.span[-1], 2 * season, (LEVEL,))
        events = tuple(
            Event(rows.period(e.period, "events"), e.type, e.decay, e.name)
            for e in modelling.events
        )
        # The drivers' future values are not known yet, so assume that each keeps its last value.
        held = _extended_drivers(drivers, series.start, timeline.periods.stop)
        settings = replace(modelling.resolve(season, 1), drivers=held, events=events)
        return cls(fit(Request(Task(series, settings)), timeline, "run"), rows.calendar, drivers)

    def figures(self, periods: Ints, drivers: Columns, level: float) -> Floats:
        """Return the point forecast and the prediction interval's bounds for each input row.

        A row is a period with its values of the drivers (explanatory variables). No row affects
        another. A future driver value moves only its own period's forecast, so rows for different
        periods are forecast together. Rows for the same period are forecast in separate passes.
        """
        series, figures = self.fitted.task.series, np.empty((len(periods), 3))
        # A period can precede the series, if the first training rows had no target value. Treat it
        # as the series' first period.
        places = np.maximum(periods - series.start, 0)
        is_past = places < len(series.values)
        is_revised = np.zeros(len(places), bool)
        for name, values in drivers.items():
            is_revised[is_past] |= values[is_past] != self.drivers[name][places[is_past]]
        repeats = pd.Series(places).groupby(places).cumcount().to_numpy() * bool(drivers)
        # A row that alters a driver's past value gets a pass to itself, since that value would
        # also affect the predictions for later periods.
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
        """One-step-ahead forecasts for past periods, with their prediction intervals.

        Where the model gives no forecast, as at the start of the series, the actual is used.
        """
        actuals, usual = self.fitted.task.series.values, self._errors(places[:0], {})
        errors = self._errors(places, drivers) if drivers else usual
        points = (fill_gaps(actuals) - np.nan_to_num(errors))[places]
        margin = z_score(level) * np.sqrt(np.nanmean(usual**2))
        return np.add.outer(points, [0, -margin, margin]).clip(*self.fitted.bounds)

    def _errors(self, places: Ints, drivers: Columns) -> Floats:
        """The top-ranked model's one-step errors or, if it has none, the naive forecast's."""
        treatment, columns = self.fitted.problem.treatment, self._regressors(places, drivers)
        regressors = {n: columns[n][treatment.positions] for n in treatment.history.regressors}
        treatment = replace(treatment, history=replace(treatment.history, regressors=regressors))
        audit = history_audit(self.fitted.models.rank_one, treatment)
        if np.isnan(audit.fitted).all():
            return np.diff(fill_gaps(treatment.raw.values), prepend=np.nan)
        return audit.adjusted - audit.fitted

    def _regressors(self, places: Ints, drivers: Columns) -> Columns:
        """Build the model's regressors, using the values in `drivers` at the positions `places`.

        Positions count periods from the start of the series. The columns cover the whole history
        and every position in `places`.
        """
        series, settings = self.fitted.task
        stop = max(series.last, series.start + int(places.max(initial=0))) + 1
        held = _extended_drivers(self.drivers, series.start, stop)
        for driver in held if drivers else ():
            driver.values[places] = drivers[driver.name]
        settings, used = replace(settings, drivers=held), self.fitted.models.used.regressors
        return regressor_columns(series, settings, self.calendar, stop, used)


def _extended_drivers(drivers: Columns, start: int, stop: int) -> tuple[Series, ...]:
    """Copies of the drivers, extended to period `stop - 1` by repeating their last values."""
    return tuple(
        Series(name, start, np.pad(past, (0, max(stop - start - len(past), 0)), "edge"))
        for name, past in drivers.items()
    )
