"""The keys of a config. docs/config.md describes each."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from autofc import limits
from autofc.accounting import Role
from autofc.config.base import FilePath, OneOrMore, Section, Text
from autofc.config.modelling import Modelling
from autofc.config.overrides import ChangeSection, OverrideSection, ScenarioSection
from autofc.models.var.options import JointOptions
from autofc.periods import Frequency, YearNaming
from autofc.reading.formats.text import DELIMITERS
from autofc.reading.grid import parse_range
from autofc.reading.periods.labels import written_label
from autofc.reading.settings import DateOrder, Decimal, LayoutName, ReadSettings
from autofc.series import Kind

_Lags = Annotated[int, Field(ge=0, le=limits.ORDER)]
Currency = Annotated[str, Field(pattern=r"^([A-Za-z]{3})?$"), AfterValidator(str.upper)]
CsvStyle = Literal["plain", "excel"]
Level = Annotated[float, Field(ge=1, le=99.99)]
Levels = Annotated[
    OneOrMore[Level],
    Field(min_length=1, max_length=10),
    AfterValidator(lambda levels: tuple(sorted(set(levels)))),
]


class TotalSection(Section):
    name: Text
    add: OneOrMore[Text] = ()
    subtract: OneOrMore[Text] = ()
    by: OneOrMore[Text] = ()
    kind: Kind | None = None

    @model_validator(mode="after")
    def _has_parts(self) -> Self:
        if not (self.add or self.subtract or self.by):
            raise ValueError("a total needs `add`, `subtract` or `by`.")
        return self


class FormulaSection(Section):
    name: Text
    formula: Text
    kind: Kind | None = None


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


def _valid_range(cells: str) -> str:
    parse_range(cells)
    return cells


def _month(value: Any) -> Any:
    """Convert a month's name to its number. Any other value is passed on for validation."""
    label = written_label(value) if isinstance(value, str) else None
    return label.part if label and label.kind == "month" else value


def _one_character(delimiter: str) -> str:
    named = {name: character for character, name in DELIMITERS.items()} | {"\\t": "\t"}
    character = named.get(delimiter.lower(), delimiter)
    if len(character) != 1 or character in '"\r\n ':
        raise ValueError("give one character, or `tab`.")
    return character


class ReadingSection(Section):
    sheet: OneOrMore[str] = ()
    range: Annotated[str, AfterValidator(_valid_range)] | None = None
    layout: LayoutName | None = None
    header: Annotated[int, Field(ge=1)] | None = None
    keys: OneOrMore[str] = ()
    period: Text | None = None
    values: OneOrMore[Text] = ()
    account: Text | None = None
    dimensions: Annotated[OneOrMore[Text], Field(max_length=limits.DIMENSIONS)] = ()
    debit: Text | None = None
    credit: Text | None = None
    prefix: str = ""
    entity: str = ""
    currency: Currency = ""
    frequency: Frequency | None = None
    fiscal_year_end: Annotated[int, Field(ge=1, le=12), BeforeValidator(_month)] | None = None
    fiscal_year_named_by: YearNaming = "end"
    fiscal_labels: bool = False
    date_order: DateOrder | None = None
    dates: Literal["start", "end"] | None = None
    decimal: Decimal | None = None
    dash: Literal["missing", "zero"] = "missing"
    duplicates: Literal["error", "sum"] = "error"
    encoding: str | None = None
    delimiter: Annotated[str, AfterValidator(_one_character)] | None = None

    def settings(self) -> ReadSettings:
        return ReadSettings(**{name: getattr(self, name) for name in ReadingSection.model_fields})


class InputSection(ReadingSection):
    path: FilePath

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        return {"path": value}


class SheetSection(Section):
    path: FilePath
    sheet: Text | None = None

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        return {"path": value}


class FollowsSection(Section):
    series: Text
    by: Annotated[float, Field(ge=-5, le=5)] | None = None

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        return {"series": value}


class ConditionSection(Section):
    name: Text
    test: Text


