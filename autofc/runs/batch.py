"""The finished forecast of a plan: every line's outcome, and the simulation it was read from."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from autofc.runs.plan import Plan
from autofc.simulation.checks import Check
from autofc.simulation.outcome import Outcome
from autofc.simulation.simulation import Simulation


class Scenario(NamedTuple):
    """What came of one scenario."""

    name: str
    changes: tuple[str, ...]  # in words
    outcomes: dict[str, Outcome]  # of the lines that it moves
    warnings: tuple[str, ...]
    simulation: Simulation


@dataclass(frozen=True)
class Batch:
    plan: Plan
    simulation: Simulation
    outcomes: dict[str, Outcome]  # in the order in which reports show them
    scenarios: tuple[Scenario, ...] = ()
    checks: tuple[Check, ...] = ()

    def with_outcomes(self, changed: dict[str, Outcome]) -> "Batch":
        return replace(self, outcomes=self.outcomes | changed)
