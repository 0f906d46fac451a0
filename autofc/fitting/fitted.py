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
    """One series' task, with everything else from the plan that a worker needs to fit it."""

    task: Task
    group: Group | None = None
    companions: tuple[Series, ...] = ()  # the series of its group
    stored: StoredSeries | None = None
    stored_companions: tuple[Series, ...] = ()  # the group's series as the stored run had them
    is_reconciled: bool = False
    is_needed: bool = False  # whether a total, a formula or an override needs its forecast
    is_overridden: bool = False
    # Whether sample paths are needed, for yearly limits or dependent lines.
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
    # Notes on the individual models; a group's model replaces them.
    model_notes: tuple[Note, ...] = ()
    # For comparison: the rank-1 model's forecast if a blend is used, or the series' individual
    # forecast if it is in a group.
    rank_one: Distribution | None = None
    is_stored: bool = False
    searched_afresh: bool = False
    group_report: GroupReport | None = None
    # Each method's forecast, in a backtest.
    alternatives: dict[str, Distribution] = field(default_factory=dict)
    # The best model of each family except the rank-1 model's family, keyed by label.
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
