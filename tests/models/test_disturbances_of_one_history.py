"""The search for shocks remembers its latest answer, which must suit only the same history."""

import numpy as np

from autofc.models.history import History
from autofc.models.treatment.disturbances import find_disturbances


def test_a_spike_is_a_shock_only_until_a_regressor_explains_it():
    spike = 1.0 * (np.arange(32) == 20)
    values = 100 + np.random.default_rng(0).normal(0, 1, 32) + 80 * spike
    plain, explained = History(values, 4), History(values, 4, {"Sale": spike})
    found = [find_disturbances(history).shocks for history in (plain, explained, plain)]
    assert [[shock.first for shock in shocks] for shocks in found] == [[20], [], [20]]
