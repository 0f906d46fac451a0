"""The `totals` section."""

from typing import Self

from pydantic import model_validator

from autofc.config.base import OneOrMore, Section, Text
from autofc.series import Kind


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
