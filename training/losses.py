"""What training minimises."""

import numpy as np
import torch
from torch import Tensor

from autofc.models.network.layout import KNOTS, PROBABILITIES, Layout, correlation_shapes

CORRELATION_WEIGHT = 0.1
WIDE = 4.0  # the width of 95% limits, in spreads, at which a series counts half


class Loss:
    """The pinball loss of the quantiles, plus the squared error of the leads' correlation."""

    def __init__(self, layout: Layout) -> None:
        self.probabilities = torch.tensor(PROBABILITIES[:, None]).float()
        self.knot_gaps = torch.tensor(np.diff(KNOTS)[:, None]).float()
        # Plain pinball loss hardly notices the tails, and the far leads' errors drown the near.
        weights = np.exp(KNOTS[:, None] ** 2 / 8) / np.arange(1, layout.horizon + 1) ** 0.3
        self.weights = torch.tensor(weights / weights.mean()).float()
        shapes = correlation_shapes(layout.horizon, layout.season)
        self.shapes = torch.tensor(shapes).float().flatten(1)
        self.overlaps = self.shapes @ self.shapes.T

    def __call__(self, quantiles: Tensor, shares: Tensor, targets: Tensor) -> Tensor:
        errors = targets[:, None] - quantiles
        with torch.no_grad():
            slopes = self.weights * (self.probabilities - (errors < 0).float())
            # A history can be so still that its future is thousands of its spreads away. Such
            # series would take over the gradient, so each counts in units of its own limits.
            slopes /= 1 + (quantiles[:, -2] - quantiles[:, 1]).mean(1)[:, None, None] / WIDE
            passed = (errors[:, :-1] / (quantiles.diff(dim=1) + 1e-6)).clamp(0, 1)
            scores = KNOTS[0] + (passed * self.knot_gaps).sum(1)
        return (slopes * errors).mean() + CORRELATION_WEIGHT * self._misfit(shares, scores)

    def _misfit(self, shares: Tensor, scores: Tensor) -> Tensor:
        """The mean squared gap between correlations and products of scores, less a constant."""
        products = (scores[:, :, None] * scores[:, None]).flatten(1) @ self.shapes.T
        gaps = (shares * (shares @ self.overlaps - 2 * products)).sum(1)
        return gaps.mean() / self.shapes.shape[1]
