"""The layout of run.json and series.jsonl, format 2. FORMAT.md describes it.

Runs stored by any release must stay readable: give new keys defaults, and never change a key's
meaning. Each model class validates its part of `models`.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from autofc import limits
from autofc.models.events import Shape
from autofc.periods import Frequency, YearNaming

FORMAT_VERSION = 2
RUN_FILE, SERIES_FILE = "run.json", "series.jsonl"

# The config keys that hold a user's adjustments. If a stored run set any of them, a later run with
# no config would lose them, so the user is told.
_ADJUSTING = ("overrides", "scenarios", "formulas", "conditions", "totals", "series", "exclude")
Values = list[float | None]  # null is a missing value
Shares = list[tuple[str, float]]
_Level = Annotated[float, Field(gt=0, lt=100)]


class Record(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)


class CalendarRecord(Record):
    frequency: Frequency
    early: Annotated[int, Field(ge=0, le=11)]
    fiscal_year_end: Annotated[int, Field(ge=1, le=12)]
    fiscal_year_named_by: YearNaming
    is_numbered: bool = False


class RunRecord(Record):
    format_version: Annotated[int, Field(ge=1)]
    name: str
    calendar: CalendarRecord
    last_actual: str
    series_sha256: str
    earlier_runs: list[str] = []
    autofc_version: str = ""
    horizon: int | None = None
    source: str | None = None  # the path of the config or data file that was run
    compared_with: str | None = None
    year_end: str | None = None  # the value of `--year-end`, if given
    revision: int = 0  # how many revisions from `autofc revise` this run includes
    config: dict[str, Any] = {}

    @property
    def has_adjusting_config(self) -> bool:
        is_bare = self.source and not self.source.lower().endswith((".yaml", ".yml"))
        return not is_bare and any(map(self.config.get, _ADJUSTING))


class ModelsRecord(Record):
    chosen_at: str
    # The series' own model (`SeriesModels.individual`): a weighted average of models, or the best
    # single one.
    own: dict[str, Any]
    rank_one: dict[str, Any]
    group: dict[str, Any] | None = None
    outliers: list[tuple[str, Shape]] = []
    notes: list[tuple[str, str, float, str]] = []


class DriverRecord(Record):
    name: str
    start: str
    values: Values


class OverrideRecord(Record):
    period: str
    value: float | None = None
    percent: float | None = None
    reason: str


class RuleRecord(Record):
    first: str
    last: str | None
    how: Literal["value", "percent", "add"]
    amount: float
    reason: str
    is_year: bool = False
    carries: Annotated[int, Field(ge=0)] = 0
    certain: bool = False
    against: str = ""
    owner: str = ""


class DirectRecord(Record):
    parts: dict[str, int]
    start: str
    values: Annotated[Values, Field(min_length=1)]


class PastForecastRecord(Record):
    period: str
    forecast: float
    lower: float
    upper: float
    level: _Level
    actual: float | None = None


class RankedRecord(Record):
    rank: int
    family: str
    label: str
    words: str
    transform: str
    reason: str
    passes: bool
    has_cancelling_factors: bool
    parameters: int
    equation: str
    coefficients: list[tuple[str, float, float | None]]
    trace: list[tuple[int, bool, float, bool]]
    figures: dict[str, float | None]


class BlendRecord(Record):
    families: Shares
    transforms: Shares
    differencing: Shares
    heaviest: list[tuple[str, int]]
    parts: tuple[str, ...] = ()
    descriptions: dict[str, str] = {}


class SeriesRecord(Record):
    name: str
    start: str
    history: Annotated[Values, Field(min_length=1)]
    launch: str | None = None
    forecast: Annotated[Values, Field(min_length=1, max_length=limits.LEADS)]
    levels: Annotated[list[_Level], Field(min_length=1)]
    lower: list[Values]
    upper: list[Values]
    model: str
    words: str
    unadjusted: Values | None = None
    statistical: Values | None = None
    overrides: list[OverrideRecord] = []
    rules: list[RuleRecord] = []
    formula: str = ""
    parts: dict[str, int] = {}
    direct: DirectRecord | None = None
    models: ModelsRecord | None = None
    group: list[str] = []
    drivers: list[DriverRecord] = []
    best_per_family: list[RankedRecord] = []
    blend: BlendRecord | None = None
    warnings: list[str] = []
    warning_causes: list[str] = []
    past_forecasts: list[PastForecastRecord] = []
    unlikely_budgets: list[int] = []
    is_turned: bool = False

    @model_validator(mode="after")
    def _sizes_agree(self) -> Self:
        paths: list[Any] = [*self.lower, *self.upper, self.unadjusted, self.statistical]
        lengths = {len(path) for path in paths if path is not None}
        has_every_level = len(self.lower) == len(self.upper) == len(self.levels)
        if lengths != {len(self.forecast)} or not has_every_level:
            raise ValueError("the limits do not match the forecast")
        return self
