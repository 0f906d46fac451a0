"""The finished forecast of a plan: every line's outcome, and the simulation it was read from."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from autofc.runs.plan import Plan
from autofc.simulation.checks import Check
from autofc.simulation.conditions import ConditionOutlook
from autofc.simulation.lowest import LowPoint
from autofc.simulation.outcome import Outcome
from autofc.simulation.risk import Risk
from autofc.simulation.simulation import Simulation


class Scenario(NamedTuple):
    """The results of one scenario."""

    name: str
    changes: tuple[str, ...]  # the scenario's changes, and then their effects, in words
    outcomes: dict[str, Outcome]  # only the lines that the scenario moves
    warnings: tuple[str, ...]
    simulation: Simulation
    lowest_cash: LowPoint | None = None
    conditions: tuple[ConditionOutlook, ...] = ()
    # The number of entries at the start of `changes` that the user stated. The rest are effects.
    stated: int = 0


@dataclass(frozen=True)
class Batch:
    plan: Plan
    simulation: Simulation
    outcomes: dict[str, Outcome]  # in the order in which reports show them
    scenarios: tuple[Scenario, ...] = ()
    checks: tuple[Check, ...] = ()
    conditions: tuple[ConditionOutlook, ...] = ()
    lowest_cash: LowPoint | None = None
    risks: dict[int, dict[str, Risk]] = field(default_factory=dict)  # by year and line

    def with_outcomes(self, changed: dict[str, Outcome]) -> "Batch":
        return replace(self, outcomes=self.outcomes | changed)
