"""The config's modelling settings, given under `defaults` or for a single series."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, ValidationError, WrapValidator, model_validator

from autofc import limits
from autofc.config.base import OneOrMore, Section, Text, one_of
from autofc.config.families import ArimaSection, StepwiseSection
from autofc.config.settings import CalendarEffect, Outliers, SeriesSettings
from autofc.errors import ConfigError, listing
from autofc.models.events import DECAY, Shape
from autofc.models.stepwise.pool import StepwiseRule
from autofc.models.transforms import AUTO, BOX_COX, LOG, NONE, SCALES, Scale, Transform
from autofc.selection.families import FAMILIES, RANKED
from autofc.selection.options import Floor, Limits, Options, Point, Presentation
from autofc.series import Kind
from autofc.stats.criteria import Criterion

TRANSFORMS = ("auto", *SCALES, "boxcox")
CALENDARS = ("auto", "none", *get_args(CalendarEffect))


def _floor(value: Any, validate: Callable[[Any], Floor]) -> Floor:
    try:
        return validate(value)
    except ValidationError:
        raise ValueError("give a number, `auto` or `none`.") from None


class EventSection(Section):
    period: str
    type: Shape = "one_off"
    decay: Annotated[float, Field(gt=0, lt=1)] = DECAY
    name: str = ""

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        return {"period": value}


class DriverSection(Section):
    """A driver and its settings. The key `name` is accepted as a synonym of `series`."""

    series: Text | None = None
    name: Text | None = None
    lag: Annotated[int, Field(ge=0, le=limits.LAG)] = 0
    transform: Literal["none", "log"] = "none"
    coefficient: float | None = None

    @model_validator(mode="after")
    def _is_named(self) -> Self:
        if (self.series is None) == (self.name is None):
            raise ValueError("name the driver once, as in {series: Premiums, lag: 1}.")
        return self

    @property
    def typed(self) -> str:
        """The driver's name or pattern, as the user typed it."""
        return self.series or self.name or ""


def _driver(value: Any) -> Any:
    if isinstance(value, list):
        raise ValueError("give each driver as a name, or as {series: Premiums, lag: 1}.")
    return DriverSection.model_validate(value) if isinstance(value, dict) else value


Driver = Annotated[str | DriverSection, BeforeValidator(_driver)]


