"""The layout of run.json and series.jsonl, format 1. docs/run-folder.md describes it.

Released folders must open for ever: add keys with defaults, and never change what one means.
Sizes are checked here because the kernels trust them.
"""

from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from autofc import limits
from autofc.models.events import Shape
from autofc.periods import Frequency, YearNaming

FORMAT_VERSION = 1
RUN_FILE, SERIES_FILE = "run.json", "series.jsonl"

Values = list[float | None]  # null is a missing value
Shares = list[tuple[str, float]]
_Order = Annotated[int, Field(ge=0, le=limits.LAG)]


class Record(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)


class CalendarRecord(Record):
    frequency: Frequency
    early: Annotated[int, Field(ge=0, le=11)]
    fiscal_year_end: Annotated[int, Field(ge=1, le=12)]
    fiscal_year_named_by: YearNaming


class RunRecord(Record):
    format_version: int
    name: str
    calendar: CalendarRecord
    last_actual: str
    series_sha256: str
    earlier_runs: list[str] = []


class TableRecord(Record):
    powers: list[float]
    orders: list[
        tuple[_Order, _Order, _Order, _Order, _Order, _Order, _Order, Annotated[int, Field(ge=0)]]
    ]
    coefficients: list[list[float]]
    regression: list[list[float]]
    sigmas: list[float]

    def check(self, regressors: int) -> None:
        rows = zip(self.orders, self.coefficients, self.regression, self.sigmas, strict=True)
        for order, coefficients, regression, _ in rows:
            sized = sum(order[:4]) <= len(coefficients) == len(self.coefficients[0])
            if (
                not sized
                or max(order[2:7]) > 2
                or order[7] >= len(self.powers)
                or len(regression) != 2 + regressors
            ):
                raise ValueError("a model's orders do not match its coefficients")


class ThetaRecord(Record):
    smoothing: Annotated[float, Field(ge=0, le=1)]
    drift: float
    sigma: float
    seasonal: Annotated[list[float], Field(min_length=1)]
    multiplicative: bool
    effects: tuple[float, list[float]]


class ModelsRecord(Record):
    chosen_at: str
    members: TableRecord
    weights: list[float]
    theta: ThetaRecord | None
    regressors: list[str]
    rank_one: TableRecord
    outliers: list[tuple[str, Shape]]

    @model_validator(mode="after")
    def _sizes_agree(self) -> Self:
        self.members.check(len(self.regressors))
        self.rank_one.check(len(self.regressors))
        if (
            len(self.weights) != len(self.members.orders) + bool(self.theta)
            or len(self.rank_one.orders) != 1
        ):
            raise ValueError("the weights do not match the models")
        return self


class JointRecord(Record):
    label: str
    powers: dict[str, float]
    anchor: str
    chosen_at: str
    deterministic: list[list[float]]
    lags: list[list[list[float]]]
    covariance: list[list[float]]


class LeaderRecord(Record):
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
    theta: str


class SeriesRecord(Record):
    name: str
    start: str
    history: Annotated[Values, Field(min_length=1)]
    forecast: Annotated[list[float], Field(min_length=1, max_length=limits.LEADS)]
    levels: Annotated[list[Annotated[float, Field(gt=0, lt=100)]], Field(min_length=1)]
    lower: list[list[float]]
    upper: list[list[float]]
    model: str
    words: str
    unadjusted: list[float] | None = None
    statistical: list[float] | None = None
    overrides: list[tuple[str, float | None, float | None, str]] = []
    parts: dict[str, int] = {}
    models: ModelsRecord | None = None
    joint: JointRecord | None = None
    leaders: list[LeaderRecord] = []
    blend: BlendRecord | None = None
    warnings: list[str] = []
    calls: list[tuple[str, float, float, float, Annotated[float, Field(gt=0, lt=100)]]] = []

    @model_validator(mode="after")
    def _sizes_agree(self) -> Self:
        paths: list[Any] = [*self.lower, *self.upper, self.unadjusted, self.statistical]
        lengths = {len(path) for path in paths if path is not None}
        if lengths != {len(self.forecast)} or not len(self.lower) == len(self.upper) == len(
            self.levels
        ):
            raise ValueError("the limits do not match the forecast")
        return self
