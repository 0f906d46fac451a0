"""The keys of a mortality config. docs/mortality.md describes each."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from autofc.config.base import FilePath, OneOrMore, Section, Text, one_of
from autofc.config.schema import CsvStyle, Levels
from autofc.limits import HORIZON
from autofc.mortality_projection.indices import METHOD_NAMES, PAPERS_METHODS
from autofc.reading.mortality import OLDEST

Age = Annotated[int, Field(ge=0, le=OLDEST)]
Ages = Annotated[OneOrMore[Age], AfterValidator(lambda ages: tuple(sorted(set(ages))))]


class FileSection(Section):
    path: FilePath
    sheet: Text | None = None

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        return {"path": value}


class PopulationSection(Section):
    name: Text | None = None
    path: FilePath | None = None
    sheet: Text | None = None
    deaths: FileSection | None = None
    rates: FileSection | None = None
    exposures: FileSection | None = None
    population: Text | None = None

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        return {"path": value}

    @model_validator(mode="after")
    def _has_data(self) -> Self:
        given = [file for file in (self.path, self.deaths, self.rates) if file]
        if len(given) != 1 or bool(self.path) == bool(self.exposures):
            raise ValueError("give either `path`, or `exposures` with one of `deaths` and `rates`.")
        return self


class MortalityConfig(Section):
    name: Text
    input: Annotated[OneOrMore[PopulationSection], Field(min_length=1)]
    ages: Ages = ()
    max_age: Age = OLDEST
    start: int | None = None
    end: int | None = None
    set_aside: OneOrMore[int] = ()
    fit: Literal["svd", "poisson"] = "svd"
    components: Annotated[int, Field(ge=1, le=5)] = 2
    methods: Annotated[OneOrMore[Annotated[str, one_of(METHOD_NAMES)]], Field(min_length=1)] = (
        PAPERS_METHODS
    )
    lags: Annotated[int, Field(ge=1, le=4)] = 1
    rank: Annotated[int, Field(ge=0, le=5)] | None = None
    horizon: Annotated[int, Field(ge=1, le=HORIZON)] = 20
    levels: Levels = (95.0,)
    limits: Literal["full", "index_only"] = "full"
    life_expectancy_at: Ages = ()
    csv: CsvStyle = "plain"
    holdout: Annotated[int, Field(ge=0, le=HORIZON)] = 0
