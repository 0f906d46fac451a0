"""The input (`Request`) and the output (`Fitted`) of fitting one series."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from autofc.arrays import Floats
from autofc.fitting.groups import Group, GroupReport
from autofc.fitting.preparation import Problem
from autofc.fitting.task import Task
from autofc.models.base import FittedModel
from autofc.models.distribution import Distribution
from autofc.notes import Note
from autofc.selection.explanation import Explanation
from autofc.selection.options import Point
from autofc.series import Series
from autofc.store.models import SeriesModels
from autofc.store.series import StoredSeries


class Request(NamedTuple):
    """One series and its settings, with all else that a worker process needs to fit it."""

    task: Task
    group: Group | None = None
    companions: tuple[Series, ...] = ()  # all the series in `group`, which are forecast together
    stored: StoredSeries | None = None
    stored_companions: tuple[Series, ...] = ()  # the same series as saved by the previous run
    is_reconciled: bool = False
    is_needed: bool = False  # whether a total, a formula or an override needs its forecast
    is_overridden: bool = False
    # Whether to simulate sample paths. They give the prediction intervals of yearly figures, and of
    # lines that are calculated from this one.
    draws_paths: bool = True
    responds: bool = False  # whether the series may be forecast again with other driver values
    is_audited: bool = False  # whether the series gets a sheet in the workbook


@dataclass(frozen=True)
class Fitted:
    """A series' fitted models, with their forecast distribution."""

    # The task, with any modelled outliers added as events. If stored models are reused, its series
    # starts in the same period as the stored history.
    task: Task
    problem: Problem
    models: SeriesModels
    distribution: Distribution  # the forecast of the model that is used
    explanation: Explanation
    residuals: Floats | None
    # Notes for the user on the series' own models. If it is forecast jointly with other series,
    # these are replaced by notes on the joint model.
    model_notes: tuple[Note, ...] = ()
    # A simpler forecast, for comparison. For a blend of models, it is the top-ranked model's
    # forecast. For a series in a joint model, it is the forecast of the series modelled alone.
    rank_one: Distribution | None = None
    is_stored: bool = False
    searched_afresh: bool = False
    group_report: GroupReport | None = None
    # The forecast of each method that a backtest compares, by name. Empty outside a backtest.
    alternatives: dict[str, Distribution] = field(default_factory=dict)
    # The best model of each model family (such as ARIMA) other than the winning one, by label.
    rivals: dict[str, FittedModel] = field(default_factory=dict)

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """The floor and the cap of the series' forecast."""
        return self.task.bounds

    @property
    def point(self) -> Point:
        return self.problem.options.presentation.point

    def noting(self, *notes: Note) -> "Fitted":
        return replace(self, problem=self.problem._replace(notes=[*self.problem.notes, *notes]))