class SeriesSection(Modelling):
    name: Text | None = None
    pattern: Text | None = None
    ratio_to: Text | None = None
    closed: Text | None = None
    was: Text | None = None
    follows: FollowsSection | None = None
    type: (
        Literal["asset", "liability", "equity", "income", "expense", "cash_flow", "memo"] | None
    ) = None
    role: Role | None = None
    favourable: Literal["up", "down"] | None = None
    structure: Literal["auto", "none"] = "auto"
    owner: str = ""
    path: FilePath | None = None
    sheet: Text | None = None

    @model_validator(mode="after")
    def _is_named(self) -> Self:
        if self.path and self.model_fields_set - {"path", "sheet"}:
            raise ValueError("give `path`, or one series' settings, but not both in one entry.")
        if self.sheet and not self.path:
            raise ValueError(
                "`sheet` belongs under `input`, or with the `path` of a sheet of settings."
            )
        if not self.path and (self.name is None) == (self.pattern is None):
            raise ValueError("give each entry either a `name` or a `pattern`.")
        if self.was and self.pattern:
            raise ValueError("`was` renames one series. Give it a `name`, not a `pattern`.")
        return self

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        return {"name": value}


class Correction(SeriesSection):
    """Settings for one line that the user entered on a workbook's Lines sheet.

    Unlike an entry under `series`, it has no effect on which lines are forecast.
    """


class WorkbookSection(Section):
    series_sheets: Annotated[int, Field(ge=0, le=1000)] = 100
    candidates: Annotated[int, Field(ge=1, le=100)] = 5


class BacktestSection(Section):
    origins: Annotated[int, Field(ge=0, le=200)] = 12
    step: Annotated[int, Field(ge=1, le=120)] = 1

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        switches: dict[str, dict[str, int]] = {"true": {}, "false": {"origins": 0}}
        return switches.get(str(value).lower(), {"origins": value})


class Config(Section):
    """The top level of a config file."""

    name: Text = "forecast"
    method: Literal["blend", "classical"] = "blend"
    input: OneOrMore[InputSection] = ()
    horizon: Annotated[int, Field(ge=1, le=limits.HORIZON)] | None = None
    levels: Levels = (80.0, 95.0)
    defaults: Modelling = Field(default_factory=Modelling)
    series: OneOrMore[SeriesSection] = ()
    exclude: OneOrMore[Text] = ()
    groups: OneOrMore[GroupSection] = ()
    chart: SheetSection | None = None
    company: str = ""
    currency: Currency = ""
    rates: SheetSection | None = None
    eliminate: OneOrMore[Text] = ()
    structure: Literal["auto", "none"] = "auto"
    totals: OneOrMore[TotalSection] = ()
    formulas: OneOrMore[FormulaSection] = ()
    conditions: Annotated[OneOrMore[ConditionSection], Field(max_length=limits.CONDITIONS)] = ()
    reconcile: Literal["bottom_up", "mint"] = "bottom_up"
    overrides: OneOrMore[OverrideSection] = ()
    budget: OneOrMore[InputSection] = ()
    scenarios: Annotated[OneOrMore[ScenarioSection], Field(max_length=limits.SCENARIOS)] = ()
    backtest: BacktestSection | None = None
    csv: CsvStyle = "plain"
    workbook: WorkbookSection = Field(default_factory=WorkbookSection)

    @property
    def reconciles_found_totals(self) -> bool:
        """Whether the totals that autofc detects get their own forecasts, reconciled by MinT.

        If the config does not set `reconcile`, they do whenever forecasts average several models.
        """
        is_blend = not self.is_classical and self.defaults.forecast != "best"
        is_open = "reconcile" not in self.model_fields_set and is_blend
        return self.reconcile == "mint" or is_open

    @property
    def is_classical(self) -> bool:
        return self.method == "classical"

    @property
    def other_files(self) -> list[SeriesSection | ChangeSection]:
        """The entries that name a file of settings or of overrides."""
        changes = [change for s in self.scenarios for change in (*s.drivers, *s.overrides)]
        entries: list[SeriesSection | ChangeSection] = [*self.series, *self.overrides, *changes]
        return [entry for entry in entries if entry.path]

    def sheets_used_otherwise(self, path: str) -> tuple[str, ...]:
        """The sheets of an input file that the config reads for other uses, such as a budget."""
        sheets = [file.sheet for file in self.other_files if file.path == path and file.sheet]
        # An overrides entry that names no sheet reads the one called Overrides.
        sheets += [
            "Overrides" for entry in self.overrides if entry.path == path and not entry.sheet
        ]
        tables = filter(None, (self.chart, self.rates))
        sheets += [table.sheet for table in tables if table.path == path and table.sheet]
        sheets += (
            ["Rates"] if self.rates and self.rates.path == path and not self.rates.sheet else []
        )
        return (
            *sheets,
            *(name for budget in self.budget if budget.path == path for name in budget.sheet),
        )
