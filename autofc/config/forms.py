"""Schemas for the rows of the workbook sheets that users fill in instead of writing a config."""

from typing import Literal

from autofc.config.base import Section, Text
from autofc.config.overrides import HOWS, ChangeSection, OverrideSection
from autofc.config.schema import ConditionSection, FormulaSection

LineSetting = Literal[
    "type", "year is", "follows", "identity", "use", "owner", "last actual", "year end"
]
AUTOMATIC, NOTHING, KEEP, REJECT = "(automatic)", "Nothing", "Keep", "Reject"
YES, NO = "Yes", "No"
FORECAST, LEAVE_OUT = "Forecast", "Leave out"
YEAR_WORDS = {"flow": "Sum", "balance": "Closing", "rate": "Average"}
TYPE_WORDS = ("Asset", "Liability", "Equity", "Income", "Expense", "Cash flow", "Memo")


class LineRow(Section):
    """A user's correction to one setting of a line, or to the last actual or the year end."""

    series: str = ""
    setting: LineSetting
    to: Text
    reason: str = ""
    owner: str = ""
    # The input's last month when the correction was made. A correction to the last actual expires
    # once the input ends in a different month.
    input_ends: str = ""


class ScenarioRow(ChangeSection):
    scenario: Text


class FormulaRow(FormulaSection):
    reason: str = ""
    owner: str = ""


class ConditionRow(ConditionSection):
    reason: str = ""
    owner: str = ""


# The order matters: a row may refer to something defined on an earlier sheet.
ROWS: dict[str, type[Section]] = {
    "Lines": LineRow,
    "Formulas": FormulaRow,
    "Overrides": OverrideSection,
    "Scenarios": ScenarioRow,
    "Conditions": ConditionRow,
}
_CHANGE = ("series", "period", "from", "to", *HOWS, "carry", "certain", "against")
HEADINGS = {
    "Overrides": (*_CHANGE, "owner", "reason"),
    "Scenarios": ("scenario", *_CHANGE, "owner", "reason", "meet"),
    "Formulas": ("name", "formula", "kind", "owner", "reason"),
    "Conditions": ("name", "test", "owner", "reason"),
}
LINE_SETTINGS: tuple[LineSetting, ...] = ("type", "year is", "follows", "identity", "use", "owner")
