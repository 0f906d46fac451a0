"""The `groups` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from autofc import limits
from autofc.config.base import OneOrMore, Section, Text
from autofc.models.var.options import JointOptions

_Lags = Annotated[int, Field(ge=0, le=limits.ORDER)]


class JointSection(Section):
    model: Literal["auto", "var", "vecm"] = "auto"
    lags: _Lags | None = None
    max_lags: _Lags = 4
    criterion: Literal["aic", "bic", "hqic"] = "hqic"
    seasonal: bool | None = None
    differences: Annotated[int, Field(ge=0, le=1)] | None = None
    trend: Literal["none", "constant", "linear"] | None = None
    zero: dict[str, OneOrMore[Text]] = Field(default_factory=dict)
    case: Annotated[int, Field(ge=1, le=5)] = 3
    rank: Annotated[int, Field(ge=0, le=limits.GROUP)] | None = None
    rank_by: Literal["trace", "eigenvalue", "aic", "bic", "hqic"] = "trace"

    @model_validator(mode="after")
    def _suits_the_model(self) -> Self:
        foreign = {
            "var": {"case", "rank", "rank_by"},
            "vecm": {"differences", "trend", "zero"},
            "auto": {"zero"},
        }
        for key in sorted(foreign[self.model] & self.model_fields_set):
            raise ValueError(f"`{key}` is not a setting of `model: {self.model}`. Remove it.")
        return self

    def options(self) -> JointOptions:
        return JointOptions(**{name: getattr(self, name) for name in JointSection.model_fields})


class GroupSection(JointSection):
    name: Text
    series: OneOrMore[Text]
    transform: Literal["none", "sqrt", "log"] | None = None
