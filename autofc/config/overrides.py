"""The `overrides` section."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from autofc.config.base import FilePath, Section, Text


def _without_sign(value: Any) -> Any:
    return value.removesuffix("%").strip() if isinstance(value, str) else value


class OverrideSection(Section):
    """One override, or a file of them."""

    series: Text | None = None
    period: Text | None = None
    value: float | None = None
    percent: Annotated[float, BeforeValidator(_without_sign)] | None = None
    reason: str = ""
    path: FilePath | None = None
    sheet: Text | None = None

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        return {"path": value}

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.path:
            if self.series or self.period:
                raise ValueError("give `path`, or one override, but not both in one entry.")
        elif not (self.series and self.period) or (self.value is None) == (self.percent is None):
            raise ValueError(
                "an override needs `series`, `period`, and one of `value` and `percent`."
            )
        elif not self.reason.strip():
            raise ValueError("an override needs a `reason`. Say why the statistics will be wrong.")
        return self
