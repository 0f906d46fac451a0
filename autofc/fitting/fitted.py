"""What the fit stage is asked for, and what it gives."""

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
    """One series with all that a worker needs of the rest of the plan."""

    task: Task
    group: Group | None = None
    companions: tuple[Series, ...] = ()  # the series of its group
    stored: StoredSeries | None = None
    stored_companions: tuple[Series, ...] = ()  # as the stored run knew them
    is_reconciled: bool = False
    is_needed: bool = False  # by a total, a formula or an override
    is_overridden: bool = False
    draws_paths: bool = True  # for the limits of its years, or of lines that it is tied to
    responds: bool = False  # it will be forecast again, with other drivers
    is_audited: bool = False  # it gets a sheet of its own


@dataclass(frozen=True)
class Fitted:
    """A series' models.

    A model is accepted only once its forecast has been seen to be usable, so that is here too.
    """

    task: Task  # as fitted: with any modelled outliers, and from the stored models' first period
    problem: Problem
    models: SeriesModels
    distribution: Distribution  # of the model that is used
    explanation: Explanation
    residuals: Floats | None
    own_notes: tuple[Note, ...] = ()  # about its own models, which a group's would replace
    rank_one: Distribution | None = None  # beside a blend; in a group, the series' own forecast
    is_stored: bool = False
    searched_afresh: bool = False
    group_report: GroupReport | None = None
    alternatives: dict[str, Distribution] = field(default_factory=dict)  # in a trial, by method
    rivals: dict[str, FittedModel] = field(default_factory=dict)  # other families' best, by label

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """The floor and the cap of its forecast."""
        return self.task.bounds

    @property
    def point(self) -> Point:
        return self.problem.options.presentation.point

    def noting(self, *notes: Note) -> "Fitted":
        return replace(self, problem=self.problem._replace(notes=[*self.problem.notes, *notes]))
