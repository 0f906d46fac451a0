"""The `formulas` section."""

from autofc.config.base import Section, Text
from autofc.series import Kind


class FormulaSection(Section):
    name: Text
    formula: Text
    kind: Kind | None = None
