"""The simulator and the examples made from it. None of this needs PyTorch."""

import numpy as np
import pytest
import scipy

from autofc.models.network.inputs import normalise, prepare
from autofc.models.network.layout import LAYOUTS
from training.examples import examples
from training.simulator import quirks
from training.simulator.batches import simulate
from training.simulator.businesses import business
from training.simulator.draws import Draws, decay
from training.simulator.sectors import SECTORS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
every_layout = pytest.mark.parametrize("layout", LAYOUTS.values(), ids=lambda layout: layout.name)


def draws(count=2000):
    return Draws(np.random.default_rng(0), count, 40, 4)


@every_layout
def test_a_seed_decides_the_series(layout):
    first, again, other = (simulate(np.random.default_rng(s), 50, layout) for s in (1, 1, 2))
    np.testing.assert_equal(first, again)
    assert not np.array_equal(first[1], other[1])


@every_layout
def test_histories_have_six_values_or_more_and_end_with_one(layout):
    histories, futures = simulate(np.random.default_rng(0), 2000, layout)
    counts = np.isfinite(histories).sum(axis=1)
    assert (counts.min(), counts.max()) == (6, layout.window)
    assert np.isfinite(histories[:, -1]).all()
    assert np.isfinite(futures).all()


@every_layout
def test_examples_are_finite(layout):
    assert all(np.isfinite(array).all() for array in examples(np.random.default_rng(0), 1, layout))


@every_layout
def test_a_series_has_the_same_inputs_alone_as_in_a_training_batch(layout):
    windows, _ = normalise(simulate(np.random.default_rng(0), 40, layout)[0])
    together = prepare(windows, layout)
    for row, window in enumerate(windows):
        alone = prepare(window[None], layout)
        np.testing.assert_allclose(alone.features[0], together.features[row], atol=1e-8)
        np.testing.assert_allclose(alone.anchors[0], together.anchors[row], atol=1e-8)


def test_decay_is_a_recursive_filter():
    impulses = draws(3).noise()
    expected = scipy.signal.lfilter([1], [1, 0, 0, 0, -0.7], impulses, axis=0)
    np.testing.assert_allclose(decay(impulses, 0.7, 4), expected)


def test_swings_have_unit_variance_and_their_yearly_persistence():
    path = draws().swings(np.full(2000, 0.6))
    assert path.var() == pytest.approx(1, abs=0.05)
    assert (path[4:] * path[:-4]).mean() == pytest.approx(0.6, abs=0.05)


def test_jumps_come_at_their_rate_and_in_their_direction():
    jumps = draws().jumps(0.2, 0.75, 1.0)
    assert np.count_nonzero(jumps) / (2000 * 10) == pytest.approx(0.2, rel=0.05)
    assert (jumps[jumps != 0] > 0).mean() == pytest.approx(0.75, abs=0.03)


def test_revenues_stay_positive_and_profits_have_runs_of_losses():
    assert business(draws(), SECTORS["revenue"]).min() > 0
    losses = business(draws(), SECTORS["profit"]) < 0
    assert 0.05 < losses.mean() < 0.25
    assert losses[1:][losses[:-1]].mean() > 2 * losses.mean()


def test_a_closed_line_never_reopens():
    paths = quirks.closure(draws(), np.ones((40, 2000)), np.zeros(2000, dtype=int))
    assert (np.diff(paths, axis=0) <= 0).all()
    assert (paths[-1] == 0).mean() > 0.5
