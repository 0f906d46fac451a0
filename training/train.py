"""The training loop."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from autofc.models.network.layout import LAYOUTS
from training.examples import examples
from training.losses import Loss
from training.network import QuantileNetwork
from training.recipes import Recipe

SERIES_A_ROUND = 131_072
PASSES = 2  # simulating a series costs as much as learning from it, so each is used again
BATCH = 1536
LEARNING_RATE = 0.003


def train(recipe: Recipe) -> QuantileNetwork:
    """A trained network. One recipe always gives the same weights on one kind of processor."""
    torch.set_num_threads(1)
    torch.manual_seed(recipe.seed)
    layout = LAYOUTS[recipe.season]
    sample = examples(np.random.default_rng(0), 1, layout)
    sizes = sample.features.shape[1], sample.anchors.shape[1], layout.horizon
    network, loss = QuantileNetwork(*sizes, recipe.width, recipe.depth), Loss(layout)
    optimisers = _optimisers(network)
    for progress, (features, anchors, targets) in _batches(recipe):
        network.zero_grad()
        quantiles, shares = network(features, anchors)
        loss(quantiles, shares, targets).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = _learning_rate(progress)
            optimiser.step()
    return network


def _optimisers(network: QuantileNetwork) -> list[torch.optim.Optimizer]:
    """Muon for the hidden matrices, and AdamW for the biases and the last layer."""
    hidden = [layer.weight for layer in (network.entry, *network.inner, *network.outer)]
    others = [values for values in network.parameters() if all(values is not h for h in hidden)]
    return [
        torch.optim.Muon(hidden, weight_decay=0.03, ns_steps=4, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=0.03, fused=True),
    ]


def _learning_rate(progress: float) -> float:
    return LEARNING_RATE * min(0.02 + progress / 0.02, 1.0, (1 - progress) / 0.8)


def _batches(recipe: Recipe) -> Iterator[tuple[float, list[Tensor]]]:
    """Shuffled batches, each with the share of the training that is done."""
    rng = np.random.default_rng(recipe.seed)
    for number in range(recipe.rounds):
        print(f"Round {number + 1} of {recipe.rounds}", flush=True)
        arrays = examples(rng, SERIES_A_ROUND, LAYOUTS[recipe.season])
        order = np.concatenate([rng.permutation(len(arrays.targets)) for _ in range(PASSES)])
        for start in range(0, len(order) - BATCH + 1, BATCH):
            batch = [torch.from_numpy(array[order[start : start + BATCH]]) for array in arrays]
            yield (number + start / len(order)) / recipe.rounds, batch
