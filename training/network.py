"""The network in PyTorch. `autofc.models.network.layers` does the same arithmetic in numpy."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from autofc.models.network.layers import ANCHOR_GAIN, GAP_GAIN
from autofc.models.network.layout import MEDIAN, SHAPES


class QuantileNetwork(nn.Module):
    """A residual perceptron that gives the quantiles of each lead, and the leads' correlation."""

    def __init__(self, features: int, anchors: int, horizon: int, width: int, depth: int) -> None:
        super().__init__()
        self.horizon, self.sizes = horizon, [anchors * horizon, 2 * MEDIAN * horizon, SHAPES]
        self.entry = nn.Linear(features, width)
        self.inner = nn.ModuleList(nn.Linear(width, width) for _ in range(depth))
        self.outer = nn.ModuleList(nn.Linear(width, width) for _ in range(depth))
        self.exit = nn.Linear(width, sum(self.sizes))
        for layer in (self.exit, *self.outer):
            nn.init.zeros_(layer.weight)
            nn.init.zeros_(layer.bias)

    def forward(self, features: Tensor, anchors: Tensor) -> tuple[Tensor, Tensor]:
        """Quantiles as series × probability × lead, and the shares of the correlation's shapes."""
        with torch.autocast("cpu", torch.bfloat16):
            state = self.entry(features)
            for inner, outer in zip(self.inner, self.outer, strict=True):
                state = state + outer(nn.functional.silu(inner(state)))
            outputs = self.exit(state)
        amounts, log_gaps, shapes = outputs.float().split(self.sizes, dim=1)
        median = anchors[:, :1] + ANCHOR_GAIN * (amounts.view_as(anchors) * anchors).sum(1, True)
        gaps = (GAP_GAIN * log_gaps).clamp(-12, 8).exp().view(-1, 2, MEDIAN, self.horizon).cumsum(2)
        quantiles = torch.cat([median - gaps[:, 0].flip(1), median, median + gaps[:, 1]], dim=1)
        return quantiles, shapes.softmax(dim=1)

    def arrays(self) -> dict[str, NDArray[np.float16]]:
        """The matrix and bias of each layer, numbered in the order in which they are applied."""
        blocks = [layer for pair in zip(self.inner, self.outer, strict=True) for layer in pair]
        return {
            f"{name}{place}": layer.get_parameter(parameter).detach().numpy().astype(np.float16)
            for place, layer in enumerate([self.entry, *blocks, self.exit])
            for name, parameter in (("matrix", "weight"), ("bias", "bias"))
        }
