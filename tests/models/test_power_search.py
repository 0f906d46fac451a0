import numpy as np
import pytest
from pytest import approx
from scipy import stats

from autofc.models.arima.boxcox import search_with_power
from autofc.models.arima.grid import ArimaGrid
from autofc.models.arima.order import Order
from autofc.models.history import History
from autofc.models.transforms import POWER_LATTICE

from support import one, pinned, seasonal_values


@pytest.mark.parametrize("length", [12, 60])
def test_every_order_is_a_candidate_once(length):
    pool = search_with_power(History(seasonal_values(length), 4), ArimaGrid())
    fitting = [o for o in ArimaGrid().orders(None, True) if o.observations_used(4) <= length - 3]
    assert sorted(map(Order.of, pool.table.orders)) == sorted(fitting)


def test_an_order_stands_at_its_likeliest_power():
    values = np.random.default_rng(0).normal(10, 2.5, 300) ** 2
    pool = search_with_power(History(values, 1), ArimaGrid())
    row = [*map(Order.of, pool.table.orders)].index(Order(trend=1))
    likeliest = max(POWER_LATTICE, key=lambda power: stats.boxcox_llf(power, values))
    assert pool.table.transform_of(row).power == likeliest == 0.5


@pytest.mark.parametrize("seed", range(3))
def test_a_search_ranks_first_the_best_of_its_orders_fitted_singly(seed):
    values = seasonal_values(60, seed) ** 3
    settings = {"transform": "boxcox", "models": "arima", "significance": 0}
    singly = [
        one(values, arima=pinned((p, 1, q), (0, 1, 1)), **settings).ranked[0]
        for p in range(2)
        for q in range(2)
    ]
    best = min(singly, key=lambda model: model.figure("aicc"))
    grid = pinned((0, 1, 0), (0, 1, 1)) | {"p": [0, 1], "q": [0, 1]}
    ranked = one(values, arima=grid, **settings).ranked
    assert ranked[0].figure("aicc") == approx(best.figure("aicc"), abs=0.01)
    assert len({model.label.partition(" on ")[0] for model in ranked}) == 4
