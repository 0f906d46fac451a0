"""The `overrides` and `scenarios` sections."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from autofc.config.base import FilePath, OneOrMore, Section, Text

How = Literal["value", "percent", "add"]
HOWS: tuple[How, ...] = ("value", "percent", "add")


def _without_percent_sign(value: Any) -> Any:
    return value.removesuffix("%").strip() if isinstance(value, str) else value


class ChangeSection(Section):
    """A config entry that adjusts one series' forecast, or names a file of such adjustments."""

    series: Text | None = None
    period: Text | None = None
    first: Text | None = Field(default=None, alias="from")
    to: Text | None = None
    value: float | None = None
    percent: Annotated[float, BeforeValidator(_without_percent_sign)] | None = None
    add: float | None = None
    # A goal to seek, in a scenario only. autofc finds the size of change that meets the goal, so
    # `value`, `percent` and `add` are not given.
    meet: Text | None = None
    carry: bool | None = None
    certain: bool = False
    against: Text | None = None
    owner: str = ""
    reason: str = ""
    path: FilePath | None = None
    sheet: Text | None = None

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        return {"path": value}

    @property
    def how(self) -> How:
        return next((how for how in HOWS if getattr(self, how) is not None), "percent")

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.path:
            if self.series or self.period or self.first:
                raise ValueError("give `path`, or one override, but not both in one entry.")
        elif self.period and (self.first or self.to):
            raise ValueError("give `period`, or `from` and `to`, but not both.")
        elif not (self.series and (self.period or self.first)):
            raise ValueError("an override needs `series`, and `period` or `from`.")
        elif self.meet and any(getattr(self, how) is not None for how in HOWS):
            raise ValueError("`meet` seeks the amount, so give no `value`, `percent` or `add`.")
        elif not self.meet and sum(getattr(self, how) is not None for how in HOWS) != 1:
            raise ValueError("an override needs one of `value`, `percent` and `add`.")
        return self


class OverrideSection(ChangeSection):
    """A change to the base forecast, not to a scenario. It requires a reason."""

    @model_validator(mode="after")
    def _has_reason(self) -> Self:
        if self.meet:
            raise ValueError("`meet` works only in a scenario. Give an override a fixed amount.")
        if not (self.path or self.reason.strip()):
            raise ValueError("an override needs a `reason`. Say why the forecast should change.")
        return self


class ScenarioSection(Section):
    name: Text
    drivers: OneOrMore[ChangeSection] = ()
    overrides: OneOrMore[ChangeSection] = ()

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not (self.drivers or self.overrides):
            raise ValueError("a scenario needs `drivers` or `overrides`.")
        return self
