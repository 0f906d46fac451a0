"""The read-only view of one series after a run."""

from typing import TYPE_CHECKING, Any

import numpy as np

from autofc import plots
from autofc.arrays import Floats
from autofc.errors import SeriesError
from autofc.models.arima.equations import SIGN_NOTE
from autofc.models.candidates import Coefficient, Rejection
from autofc.notes import Note, Status, status_of
from autofc.periods import Calendar
from autofc.runs.backtest.scores import TrackRecord
from autofc.selection.blend_report import BlendReport
from autofc.selection.explanation import RankedModel
from autofc.selection.forecast import Forecast, forecast_rows, limit_columns
from autofc.series import Kind, Series
from autofc.simulation.outcome import Outcome
from autofc.stats.correlogram import default_lags
from autofc.store.series import Override
from autofc.tabular import Table, paragraphs

if TYPE_CHECKING:
    import pandas as pd


class SeriesResult:
    """One series' forecast, prediction intervals and diagnostics, as given by `result[name]`.

    A series that failed has only its history and notes. Its other attributes are None or empty.

    Attributes
    ----------
    name, status, model, remarks : str
        Its name; `ok`, `warning` or `failed`; the model used; and the notes as one text.
    diagnostics : dict of pandas.DataFrame
        The tables that `diagnostics=True` asks for, by title.

    Examples
    --------
    >>> import autofc, numpy as np, pandas as pd
    >>> quarters = pd.period_range("2018Q1", periods=24, freq="Q")
    >>> rent = autofc.forecast(pd.Series(100 + 2.0 * np.arange(24), quarters, name="Rent"))["Rent"]
    >>> rent.status, rent.model
    ('ok', 'Simple: last value plus average change')
    >>> rent.forecast.point[:2].round(6).tolist()
    [148.0, 150.0]
    """

    __slots__ = ("_calendar", "_outcome", "_track_record")

    def __init__(
        self, outcome: Outcome, calendar: Calendar, track_record: TrackRecord | None = None
    ) -> None:
        self._outcome, self._calendar, self._track_record = outcome, calendar, track_record

    def __repr__(self) -> str:
        return f"<autofc.SeriesResult: {self.name}, {self.model or self.status}>"

    @property
    def name(self) -> str:
        """The series' name."""
        return self._outcome.name

    @property
    def status(self) -> Status:
        """`ok`, `warning` or `failed`."""
        return status_of(self.notes)

    @property
    def remarks(self) -> str:
        """The series' notes, joined into one string."""
        return " ".join(note.text for note in self.notes)

    @property
    def history(self) -> Series:
        """The actuals that the series was forecast from."""
        return self._outcome.history

    @property
    def calendar(self) -> Calendar:
        """The calendar that gives the series' periods their labels and dates."""
        return self._calendar

    @property
    def kind(self) -> Kind:
        """How periods combine into a year: flow (sum), balance (closing value) or rate (mean)."""
        return self._outcome.kind

    @property
    def notes(self) -> tuple[Note, ...]:
        """The failures, warnings and other notes about the series, worst first."""
        return self._outcome.notes

    @property
    def forecast(self) -> Forecast | None:
        """The final forecast with its prediction intervals; None if the series failed."""
        return self._outcome.forecast

    @property
    def periods(self) -> range:
        """The periods that are forecast, as numbers that `calendar` can name."""
        return self._outcome.periods

    @property
    def years(self) -> Floats | None:
        """The series' yearly figures, with a row for each fiscal year.

        A row has the year's figure, its growth over the year before, and then the lower and upper
        ends of the prediction interval at each confidence level.
        """
        return self._outcome.years

    @property
    def basis(self) -> str:
        """How the forecast was obtained, in words.

        The text may say that it is a median, a mean or a sum of parts, and gives any floor or cap.
        """
        return self._outcome.basis

    @property
    def bounds(self) -> tuple[float, float]:
        """The lowest and highest values that the forecast may take; infinite if unbounded."""
        return self._outcome.bounds

    @property
    def model(self) -> str:
        """The name of the model that made the forecast."""
        return self._outcome.explanation.model

    @property
    def words(self) -> str:
        """A description in plain words of the model that made the forecast."""
        return self._outcome.explanation.words

    @property
    def ranked(self) -> tuple[RankedModel, ...]:
        """The top-ranked candidate models, best first, plus the best of each model family."""
        return self._outcome.explanation.ranked

    @property
    def rejected(self) -> tuple[Rejection, ...]:
        """The candidate models that were rejected, with the reasons."""
        return self._outcome.explanation.rejected

    @property
    def blend(self) -> BlendReport | None:
        """The weights of the models averaged to make the forecast; None if it is not a blend."""
        return self._outcome.explanation.blend

    @property
    def details(self) -> tuple[Table, ...]:
        """The tables of `diagnostics`, before they are converted to DataFrames."""
        return self._outcome.explanation.details

    @property
    def residuals(self) -> Floats | None:
        """The one-step forecast errors of the top-ranked model.

        For a series that is modelled jointly with others, they are the errors of the joint model.
        """
        return self._outcome.fit.residuals if self._outcome.fit else None

    @property
    def rank_one(self) -> Floats | None:
        """A single model's forecast, to compare with the final forecast.

        If the final forecast blends several models, this is the top-ranked model's forecast. If the
        series is modelled jointly with others, this is its forecast when modelled alone.
        """
        return self._outcome.search.rank_one

    @property
    def track_record(self) -> TrackRecord | None:
        """The series' accuracy in the backtest; None unless the config asks for a backtest."""
        return self._track_record

    @property
    def unadjusted(self) -> Floats | None:
        """The models' own forecast, if reconciliation or an override then moved it."""
        return self._outcome.unadjusted

    @property
    def as_modelled(self) -> Floats | None:
        """The forecast before reconciliation and overrides."""
        return self._outcome.as_modelled

    @property
    def statistical(self) -> Floats | None:
        """The forecast before overrides; None if no override affects the series."""
        return self._outcome.statistical

    @property
    def overrides(self) -> tuple[Override, ...]:
        """The overrides in force."""
        return self._outcome.overrides

    @property
    def parts(self) -> dict[str, int] | None:
        """The series that a total adds up, each with its coefficient, such as −1 if subtracted."""
        return self._outcome.parts

    @property
    def formula(self) -> str:
        """The formula that calculates this series from others, as text; empty if it has none."""
        return self._outcome.formula

    def path(self, periods: range, statistical: bool = False) -> Floats:
        """The actuals and then the forecasts over any periods, with NaN where there is neither.

        Parameters
        ----------
        periods : range
            Period numbers, such as those of `periods`.
        statistical : bool
            Leave the overrides out.
        """
        return self._outcome.path(periods, statistical)

    @property
    def lags(self) -> int:
        """The number of lags in the residual correlogram; 0 if there are too few residuals."""
        count = 0 if self.residuals is None else int(np.count_nonzero(~np.isnan(self.residuals)))
        return min(default_lags(self.calendar.season), count - 1) if count > 2 else 0

    @property
    def diagnostics(self) -> "dict[str, pd.DataFrame]":
        """The tables from `diagnostics: true`, and from estimating a Box-Cox λ, keyed by title."""
        return {table.title: table.frame() for table in self.details}

    def summary(self) -> str:
        """The forecast, the ranked candidates and their coefficients, as text."""
        heading = "\n".join(filter(None, [f"{self.name}: {self.model or 'failed'}", self.remarks]))
        if not self.forecast:
            return heading
        rows = zip(
            map(self.calendar.label, self.periods), forecast_rows(self.forecast), strict=True
        )
        columns = ["period", "forecast", *limit_columns(self.forecast.levels)]
        figures = ("aic", "aicc", "bic", "hqic", "ljung_box_p")
        ranked = [(m.rank, m.label, *map(m.figure, figures)) for m in self.ranked]
        parts = [Table(columns, [(label, *row) for label, row in rows], f"Forecast ({self.basis})")]
        if self.ranked:
            parts += [
                Table(("rank", "model", *figures), ranked, "Candidates", self.ranked[0].reason)
            ]
        for model in self.ranked:
            if model.equation:
                remark = (
                    f"{model.equation}\n{SIGN_NOTE}" if model.family == "arima" else model.equation
                )
                parts += [Table(Coefficient._fields, model.coefficients, model.label, remark)]
        return paragraphs(heading, *parts, *self.details)

    def plot(self, ax: Any = None) -> Any:
        """Draw the history and the forecast with its prediction intervals.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if not self.forecast:
            raise SeriesError(f"'{self.name}' has no forecast. {self.remarks}")
        return plots.draw_forecast(
            ax, self.name, self.history.values, self.forecast.point, self.forecast.bands,
            lambda at: self.calendar.label(self.history.start + at),
        )  # fmt: skip

    def plot_diagnostics(self) -> Any:
        """Plot diagnostics of `residuals`, and return the matplotlib figure.

        The four panels are a time plot, a correlogram, a histogram and a normal Q-Q plot.
        """
        if self.residuals is None or not self.lags:
            raise SeriesError(f"'{self.name}' has too few residuals to plot.")
        return plots.draw_diagnostics(self.name, self.residuals, self.lags)


def outcome_of(series: SeriesResult) -> Outcome:
    """The `Outcome` that a `SeriesResult` wraps, for autofc's reports. Not in the public API."""
    return series._outcome
