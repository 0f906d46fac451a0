"""How to read one file. Whatever is left unset is detected."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from autofc.errors import InputError
from autofc.periods import Frequency, YearNaming

LayoutName = Literal["down", "across", "long"]
DateOrder = Literal["dmy", "mdy"]
Decimal = Literal["point", "comma"]
FISCAL_KEYS = ("fiscal_year_end", "fiscal_year_named_by", "fiscal_labels")


class NeedsSettingsError(InputError):
    """Raised when a file needs more `input` settings.

    `keys` holds the suggested settings, which `autofc init` writes to the config.
    """

    def __init__(self, message: str, keys: Mapping[str, object] | None = None) -> None:
        super().__init__(message)
        self.keys = keys or {}


@dataclass(frozen=True)
class ReadSettings:
    """The keys of a config's `input`; docs/config.md describes each."""

    sheet: tuple[str, ...] = ()
    range: str | None = None
    layout: LayoutName | None = None
    header: int | None = None
    keys: tuple[str, ...] = ()
    period: str | None = None
    values: tuple[str, ...] = ()
    account: str | None = None
    dimensions: tuple[str, ...] = ()
    debit: str | None = None
    credit: str | None = None
    prefix: str = ""
    entity: str = ""
    currency: str = ""
    frequency: Frequency | None = None
    fiscal_year_end: int | None = None
    fiscal_year_named_by: YearNaming = "end"
    fiscal_labels: bool = False
    date_order: DateOrder | None = None
    dates: Literal["start", "end"] | None = None
    decimal: Decimal | None = None
    dash: Literal["missing", "zero"] = "missing"
    duplicates: Literal["error", "sum"] = "error"
    encoding: str | None = None
    delimiter: str | None = None
    # The remaining fields are set by autofc itself, and are not config keys.
    # Whether `Grid.formulas` also includes the Excel formulas that have no saved result.
    keeps_unsaved: bool = False
    # Sheets that do not hold actuals, because the config names them as a budget or as settings.
    other_uses: tuple[str, ...] = ()
    # Whether the file is a budget. Unlike actuals, its postings may be few or dated in the future.
    is_budget: bool = False

    @property
    def of_the_layout(self) -> "ReadSettings":
        """A copy without the settings that may differ between files that are read as one table."""
        return replace(self, sheet=(), other_uses=(), entity="", currency="")
