"""The neural network as one of the models whose forecasts are blended.

Its weight in the blend is larger for a series whose changes are more heavy-tailed.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from autofc.arrays import Floats
from autofc.errors import SeriesError
from autofc.models.base import BlendMember, Record, finite_array
from autofc.models.history import History
from autofc.models.network.distribution import NetworkForecast, network_forecast
from autofc.models.network.layers import weights_name
from autofc.models.network.layout import LAYOUTS, SHORTEST, Layout

# The network is used only if at most this share of the recent history is missing, as in training.
MOST_MISSING = 1 / 3
MAX_ROUGHNESS = 10.0
ROUNDING = 1e-6  # changes smaller than this, relative to the series, are only rounding error
NORMAL_MAD = 0.6745  # the median absolute deviation of a standard normal


class Gate(NamedTuple):
    """The rule for the network's weight in the blended forecast.

    The weight rises linearly from `least` to `most` with `roughness()`, which measures how
    heavy-tailed the series' changes are.
    """

    least: float  # the weight when `roughness()` is 1 (Gaussian noise) or less
    slope: float
    most: float

    def share(self, roughness: float) -> float:
        return min(self.least + self.slope * max(roughness - 1, 0.0), self.most)


GATES = {1: Gate(0.15, 0.1, 0.3), 4: Gate(0.6, 2.0, 0.8), 12: Gate(0.35, 0.6, 0.9)}


def roughness(values: Floats, season: int) -> float:
    """Measure how heavy-tailed a series' changes are: about 1 for Gaussian noise.

    The changes are what is left after a first and a seasonal difference. They are taken from the
    logs if all values have one sign. The result is the changes' root mean square deviation divided
    by their median absolute deviation, scaled to suit a normal distribution.
    """
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    has_one_sign = lowest > 0 or highest < 0
    levels = np.log(np.abs(values)) if has_one_sign else values / (max(highest, -lowest) or 1.0)
    changes = levels[1:] - levels[:-1]
    if season > 1:
        changes = changes[season:] - changes[:-season]
    changes = changes[~np.isnan(changes)]
    if len(changes) < 4:
        return 1.0
    surprises = np.abs(changes - _median(changes))
    overall, usual = (surprises @ surprises / len(changes)) ** 0.5, _median(surprises) / NORMAL_MAD
    return min(float((overall + ROUNDING) / (usual + ROUNDING)), MAX_ROUGHNESS)


def _median(values: Floats) -> float:
    """As `np.median`, at a tenth of its cost on short arrays."""
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


@dataclass(frozen=True)
class Network(BlendMember):
    """The pre-trained neural network.

    Fitting trains nothing. It only records the name of the network's weights, and how heavy-tailed
    the series is.
    """

    weights: str
    roughness: float  # `roughness()` of the history at the time of fitting

    kind, title, differencing = "network", "Network", "learned (Network)"

    @classmethod
    def takes(cls, history: History) -> bool:
        if history.season not in LAYOUTS or len(history.observed) < SHORTEST:
            return False
        recent = history.values[-max(4 * history.season, 2 * SHORTEST) :]
        return bool(np.isnan(recent).mean() <= MOST_MISSING)

    @classmethod
    def fit(cls, history: History) -> Self:
        # Measure the heavy tails on the history before outliers and other shocks were removed,
        # since a series that has had shocks is likely to have more.
        booked = history.values if history.with_shocks is None else history.with_shocks
        return cls(weights_name(_layout(history).name), roughness(booked, history.season))

    def share(self, history: History) -> float:
        return GATES[_layout(history).season].share(self.roughness)

    @property
    def description(self) -> str:
        return f"a neural network, trained on simulated series (weights {self.weights})"

    def share_reason(self, history: History) -> str:
        gate, share = GATES[_layout(history).season], self.share(history)
        place = f"between its least, {gate.least:.0%}, and its most, {gate.most:.0%}"
        place = {gate.least: "its least", gate.most: "its most"}.get(share, place)
        return (
            f"its share rises with the roughness of the history, which is {self.roughness:.2f} "
            f"where ordinary noise has 1, so it takes {share:.0%}, which is {place}"
        )

    def forecast(self, history: History, leads: int) -> NetworkForecast:
        layout = _layout(history)
        if self.weights != (shipped := weights_name(layout.name)):
            raise SeriesError(
                f"the stored models use the network weights '{self.weights}', "
                f"which this release does not have (it has '{shipped}')"
            )
        return network_forecast(history.values, layout, leads)

    @classmethod
    def from_parameters(cls, record: Record) -> Self:
        if not isinstance(record["weights"], str):
            raise ValueError("the network's weights have no name")
        return cls(record["weights"], finite_array(record["roughness"]).item())


def _layout(history: History) -> Layout:
    if history.season not in LAYOUTS:
        raise SeriesError(f"no network is trained for {history.season} periods a year")
    return LAYOUTS[history.season]
