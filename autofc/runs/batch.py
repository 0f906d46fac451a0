"""The results of a run: each line's forecast, the scenarios, and the simulation behind them."""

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
    # Text that describes the changes that the user specified, followed by their effects.
    changes: tuple[str, ...]
    outcomes: dict[str, Outcome]  # the results of only those lines that the scenario affects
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
    # Each modelled line's share of the variance of a year's profit, by fiscal year and line name.
    risks: dict[int, dict[str, Risk]] = field(default_factory=dict)

    def with_outcomes(self, changed: dict[str, Outcome]) -> "Batch":
        return replace(self, outcomes=self.outcomes | changed)
