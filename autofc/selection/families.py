"""The model families, under the names that `models:` gives them."""

from collections import ChainMap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from autofc.models.arima.boxcox import search_with_power
from autofc.models.arima.estimators import estimate_grid
from autofc.models.arima.grid import ArimaGrid, Estimation
from autofc.models.arima.pool import search_grid
from autofc.models.base import BlendMember
from autofc.models.candidates import Pool
from autofc.models.early_season import EarlySeason
from autofc.models.history import History
from autofc.models.network.member import Network
from autofc.models.stepwise.pool import StepwiseRule, search_stepwise
from autofc.models.theta import Theta
from autofc.models.transforms import AUTO, Scale


@dataclass(frozen=True)
class SearchSpace:
    """The transformations and model orders that the ARIMA and stepwise AR searches may try."""

    scales: tuple[Scale, ...] = AUTO
    grid: ArimaGrid = field(default_factory=ArimaGrid)
    stepwise: StepwiseRule = field(default_factory=StepwiseRule)


def _arima(history: History, space: SearchSpace) -> list[Pool]:
    if space.grid.estimation != Estimation():
        return [estimate_grid(history, space.scales, space.grid)]
    given = tuple(scale for scale in space.scales if not scale.estimated)
    pools: list[Pool] = [search_grid(history, given, space.grid, economical=True)] if given else []
    if given != space.scales:
        pools.append(search_with_power(history, space.grid))
    return pools


def _stepwise(history: History, space: SearchSpace) -> list[Pool]:
    return [search_stepwise(history, space.scales, space.stepwise)]


class RankedFamily(NamedTuple):
    title: str
    search: Callable[[History, SearchSpace], list[Pool]]


# Families whose candidates are ranked, and weighted, by their likelihood.
RANKED = {
    "arima": RankedFamily("ARIMA", _arima),
    "stepwise": RankedFamily("Stepwise AR", _stepwise),
}
# Families that are not ranked by likelihood, but are averaged into the forecast (the blend). They
# are added in this order, and each one's weight is taken from the models that were added before it.
BLENDED: dict[str, type[BlendMember]] = {
    family.kind: family for family in (Theta, Network, EarlySeason)
}
FAMILIES: Mapping[str, Any] = ChainMap[str, Any](BLENDED, RANKED)
