"""The user's options for a joint model, kept separate so that a plain run imports no VAR code."""

from dataclasses import dataclass, field
from typing import Literal

VarTrend = Literal["none", "constant", "linear"]


@dataclass(frozen=True)
class JointOptions:
    """The settings for one entry under `groups` in the config: series that are modelled jointly.

    A setting that is None is chosen from the data.
    """

    model: Literal["auto", "var", "vecm"] = "auto"
    lags: int | None = None
    max_lags: int = 4
    criterion: Literal["aic", "bic", "hqic"] = "hqic"
    seasonal: bool | None = None
    differences: int | None = None
    trend: VarTrend | None = None
    zero: dict[str, tuple[str, ...]] = field(default_factory=dict)
    case: int = 3
    rank: int | None = None
    rank_by: Literal["trace", "eigenvalue", "aic", "bic", "hqic"] = "trace"
