"""The model families, under the names that `models:` gives them."""

from collections import ChainMap
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from autofc.models.arima.boxcox import search_with_power
from autofc.models.arima.estimators import estimate_grid
from autofc.models.arima.grid import Estimation
from autofc.models.arima.pool import search_grid
from autofc.models.base import BlendMember
from autofc.models.candidates import Pool
from autofc.models.history import History
from autofc.models.network.member import Network
from autofc.models.stepwise.pool import search_stepwise
from autofc.models.theta import Theta

if TYPE_CHECKING:
    from autofc.selection.options import Options


def _arima(history: History, options: "Options") -> list[Pool]:
    if options.grid.estimation != Estimation():
        return [estimate_grid(history, options.scales, options.grid)]
    given = tuple(scale for scale in options.scales if not scale.estimated)
    pools: list[Pool] = (
        [search_grid(history, given, options.grid, economical=True)] if given else []
    )
    if given != options.scales:
        pools.append(search_with_power(history, options.grid))
    return pools


def _stepwise(history: History, options: "Options") -> list[Pool]:
    return [search_stepwise(history, options.scales, options.stepwise)]


class RankedFamily(NamedTuple):
    title: str
    search: Callable[[History, "Options"], list[Pool]]


# Families whose candidates are ranked, and weighted, by their likelihood.
RANKED = {
    "arima": RankedFamily("ARIMA", _arima),
    "stepwise": RankedFamily("Stepwise AR", _stepwise),
}
# Families that join the blend in this order, each taking its share from those before it.
BLENDED: dict[str, type[BlendMember]] = {Theta.kind: Theta, Network.kind: Network}
FAMILIES: Mapping[str, Any] = ChainMap[str, Any](BLENDED, RANKED)
