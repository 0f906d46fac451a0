"""The network as a member of the blend."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from autofc.errors import SeriesError
from autofc.models.base import BlendMember, Record, finite_array
from autofc.models.history import History
from autofc.models.network.distribution import NetworkForecast
from autofc.models.network.gate import GATES, roughness
from autofc.models.network.layers import weights_name
from autofc.models.network.layout import LAYOUTS, Layout
from autofc.models.network.quantiles import network_forecast

# The roughness from which a history is called uneven, and rough.
UNEVEN, ROUGH = 1.2, 1.6
FEWEST = 6  # values; it was trained on no shorter history
MOST_MISSING = 1 / 3  # of the last four years; nor on sparser ones


@dataclass(frozen=True)
class Network(BlendMember):
    """The trained network. Nothing is estimated from a series, so a fit only names the weights."""

    weights: str
    roughness: float  # of the history that it was fitted to

    kind, title, differencing = "network", "Network", "learned (Network)"

    @classmethod
    def takes(cls, history: History) -> bool:
        if history.season not in LAYOUTS or len(history.observed) < FEWEST:
            return False
        recent = history.values[-max(4 * history.season, 2 * FEWEST) :]
        return bool(np.isnan(recent).mean() <= MOST_MISSING)

    @classmethod
    def fit(cls, history: History) -> Self:
        # Shocks that were taken out count too, since a series that has had them will have more.
        booked = history.values if history.with_shocks is None else history.with_shocks
        return cls(weights_name(_layout(history).name), roughness(booked, history.season))

    def share(self, history: History) -> float:
        return GATES[_layout(history).season].share(self.roughness)

    @property
    def description(self) -> str:
        if self.roughness >= ROUGH:
            reason = "a few large shocks dominate the history and would bend the other models"
            share = "large"
        elif self.roughness >= UNEVEN:
            reason, share = "some of the history's surprises are far larger than the rest", "raised"
        else:
            reason, share = "no shock stands out in the history", "at or near its least"
        return (
            f"trained on simulated series (weights {self.weights}); roughness "
            f"{self.roughness:.2f}, where ordinary noise has 1: {reason}, so its share is {share}"
        )

    def forecast(self, history: History, leads: int) -> NetworkForecast:
        layout = _layout(history)
        if self.weights != (shipped := weights_name(layout.name)):
            raise SeriesError(
                f"the stored models use the network weights '{self.weights}', "
                f"which this release does not have (it has '{shipped}')"
            )
        return network_forecast(history.values, layout, leads)

    def parameters(self) -> Record:
        return dict(vars(self))

    @classmethod
    def from_parameters(cls, record: Record) -> Self:
        if not isinstance(record["weights"], str):
            raise ValueError("the network's weights have no name")
        return cls(record["weights"], finite_array(record["roughness"]).item())


def _layout(history: History) -> Layout:
    if history.season not in LAYOUTS:
        raise SeriesError(f"no network is trained for {history.season} periods a year")
    return LAYOUTS[history.season]
