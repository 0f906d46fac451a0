"""What every section of the config has in common."""

from collections.abc import Collection
from functools import cache
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from autofc.errors import listing, suggestion

Item = TypeVar("Item")
Text = Annotated[str, Field(min_length=1)]
FilePath = Annotated[Text, AfterValidator(lambda path: path.replace("\\", "/"))]


class UnknownKeyError(ValueError):
    def __init__(self, key: str, known: Collection[str]) -> None:
        remedy = suggestion(key, known) or f" The keys here are {listing(known, 40)}."
        super().__init__(f"unknown key.{remedy}")
        self.key = key


class Section(BaseModel):
    """Base class of config sections. Unknown keys are errors. Keys with no value are ignored."""

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    @classmethod
    def known_keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        """Expand a bare value, written in place of the whole section, into a dict of its keys."""
        return value

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        given = given if isinstance(given, dict | cls) else cls.from_shorthand(given)
        if not isinstance(given, dict):
            return given
        known = cls.known_keys()
        for key in given:
            if key not in known:
                raise UnknownKeyError(str(key), known)
        choices = _choices(cls)
        return {
            key: choices[key].get(value.lower(), value) if isinstance(value, str) else value
            for key, value in given.items()
            if value is not None
        }

    def given(self) -> dict[str, Any]:
        """The fields that the user set."""
        return {name: getattr(self, name) for name in self.model_fields_set}


@cache
def _choices(section: type[Section]) -> dict[str, dict[str, str]]:
    """For each key, map its allowed words from lower case to their proper spelling."""
    fields = section.model_fields.items()
    return {f.alias or name: {w.lower(): w for w in _words(f.annotation)} for name, f in fields}


def _words(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [word for word in get_args(annotation) if isinstance(word, str)]
    return [word for inner in get_args(annotation) for word in _words(inner)]


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


OneOrMore = Annotated[tuple[Item, ...], BeforeValidator(_as_list)]


def one_of(known: Collection[str]) -> AfterValidator:
    def check(name: str) -> str:
        name = name.lower() if name.lower() in known else name
        if name not in known:
            choices = listing(known, 20).replace(" and ", " or ")
            raise ValueError(f"'{name}' is unknown.{suggestion(name, known)} Use {choices}.")
        return name

    return AfterValidator(check)
