"""Simulated series as the arrays that the network is trained on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from autofc.models.network.inputs import normalise, prepare
from autofc.models.network.layout import Layout
from training.simulator.batches import simulate

CHUNK = 4096  # series simulated at once, few enough to stay in the processor's cache


class Examples(NamedTuple):
    features: NDArray[np.float32]
    anchors: NDArray[np.float32]  # series × anchor × lead
    targets: NDArray[np.float32]  # on the network's scale


def examples(rng: np.random.Generator, count: int, layout: Layout) -> Examples:
    """About `count` examples."""
    chunks = [_chunk(rng, layout) for _ in range(max(count // CHUNK, 1))]
    return Examples(*map(np.concatenate, zip(*chunks, strict=True)))


def _chunk(rng: np.random.Generator, layout: Layout) -> Examples:
    histories, futures = simulate(rng, CHUNK, layout)
    windows, units = normalise(histories)
    usable = units[:, 0] != 0  # a history of zeros has no scale, and is forecast as zero
    inputs = prepare(windows[usable], layout)
    targets = inputs.scale.apply(futures[usable] / units[usable])
    arrays = inputs.features, inputs.anchors.transpose(0, 2, 1), targets
    return Examples(*(array.astype(np.float32) for array in arrays))
