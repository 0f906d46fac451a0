"""Information criteria. Lower is better."""

from typing import Literal, get_args

import numpy as np

from autofc.arrays import Floats, Ints

Criterion = Literal["aic", "aicc", "bic", "hqic"]
CRITERIA: tuple[Criterion, ...] = get_args(Criterion)
CRITERION_NAMES = {"aic": "AIC", "aicc": "AICc", "bic": "BIC", "hqic": "HQIC"}


def information_criterion(
    criterion: Criterion, log_likelihood: Floats, parameters: Ints, count: Ints | int
) -> Floats:
    """Each model's criterion, for `count` observations. AICc is infinite where undefined.

    `parameters` includes the variance.
    """
    if criterion == "aic":
        return 2.0 * parameters - 2 * log_likelihood
    with np.errstate(divide="ignore", invalid="ignore"):
        if criterion == "aicc":
            weight = 2 * count / np.maximum(count - 1 - parameters, 0)
        else:
            weight = np.log(count) if criterion == "bic" else 2 * np.log(np.log(count))
        return weight * parameters - 2 * log_likelihood