class Modelling(Section):
    forecast: Literal["blend", "best", "budget"] = Options.method
    criterion: Criterion = Options.criterion
    transform: Annotated[OneOrMore[Annotated[str, one_of(TRANSFORMS)]], Field(min_length=1)] = (
        "auto",
    )
    power: Annotated[float, Field(ge=-2, le=2)] | None = Field(default=None, alias="lambda")
    models: Annotated[OneOrMore[Annotated[str, one_of(FAMILIES)]], Field(min_length=1)] = Field(
        default_factory=lambda: tuple(FAMILIES)
    )
    arima: ArimaSection = Field(default_factory=ArimaSection)
    stepwise: StepwiseSection = Field(default_factory=StepwiseSection)
    significance: Annotated[float, Field(ge=0, lt=1)] = Options.significance
    limit_kind: Limits = Field(default=Options.limits, alias="limits")
    point: Point = Presentation.point
    floor: Annotated[Floor, WrapValidator(_floor)] = Presentation.floor
    cap: float | None = None
    kind: Kind = "flow"
    blank: Literal["missing", "zero"] = "missing"
    cumulative: bool = False
    start: str | None = None
    end: str | None = None
    drivers: Annotated[OneOrMore[Driver], Field(max_length=limits.REGRESSORS)] = ()
    events: Annotated[OneOrMore[EventSection], Field(max_length=limits.REGRESSORS)] = ()
    calendar: OneOrMore[Annotated[str, one_of(CALENDARS)]] = ("auto",)
    outliers: Outliers = SeriesSettings.outliers
    diagnostics: bool = False

    @property
    def driver_sections(self) -> list[DriverSection]:
        return [DriverSection(series=d) if isinstance(d, str) else d for d in self.drivers]

    def overlaid(self, section: "Modelling") -> "Modelling":
        """A copy of these settings in which each key that `section` sets takes precedence."""
        changes = {k: v for k, v in section.given().items() if k in Modelling.model_fields}
        for name, value in changes.items():
            if isinstance(value, Section):
                changes[name] = getattr(self, name).model_copy(update=value.given())
        if "transform" in changes and "boxcox" not in section.transform:
            changes.setdefault("power", None)
        return self.model_copy(update=changes)

    def resolve(self, season: int, shown: int, is_classical: bool = False) -> SeriesSettings:
        """Build a series' settings. Raises ConfigError if they conflict or are impossible."""
        grid = self.arima.grid(season)
        pinned = grid.is_pinned(season) and "arima" in self.models
        if isinstance(self.floor, float) and self.cap is not None and self.cap < self.floor:
            raise ConfigError("`cap` is below `floor`. Swap them.")
        families = tuple(f for f in dict.fromkeys(self.models) if f in RANKED or not is_classical)
        if not families:
            raise ConfigError("`method: classical` needs `arima` or `stepwise` under `models`.")
        options = Options(
            method="best" if self.forecast == "best" or is_classical else "blend",
            criterion=self.criterion,
            scales=self._scales(season),
            families=("arima",) if pinned else families,
            grid=grid,
            stepwise=StepwiseRule(**self.stepwise.given()),
            significance=self.significance,
            limits=self.limit_kind,
            transform_margin=0.0 if is_classical else Options.transform_margin,
            shown=shown,
            presentation=Presentation(
                self.point, self.floor, self.cap, "point" not in self.model_fields_set
            ),
        )
        size = sum(
            1 for scale in options.scales for _ in grid.orders(scale.differencing, season > 1)
        )
        if size > limits.GRID_MODELS and "arima" in self.models:
            raise ConfigError(
                f"`arima` asks for {size:,} models, over the limit of {limits.GRID_MODELS:,}. "
                "Narrow its ranges, or set `max_terms`."
            )
        calendar = self._calendar(season, allows_auto=bool(options.ranked_families) and not pinned)
        if not options.ranked_families and (
            self.drivers or self.events or calendar or self.outliers == "adjust"
        ):
            raise ConfigError(
                f"{listing(FAMILIES[name].title for name in options.families)} alone cannot model "
                "drivers, events, the calendar or outliers. Add `arima`."
            )
        return SeriesSettings(
            options, self.kind, self.outliers, self.diagnostics, calendar=calendar
        )

    def _calendar(self, season: int, allows_auto: bool) -> Any:
        """The calendar effects to model, or "auto". If not `allows_auto`, "auto" means none."""
        if self.calendar in (("auto",), ("none",), ()):
            return "auto" if allows_auto and self.calendar == ("auto",) else ()
        if {"auto", "none"} & set(self.calendar):
            raise ConfigError(
                "`calendar` is `auto`, `none` or a list of effects, not a mix of them."
            )
        if season == 1:
            raise ConfigError("yearly data has no calendar effects. Remove `calendar`.")
        return self.calendar

    def _scales(self, season: int) -> tuple[Scale, ...]:
        if self.power is not None and "boxcox" not in self.transform:
            raise ConfigError("`lambda` belongs to Box-Cox. Add `transform: boxcox`.")
        scales: list[Scale] = []
        for name in self.transform:
            if name == "boxcox":
                scales.append(BOX_COX if self.power is None else Scale(Transform(self.power)))
            else:
                scales += AUTO if name == "auto" else [self._named_scale(name, season)]
        return self._with_fixed_drivers(tuple(dict.fromkeys(scales)))

    def _with_fixed_drivers(self, scales: tuple[Scale, ...]) -> tuple[Scale, ...]:
        """Narrow `scales` to the one transform that a fixed driver coefficient requires.

        Under `transform: auto`, the series takes the same transform as the driver.
        """
        fixed = [driver for driver in self.driver_sections if driver.coefficient is not None]
        if fixed and scales == AUTO:
            wanted = {SCALES[driver.transform].transform for driver in fixed}
            scales = tuple(scale for scale in scales if scale.transform in wanted)
        transforms = {scale.transform for scale in scales}
        if fixed and (transforms not in ({NONE}, {LOG}) or BOX_COX in scales):
            raise ConfigError(
                f"the `coefficient` of '{fixed[0].typed}' needs one scale. "
                "Set `transform: log` or `transform: none` for the series."
            )
        return scales

    def _named_scale(self, name: str, season: int) -> Scale:
        scale = SCALES[name]
        for key, order in zip("dD", scale.differencing or (), strict=False):
            low, high = getattr(self.arima, key)
            if "arima" in self.models and not low <= order <= high:
                raise ConfigError(
                    f"`transform: {name}` fixes {key} at {order}, which `arima` rules out. "
                    f"Remove {key} from `arima`, or use `none` or `log`."
                )
            if key == "D" and order and season == 1:
                raise ConfigError(f"yearly data has no `{name}`. Use `diff` or `log_diff`.")
        return scale
