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
    """Each model's criterion, for `count` observations. `parameters` includes the variance."""
    with np.errstate(invalid="ignore"):
        return penalty(criterion, parameters, count) - 2 * log_likelihood


def penalty(criterion: Criterion, parameters: Ints, count: Ints | int) -> Floats:
    """What a criterion adds to −2 log-likelihood. AICc's is infinite where it is undefined."""
    if criterion == "aic":
        return np.asarray(2.0 * parameters, float)
    with np.errstate(divide="ignore", invalid="ignore"):
        if criterion == "aicc":
            weight = 2 * count / np.maximum(count - 1 - parameters, 0)
        else:
            weight = np.log(count) if criterion == "bic" else 2 * np.log(np.log(count))
        return np.asarray(weight * parameters, float)
