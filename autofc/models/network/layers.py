"""Load the neural network's trained weights, which come with autofc, and run it in numpy."""

import hashlib
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from autofc.arrays import Floats
from autofc.models.network.layout import MEDIAN, SHAPES

FOLDER = Path(__file__).parent / "weights"
# These gains shrink the last layer's outputs, so that one learning rate suits every layer.
ANCHOR_GAIN = 0.1
GAP_GAIN = 0.3


class Layer(NamedTuple):
    matrix: NDArray[np.float32]
    bias: NDArray[np.float32]

    def __call__(self, state: NDArray[np.float32]) -> NDArray[np.float32]:
        return self.matrix @ state + self.bias


@cache
def weights_name(frequency: str) -> str:
    """An identifier for the network's trained weights, which changes whenever their file does."""
    digest = hashlib.sha256((FOLDER / f"{frequency}.npz").read_bytes()).hexdigest()
    return f"{frequency}-{digest[:12]}"


@cache
def load_layers(frequency: str) -> tuple[Layer, ...]:
    with np.load(FOLDER / f"{frequency}.npz", allow_pickle=False) as arrays:
        return tuple(
            Layer(*(arrays[f"{name}{place}"].astype(np.float32) for name in Layer._fields))
            for place in range(len(arrays.files) // 2)
        )


def evaluate(layers: tuple[Layer, ...], features: Floats, anchors: Floats) -> tuple[Floats, Floats]:
    """Run the network, and return its quantiles and the weights of its correlation patterns.

    The quantiles are on the network's internal scale, with a row for each probability and a column
    for each forecast step. The weights mix fixed patterns of correlation between the steps' errors.
    """
    state = layers[0](features.astype(np.float32))
    for inner, outer in zip(layers[1:-1:2], layers[2:-1:2], strict=True):
        hidden = inner(state)
        state = state + outer(hidden * _logistic(hidden))
    outputs = layers[-1](state).astype(float)
    amounts = outputs[: anchors.size].reshape(anchors.T.shape)
    median = anchors[:, 0] + ANCHOR_GAIN * (amounts * anchors.T).sum(axis=0)
    log_gaps = (GAP_GAIN * outputs[anchors.size : -SHAPES]).clip(-12, 8)
    below, above = np.exp(log_gaps).reshape(2, MEDIAN, -1).cumsum(axis=1)
    quantiles = np.concatenate([median - below[::-1], median[None], median + above])
    shares = np.exp(outputs[-SHAPES:] - outputs[-SHAPES:].max())
    return quantiles, shares / shares.sum()


def _logistic(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """The logistic function. `exp` runs in double precision so that all processors agree."""
    with np.errstate(over="ignore"):
        return np.reciprocal(1 + np.exp(-values, dtype=float).astype(np.float32))
