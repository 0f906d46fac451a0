"""All the series of a plan, as they pass from one stage of the pipeline to the next."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from autofc.runs.plan import Plan
from autofc.simulation.evaluation import Changes, Course
from autofc.simulation.outcome import Outcome


class Scenario(NamedTuple):
    """What came of one scenario."""

    name: str
    changes: tuple[str, ...]  # in words
    outcomes: dict[str, Outcome]  # of the lines that it moves
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Batch:
    """A plan, and how far its series have come."""

    plan: Plan
    outcomes: dict[str, Outcome]  # of its series; after the last stage, of its totals too
    direct: dict[str, Outcome] = field(default_factory=dict)  # totals forecast as if plain series
    courses: dict[str, Course] = field(default_factory=dict)  # what the overrides were laid over
    changes: Changes = field(default_factory=dict)  # what they came to
    scenarios: tuple[Scenario, ...] = ()

    def with_outcomes(self, changed: dict[str, Outcome]) -> "Batch":
        return replace(self, outcomes=self.outcomes | changed)
