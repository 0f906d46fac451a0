"""What a user may fix of a joint model. It stands apart, so that a plain run imports no VAR."""

from dataclasses import dataclass, field
from typing import Literal

VarTrend = Literal["none", "constant", "linear"]


@dataclass(frozen=True)
class JointOptions:
    """The keys of a config's `groups`. Whatever is None, tests decide."""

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
