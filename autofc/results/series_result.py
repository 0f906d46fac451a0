"""Everything known about one series after a run."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, SupportsBytes

import numpy as np

from autofc import plots
from autofc.arrays import Floats
from autofc.config.settings import Timeline
from autofc.errors import SeriesError
from autofc.models.equations import SIGN_NOTE
from autofc.models.fitted import Coefficient, Rejection
from autofc.notes import Note, Status, status_of
from autofc.periods import Calendar
from autofc.pipeline.years import year_figures
from autofc.selection.blend_report import BlendReport
from autofc.selection.forecast import Forecast, forecast_rows, limit_columns
from autofc.selection.reports import RankedModel
from autofc.series import Kind, Series, values_at
from autofc.stats.correlogram import usual_lags
from autofc.store.series import Call, Joint, Replays
from autofc.tabular import Table, paragraphs

if TYPE_CHECKING:
    import pandas as pd


class TrackRecord(NamedTuple):
    """How the forecast's own method did in a backtest."""

    forecasts: int
    mape: float
    against_naive: float  # its mean absolute error over that of seasonal naive
    coverage: float  # of the widest limits


class Override(NamedTuple):
    period: int
    value: float | None
    percent: float | None
    reason: str


@dataclass(frozen=True, slots=True, repr=False)
class SeriesResult:
    """A failed series has its history and notes, and nothing else."""

    history: Series
    calendar: Calendar
    kind: Kind
    notes: tuple[Note, ...]
    forecast: Forecast | None = None
    model: str = ""  # the model really used
    words: str = ""  # the same in plain words
    ranked: tuple[RankedModel, ...] = ()
    rejected: tuple[Rejection, ...] = ()
    residuals: Floats | None = None  # of the rank-1 model
    details: tuple[Table, ...] = ()
    blend: BlendReport | None = None
    rank_one: Floats | None = None  # its forecast, beside a blend's; in a group, the series' own
    basis: str = ""  # median or mean, and any floor or cap
    bounds: tuple[float, float] = (-np.inf, np.inf)  # floor and cap
    years: Floats | None = None  # as `year_figures` gives them
    track_record: TrackRecord | None = None
    unadjusted: Floats | None = None  # the models' forecast, where it was then moved
    statistical: Floats | None = None  # the forecast before overrides, where there are any
    overrides: tuple[Override, ...] = ()
    parts: dict[str, int] | None = None  # of a total
    formula: str = ""
    models: SupportsBytes | None = None  # as `models_text` gives them
    joint: Joint | None = None
    replays: Replays | None = None
    calls: tuple[Call, ...] = ()  # of earlier runs

    def __repr__(self) -> str:
        return f"<autofc.SeriesResult: {self.name}, {self.model or self.status}>"

    @property
    def name(self) -> str:
        return self.history.name

    @property
    def status(self) -> Status:
        return status_of(self.notes)

    @property
    def remarks(self) -> str:
        """The notes as one text."""
        return " ".join(note.text for note in self.notes)

    @property
    def periods(self) -> range:
        """Those that are forecast."""
        first = self.history.last + 1
        return range(first, first + (len(self.forecast.point) if self.forecast else 0))

    @property
    def as_modelled(self) -> Floats:
        """The forecast before reconciliation and overrides."""
        assert self.forecast
        return self.forecast.point if self.unadjusted is None else self.unadjusted

    @property
    def all_calls(self) -> tuple[Call, ...]:
        """Those of earlier runs, and this run's own."""
        assert self.forecast
        level, lower, upper = self.forecast.bands[-1]
        point, low, high = (float(values[0]) for values in (self.forecast.point, lower, upper))
        return *self.calls, Call(self.periods.start, point, low, high, level)

    def path(self, periods: range, statistical: bool = False) -> Floats:
        """Actuals, then forecasts (if `statistical`, without overrides); NaN where neither."""
        future = self.forecast.point if self.forecast else np.empty(0)
        if statistical and self.statistical is not None:
            future = self.statistical
        return values_at(np.append(self.history.values, future), self.history.start, periods)

    def forecasting(self, forecast: Forecast, timeline: Timeline) -> "SeriesResult":
        """With this forecast, and the years that follow from it."""
        return replace(
            self, forecast=forecast, years=year_figures(self.history, forecast, self.kind, timeline)
        )

    def moved_to(self, point: Floats, timeline: Timeline) -> "SeriesResult":
        """With another point forecast, and limits that have moved along with it."""
        assert self.forecast
        shift, old = point - self.forecast.point, self.forecast
        lower = np.minimum(np.clip(old.lower + shift, *self.bounds), point)
        upper = np.maximum(np.clip(old.upper + shift, *self.bounds), point)
        moved = replace(old, point=point, lower=lower, upper=upper)
        return replace(self, unadjusted=self.as_modelled).forecasting(moved, timeline)

    @property
    def lags(self) -> int:
        """Of the residual correlogram; 0 if there are too few residuals for one."""
        count = 0 if self.residuals is None else int(np.count_nonzero(~np.isnan(self.residuals)))
        return min(usual_lags(self.calendar.season), count - 1) if count > 2 else 0

    @property
    def diagnostics(self) -> "dict[str, pd.DataFrame]":
        """By title: the tables of `diagnostics: true`, and those of an estimated λ."""
        return {table.title: table.frame() for table in self.details}

    def summary(self) -> str:
        heading = "\n".join(filter(None, [f"{self.name}: {self.model or 'failed'}", self.remarks]))
        if not self.forecast:
            return heading
        rows = zip(
            map(self.calendar.label, self.periods), forecast_rows(self.forecast), strict=True
        )
        columns = ["period", "forecast", *limit_columns(self.forecast.levels)]
        figures = ("aic", "aicc", "bic", "hqic", "handicap", "ljung_box_p")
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
        """History and forecast. Returns the matplotlib axes."""
        if not self.forecast:
            raise SeriesError(f"'{self.name}' has no forecast. {self.remarks}")
        return plots.draw_forecast(
            ax, self.name, self.history.values, self.forecast.point, self.forecast.bands,
            lambda at: self.calendar.label(self.history.start + at),
        )  # fmt: skip

    def plot_diagnostics(self) -> Any:
        """The rank-1 model's residuals four ways. Returns the matplotlib figure."""
        if self.residuals is None or not self.lags:
            raise SeriesError(f"'{self.name}' has too few residuals to plot.")
        return plots.draw_diagnostics(self.name, self.residuals, self.lags)
